//! `nd_dwithin` on an index.

use super::{assert_estimated, seeded, skewed_table};
use crate::support::{Db, POINT_METHODS, shared_cluster};

const INDEX: &str = "SET enable_seqscan = off; RESET enable_indexscan; RESET enable_bitmapscan";
const NO_INDEX: &str =
    "RESET enable_seqscan; SET enable_indexscan = off; SET enable_bitmapscan = off";

/// Asserts that a query uses the radius as an index condition, and answers as a sequential scan.
#[track_caller]
fn assert_indexed(db: &mut Db, sql: &str) {
    let [indexed, scanned] = [(INDEX, true), (NO_INDEX, false)].map(|(settings, uses_index)| {
        db.execute(&format!("{settings}; DISCARD PLANS"));
        let plan = db.plan(sql);
        assert_eq!(plan.contains("Index Cond: (n #<-> "), uses_index, "{plan}");
        let mut rows = db.rows(sql);
        rows.sort();
        rows
    });
    assert_eq!(indexed, scanned, "{sql}");
}

#[test]
fn any_centre_and_distance_give_the_rows_of_a_sequential_scan() {
    for method in POINT_METHODS {
        let mut db = seeded();
        skewed_table(&mut db, 2000);
        db.execute(&format!(
            "INSERT INTO t (id, n) VALUES (-1, NULL), (-2, '(1e308,-1e308)'), (-3, '(0,5e-324)');
             CREATE INDEX ON t USING {method} (n); SET plan_cache_mode = force_generic_plan;
             PREPARE q AS SELECT id FROM t WHERE nd_dwithin(n, $1, $2)"
        ));
        for centre in ["'(0.3,0.3)'", "'(0,0)'", "'(-1e308,1e308)'"] {
            for radius in ["0.1", "0", "-1", "5e-324", "1.5e308", "'NaN'", "'inf'", "'-inf'"] {
                let sql = format!("SELECT id FROM t WHERE nd_dwithin({centre}, n, {radius})");
                assert_indexed(&mut db, &sql);
                assert_indexed(&mut db, &format!("EXECUTE q({centre}, {radius})"));
            }
        }
        assert_indexed(&mut db, "EXECUTE q(NULL, 1)");
        assert_indexed(&mut db, "EXECUTE q('(0,0)', NULL)");
    }
}

#[test]
fn a_row_at_exactly_the_distance_is_found_at_any_magnitude() {
    for method in POINT_METHODS {
        let mut db = seeded();
        db.execute(&format!(
            "CREATE TABLE t AS SELECT id, ndpoint(x * scale, 0) AS n, ndpoint(y * scale, 0) AS centre
             FROM (SELECT id, random() - 0.5 AS x, (random() - 0.5) * 10 ^ (id % 9 - 4) AS y,
                          10::float8 ^ (id % 61 * 10 - 300) AS scale
                   FROM generate_series(1, 600) id) s;
             CREATE INDEX ON t USING {method} (n);
             CREATE TABLE searches AS SELECT id, centre, n <-> centre AS radius FROM t; ANALYZE"
        ));
        assert_indexed(
            &mut db,
            "SELECT s.id, count(*) FROM searches s JOIN t ON nd_dwithin(t.n, s.centre, s.radius)
             GROUP BY s.id",
        );
    }
}

#[test]
fn a_centre_or_distance_that_varies_with_the_row_is_no_index_condition() {
    let mut db = seeded();
    skewed_table(&mut db, 100);
    db.execute(&format!("CREATE INDEX ON t USING rrstar (n); {INDEX}"));
    for arguments in ["n, n, 1", "n, '(0,0)', id", "n, '(0,0)', random()", "n, ndpoint(p), 1"] {
        let plan = db.plan(&format!("SELECT * FROM t WHERE nd_dwithin({arguments})"));
        assert!(!plan.contains("Index Cond"), "{plan}");
    }
}

#[test]
fn the_first_query_of_a_connection_uses_the_index_whatever_the_schema() {
    let mut db = seeded();
    db.execute("CREATE SCHEMA elsewhere");
    skewed_table(&mut db, 10_000);
    db.execute("CREATE INDEX ON t USING nirtree (n); ALTER EXTENSION nirtree SET SCHEMA elsewhere");
    db.execute(&format!("ALTER DATABASE {} SET search_path = ''", db.name));
    let sql = "SELECT id FROM public.t WHERE elsewhere.nd_dwithin(n, '(0.5,0.5)', 0.03)";
    let plan = Db::open(shared_cluster(), &db.name).plan(sql);
    assert!(plan.contains("Index Cond: (n OPERATOR(elsewhere.#<->)"), "{plan}");
}

#[test]
fn a_radius_is_estimated_as_a_ball_and_not_as_its_box() {
    let mut db = seeded();
    db.execute(
        "CREATE TABLE t AS SELECT ndpoint(ARRAY[random(), random(), random(), random(), random()]) n
             FROM generate_series(1, 50000); ANALYZE t",
    );
    for radius in ["0.25", "0.5", "3", "'NaN'", "-1"] {
        let from = format!("t WHERE nd_dwithin('(0.5,0.5,0.5,0.5,0.5)', n, {radius})");
        assert_estimated(&mut db, &from, 1.5);
    }
}
