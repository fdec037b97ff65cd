//! Exact searches in each kind of plan.

use postgres::error::SqlState;

use super::removed_and_returned;
use crate::postgis::database;
use crate::search::oracle::{Scan, assert_agrees};
use crate::support::{Db, assert_refused, shared_cluster, wait_until};

const STRIP: &str = "'SRID=4326;POLYGON((3 50.5, 3.4 50.5, 6.5 53, 6.1 53, 3 50.5))'::geometry";
const ALL: [Scan; 2] = [Scan::Plain, Scan::Bitmap];

/// A database whose table `t (id, k)` has the places.
fn indexed() -> Option<Db> {
    let mut db = database()?;
    db.execute(
        "CREATE TABLE t AS SELECT id, at::geometry(Point, 4326) AS k FROM places ORDER BY random();
         CREATE INDEX t_k ON t USING nirtree (k);
         CREATE TABLE zones AS SELECT id, ST_Buffer(at, 0.3, 20) AS q, id / 2e4 AS d FROM places WHERE id % 200 = 0",
    );
    db.execute("VACUUM ANALYZE");
    Some(db)
}

#[track_caller]
fn assert_exact(plan: &str) {
    assert!(
        plan.contains("Index Cond:") && plan.contains('#') && !plan.contains("Filter:"),
        "{plan}"
    );
}

#[test]
fn each_kind_of_scan_drops_the_filter_also_in_the_first_query_of_a_connection() {
    let Some(mut db) = indexed() else { return };
    for call in [format!("ST_Within(k, {STRIP})"), format!("ST_DWithin({STRIP}, k, 0.1)")] {
        let query = format!("SELECT count(*) FROM t WHERE {call}");
        let expected = Scan::Sequential.rows(&mut db, "", &query);
        for scan in [Scan::Plain, Scan::Bitmap, Scan::IndexOnly] {
            let mut fresh = Db::open(shared_cluster(), &db.name);
            scan.force(&mut fresh);
            assert_exact(&fresh.plan(&query));
            assert_eq!(scan.rows(&mut fresh, "#", &query), expected);
            assert_eq!(removed_and_returned(&mut fresh, &query)[0], 0);
        }
    }
}

#[test]
fn the_setting_and_the_catalog_of_the_first_release_give_the_old_plans() {
    let Some(mut db) = indexed() else { return };
    let query = format!("SELECT count(*) FROM t WHERE ST_Intersects(k, {STRIP})");
    let is_old = |db: &mut Db| db.plan(&query).contains("Index Cond: (k && ");
    db.execute(&format!("SET plan_cache_mode = force_generic_plan; PREPARE planned AS {query}"));
    let expected = db.rows("EXECUTE planned");
    db.execute("SET nirtree.enable_exact = off; SET enable_seqscan = off");
    assert!(is_old(&mut db));
    assert_eq!([db.rows("EXECUTE planned"), db.rows(&query)], [expected.clone(), expected.clone()]);
    db.execute(
        "RESET nirtree.enable_exact; DROP EXTENSION nirtree_postgis CASCADE;
         CREATE EXTENSION nirtree_postgis VERSION '0.1.0'; CREATE INDEX ON t USING nirtree (k)",
    );
    assert!(is_old(&mut db));
    db.execute("ALTER EXTENSION nirtree_postgis UPDATE");
    assert_exact(&db.plan(&query));
    assert_eq!(db.rows(&query), expected);
}

#[test]
fn joins_negations_and_disjunctions_give_the_rows_of_a_sequential_scan() {
    let Some(mut db) = indexed() else { return };
    let near = "ST_DWithin(k, 'SRID=4326;LINESTRING(3 53, 6 51)'::geometry, 0.1)";
    for from in [
        "zones JOIN t ON ST_Covers(q, k)".to_owned(),
        "zones LEFT JOIN t ON ST_DWithin(k, ST_Boundary(q), d) AND t.id % 50 = 0".into(),
        "zones WHERE NOT EXISTS (SELECT FROM t WHERE ST_DWithin(k, ST_Boundary(q), 1e-4))".into(),
        format!("t WHERE ST_Intersects(k, {STRIP}) OR {near}"),
        format!("t WHERE ST_Intersects(k, {STRIP}) AND {near}"),
        format!("t WHERE ST_Intersects(k, {STRIP}) AND NOT {near}"),
        format!(
            "(SELECT id FROM t WHERE {near} ORDER BY k <-> ST_Point(5, 52, 4326) LIMIT 30) nearest"
        ),
    ] {
        let scans = if from.contains(" OR ") { &ALL[1..] } else { &ALL };
        let query =
            format!("SELECT count(*), sum(hashtext(s::text)) FROM (SELECT * FROM {from}) s");
        assert!(!assert_agrees(&mut db, scans, "#", &query)[0].starts_with("0|"), "{from}");
        if from.contains(" OR ") {
            assert_exact(&db.plan(&query));
        }
    }
}

#[test]
fn a_join_searches_the_points_by_default_whichever_tables_have_an_index() {
    let Some(mut db) = indexed() else { return };
    for method in ["gist", "nirtree"] {
        db.execute(&format!(
            "CREATE INDEX ON zones USING {method} (q); CREATE INDEX ON t USING gist (k)"
        ));
        let plan =
            db.plan("SELECT zones.id, count(*) FROM t JOIN zones ON ST_Contains(q, k) GROUP BY 1");
        assert!(plan.contains("t_k on t") || plan.contains("on t_k"), "{plan}");
        assert_exact(&plan);
    }
}

#[test]
fn rows_are_estimated_by_the_shape_and_not_by_its_box() {
    let Some(mut db) = indexed() else { return };
    db.execute("CREATE TABLE p AS SELECT point(ST_X(k), ST_Y(k)) AS k FROM t; CREATE INDEX ON p USING rrstar (k); ANALYZE p");
    for from in [
        format!("t WHERE ST_Intersects(k, {STRIP})"),
        format!("t WHERE ST_DWithin(k, {STRIP}, 0.4)"),
        format!("p WHERE k <@ polygon(ST_SetSRID({STRIP}, 0))"),
    ] {
        Scan::Bitmap.force(&mut db);
        let plan = db.text(&format!("EXPLAIN SELECT * FROM {from}"));
        let line = plan.lines().find(|line| line.contains("Bitmap Index Scan")).expect(&plan);
        let estimate: f64 =
            line.split_once("rows=").unwrap().1.split(' ').next().unwrap().parse().unwrap();
        let rows = db.value::<i64>(&format!("SELECT count(*) FROM {from}")) as f64;
        assert!((0.5..2.0).contains(&(estimate / rows)), "{rows} rows:\n{plan}");
    }
}

#[test]
fn collapsed_lines_leave_the_other_rows_decided() {
    let Some(mut db) = indexed() else { return };
    db.execute(
        "CREATE TABLE roads AS SELECT ST_MakeLine(k, ST_Translate(k, id % 30 / 1e4, 0)) AS k FROM t;
         CREATE INDEX ON roads USING nirtree (k); ANALYZE roads",
    );
    for call in ["ST_DWithin(k, ST_Point(5, 52, 4326), 0.5)", &format!("ST_Intersects(k, {STRIP})")]
    {
        // Whether a collapsed line intersects depends on whether PostGIS has cached the argument.
        let query = &format!("SELECT count(nullif(ST_Length(k), 0)) FROM roads WHERE {call}");
        let expected = Scan::Sequential.rows(&mut db, "", query);
        assert_eq!(Scan::Plain.rows(&mut db, "#", query), expected);
        let [removed, returned] = removed_and_returned(&mut db, query);
        assert!(removed * 100 < returned, "{call}: {removed} {returned}");
        // The recheck has the function, and not its operator as well.
        assert_eq!(
            Scan::Bitmap.rows(&mut db, "Recheck Cond: ((k IS NOT NULL) AND st_", query),
            expected
        );
        // A bitmap scan reads the table only for the rows that their keys leave open.
        assert!(db.pages("Bitmap Index Scan", query) * 4 < expected[0].parse().unwrap(), "{call}");
    }
}

#[test]
fn a_bitmap_that_turns_lossy_is_rechecked() {
    let Some(mut db) = indexed() else { return };
    db.execute(
        "CREATE TABLE wide WITH (fillfactor = 10) AS SELECT t.*, repeat('x', 200) FROM t, generate_series(1, 4);
         CREATE INDEX ON wide USING rrstar (k); SET work_mem = '64kB'",
    );
    let query = format!("SELECT count(*), sum(id) FROM wide WHERE ST_DWithin(k, {STRIP}, 0.4)");
    assert_agrees(&mut db, &[Scan::Bitmap], "#", &query);
    assert!(db.text(&format!("EXPLAIN ANALYZE {query}")).contains("lossy="));
}

#[test]
fn partitions_further_columns_partial_indexes_and_workers_search_by_the_shape() {
    let Some(mut db) = indexed() else { return };
    db.execute(
        "CREATE TABLE parted (LIKE t) PARTITION BY HASH (id);
         CREATE TABLE part0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
         CREATE TABLE part1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
         INSERT INTO parted TABLE t UNION ALL VALUES (NULL::int, ST_Point(5, 52, 4326)), (7, NULL);
         CREATE INDEX ON part0 USING rrstar (id, k); CREATE INDEX ON part1 USING nirtree (k, id) WHERE id > 5; ANALYZE",
    );
    for from in [
        format!("parted WHERE ST_Intersects({STRIP}, k)"),
        "zones, parted WHERE ST_DWithin(q, k, d)".into(),
    ] {
        let query = format!("SELECT count(*), sum(parted.id) FROM {from} AND parted.id > 100");
        assert_agrees(&mut db, &ALL, "#", &query);
        assert_exact(&db.plan(&query));
    }
    let query = format!("SELECT count(*), sum(id) FROM t WHERE ST_DWithin(k, {STRIP}, 0.5)");
    let expected = Scan::Sequential.rows(&mut db, "", &query);
    db.execute(
        "SET max_parallel_workers_per_gather = 2; SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
         SET min_parallel_index_scan_size = 0; SET min_parallel_table_scan_size = 0; SET cpu_tuple_cost = 9;
         SET parallel_leader_participation = off; ALTER TABLE t SET (parallel_workers = 2)",
    );
    for scan in ALL {
        assert_eq!(scan.rows(&mut db, "Parallel", &query), expected);
        assert_exact(&db.plan(&query));
    }
}

#[test]
fn a_row_that_was_just_moved_out_of_the_shape_is_not_locked() {
    let Some(mut db) = indexed() else { return };
    for scan in ALL {
        db.execute("DELETE FROM t WHERE id < 0; INSERT INTO t VALUES (-1, ST_Point(4.75, 51.75, 4326)), (-2, ST_Point(4.75, 51.75, 4326))");
        db.execute("BEGIN; UPDATE t SET k = ST_Point(4.76, CASE id WHEN -1 THEN 52.9 ELSE 51.75 END, 4326) WHERE id < 0");
        let (mut locker, mut watcher) =
            (Db::open(shared_cluster(), &db.name), Db::open(shared_cluster(), &db.name));
        let query =
            format!("SELECT id FROM t WHERE ST_Intersects(k, {STRIP}) AND id < 0 FOR UPDATE");
        let locked = std::thread::spawn(move || scan.rows(&mut locker, "#", &query));
        let waits = "SELECT count(*) > 0 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()";
        wait_until("the lock is waited for", || watcher.value(waits));
        db.execute("COMMIT");
        assert_eq!(locked.join().unwrap(), ["-2"]);
    }
}

#[test]
fn a_hidden_row_reaches_no_function() {
    let Some(mut db) = indexed() else { return };
    let role = format!("reader_{}", db.name);
    let search =
        |table: &str| format!("SELECT count(*) FROM {table} WHERE ST_Intersects(k, {STRIP})");
    let expected = db.rows(&search("t"));
    // The function would raise an error for the hidden row.
    db.execute(&format!(
        "ALTER TABLE t ALTER k TYPE geometry; INSERT INTO t VALUES (-1, ST_Point(4.75, 51.75, 3857));
         CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM t WHERE id > 0;
         ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY shown ON t USING (id > 0);
         CREATE ROLE {role}; GRANT SELECT ON t, barrier TO {role}; SET ROLE {role}; SET enable_seqscan = off"
    ));
    for table in ["t", "barrier"] {
        assert_eq!(db.rows(&search(table)), expected);
    }
    assert_eq!(db.text("SELECT proname FROM pg_proc WHERE probin LIKE '%nirtree' AND proleakproof AND proname LIKE 'nirtree%'"), "");
}

#[test]
fn a_function_that_the_user_may_not_call_is_not_called_for_them() {
    let Some(mut db) = indexed() else { return };
    let role = format!("caller_{}", db.name);
    db.execute(&format!(
        "CREATE ROLE {role}; GRANT SELECT ON t TO {role};
         REVOKE EXECUTE ON FUNCTION ST_Intersects(geometry, geometry) FROM public; SET ROLE {role}"
    ));
    for condition in [format!("ST_Intersects(k, {STRIP})"), format!("k #&& {STRIP}")] {
        let query = format!("SELECT count(*) FROM t WHERE {condition}");
        assert_refused(&mut db, &query, &SqlState::INSUFFICIENT_PRIVILEGE, "st_intersects");
    }
}

#[test]
fn another_function_of_the_same_name_is_left_alone() {
    let Some(mut db) = indexed() else { return };
    db.execute(
        "CREATE SCHEMA own; CREATE FUNCTION own.st_intersects(a geometry, b geometry) RETURNS bool
             LANGUAGE plpgsql IMMUTABLE SUPPORT postgis_index_supportfn AS 'BEGIN RETURN a && b; END'",
    );
    let query = format!("SELECT count(*) FROM t WHERE own.st_intersects(k, {STRIP})");
    assert_agrees(&mut db, &ALL, "Filter: own.st_intersects", &query);
}
