//! The B-tree and hash classes, and what the server builds on them.

use postgres::error::SqlState;

use super::{assert_refused, assert_values};
use crate::support::Db;

/// Runs `test` on a table `t (v)` of each type, with 100 distinct values twice over. One of the
/// two has -0 where the other has 0.
fn with_twins(test: impl Fn(&mut Db)) {
    let mut db = Db::new();
    for value in ["ndpoint(zero, i)", "ndbox(ndpoint(zero, 0), ndpoint(zero, i))"] {
        db.execute(&format!(
            "RESET ALL; DROP TABLE IF EXISTS t;
             CREATE TABLE t AS SELECT {value} AS v
                 FROM generate_series(1, 100) i, unnest('{{0, -0}}'::float8[]) zero;
             ANALYZE t"
        ));
        test(&mut db);
    }
}

#[track_caller]
fn assert_count(db: &mut Db, query: &str, plan_node: &str, expected: usize) {
    let plan = db.plan(query);
    assert!(plan.contains(plan_node), "{plan}");
    assert_eq!(db.rows(query).len(), expected, "{query}");
}

#[test]
fn grouping_works_by_hashing_and_by_sorting() {
    with_twins(|db| {
        for (settings, node) in [
            ("SET enable_sort = off", "HashAggregate"),
            ("RESET enable_sort; SET enable_hashagg = off", "Sort"),
        ] {
            db.execute(settings);
            assert_count(db, "SELECT DISTINCT v FROM t", node, 100);
            assert_count(db, "SELECT v FROM t GROUP BY v HAVING count(*) = 2", node, 100);
        }
    });
}

#[test]
fn joins_work_by_hashing_and_by_merging() {
    with_twins(|db| {
        assert_count(db, "SELECT 1 FROM t a JOIN t b USING (v)", "Hash Join", 400);
        db.execute("SET enable_hashjoin = off");
        assert_count(db, "SELECT 1 FROM t a JOIN t b USING (v)", "Merge Join", 400);
    });
}

#[test]
fn btree_and_hash_indexes_find_both_zeros() {
    with_twins(|db| {
        db.execute("SET enable_seqscan = off");
        for method in ["btree", "hash"] {
            db.execute(&format!("CREATE INDEX i ON t USING {method} (v)"));
            assert_count(db, "SELECT v FROM t WHERE v = (SELECT v FROM t LIMIT 1)", "Index", 2);
            db.execute("DROP INDEX i");
        }
    });
}

#[test]
fn unique_takes_minus_zero_for_a_duplicate() {
    with_twins(|db| {
        assert_eq!(db.error("ALTER TABLE t ADD UNIQUE (v)").code(), &SqlState::UNIQUE_VIOLATION);
        db.execute("DELETE FROM t WHERE v::text LIKE '%-0%'; ALTER TABLE t ADD UNIQUE (v)");
    });
}

#[test]
fn hashes_never_change() {
    assert_values(
        &mut Db::new(),
        &[
            (
                "ndpoint_hash('(1,-0)'), ndpoint_hash_extended('(1,-0)', 7)",
                "366324336|-5396426256976889945",
            ),
            (
                "ndbox_hash('(1),(2)'), ndbox_hash_extended('(1),(2)', 7)",
                "-1430717959|4753757234253835295",
            ),
            ("ndpoint_hash('(1,2)')::bit(32) = ndpoint_hash_extended('(1,2)', 0)::bit(32)", "t"),
        ],
    );
}

#[test]
fn the_order_is_by_dimension_and_then_by_coordinates() {
    let mut db = Db::new();
    db.execute(
        "CREATE TABLE t (p ndpoint UNIQUE);
         INSERT INTO t VALUES ('(0,0,0)'), ('(1,2)'), ('(9)'), ('(1,-2)'), ('(-1,5)')",
    );
    let sorted = ["(9)", "(-1, 5)", "(1, -2)", "(1, 2)", "(0, 0, 0)"];
    assert_eq!(db.rows("SELECT p FROM t ORDER BY p"), sorted);
    for (operator, expected) in [("<", 2), ("<=", 3), (">", 2), (">=", 3)] {
        assert_eq!(
            db.rows(&format!("SELECT p FROM t WHERE p {operator} '(1,-2)'")).len(),
            expected
        );
    }
}

#[test]
fn a_column_of_mixed_dimensions_can_be_analyzed_and_planned_for() {
    let mut db = Db::new();
    db.execute(
        "CREATE TABLE t AS SELECT p, p::ndbox AS b, ARRAY[p] AS a FROM (
             SELECT ndpoint(array_fill(i % 2, ARRAY[1 + i % 3])) FROM generate_series(1, 600) i
         ) AS points (p);
         ANALYZE t;
         DELETE FROM t WHERE nd_dims(p) <> 2",
    );
    for (query, expected) in [
        ("SELECT count(*) FROM t WHERE p = '(1,1)'", 100),
        ("SELECT count(*) FROM t WHERE b <> '(1,1)'", 100),
        ("SELECT count(*) FROM t WHERE p IN ('(1,1)', '(0,0)')", 200),
        ("SELECT count(*) FROM t x JOIN t y ON x.p = y.p", 20_000),
        ("SELECT count(*) FROM t x JOIN t y ON x.b <> y.b", 20_000),
    ] {
        assert_eq!(db.value::<i64>(query), expected, "{query}");
    }
    assert!(db.text("EXPLAIN SELECT * FROM t WHERE p = '(1,1)'").contains(" rows=100 "));
    let sql = "SELECT * FROM t WHERE p = '(1,1,1)'";
    assert_refused(&mut db, sql, &SqlState::DATA_EXCEPTION, "2 and 3 dimensions");
}

#[test]
fn an_error_during_an_estimate_leaves_equality_strict() {
    let mut db = Db::new();
    db.execute(
        "CREATE TABLE t (p ndpoint);
         CREATE FUNCTION failing() RETURNS ndpoint STABLE LANGUAGE plpgsql
             AS 'BEGIN RAISE division_by_zero; END'",
    );
    let error = db.error("EXPLAIN SELECT * FROM t WHERE p = failing()");
    assert_eq!(error.code(), &SqlState::DIVISION_BY_ZERO);
    let sql = "SELECT ndpoint '(1)' = '(1,1)'";
    assert_refused(&mut db, sql, &SqlState::DATA_EXCEPTION, "1 and 2 dimensions");
}
