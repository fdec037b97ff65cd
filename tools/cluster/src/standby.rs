//! Base backups and streaming standbys.

use anyhow::{Result, ensure};
use postgres::types::PgLsn;

use crate::Cluster;
use crate::process::{run, wait_for};

impl Cluster {
    /// Takes a base backup of this cluster. [`Self::restart`] starts it as a cluster of its own.
    pub fn back_up(&self) -> Result<Self> {
        let copy = Self::without_data(self.sandbox, self.purpose)?;
        self.back_up_into(&copy, &[])?;
        copy.configure(&[])?;
        Ok(copy)
    }

    fn back_up_into(&self, copy: &Self, options: &[&str]) -> Result<()> {
        let mut backup = self.sandbox.server_program("pg_basebackup");
        self.point_at(&mut backup);
        backup.args(["--checkpoint=fast", "--no-sync"]).args(options);
        run(backup.arg("--pgdata").arg(copy.data_dir())).map(drop)
    }

    /// Takes a base backup of this cluster, and starts it as a standby that streams from it.
    ///
    /// The standby has `settings` in place of those that this cluster was started with. A
    /// replication slot keeps the WAL that it needs, for as long as this cluster lives.
    pub fn start_standby(&self, settings: &[&str]) -> Result<Self> {
        let mut standby = Self::without_data(self.sandbox, self.purpose)?;
        let slot = format!("standby_{}", standby.dir().file_name().unwrap_or_default().display());
        self.back_up_into(&standby, &["--write-recovery-conf", "--create-slot", "--slot", &slot])?;
        standby.configure(settings)?;
        standby.restart()?;
        Ok(standby)
    }

    /// Waits until this standby has replayed all that `primary` has done so far.
    pub fn wait_for_replay(&self, primary: &Self) -> Result<()> {
        // Only flushed WAL is sent, and VACUUM, for one, flushes none. This commit does.
        let mut source = primary.connect("postgres")?;
        source.batch_execute("SET synchronous_commit = local")?;
        let marker = "SELECT pg_logical_emit_message(true, 'nirtree-cluster', '')";
        let target: PgLsn = source.query_one(marker, &[])?.get(0);

        let mut client = self.connect("postgres")?;
        wait_for("the standby to catch up", || {
            let replayed = client.query_one("SELECT pg_last_wal_replay_lsn() >= $1", &[&target])?;
            Ok(replayed.try_get(0)?)
        })
    }

    /// Makes this standby a primary, and waits until it takes writes.
    pub fn promote(&self) -> Result<()> {
        let promoted = self.connect("postgres")?.query_one("SELECT pg_promote()", &[])?;
        ensure!(promoted.get::<_, bool>(0), "the standby was not promoted:\n{}", self.log());
        Ok(())
    }
}
