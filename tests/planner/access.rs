//! Whose estimates are drawn from the data, and where.

use super::{CORNER, assert_estimated, estimate, seeded, skewed_table};
use crate::support::{Db, own_cluster, shared_cluster};

const ROWS: usize = 5000;
/// The estimate that owes nothing to the data.
const DEFAULT: f64 = ROWS as f64 * 0.001;

fn estimates(db: &mut Db, table: &str) -> [f64; 3] {
    [format!("n && {CORNER}"), format!("p && box {CORNER}"), "nd_dwithin(n, '(0,0)', 0.3)".into()]
        .map(|condition| estimate(db, &format!("SELECT FROM {table} WHERE {condition}")))
}

#[test]
fn no_estimate_is_drawn_from_rows_that_the_user_may_not_read() {
    for index in ["", "CREATE INDEX ON t USING nirtree (p)"] {
        let mut db = seeded();
        skewed_table(&mut db, ROWS);
        let reader = format!("reader_of_{}", db.name);
        db.execute(&format!(
            "{index}; CREATE ROLE {reader}; GRANT SELECT (p, n) ON t TO {reader};
             CREATE VIEW hidden WITH (security_barrier) AS SELECT p, n FROM t;
             GRANT SELECT ON hidden TO {reader}; SET ROLE {reader}"
        ));
        assert!(estimates(&mut db, "t").iter().all(|&rows| rows > 1000.0));
        assert_eq!(estimates(&mut db, "hidden"), [DEFAULT; 3]);
        db.execute(&format!(
            "RESET ROLE; ALTER TABLE t ENABLE ROW LEVEL SECURITY;
             CREATE POLICY most ON t USING (id > 1); SET ROLE {reader}"
        ));
        assert_eq!(estimates(&mut db, "t"), [DEFAULT; 3]);
    }
}

#[test]
fn a_standby_estimates_as_its_primary_does() {
    let primary = own_cluster(&[]);
    let mut db = Db::create_in(&primary);
    db.execute("SELECT setseed(0.25)");
    skewed_table(&mut db, ROWS);
    db.execute("CREATE TABLE u AS TABLE t; CREATE INDEX ON u USING rrstar (p); ANALYZE u");
    let standby = primary.start_standby(&[]).unwrap();
    standby.wait_for_replay(&primary).unwrap();
    let mut reader = Db::open(&standby, &db.name);
    for table in ["t", "u"] {
        assert_eq!(estimates(&mut reader, table), estimates(&mut db, table));
        assert_estimated(&mut reader, &format!("{table} WHERE p && box {CORNER}"), 1.1);
    }
}

#[test]
fn planning_takes_no_predicate_locks() {
    let mut db = seeded();
    skewed_table(&mut db, ROWS);
    db.execute("CREATE TABLE u AS TABLE t; CREATE INDEX ON u USING rrstar (p); ANALYZE u");
    db.execute("BEGIN ISOLATION LEVEL SERIALIZABLE");
    assert_eq!(estimates(&mut db, "t"), estimates(&mut db, "u"));
    let locks =
        "SELECT count(*) FROM pg_locks WHERE mode = 'SIReadLock' AND pid = pg_backend_pid()";
    assert_eq!(db.text(locks), "0");
}

#[test]
fn planning_does_not_wait_for_a_partition_that_the_query_does_not_need() {
    let mut db = seeded();
    skewed_table(&mut db, ROWS);
    db.execute(
        "CREATE TABLE parts (LIKE t) PARTITION BY RANGE (id);
         CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (1000);
         CREATE TABLE high PARTITION OF parts FOR VALUES FROM (1000) TO (9000);
         INSERT INTO parts TABLE t;
         CREATE TABLE areas AS SELECT box '(0,0),(0.3,0.3)' AS b; ANALYZE parts, areas;
         SET lock_timeout = '10s'",
    );
    let mut other = Db::open(shared_cluster(), &db.name);
    other.execute("BEGIN; LOCK high");
    assert_estimated(&mut db, "parts JOIN areas ON p && b WHERE id < 1000", 1.1);
}

#[test]
fn a_query_that_an_index_may_answer_samples_few_pages() {
    let mut db = seeded();
    skewed_table(&mut db, 80_000);
    db.execute("CREATE INDEX ON t (id)");
    let pages = db.value::<i64>("SELECT pg_relation_size('t') / 8192");
    let read_by = |condition: &str| {
        let mut db = Db::open(shared_cluster(), &db.name);
        db.execute("BEGIN");
        let rows = estimate(&mut db, &format!("SELECT FROM t WHERE p && box {CORNER} {condition}"));
        assert!((18_000.0..22_000.0).contains(&rows), "{rows} rows");
        db.value::<i64>("SELECT pg_stat_get_xact_blocks_fetched('t'::regclass)")
    };
    assert!(pages > 600);
    assert_eq!([read_by(""), read_by("AND id IS NOT NULL")], [pages, 300]);
}
