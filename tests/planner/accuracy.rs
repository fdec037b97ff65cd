//! Estimates of restrictions, against counts made here.

use std::io::Write;

use fastrand::Rng;

use super::{CORNER, METHODS, assert_estimated, estimate, factor, seeded, skewed_table};
use crate::support::{Db, places};

const SEED: u64 = 11;
const WINDOWS: usize = 200;

type Point = Vec<f64>;

/// A window as a literal, and the rows in it.
type Window = (String, f64);

fn text(point: &[f64]) -> String {
    format!("({})", point.iter().map(f64::to_string).collect::<Vec<_>>().join(","))
}

/// Points in clusters of very different sizes, one cluster after another. With none, uniform ones.
fn synthetic(random: &mut Rng, dims: usize, clusters: usize) -> Vec<Point> {
    const ROWS: usize = 45_000;
    if clusters == 0 {
        return (0..ROWS).map(|_| (0..dims).map(|_| random.f64()).collect()).collect();
    }
    let mut points = Vec::new();
    for _ in 0..clusters {
        let centre: Point = (0..dims).map(|_| random.f64()).collect();
        let spread = 0.2 * 0.01f64.powf(random.f64());
        let mut near = |x: &f64| x + spread * (random.f64() + random.f64() + random.f64() - 1.5);
        points.extend((0..ROWS / clusters).map(|_| centre.iter().map(&mut near).collect()));
    }
    points
}

/// Loads the table `t` in the points' order, with rows as wide as a place's.
fn load(db: &mut Db, points: &[Point]) {
    let built_in = if points[0].len() == 2 { "GENERATED ALWAYS AS (n::point) STORED" } else { "" };
    db.execute(&format!(
        "DROP TABLE IF EXISTS t;
         CREATE UNLOGGED TABLE t (n ndpoint, p point {built_in}, name char(30) DEFAULT '')"
    ));
    let mut copy = db.client.copy_in("COPY t (n) FROM STDIN").unwrap();
    points.iter().for_each(|point| writeln!(copy, "{}", text(point)).unwrap());
    copy.finish().unwrap();
    db.execute("ANALYZE t");
}

/// Windows of any size and shape with a number of rows in `rows`. Half are around a row, and half
/// lie anywhere.
fn windows(random: &mut Rng, sorted: &[Point], rows: std::ops::Range<usize>) -> Vec<Window> {
    let extent = |axis: usize| {
        sorted.iter().fold((f64::MAX, f64::MIN), |(lo, hi), p| (lo.min(p[axis]), hi.max(p[axis])))
    };
    let extents: Vec<_> = (0..sorted[0].len()).map(extent).collect();
    let mut windows = Vec::new();
    while windows.len() < WINDOWS {
        let (row, size) = (&sorted[random.usize(..sorted.len())], 0.001f64.powf(random.f64()));
        // In many dimensions a window that lies anywhere holds nothing.
        let is_at_row = windows.len() % 2 == 0 || extents.len() > 4;
        let side = |(&(lo, hi), &at): (&(f64, f64), &f64)| {
            let centre = if is_at_row { at } else { lo + (hi - lo) * random.f64() };
            let half = (hi - lo) * size * 10f64.powf(random.f64() - 0.5);
            (centre - half, centre + half)
        };
        let (lo, hi): (Point, Point) = extents.iter().zip(row).map(side).unzip();
        let strip =
            sorted.partition_point(|p| p[0] < lo[0])..sorted.partition_point(|p| p[0] <= hi[0]);
        let inside = |p: &&Point| (1..lo.len()).all(|a| lo[a] <= p[a] && p[a] <= hi[a]);
        let count = |step| sorted[strip.clone()].iter().step_by(step).filter(inside).count();
        // Most windows are far too empty or too full, which a glance shows.
        if !(1..rows.end / 20).contains(&count(50)) {
            continue;
        }
        let count = count(1);
        if rows.contains(&count) {
            windows.push((format!("'{},{}'", text(&lo), text(&hi)), count as f64));
        }
    }
    windows
}

/// Asserts that 90% of the windows are estimated within 3 times. `$` stands for the window.
#[track_caller]
fn assert_accurate(db: &mut Db, what: &str, condition: &str, windows: &[Window]) {
    let off = |(window, rows): &Window| {
        let sql = format!("SELECT FROM t WHERE {}", condition.replace('$', window));
        factor(estimate(db, &sql), *rows)
    };
    let mut factors: Vec<f64> = windows.iter().map(off).collect();
    factors.sort_by(f64::total_cmp);
    let close = 100 * factors.partition_point(|&factor| factor <= 3.0) / factors.len();
    let ninth = factors[factors.len() * 9 / 10];
    println!("seed {SEED}, {what}, {condition}: {close}% within 3x, 90% within {ninth:.2}x");
    assert!(close >= 90, "{what}, {condition}: only {close}% are within 3 times");
}

fn sorted(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    points
}

#[test]
fn windows_on_the_places_are_estimated_within_three_times() {
    let (mut db, mut random) = (Db::new(), Rng::with_seed(SEED));
    let places: Vec<Point> = places().into_iter().map(Point::from).collect();
    load(&mut db, &places);
    let places = sorted(places);
    let sets = [("small", 100..200), ("any", 100..usize::MAX)]
        .map(|(name, rows)| (name, windows(&mut random, &places, rows)));
    for (name, windows) in &sets {
        for condition in ["n && $", "ndbox $ @> n", "p && box $", "box $ && p"] {
            assert_accurate(&mut db, &format!("{name}, no index"), condition, windows);
        }
    }
    for method in METHODS {
        db.execute(&format!("CREATE INDEX i ON t USING {method} (p)"));
        for (name, windows) in &sets {
            assert_accurate(&mut db, &format!("{name}, {method}"), "p && box $", windows);
        }
        db.execute("DROP INDEX i");
    }
}

#[test]
fn windows_on_uniform_and_clustered_points_are_estimated_within_three_times() {
    let (mut db, mut random) = (Db::new(), Rng::with_seed(SEED));
    for (dims, clusters) in [(1, 30), (2, 0), (3, 30), (4, 0), (9, 30), (16, 30)] {
        let points = synthetic(&mut random, dims, clusters);
        load(&mut db, &points);
        let windows = windows(&mut random, &sorted(points), 100..2000);
        assert_accurate(&mut db, &format!("{dims}-D, {clusters} clusters"), "n <@ $", &windows);
    }
}

#[test]
fn an_index_grown_by_inserts_estimates_as_well() {
    let (mut db, mut random) = (Db::new(), Rng::with_seed(SEED));
    let points = synthetic(&mut random, 2, 30);
    load(&mut db, &points);
    let windows = windows(&mut random, &sorted(points), 100..usize::MAX);
    db.execute("ALTER TABLE t RENAME TO source");
    for method in METHODS {
        db.execute(&format!(
            "CREATE UNLOGGED TABLE t (p point); CREATE INDEX ON t USING {method} (p);
             INSERT INTO t SELECT p FROM source; ANALYZE t"
        ));
        assert_accurate(&mut db, method, "box $ && p", &windows);
        db.execute("DROP TABLE t");
    }
}

#[test]
fn each_operator_on_boxes_has_its_own_estimate() {
    let mut db = seeded();
    skewed_table(&mut db, 40_000);
    db.execute(
        "CREATE TABLE boxes AS SELECT b, ndbox(b) AS n FROM
             (SELECT box(p, p + point(random() / 4, random() / 4)) AS b FROM t) s;
         ANALYZE boxes",
    );
    let (window, at) = ("ndbox '(0.1,0.1),(0.2,0.25)'", "ndpoint '(0.2,0.1)'");
    for (operator, value) in [("&&", window), ("<@", window), ("@>", window), ("&&", at)] {
        assert_estimated(&mut db, &format!("boxes WHERE n {operator} {value}"), 1.5);
        assert_estimated(&mut db, &format!("boxes WHERE {value} {operator} n"), 1.5);
    }
    assert_estimated(&mut db, &format!("boxes WHERE n @> {at}"), 1.5);
    assert_estimated(&mut db, &format!("boxes WHERE {at} <@ n"), 1.5);
    assert_estimated(&mut db, "boxes WHERE b && point '(0.2,0.1)'", 1.5);
    assert_estimated(&mut db, "boxes WHERE point '(0.2,0.1)' && b", 1.5);
}

#[test]
fn expressions_domains_and_subqueries_are_estimated() {
    let mut db = seeded();
    skewed_table(&mut db, 5000);
    db.execute(
        "CREATE DOMAIN nd AS ndpoint; CREATE DOMAIN spot AS point;
         CREATE TABLE u AS SELECT p[0] AS x, p[1] AS y, n::nd, p::spot FROM t;
         CREATE INDEX ON u USING nirtree (ndpoint(x, y));
         CREATE INDEX ON u USING rrstar (point(x, y));
         CREATE STATISTICS swapped ON (ndpoint(y, x)) FROM u;
         ANALYZE u",
    );
    for operand in ["ndpoint(x, y)", "ndpoint(y, x)", "n"] {
        assert_estimated(&mut db, &format!("u WHERE {operand} && ndbox {CORNER}"), 1.1);
    }
    for from in ["u WHERE point(x, y)", "u WHERE p", "(SELECT p FROM t OFFSET 0) s WHERE p"] {
        assert_estimated(&mut db, &format!("{from} && box {CORNER}"), 1.1);
    }
}

#[test]
fn analyze_keeps_the_standard_statistics_and_obeys_the_target() {
    let mut db = seeded();
    skewed_table(&mut db, 10_000);
    let standard = "SELECT n_distinct, histogram_bounds IS NOT NULL FROM pg_stats
                    WHERE tablename = 't' AND attname = 'n'";
    assert_eq!(db.text(standard), "-1|t");
    let size = "SELECT pg_column_size(stavalues3) FROM pg_statistic
                WHERE starelid = 't'::regclass AND staattnum = 3";
    let full: i32 = db.value(size);
    db.execute("ALTER TABLE t ALTER n SET STATISTICS 2; ANALYZE t");
    assert!(db.value::<i32>(size) < full / 10);
    assert_estimated(&mut db, &format!("t WHERE n && {CORNER}"), 1.5);
}

#[test]
fn estimates_follow_the_next_analyze() {
    let mut db = seeded();
    skewed_table(&mut db, 5000);
    for change in ["SELECT", "UPDATE t SET p = '(9,9)', n = NULL WHERE id % 10 > 0", "VACUUM t"] {
        db.execute(change);
        db.execute("ANALYZE t");
        assert_estimated(&mut db, &format!("t WHERE n && {CORNER}"), 1.1);
        assert_estimated(&mut db, &format!("t WHERE p && box {CORNER}"), 1.1);
    }
}
