//! Several columns with the rest of what an index does.

use postgres::error::SqlState;

use super::{INDEX_SCANS, METHODS};
use crate::search::oracle::{Copies, Scan, assert_agrees};
use crate::search::{assert_refused, assert_sound, database};
use crate::support::{Db, own_cluster, shared_cluster};

#[track_caller]
fn count(db: &mut Db, from: &str) -> String {
    assert_agrees(db, &INDEX_SCANS, "Index Cond", &format!("SELECT count(*) FROM {from}")).concat()
}

#[test]
fn rows_are_found_before_and_after_a_column_gets_its_dimensions() {
    for method in METHODS {
        let mut db = database();
        let mut other = Db::open(shared_cluster(), &db.name);
        db.execute(&format!(
            "CREATE TABLE t (n int, p ndpoint, b ndbox); CREATE INDEX t_k ON t USING {method} (n, p, b)"
        ));
        for (step, (p, b)) in [
            ("NULL", "NULL"),
            ("ndpoint(i, 1, 1)", "NULL"),
            ("NULL", "ndpoint(i, i)"),
            ("'(1,1,1)'", "'(1,1)'"),
        ]
        .into_iter()
        .enumerate()
        {
            db.execute(&format!("INSERT INTO t SELECT i, {p}, {b} FROM generate_series(1, 600) i"));
            for rebuild in ["", "BEGIN; REINDEX INDEX t_k"] {
                other.execute(rebuild);
                assert_eq!(count(&mut other, "t WHERE n <= 10"), (10 * (step + 1)).to_string());
                for condition in
                    ["p IS NULL", "b IS NOT NULL", "p && ndbox '(0,0,0),(5,5,5)' AND n > 2"]
                {
                    count(&mut other, &format!("t WHERE {condition}"));
                }
                let nearest = "SELECT p <-> ndpoint(0, 0, 0), n FROM t WHERE n = 3 ORDER BY 1";
                assert_agrees(&mut other, &[Scan::Plain, Scan::IndexOnly], "Order By", nearest);
                assert_sound(&mut other, "t_k");
            }
            other.execute("ROLLBACK");
        }
        // Two is the guess, and three what the values have.
        let mixed = "INSERT INTO t VALUES (1, '(1,2)', NULL)";
        for rebuild in ["", "REINDEX INDEX t_k"] {
            db.execute(rebuild);
            assert_refused(&mut other, mixed, &SqlState::DATA_EXCEPTION, "3 and 2");
        }
    }
}

#[test]
fn an_index_that_guessed_dimensions_takes_no_row_that_a_rebuild_would_refuse() {
    let (mut db, limit) = (database(), &SqlState::PROGRAM_LIMIT_EXCEEDED);
    let point = |dims: u32| format!("ndpoint(array_fill(1, ARRAY[{dims}]))");
    // With `n`, a point of `fitting` dimensions and a box of `boxed` take all coordinates.
    for (method, fitting, boxed) in [("nirtree", 7, 4), ("rrstar", 31, 16)] {
        db.execute(&format!(
            "CREATE TABLE t (n int, p ndpoint, b ndbox); CREATE INDEX t_k ON t USING {method} (n, p, b);
             INSERT INTO t VALUES (1, NULL, NULL), (2, NULL, {})",
            point(boxed)
        ));
        let insert = |dims| format!("INSERT INTO t VALUES (3, {}, NULL)", point(dims));
        assert_refused(&mut db, &insert(fitting + 1), limit, "coordinates");
        db.execute(&insert(fitting));
        for rebuild in ["", "REINDEX INDEX t_k"] {
            db.execute(rebuild);
            assert_eq!(count(&mut db, &format!("t WHERE p = {}", point(fitting))), "1");
            assert_sound(&mut db, "t_k");
        }
        db.execute("DROP TABLE t");
    }
}

#[test]
fn the_columns_together_must_keep_to_the_limit_on_coordinates() {
    let (mut db, limit) = (database(), &SqlState::PROGRAM_LIMIT_EXCEEDED);
    for (method, dims, most) in [("nirtree", 7, 16), ("rrstar", 31, 64)] {
        let index = |columns| format!("CREATE INDEX ON t USING {method} ({columns})");
        let insert =
            format!("INSERT INTO t VALUES (ndpoint(array_fill(1, ARRAY[{dims}])), 1, 2, 3)");
        let table = |kind: &str| format!("CREATE TABLE t (b {kind}, x int, y int, z int)");
        let cause = format!("at most {most} coordinates");
        for table in [table(&format!("ndbox({dims})")), table("ndbox")] {
            let too_many = index("x, b, y, z");
            assert_refused(&mut db, &format!("{table}; {too_many}; {insert}"), limit, &cause);
            assert_refused(&mut db, &format!("{table}; {insert}; {too_many}"), limit, &cause);
            db.execute(&format!("{table}; {}; {insert}", index("x, b, y")));
            assert_eq!(count(&mut db, "t WHERE y = 2"), "1");
            db.execute("DROP TABLE t");
        }
    }
}

#[test]
fn an_exclusion_constraint_keeps_the_boxes_of_each_room_apart() {
    let (mut db, violation) = (database(), &SqlState::EXCLUSION_VIOLATION);
    // The last two rooms share a code.
    let rooms = "unnest(ARRAY[1, 2, NULL, 9223372036854775806, 9223372036854775807]) room";
    let insert = |range| {
        format!(
            "INSERT INTO t SELECT room, box(point(i * 2, 0), point(i * 2 + 1, 1))
             FROM {rooms}, generate_series({range}) i"
        )
    };
    for method in METHODS {
        db.execute(&format!(
            "CREATE TABLE t (room int8, b box); {};
             ALTER TABLE t ADD CONSTRAINT apart EXCLUDE USING {method} (room WITH =, b WITH &&);
             {}; INSERT INTO t VALUES (1, NULL), (1, NULL)",
            insert("1, 100"),
            insert("101, 200")
        ));
        for room in ["2", "9223372036854775806", "9223372036854775807"] {
            let clash = format!("INSERT INTO t VALUES ({room}, '(14.5,0),(15.5,1)')");
            assert_refused(&mut db, &clash, violation, "apart");
        }
        db.execute(&format!("{} ON CONFLICT ON CONSTRAINT apart DO NOTHING", insert("151, 250")));
        assert_eq!(db.text("SELECT count(room), count(*) FROM t"), "1002|1302");
        assert_sound(&mut db, "apart");
        db.execute("DROP TABLE t");
    }
}

#[test]
fn parallel_and_spilling_builds_and_parallel_scans_find_every_row() {
    let mut db = database();
    db.execute(
        "CREATE TABLE t WITH (parallel_workers = 2) AS SELECT
             CASE WHEN i % 3 > 0 THEN timestamptz '2024-01-01' + i * interval '1 min' END AS at,
             CASE WHEN i % 5 > 0 AND i > 20000 THEN ndpoint(random(), random()) END AS p,
             CASE WHEN i % 7 > 0 THEN 9223372036854775807 - i % 1000 END AS n
         FROM generate_series(1, 60000) i",
    );
    db.execute("VACUUM ANALYZE t");
    db.execute(
        "SET max_parallel_workers_per_gather = 2; SET cpu_tuple_cost = 100; SET parallel_setup_cost = 0;
         SET parallel_tuple_cost = 0; SET min_parallel_index_scan_size = 0",
    );
    for method in METHODS {
        for (memory, how) in [("64MB", ""), ("1MB", "CONCURRENTLY")] {
            db.execute(&format!("SET maintenance_work_mem = '{memory}'"));
            db.execute(&format!("CREATE INDEX {how} t_k ON t USING {method} (at, p, n)"));
            assert_sound(&mut db, "t_k");
            for condition in
                ["at > date '2024-01-20' AND p && '(0,0),(0.7,0.7)'", "at IS NULL", "n > 0"]
            {
                let query = format!(
                    "SELECT count(*), sum(hashtext((at, p, n)::text)) FROM t WHERE {condition}"
                );
                assert_agrees(&mut db, &[Scan::Plain, Scan::IndexOnly], "Parallel Index", &query);
            }
            db.execute("DROP INDEX t_k");
        }
    }
}

#[test]
fn regions_and_stats_show_every_axis_in_its_own_units() {
    let mut db = database();
    db.execute(
        "CREATE TABLE source AS SELECT i AS n, CASE WHEN i % 10 > 0 THEN point(random(), -random()) END AS p
         FROM generate_series(1001, 4000) i;
         INSERT INTO source VALUES (NULL, NULL)",
    );
    for table in Copies::indexed_on(&mut db, &METHODS, "(n, p)").tables() {
        let entries =
            format!("SELECT entries, null_entries FROM nirtree_stats('{table}_k') WHERE level = 0");
        assert_eq!(db.text(&entries), "3000|1");
        let outside = format!(
            "WITH r AS MATERIALIZED (SELECT * FROM nirtree_regions('{table}_k') WHERE level = 0)
             SELECT n FROM source WHERE n IS NOT NULL AND NOT EXISTS (
                 SELECT FROM r WHERE cardinality(lo) = 3 AND n BETWEEN lo[1] AND hi[1]
                     AND coalesce(p[0], 'Infinity') BETWEEN lo[2] AND hi[2]
                     AND coalesce(p[1], 'Infinity') BETWEEN lo[3] AND hi[3])"
        );
        assert_eq!(db.text(&outside), "");
    }
}

#[test]
fn each_column_reports_its_own_properties() {
    let mut db = database();
    db.execute("CREATE TABLE t (id int, at date, g polygon, p point)");
    for method in METHODS {
        db.execute(&format!("CREATE INDEX {method} ON t USING {method} (at, g, p) INCLUDE (id)"));
        let properties = format!(
            "SELECT string_agg(p, ' ') FROM generate_series(1, 4) c, unnest(ARRAY['distance_orderable', 'returnable']) p
             WHERE pg_index_column_has_property('{method}', c, p) GROUP BY c ORDER BY c"
        );
        assert_eq!(
            db.rows(&properties),
            ["returnable", "distance_orderable", "distance_orderable returnable", "returnable"]
        );
    }
}

#[test]
fn an_index_grown_in_time_order_survives_a_crash_and_grows_on() {
    let mut cluster = own_cluster(&[]);
    let mut db = Db::create_in(&cluster);
    let insert = |range: &str| {
        format!(
            "INSERT INTO {{}} SELECT point(i * 37 % 101, i * 53 % 97), timestamp '2024-01-01' + i * interval '1 s'
             FROM generate_series({range}) i"
        )
    };
    db.execute("CREATE TABLE source (p point, at timestamp)");
    let copies = Copies::indexed_on(&mut db, &METHODS, "(p, at)");
    copies.each(&mut db, &insert("1, 4000"));
    cluster.crash_and_restart().unwrap();
    let mut db = Db::open(&cluster, &db.name);
    copies.each(&mut db, &insert("4001, 8000"));
    for table in copies.tables() {
        assert_sound(&mut db, &format!("{table}_k"));
        let hour = "at >= '2024-01-01 01:00' AND at < '2024-01-01 02:00'";
        assert_eq!(count(&mut db, &format!("{table} WHERE {hour}")), "3600");
        count(&mut db, &format!("{table} WHERE {hour} AND p <@ box '(0,0),(30,30)'"));
    }
}
