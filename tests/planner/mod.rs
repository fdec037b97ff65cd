//! Estimates, the choice of a plan, and `nd_dwithin` as an index condition.

mod access;
mod accuracy;
mod awkward;
mod choice;
mod columns;
mod hypopg;
mod joins;
mod radius;
mod rivals;

use crate::support::{Db, METHODS};

/// The rows that the planner expects of a query.
#[track_caller]
fn estimate(db: &mut Db, sql: &str) -> f64 {
    let plan = db.text(&format!("EXPLAIN {sql}"));
    let rows = plan.split_once(" rows=").and_then(|(_, rest)| rest.split(' ').next());
    rows.and_then(|rows| rows.parse().ok()).unwrap_or_else(|| panic!("no rows in {plan}"))
}

/// By what factor an estimate is off.
fn factor(estimate: f64, rows: f64) -> f64 {
    (estimate / rows.max(1.0)).max(rows / estimate)
}

/// Asserts that the rows of `SELECT FROM from` are estimated within a factor.
#[track_caller]
fn assert_estimated(db: &mut Db, from: &str, within: f64) {
    let expected = estimate(db, &format!("SELECT FROM {from}"));
    let rows = db.value::<i64>(&format!("SELECT count(*) FROM {from}")) as f64;
    println!("{expected} estimated, {rows} found: {from}");
    assert!(factor(expected, rows) <= within, "{expected} estimated, {rows} found: {from}");
}

/// A session whose `random()` is seeded.
fn seeded() -> Db {
    let mut db = Db::new();
    println!("seed 0.25");
    db.execute("SELECT setseed(0.25)");
    db
}

/// Makes the analyzed table `t`, whose `point` `p` and `ndpoint` `n` crowd towards the origin of
/// the unit square. A quarter of them lie in [`CORNER`].
fn skewed_table(db: &mut Db, rows: usize) {
    db.execute(&format!(
        "CREATE TABLE t AS SELECT id, p, ndpoint(p) AS n FROM
             (SELECT id, point(random() ^ 2, random() ^ 2) AS p FROM generate_series(1, {rows}) id) s;
         ANALYZE t"
    ));
}

const CORNER: &str = "'(0,0),(0.25,0.25)'";
