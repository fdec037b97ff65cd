//! The whole journey from a released library to this one.

use nirtree_cluster::{Cluster, Purpose};
use nirtree_pages::FORMAT_VERSION;

use super::cases::{available, database, format_of, update};
use crate::support::Db;

#[test]
#[ignore = "needs a build of the release: `make test-all` runs it"]
fn a_database_outlives_a_crash_the_new_library_the_update_and_a_rebuild() {
    let mut cluster =
        Cluster::start_released(Purpose::Test, &["wal_consistency_checking = generic"]).unwrap();
    let mut db = database(&cluster, None);
    let version = db.text("SELECT extversion FROM pg_extension WHERE extname = 'nirtree'");
    assert_ne!(version, env!("CARGO_PKG_VERSION"));
    let mut tables = Vec::new();
    for (method, case) in available(&mut db) {
        let table = format!("{method}_{}", case.name);
        case.create(&mut db, &table, &method);
        tables.push((table, case));
    }
    // This index gets its dimensions from the new library.
    db.execute("CREATE TABLE late (k ndpoint); CREATE INDEX late_k ON late USING nirtree (k)");
    let old_format = format_of(&mut db, "late_k");
    tables.iter().for_each(|(table, case)| case.change(&mut db, table, 0));
    db.execute("CREATE TABLE flushed ()");

    cluster.crash_and_install_current().unwrap();
    let mut db = Db::open(&cluster, &db.name);
    for (table, case) in &tables {
        case.check(&mut db, table);
        case.change(&mut db, table, 1);
    }
    db.execute("INSERT INTO late SELECT ndpoint(n, n, n) FROM generate_series(1, 1000) n");

    cluster.crash_and_restart().unwrap();
    let db = &mut Db::open(&cluster, &db.name);
    assert_eq!(cluster.log().matches("automatic recovery in progress").count(), 2);
    update(db);
    db.assert_searches("SELECT k FROM late WHERE k && '(5, 5, 5), (9, 9, 9)' ORDER BY 1");
    assert_eq!(format_of(db, "late_k"), old_format);
    for (table, case) in &tables {
        case.check(db, table);
        db.execute(&format!("REINDEX INDEX CONCURRENTLY {table}_k"));
        assert_eq!(format_of(db, &format!("{table}_k")), FORMAT_VERSION);
        case.check(db, table);
    }

    if old_format != FORMAT_VERSION {
        assert_release_refuses_a_rebuilt_index(&mut cluster, db);
    }
}

/// A server that was left with the old library must neither misread the new format nor write to it.
fn assert_release_refuses_a_rebuilt_index(cluster: &mut Cluster, db: &mut Db) {
    let search = "SELECT k FROM late WHERE k && '(5, 5, 5), (9, 9, 9)' ORDER BY 1";
    db.execute("REINDEX INDEX late_k");

    cluster.crash_and_install_released().unwrap();
    let mut db = Db::open(cluster, &db.name);
    db.execute("SET enable_seqscan = off");
    for statement in [search, "INSERT INTO late VALUES ('(6, 6, 6)')"] {
        let error = format!("{:?}", db.error(statement));
        assert!(error.contains(&format!("format version is {FORMAT_VERSION}")), "{error}");
    }

    cluster.crash_and_install_current().unwrap();
    let mut db = Db::open(cluster, &db.name);
    assert_eq!(db.text("SELECT * FROM nirtree_verify('late_k', true)"), "");
    db.assert_searches(search);
}
