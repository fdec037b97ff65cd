//! Estimates of joins.

use super::{assert_estimated, seeded, skewed_table};
use crate::support::Db;

/// Makes the table `areas`, of boxes up to `size` wide that crowd where the points of `t` do.
fn areas(db: &mut Db, rows: usize, size: f64) {
    db.execute(&format!(
        "DROP TABLE IF EXISTS areas;
         CREATE TABLE areas AS SELECT b, ndbox(b) AS n FROM
             (SELECT box(p, p + point(random() * {size}, random() * {size})) AS b FROM
                 (SELECT point(random() ^ 2, random() ^ 2) AS p FROM generate_series(1, {rows})) s) s;
         ANALYZE areas"
    ));
}

#[test]
fn joins_of_points_and_boxes_are_estimated_with_and_without_an_index() {
    let mut db = seeded();
    skewed_table(&mut db, 40_000);
    let conditions = ["t.n && a.n", "a.n @> t.n", "t.n <@ a.n", "t.p && a.b", "a.b && t.p"];
    areas(&mut db, 20, 0.3);
    for condition in conditions {
        assert_estimated(&mut db, &format!("t JOIN areas a ON {condition}"), 1.3);
    }
    db.execute("CREATE INDEX ON t USING nirtree (p); CREATE INDEX ON t USING rrstar (n)");
    for (rows, size) in [(20, 0.3), (3000, 0.002)] {
        areas(&mut db, rows, size);
        for condition in conditions {
            assert_estimated(&mut db, &format!("t JOIN areas a ON {condition}"), 2.0);
        }
    }
}

#[test]
fn joins_of_boxes_are_estimated() {
    let mut db = seeded();
    areas(&mut db, 40_000, 0.01);
    db.execute("ALTER TABLE areas RENAME TO small; CREATE INDEX ON small USING rrstar (n)");
    areas(&mut db, 200, 0.03);
    for operator in ["&&", "<@", "@>"] {
        assert_estimated(&mut db, &format!("small s JOIN areas a ON s.n {operator} a.n"), 2.5);
    }
}

#[test]
fn semi_joins_and_anti_joins_are_estimated() {
    let mut db = seeded();
    skewed_table(&mut db, 5000);
    areas(&mut db, 100, 0.05);
    for test in ["EXISTS", "NOT EXISTS"] {
        for condition in ["t.n <@ a.n", "a.b && t.p"] {
            let from = format!("t WHERE {test} (SELECT FROM areas a WHERE {condition})");
            assert_estimated(&mut db, &from, 2.0);
        }
    }
}

#[test]
fn joins_by_distance_are_estimated() {
    let mut db = seeded();
    db.execute(
        "CREATE TABLE t AS SELECT ndpoint(random(), random(), random()) AS n
             FROM generate_series(1, 35000);
         CREATE INDEX ON t USING nirtree (n); ANALYZE t",
    );
    for radius in [0.0, 0.03] {
        assert_estimated(&mut db, &format!("t a JOIN t b ON nd_dwithin(a.n, b.n, {radius})"), 2.0);
    }
}

#[test]
fn joins_with_a_partitioned_table_are_estimated() {
    let mut db = seeded();
    skewed_table(&mut db, 5000);
    areas(&mut db, 50, 0.2);
    db.execute(
        "CREATE TABLE parts (LIKE t) PARTITION BY RANGE (id);
         CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (1000);
         CREATE TABLE high (n ndpoint, id int, p point);
         ALTER TABLE parts ATTACH PARTITION high DEFAULT;
         CREATE INDEX ON parts USING nirtree (p);
         INSERT INTO parts TABLE t; ANALYZE parts",
    );
    for condition in ["t.n && a.n", "t.p && a.b"] {
        assert_estimated(&mut db, &format!("parts t JOIN areas a ON {condition}"), 1.2);
    }
}
