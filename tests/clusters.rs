//! The throwaway clusters do what the other tests rely on.

use nirtree_cluster::{Cluster, Purpose, run};

use crate::support::{Db, own_cluster, shared_cluster};

#[test]
fn a_cluster_is_private_and_leaves_nothing_behind() {
    let cluster = own_cluster(&["work_mem = 5MB"]);
    let mut db = Db::create_in(&cluster);
    assert_eq!(db.text("SHOW work_mem"), "5MB");
    assert_eq!(db.text("SHOW listen_addresses"), "");

    let dir = cluster.dir().to_owned();
    drop(cluster);
    assert!(!dir.exists());
    assert!(db.client.batch_execute("SELECT 1").is_err());
}

#[test]
fn a_failed_start_reports_the_server_log() {
    let error = Cluster::start(Purpose::Test, &["no_such_setting = 1"]).err().unwrap();
    assert!(format!("{error:#}").contains("no_such_setting"), "{error:#}");
}

#[test]
fn a_crash_is_followed_by_recovery() {
    let mut cluster = own_cluster(&[]);
    let mut db = Db::create_in(&cluster);
    db.execute("CREATE TABLE t AS SELECT generate_series(1, 100)");

    cluster.crash_and_restart().unwrap();
    assert!(cluster.log().contains("automatic recovery in progress"));
    assert_eq!(Db::open(&cluster, &db.name).value::<i64>("SELECT count(*) FROM t"), 100);
}

#[test]
fn a_standby_follows_its_primary_until_promoted() {
    let primary = own_cluster(&[]);
    let mut db = Db::create_in(&primary);
    let standby = primary.start_standby(&[]).unwrap();
    db.execute("CREATE TABLE t AS SELECT 1 AS n");

    standby.wait_for_replay(&primary).unwrap();
    let mut copy = Db::open(&standby, &db.name);
    assert_eq!(copy.rows("TABLE t"), ["1"]);

    standby.promote().unwrap();
    copy.execute("INSERT INTO t VALUES (2)");
}

#[test]
fn client_programs_reach_the_database() {
    let db = Db::new();
    let dump = run(&mut shared_cluster().client_program("pg_dump", &db.name)).unwrap();
    assert!(dump.contains("CREATE EXTENSION IF NOT EXISTS nirtree"), "{dump}");
}
