//! PostGIS's functions use the index in every kind of plan.

use std::process::Stdio;

use super::{METHODS, data, database, without_extension};
use crate::search::assert_sound;
use crate::search::oracle::{Scan, WRITTEN_BY_USERS, assert_agrees};
use crate::support::{Db, shared_cluster};

const NEAR: &str = "ST_DWithin(k, 'SRID=4326;POINT(5 52)'::geometry, 0.1)";

/// Makes `t (id, k)` with the index `t_k`, and gives the count of its rows that are [`NEAR`].
fn points(db: &mut Db, method: &str) -> String {
    db.execute(&format!(
        "DROP TABLE IF EXISTS t; CREATE TABLE t (id int, k geometry(Point, 4326));
         INSERT INTO t {}",
        data::POINTS
    ));
    let count = db.text(&format!("SELECT count(*) FROM t WHERE {NEAR}"));
    assert_ne!(count, "0");
    db.execute(&format!("CREATE INDEX t_k ON t USING {method} (k)"));
    db.execute("VACUUM ANALYZE t");
    count
}

#[track_caller]
fn assert_searches(plan: &str, index: &str) {
    assert!(plan.contains(index) && plan.contains("Index Cond:"), "no search of {index}:\n{plan}");
}

#[test]
fn the_classes_are_valid_and_have_the_operators_of_gist() {
    let Some(mut db) = database() else { return };
    let operators = |method: &str| {
        format!(
            "SELECT amopstrategy, amopopr::regoperator, amopsortfamily, amvalidate(c.oid)
             FROM pg_opclass c JOIN pg_am ON pg_am.oid = opcmethod JOIN pg_amop ON amopfamily = opcfamily
             WHERE amname = '{method}' AND opcintype = 'geometry'::regtype AND opcdefault
                 AND {WRITTEN_BY_USERS} ORDER BY 1"
        )
    };
    let theirs = db.text(&operators("gist")).replace("|f", "|t");
    assert_eq!(theirs.lines().count(), 14);
    for method in METHODS {
        assert_eq!(db.text(&operators(method)), theirs);
    }
}

#[test]
fn the_first_query_of_a_connection_uses_the_index() {
    let Some(mut db) = database() else { return };
    for method in METHODS {
        let (count, query) =
            (points(&mut db, method), format!("SELECT count(*) FROM t WHERE {NEAR}"));
        let connect = || Db::open(shared_cluster(), &db.name);
        // To plan an `=` that one of our classes has, PostgreSQL 18 would load the library.
        let loaded = "SELECT count(*) FROM pg_settings WHERE name LIKE 'nirtree.%'";
        assert_eq!(connect().text(loaded), "0");
        assert_searches(&connect().plan(&query), "(k #<-> ROW(");
        assert_eq!(connect().text(&query), count);
    }
}

#[test]
fn prepared_statements_use_the_index() {
    let Some(mut db) = database() else { return };
    for method in METHODS {
        let count = points(&mut db, method);
        db.execute("PREPARE near AS SELECT count(*) FROM t WHERE ST_DWithin(k, $1::geometry, $2)");
        for mode in ["force_generic_plan", "force_custom_plan"] {
            db.execute(&format!("SET plan_cache_mode = {mode}"));
            let query = "EXECUTE near('SRID=4326;POINT(5 52)', 0.1)";
            assert_searches(&db.plan(query), "t_k");
            assert_eq!(db.text(query), count);
            assert_eq!(db.text("EXECUTE near(NULL, 0.1)"), "0");
        }
        db.execute("DEALLOCATE near");
    }
}

#[test]
fn a_point_in_polygon_join_uses_the_index_of_either_table() {
    let Some(mut db) = database() else { return };
    db.execute(&format!("CREATE TABLE areas (id, area) AS {} LIMIT 200", data::POLYGONS));
    let query = "SELECT count(*), sum(t.id * areas.id) FROM t JOIN areas ON ST_Contains(area, k)";
    for method in METHODS {
        points(&mut db, method);
        assert_searches(&db.plan(query), "t_k");
        let found = db.text(query);
        db.execute(&format!("DROP INDEX t_k; CREATE INDEX by_area ON areas USING {method} (area)"));
        assert_searches(&db.plan(query), "by_area");
        assert_eq!(db.text(query), found);
        db.execute("DROP INDEX by_area");
        assert_eq!(db.text(query), found);
        assert!(!found.starts_with("0|"));
    }
}

#[test]
fn each_partition_uses_its_index() {
    let Some(mut db) = database() else { return };
    for method in METHODS {
        let count = points(&mut db, method);
        db.execute(&format!(
            "CREATE TABLE whole (LIKE t) PARTITION BY HASH (id);
             CREATE TABLE even PARTITION OF whole FOR VALUES WITH (MODULUS 2, REMAINDER 0);
             CREATE INDEX ON whole USING {method} (k);
             CREATE TABLE odd PARTITION OF whole FOR VALUES WITH (MODULUS 2, REMAINDER 1);
             INSERT INTO whole TABLE t; ANALYZE whole"
        ));
        let query = format!("SELECT count(*) FROM whole WHERE {NEAR}");
        let plan = Db::open(shared_cluster(), &db.name).plan(&query);
        assert_searches(&plan, "even_k_idx");
        assert_searches(&plan, "odd_k_idx");
        assert_eq!(db.text(&query), count);
        let nearest = "SELECT id FROM whole ORDER BY k <-> ST_Point(5, 52, 4326) LIMIT 20";
        assert_agrees(&mut db, &[Scan::Plain], "Merge Append", nearest);
        db.execute("DROP TABLE whole; RESET ALL");
    }
}

#[test]
fn parallel_workers_build_and_search_the_index() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE t (id int, k geometry(Point, 4326)) WITH (parallel_workers = 2);
         INSERT INTO t SELECT id, ST_Translate(at, n / 1e3, 0) FROM places, generate_series(1, 8) AS n;
         INSERT INTO t VALUES (0, ST_Point(5, 'NaN')), (0, 'POINT EMPTY');
         SET max_parallel_workers_per_gather = 2; SET parallel_leader_participation = off;
         SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET cpu_tuple_cost = 1;
         SET maintenance_work_mem = '256MB'",
    );
    let scans = [Scan::Plain, Scan::Bitmap, Scan::IndexOnly];
    for method in METHODS {
        db.execute(&format!("CREATE INDEX t_k ON t USING {method} (k)"));
        db.execute("VACUUM ANALYZE t");
        assert_sound(&mut db, "t_k");
        for condition in [NEAR, "k && ST_MakeEnvelope(4, 51, 6, 52)"] {
            let query = format!("SELECT count(*), sum(hashtext(k::text)) FROM t WHERE {condition}");
            assert_agrees(&mut db, &scans, "Parallel", &query);
        }
        db.execute("DROP INDEX t_k");
    }
}

#[test]
fn functions_use_a_geometry_in_any_column_of_an_index() {
    let Some(mut db) = database() else { return };
    db.execute(&format!(
        "CREATE TABLE t (id int, cell point, k geometry(Point, 4326), area geometry);
         INSERT INTO t SELECT id, point(id % 10, 0), CASE id % 53 WHEN 0 THEN NULL
             WHEN 1 THEN 'POINT EMPTY' ELSE at END, nullif(area, CASE id % 9 WHEN 0 THEN area END)
         FROM places JOIN ({}) AS areas (id, area) USING (id)",
        data::POLYGONS
    ));
    let (cell, here) = ("cell <@ box '(2,0),(7,0)'", "ST_Point(5, 52, 4326)");
    let crosses = "ST_Intersects(area, 'SRID=4326;LINESTRING(4 51, 5 52)'::geometry)";
    for odd in ["NULL", "ST_Point(5, 'NaN', 4326)"] {
        db.execute(&format!("INSERT INTO t VALUES (0, '(3,0)', {odd}), (0, '(9,0)', {odd})"));
        for method in METHODS {
            db.execute(&format!("CREATE INDEX t_k ON t USING {method} (cell, k, area)"));
            db.execute("VACUUM t");
            assert_sound(&mut db, "t_k");
            for (condition, step) in [
                (NEAR, "(k #<-> "),
                (crosses, "(area && '"),
                ("k && ST_MakeEnvelope(4.9, 51, 5.1, 52)", "(k && '"),
                ("k ~= 'POINT EMPTY'", "(k ~= '"),
            ] {
                let query = format!("SELECT id FROM t WHERE {cell} AND {condition} ORDER BY 1");
                assert!(
                    !assert_agrees(&mut db, &[Scan::Plain, Scan::Bitmap], step, &query).is_empty()
                );
            }
            for (column, scan) in [("k", Scan::IndexOnly), ("area", Scan::Plain)] {
                for operator in ["<->", "<#>"] {
                    let query =
                        format!("SELECT {column} {operator} {here} FROM t WHERE {cell} ORDER BY 1");
                    assert_agrees(&mut db, &[scan], "Order By:", &query);
                }
            }
            db.execute("DROP INDEX t_k");
        }
    }
}

#[test]
fn a_place_and_a_time_are_searched_together() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE t (k geometry(Point, 4326), seen_at timestamptz);
         INSERT INTO t SELECT CASE id % 53 WHEN 0 THEN NULL WHEN 1 THEN 'POINT EMPTY' ELSE at END,
             timestamptz '2024-01-01Z' + nullif(id * visit % 366, 7) * interval '1 day'
         FROM places, generate_series(1, 3) AS visit",
    );
    let spring = "seen_at BETWEEN '2024-03-01Z' AND '2024-06-01Z'";
    let window = format!("SELECT * FROM t WHERE {NEAR} AND {spring} ORDER BY 2, 1");
    let all = format!("SELECT * FROM t WHERE {spring} ORDER BY 2, k::text");
    let nearest = format!("SELECT k <-> ST_Point(5, 52, 4326) FROM t WHERE {spring} ORDER BY 1");
    for method in METHODS {
        for columns in ["k, seen_at", "seen_at, k"] {
            db.execute(&format!("CREATE INDEX t_k ON t USING {method} ({columns})"));
            db.execute("VACUUM ANALYZE t");
            let plan = Db::open(shared_cluster(), &db.name).plan(&window);
            let searched = plan.lines().find(|line| line.contains("Index Cond:")).expect(&plan);
            assert!(searched.contains("k #<-> ") && searched.contains("seen_at >= "), "{plan}");
            let scans = [Scan::Plain, Scan::IndexOnly, Scan::Bitmap];
            for query in [&window, &all] {
                assert!(assert_agrees(&mut db, &scans, "Index Cond:", query).len() > 3);
            }
            assert_agrees(&mut db, &scans[..2], "Order By:", &nearest);
            db.execute("DROP INDEX t_k");
        }
    }
}

#[test]
fn a_gist_index_on_the_same_column_keeps_working() {
    let Some(mut db) = database() else { return };
    for method in METHODS {
        let count = points(&mut db, method);
        db.execute(
            "CREATE INDEX t_gist ON t USING gist (k) WHERE id % 2 = 0; DROP INDEX t_k;
             SET enable_seqscan = off",
        );
        db.execute(&format!("CREATE INDEX t_k ON t USING {method} (k) WHERE id % 2 = 1"));
        let half = |rest| format!("SELECT id FROM t WHERE id % 2 = {rest} AND {NEAR}");
        let query = format!("SELECT count(*) FROM ({} UNION {}) AS halves", half(0), half(1));
        assert_searches(&db.plan(&half(0)), "t_gist");
        assert_searches(&db.plan(&half(1)), "t_k");
        assert_eq!(db.text(&query), count);
    }
}

#[test]
fn an_operator_that_only_gist_has_never_reaches_our_index() {
    let Some(mut db) = database() else { return };
    let count = points(&mut db, METHODS[0]);
    db.execute(
        "CREATE OPERATOR &&? (LEFTARG = geometry, RIGHTARG = geometry, FUNCTION = geometry_overlaps);
         ALTER OPERATOR FAMILY gist_geometry_ops_2d USING gist ADD OPERATOR 20 &&? (geometry, geometry);
         SET enable_seqscan = off",
    );
    let query = |operator| {
        format!("SELECT count(id) FROM t WHERE k {operator} ST_MakeEnvelope(4, 51, 5, 52)")
    };
    assert_searches(&db.plan(&query("&&")), "t_k");
    assert_eq!(db.text(&query("&&?")), db.text(&query("&&")));
    assert_eq!(db.text(&format!("SELECT count(*) FROM t WHERE {NEAR}")), count);
}

#[test]
fn it_works_from_other_schemas_and_after_a_dump_and_restore() {
    let Some(mut db) = without_extension() else { return };
    db.execute(
        "CREATE SCHEMA gis; CREATE SCHEMA ours; SET search_path = '';
         CREATE EXTENSION postgis SCHEMA gis; CREATE EXTENSION nirtree_postgis SCHEMA ours;
         CREATE TABLE ours.t (k gis.geometry(Point, 4326)); CREATE INDEX ON ours.t USING nirtree (k);
         INSERT INTO ours.t SELECT gis.ST_Point(n, n) FROM generate_series(1, 1000) AS n",
    );
    let (cluster, mut restored) = (shared_cluster(), Db::new());
    let mut dump =
        cluster.client_program("pg_dump", &db.name).stdout(Stdio::piped()).spawn().unwrap();
    let mut restore = cluster.client_program("psql", &restored.name);
    nirtree_cluster::run(
        restore.args(["-v", "ON_ERROR_STOP=1"]).stdin(dump.stdout.take().unwrap()),
    )
    .unwrap();
    assert!(dump.wait().unwrap().success());

    let query = "SELECT count(*) FROM ours.t WHERE gis.ST_DWithin(k, gis.ST_Point(5, 5, 4326), 2)";
    for db in [&mut db, &mut restored] {
        db.execute("SET search_path = ''");
        assert_eq!(assert_agrees(db, &[Scan::IndexOnly], "Index Cond:", query), ["3"]);
        db.execute("DROP TABLE ours.t; DROP EXTENSION nirtree_postgis, postgis");
    }
}
