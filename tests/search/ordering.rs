//! `ORDER BY column <-> value` in the shapes that queries give it.

use super::oracle::{Copies, Scan, assert_agrees};
use super::{METHODS, POINT_METHODS, data, database, methods_for};
use crate::support::Db;

/// A column type, a window on it, and the function that makes a target.
const CASES: [(&str, &str, &str); 5] = [
    ("point", "k <@ circle '<(10,10),25>'", "point"),
    ("box", "k && box '(0,0),(40,30)'", "point"),
    ("polygon", "k << polygon '((0,0),(1,1),(1,0))'", "point"),
    ("circle", "k <@ circle '<(10,10),25>'", "point"),
    ("ndpoint", "k && ndbox '(0,0),(40,30)'", "ndpoint"),
];

/// Runs a test on each indexed table, with the scans that can order it, a window and a maker.
fn with_tables(test: impl Fn(&mut Db, &str, &[Scan], &str, &str)) {
    for (kind, window, target) in CASES {
        let mut db = database();
        data::create(&mut db, kind, 2, 900);
        let is_lossy = matches!(kind, "polygon" | "circle");
        let scans = &[Scan::Plain, Scan::IndexOnly][..2 - usize::from(is_lossy)];
        for table in Copies::new(&mut db, methods_for(kind)).tables() {
            test(&mut db, table, scans, window, target);
        }
    }
}

#[test]
fn filters_lateral_joins_and_second_distances_keep_the_order() {
    with_tables(|db, table, scans, window, at| {
        for query in [
            format!("SELECT k <-> {at}(1, 2) FROM {table} WHERE {window} ORDER BY 1"),
            format!("SELECT k <-> {at}(1, 2) FROM {table} WHERE k IS NULL ORDER BY 1"),
            format!("SELECT k <-> {at}(1, 2) FROM {table} WHERE k IS NOT NULL AND length(k::text) % 2 = 0 ORDER BY 1"),
            format!("SELECT k <-> {at}(1, 2), k <-> {at}(-30, 7) FROM {table} ORDER BY 1, 2"),
            format!(
                "SELECT i, d FROM generate_series(-60, 60, 20) i,
                     LATERAL (SELECT k <-> {at}(i, -i) AS d FROM {table} WHERE {window} ORDER BY 1 LIMIT 4) s"
            ),
        ] {
            assert!(!assert_agrees(db, scans, "Order By", &query).is_empty());
        }
    });
}

#[test]
fn without_a_limit_every_row_comes_once_even_for_a_null_target() {
    with_tables(|db, table, _, _, at| {
        for target in [format!("{at}(0, 0)"), format!("(SELECT NULL::{at})")] {
            let query = format!(
                "SELECT count(*), count(DISTINCT id) FROM (SELECT id FROM {table} ORDER BY k <-> {target}) s"
            );
            assert_eq!(Scan::Plain.rows(db, "Order By", &query), ["900|900"]);
        }
    });
}

#[test]
fn finite_distances_come_first_then_infinite_nan_and_null() {
    let mut db = database();
    db.execute(
        "CREATE TABLE source AS SELECT 0 AS id, unnest(ARRAY[NULL, point '(NaN,1)', '(1e308,0)', '(3,4)',
             '(Infinity,NaN)', '(-4,3)', '(0,-Infinity)', '(5e-324,0)']) AS k",
    );
    let scans = &[Scan::Plain, Scan::IndexOnly];
    for table in Copies::new(&mut db, &POINT_METHODS).tables() {
        let query = |target| format!("SELECT k <-> point '{target}' FROM {table} ORDER BY 1");
        let distances = assert_agrees(&mut db, scans, "Order By", &query("(0,0)"));
        assert_eq!(
            distances,
            ["5e-324", "5", "5", "1e+308", "Infinity", "Infinity", "NaN", "NULL"]
        );
        assert_agrees(&mut db, scans, "Order By", &query("(NaN,0)"));
    }
}

#[test]
fn a_box_so_long_that_the_operator_loses_its_gap_comes_where_the_operator_puts_it() {
    let mut db = database();
    db.execute(
        "CREATE TABLE source AS SELECT 0 AS id,
             unnest(ARRAY[box '(0,0),(1e20,1)', '(0,2),(Infinity,3)', '(-990,0),(-980,1)']) AS k",
    );
    for table in Copies::new(&mut db, &METHODS).tables() {
        let query = format!("SELECT k <-> point '(-1000,0.5)' FROM {table} ORDER BY 1");
        let distances = assert_agrees(&mut db, &[Scan::Plain], "Order By", &query);
        assert_eq!(distances, ["0.5", "1.5", "10"]);
    }
}

#[test]
fn a_scrollable_cursor_goes_both_ways() {
    with_tables(|db, table, _, window, at| {
        for (rest, step) in [
            (format!("ORDER BY k <-> {at}(1, 2)"), "Order By"),
            (format!("WHERE {window}"), "Index Cond"),
        ] {
            let query = format!("SELECT id FROM {table} {rest}");
            let all = Scan::Plain.rows(db, step, &query);
            db.execute(&format!("BEGIN; DECLARE c SCROLL CURSOR FOR {query}"));
            assert_eq!(db.rows("FETCH 10 FROM c"), all[..10]);
            assert_eq!(db.rows("FETCH BACKWARD 2 FROM c"), [all[8].as_str(), &all[7]]);
            assert_eq!(db.rows("FETCH ALL FROM c"), all[8..]);
            db.execute("COMMIT");
        }
    });
}

#[test]
fn rescans_with_a_toasted_argument_use_no_more_memory_as_they_go() {
    for (kind, value, clauses) in [
        ("polygon", "polygon(300, circle '<(9,9),1>')", "WHERE k && q"),
        ("cube", "cube(array_fill(9, ARRAY[100]))", "WHERE k && q ORDER BY k <-> q"),
        ("ndpoint", "ndpoint(array_fill(9, ARRAY[32]))", "ORDER BY k <-> q"),
    ] {
        if !super::is_available(kind) {
            continue;
        }
        let mut db = database();
        db.execute(&format!(
            "CREATE TABLE t AS SELECT {} AS k FROM generate_series(1, 1) i; CREATE INDEX ON t USING rrstar (k);
             CREATE TABLE probe (q {kind}) WITH (toast_tuple_target = 128);
             ALTER TABLE probe ADD padding text DEFAULT repeat('x', 2100), ALTER padding SET STORAGE PLAIN;
             INSERT INTO probe VALUES ({value});
             CREATE FUNCTION memory() RETURNS numeric LANGUAGE sql
                 RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts)",
            data::random(kind, 32, 1)
        ));
        let query = format!(
            "SELECT memory() FROM (SELECT q, generate_series(1, 100000) AS i FROM probe) probes
             WHERE (SELECT count(*) FROM (SELECT i FROM t {clauses} LIMIT 1) s) + i IN (1000, 100000)"
        );
        let used: Vec<i64> =
            Scan::Plain.rows(&mut db, "", &query).iter().map(|row| row.parse().unwrap()).collect();
        assert!(used[1] - used[0] < 500_000, "{kind}: {used:?}");
    }
}

#[test]
fn infinite_points_keep_their_place_beside_boxes_in_a_column_of_point_cubes() {
    if !super::is_available("cube") {
        return;
    }
    let mut db = database();
    db.execute(
        "CREATE TABLE source AS SELECT i AS id, cube(ARRAY[x, i]) AS k FROM generate_series(1, 600) i,
             unnest('{-Infinity, -Infinity, -1.7976931348623157e308, Infinity}'::float8[]) x",
    );
    let copies = Copies::new(&mut db, &METHODS);
    let boxes = "SELECT i, cube(ARRAY[0, i], ARRAY[1, i]) FROM generate_series(20, 600, 20) i";
    copies.each(&mut db, &format!("INSERT INTO {{}} {boxes}"));
    for (table, end) in copies.tables().iter().flat_map(|t| [1, -1].map(|end| (t, end))) {
        let query = format!("SELECT k ~> {end} FROM {table} ORDER BY 1");
        assert_eq!(assert_agrees(&mut db, &[Scan::Plain], "Order By", &query).len(), 2430);
    }
}

#[test]
fn a_lossy_key_that_is_also_included_is_ordered_by_the_table() {
    let mut db = database();
    db.execute(
        "CREATE TABLE t AS SELECT circle(point(i, i), 1) AS k FROM generate_series(1, 2000) i;
         CREATE INDEX ON t USING nirtree (k) INCLUDE (k)",
    );
    db.execute("VACUUM ANALYZE t");
    let query = "SELECT k FROM t ORDER BY k <-> point(30.2, 30.2) LIMIT 2";
    assert!(db.plan(query).contains("Index Scan using"));
    assert_eq!(db.rows(query), ["<(30,30),1>", "<(31,31),1>"]);
}

/// The server's `hypot` can fall as a gap rises by a step.
#[test]
fn neighbours_a_rounding_step_from_many_equal_keys_keep_their_order() {
    let mut db = database();
    let point = "point(7 + id / 400 * 2 ^ -50, 5 - id / 1200 * 2 ^ -50)";
    for (kind, value) in [("point", point), ("box", &*format!("box({point}, point(4, id % 3))"))] {
        db.execute(&format!(
            "CREATE TABLE source AS SELECT id, {value} AS k FROM generate_series(1, 6000) id"
        ));
        let copies = Copies::new(&mut db, methods_for(kind));
        let targets = "(SELECT point(CASE n % 6 WHEN 0 THEN 7 + 5e-7 ELSE 7 + n * 1.37 END, 5 + n * 0.91) AS q
                        FROM generate_series(1, 30) n) targets";
        let query = |table: &str| {
            format!(
                "SELECT md5(ARRAY(SELECT k <-> q FROM {table} ORDER BY 1 LIMIT 3000)::text) FROM {targets}"
            )
        };
        let expected = Scan::Sequential.rows(&mut db, "", &query("source"));
        for table in copies.tables() {
            assert_eq!(
                Scan::IndexOnly.rows(&mut db, "Order By:", &query(table)),
                expected,
                "{table}"
            );
        }
        copies.each(&mut db, "DROP TABLE {}");
    }
}
