//! A cluster with one database, whose log must stay free of trouble.

use std::thread::JoinHandle;

use nirtree_cluster::Cluster;
use postgres::Config;

use super::wait_until;
use crate::support::{Db, own_cluster};

/// Failed assertions, crashed backends, leaked resources and replay that differs from the primary.
const TROUBLE: [&str; 6] =
    ["TRAP:", "PANIC:", "terminated by signal", " leak", "you don't own", "inconsistent page"];

pub struct Server {
    pub cluster: Cluster,
    database: String,
}

impl Server {
    pub fn start(settings: &[&str]) -> Self {
        let cluster = own_cluster(settings);
        Self { database: Db::create_in(&cluster).name, cluster }
    }

    /// A server with data checksums, whose replay compares every index page with the original.
    /// Its buffers are few, so that pages reach the files in any order.
    pub fn strict() -> Self {
        let mut server = Self::start(&[
            "wal_consistency_checking = generic",
            "shared_buffers = 4MB",
            "max_wal_size = 256MB",
        ]);
        server.cluster.run_offline("pg_checksums", &["--enable", "--no-sync"]).unwrap();
        server.cluster.restart().unwrap();
        server
    }

    pub fn standby(&self, settings: &[&str]) -> Self {
        let cluster = self.cluster.start_standby(settings).unwrap();
        Self { cluster, database: self.database.clone() }
    }

    /// A base backup, not yet started.
    pub fn backup(&self) -> Self {
        Self { cluster: self.cluster.back_up().unwrap(), database: self.database.clone() }
    }

    pub fn catch_up_with(&self, primary: &Self) {
        self.cluster.wait_for_replay(&primary.cluster).unwrap();
    }

    /// A new session, whose `random()` is seeded.
    pub fn session(&self) -> Db {
        let mut db = Db::open(&self.cluster, &self.database);
        db.execute("SELECT setseed(0.25)");
        db
    }

    pub fn config(&self) -> Config {
        self.cluster.client_config(&self.database)
    }

    /// Starts a VACUUM, and returns once it has either ended or come to wait for a pin.
    pub fn vacuum_until_blocked(&self, table: &str) -> JoinHandle<()> {
        let (mut db, sql) = (self.session(), format!("VACUUM (TRUNCATE false) {table}"));
        let vacuum = std::thread::spawn(move || db.execute(&sql));
        let waits = "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'BufferPin')";
        let mut watcher = self.session();
        wait_until("VACUUM ends or waits", || vacuum.is_finished() || watcher.value(waits));
        vacuum
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let log = self.cluster.log();
        let is_trouble = |line: &&str| TROUBLE.iter().any(|sign| line.contains(sign));
        let trouble: Vec<_> = log.lines().filter(is_trouble).take(20).collect();
        if !trouble.is_empty() {
            eprintln!("server log:\n{}", trouble.join("\n"));
            assert!(std::thread::panicking(), "the server logged trouble");
        }
    }
}
