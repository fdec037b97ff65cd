//! Searches among large shapes, which the index decides by their outlines.

use postgres::error::SqlState;

use super::hazards::{HUGE, INVALID, UNUSUAL, VALID, points_around_probes, probe};
use super::real::districts;
use super::{assert_all_calls_agree, removed_and_returned};
use crate::postgis::{data, database};
use crate::search::assert_sound;
use crate::search::oracle::{Copies, Scan, assert_agrees};
use crate::support::{Db, METHODS, assert_refused};

fn outlines(db: &mut Db, index: &str) -> i64 {
    db.value(&format!(
        "SELECT coalesce(sum(entries), 0)::int8 FROM nirtree_stats('{index}') WHERE level = -1"
    ))
}

/// Makes the shapes in `probes` the rows of `source`, and the rows of `arguments` the probes.
fn swap_sides(db: &mut Db, arguments: &str) {
    db.execute(&format!(
        "CREATE TABLE swapped AS SELECT row_number() OVER () AS n, * FROM ({arguments}) given (q, d);
         DROP TABLE IF EXISTS source; CREATE TABLE source AS SELECT n AS id, q AS k FROM probes;
         DROP TABLE probes; ALTER TABLE swapped RENAME TO probes"
    ));
}

/// Checks the distances of the nearest rows to each probe, and then every call.
fn assert_orders_and_calls_agree(db: &mut Db, outlined: i64) {
    let nearest = |table: &str| {
        format!(
            "SELECT n, ARRAY(SELECT k <-> q FROM {table} ORDER BY 1 LIMIT 1 + n % 5) FROM probes WHERE n % 2 = 0 ORDER BY n"
        )
    };
    let expected = Scan::Sequential.rows(db, "", &nearest("source"));
    let copies = Copies::new(db, &METHODS);
    for table in copies.tables() {
        assert_sound(db, &format!("{table}_k"));
        assert_eq!(outlines(db, &format!("{table}_k")), outlined);
        let found = Scan::Plain.rows(db, "Order By", &nearest(table));
        found.iter().zip(&expected).for_each(|(found, expected)| assert_eq!(found, expected));
        db.execute(&format!("DROP TABLE {table}"));
    }
    assert!(assert_all_calls_agree(db) > 20);
}

/// Gives the shapes more vertices, and searches them from points on and beside their edges.
fn check_rows(shapes: &[&str], place: &str, scale: &str, outlined: i64) {
    let Some(mut db) = database() else { return };
    probe(&mut db, shapes, place, scale);
    points_around_probes(&mut db, "geometry", place);
    let denser = place.replacen(
        "g",
        "CASE WHEN ST_AsText(g) ~ 'CIRCULAR|TRIANGLE|EMPTY' THEN g ELSE ST_Segmentize(g, 0.7) END",
        1,
    );
    probe(&mut db, shapes, &denser, scale);
    let some = format!(
        "SELECT k, id % 3 * 0.75 * {scale}::float8 FROM source ORDER BY random() LIMIT 350"
    );
    swap_sides(&mut db, &some);
    assert_orders_and_calls_agree(&mut db, outlined);
}

#[test]
fn points_on_and_beside_the_edges_of_rows_get_the_answers_of_postgis() {
    check_rows(&VALID, "g", "1", 6);
    check_rows(&[VALID[0], VALID[4]], "ST_Translate(g, 2e7, -2e7)", "1", 2);
    check_rows(&[VALID[0], VALID[4]], "ST_Scale(g, 1e-11, 1e-11)", "1e-11", 2);
}

#[test]
fn invalid_rows_get_the_answers_of_postgis() {
    let Some(mut db) = database() else { return };
    for shape in INVALID {
        probe(&mut db, &[shape], "g", "1");
        points_around_probes(&mut db, "geometry", "g");
        probe(&mut db, &[shape], "ST_Segmentize(g, 0.7)", "1");
        swap_sides(&mut db, "SELECT k, id % 3 * 0.75 FROM source ORDER BY random() LIMIT 120");
        assert_orders_and_calls_agree(&mut db, 1);
    }
}

#[test]
fn curves_collections_and_empty_parts_get_no_outline() {
    check_rows(&[&UNUSUAL[..7], &VALID[..1]].concat(), "g", "1", 1);
}

#[test]
fn small_shapes_get_the_answers_of_postgis() {
    let Some(mut db) = database() else { return };
    probe(&mut db, &[&VALID[..6], &INVALID[2..4]].concat(), "ST_Segmentize(g, 0.2)", "1");
    let shapes = [&VALID[..], &INVALID[2..4], &UNUSUAL[2..]].concat().join("'::geometry, '");
    swap_sides(&mut db, &format!(
        "SELECT ST_SetSRID(ST_Translate(ST_Scale(g, size, size), (1 - size) * 16 * random(), (1 - size) * 16 * random()), 4326), random()
         FROM unnest(ARRAY['{shapes}']::geometry[]) g, unnest(ARRAY[0.01, 0.02, 0.05, 0.1, 0.1, 0.3, 0.6, 1]) size"
    ));
    assert!(assert_all_calls_agree(&mut db) > 100);
}

#[test]
fn real_districts_and_borders_get_the_answers_of_postgis() {
    let Some(mut db) = database() else { return };
    districts(&mut db);
    swap_sides(
        &mut db,
        &format!(
            "SELECT *, random() ^ 3 / 10 FROM (SELECT at FROM places WHERE id % 25 = 0
         UNION ALL SELECT q FROM ({} UNION ALL {}) small (id, q) WHERE id % 150 = 0) given",
            data::LINES,
            data::POLYGONS
        ),
    );
    assert_orders_and_calls_agree(&mut db, 8);
}

#[test]
fn rows_whose_distances_differ_by_less_than_the_rounding_come_in_order() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE t AS SELECT ST_Rotate(ST_Buffer(ST_Point(0, 0), 1 + n % 3 + random() / 1e5, 9 + n % 5), random()) AS k FROM generate_series(1, 300) n;
         CREATE INDEX ON t USING nirtree (k)",
    );
    let query = "SELECT k <-> ST_Point(9, 9) FROM t ORDER BY 1";
    let expected = Scan::Sequential.rows(&mut db, "", query);
    db.execute("SET enable_sort = off");
    assert_eq!(Scan::Plain.rows(&mut db, "Order By", query), expected);
}

/// A database whose table `t (id, k)` has 200 toasted stars of 2,000 vertices, each around a place.
fn stars() -> Option<Db> {
    let mut db = database()?;
    db.execute(
        "CREATE TABLE t (id int, k geometry); ALTER TABLE t ALTER k SET STORAGE EXTERNAL;
         INSERT INTO t SELECT id, ST_MakePolygon(ST_MakeLine(ARRAY(
             SELECT ST_Translate(at, reach * cos(angle), reach * sin(angle))
             FROM generate_series(0, 2000) n, radians(n % 2000 * 0.18) angle, abs(0.1 + sin(9 * angle) / 20) reach)))
         FROM places WHERE id % 10 = 0 ORDER BY id LIMIT 200;
         CREATE TABLE points AS SELECT id, ST_Translate(at, random() / 50, 0)::geometry(Point, 4326) AS q FROM places",
    );
    db.execute("VACUUM ANALYZE");
    Some(db)
}

/// The pages of `t`, and of its TOAST table, that a query reads.
fn table_reads(db: &mut Db, query: &str) -> [i64; 2] {
    let reads = |db: &mut Db| {
        ["oid", "reltoastrelid"].map(|which| {
        db.value::<i64>(&format!("SELECT pg_stat_get_xact_blocks_fetched({which}) FROM pg_class WHERE oid = 't'::regclass"))
    })
    };
    db.execute("BEGIN");
    let before = reads(db);
    db.execute(query);
    let after = reads(db);
    db.execute("COMMIT");
    [0, 1].map(|n| after[n] - before[n])
}

#[test]
fn a_no_reads_no_row_and_a_yes_detoasts_none() {
    let Some(mut db) = stars() else { return };
    for (method, columns) in METHODS.into_iter().zip(["(k)", "(id, k) INCLUDE (id)"]) {
        db.execute(&format!("CREATE INDEX t_k ON t USING {method} {columns}"));
        let calls = [
            "ST_Contains(k, q)",
            "ST_DWithin(q, k, 0.01)",
            "ST_Intersects(k, ST_Expand(q, 0.01))",
            "ST_Covers(k, ST_Expand(q, 0.01))",
        ];
        for call in calls {
            let query = format!(
                "SELECT sum((SELECT count(*) FROM t WHERE {call})) FROM points WHERE id % 100 = 0"
            );
            let found: i64 = assert_agrees(&mut db, &[Scan::Bitmap, Scan::Plain], "#", &query)[0]
                .parse()
                .unwrap();
            let [rows, toast] = table_reads(&mut db, &query);
            // Now and then a vertex lies, within its rounding, on the edge of a box that sticks out.
            let most_toast = if call.starts_with("ST_Covers") { 10 } else { 0 };
            assert!(
                found > 20 && rows <= found && toast <= most_toast,
                "{call}: {found} {rows} {toast}"
            );
        }
        let nearest = "SELECT (SELECT id FROM t WHERE k && ST_Expand(q, 9) ORDER BY k <-> ST_Translate(q, 3, 0) LIMIT 1) FROM points WHERE id % 100 = 0";
        let searches = assert_agrees(&mut db, &[Scan::Plain], "Order By", nearest).len() as i64;
        assert_eq!(table_reads(&mut db, nearest)[0], searches);
        db.execute("DROP INDEX t_k");
    }
}

#[test]
fn the_default_plan_of_a_join_is_exact_whichever_side_has_an_index() {
    let Some(mut db) = stars() else { return };
    let query = "SELECT count(*) FROM points JOIN t ON ST_Intersects(k, q)";
    let mut counts = Vec::new();
    for change in [
        "CREATE INDEX t_k ON t USING nirtree (k)",
        "CREATE INDEX ON points USING nirtree (q)",
        "DROP INDEX t_k",
    ] {
        db.execute(change);
        let plan = db.plan(query);
        assert!(
            plan.contains("Index Cond") && plan.contains('#') && !plan.contains("Filter"),
            "{plan}"
        );
        counts.push(db.text(query));
    }
    assert!(counts.iter().all(|count| *count == counts[2]), "{counts:?}");
}

#[test]
fn the_pages_of_outlines_do_not_make_a_search_by_boxes_dearer() {
    let Some(mut db) = stars() else { return };
    Scan::Bitmap.force(&mut db);
    let [without, with] = ["off", "on"].map(|outlines| {
        db.execute(&format!("DROP INDEX IF EXISTS t_k; CREATE INDEX t_k ON t USING rrstar (k) WITH (outlines = {outlines})"));
        let plan = db.text("EXPLAIN SELECT id FROM t WHERE k && ST_MakeEnvelope(3, 50, 5, 52, 4326)");
        let cost = plan.split_once("on t_k  (cost=0.00..").expect(&plan).1;
        cost.split_once(' ').unwrap().0.parse::<f64>().unwrap()
    });
    assert!(with <= 1.5 * without, "{with} against {without}");
}

#[test]
fn the_option_stops_new_outlines_and_a_rebuild_follows_it() {
    let Some(mut db) = stars() else { return };
    let query = "SELECT id, ARRAY(SELECT id FROM t WHERE ST_Covers(k, q) ORDER BY 1) FROM points WHERE id % 200 = 0";
    let copy = "INSERT INTO t SELECT * FROM t LIMIT 10";
    for (statement, expected) in [
        ("CREATE INDEX t_k ON t USING nirtree (k) WITH (outlines = off)", 0),
        ("ALTER INDEX t_k RESET (outlines)", 0),
        (copy, 10),
        ("ALTER INDEX t_k SET (outlines = off)", 10),
        (copy, 10),
        ("REINDEX INDEX t_k", 0),
        (
            "ALTER INDEX t_k SET (outlines); ALTER TABLE t SET (parallel_workers = 2); REINDEX INDEX t_k",
            220,
        ),
        ("REINDEX INDEX CONCURRENTLY t_k", 220),
    ] {
        db.execute(statement);
        assert_eq!(outlines(&mut db, "t_k"), expected, "{statement}");
        assert_sound(&mut db, "t_k");
        assert_agrees(&mut db, &[Scan::Plain], "Index Cond", query);
    }
    let refused = "ALTER INDEX t_k SET (outlines = 'some')";
    assert_refused(&mut db, refused, &SqlState::INVALID_PARAMETER_VALUE, "boolean option");
}

#[test]
fn included_columns_come_back_beside_an_outline_and_crowd_it_out_if_need_be() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE t (note text, k geometry); ALTER TABLE t ALTER note SET STORAGE PLAIN;
         CREATE INDEX t_k ON t USING nirtree (k) INCLUDE (note);
         CREATE FUNCTION add(length int, k geometry) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
             INSERT INTO t VALUES (nullif(repeat('x', length), ''), k); RETURN length;
             EXCEPTION WHEN program_limit_exceeded THEN RETURN NULL; END $$",
    );
    let mut longest = |k| {
        db.text(&format!(
            "SELECT max(add(n, {k})) FROM generate_series(0, 4000) n WHERE n < 3 OR n > 3000"
        ))
    };
    assert_eq!(longest("ST_Buffer(ST_Point(n, 0), 1)"), longest("ST_Point(n, 0)"));
    db.execute("SELECT add(5, NULL)");
    db.execute("VACUUM t");
    assert_sound(&mut db, "t_k");
    assert!(outlines(&mut db, "t_k") > 100);
    assert_agrees(&mut db, &[Scan::IndexOnly], "t_k", "SELECT length(note) FROM t ORDER BY 1");
}

#[test]
fn a_row_of_another_srid_raises_the_error_of_postgis_and_spoils_no_other() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE t AS SELECT ST_Buffer(ST_Point(x, 0, srid), 1) AS k FROM (VALUES (0, 4326), (9, 3857)) given (x, srid);
         CREATE INDEX ON t USING rrstar (k)",
    );
    Scan::Plain.force(&mut db);
    for call in
        ["ST_Intersects(k, {})", "ST_DWithin(k, {}, 0.1)", "ST_Contains(k, ST_Expand({}, 0.01))"]
    {
        let query = |at| {
            format!("SELECT FROM t WHERE {}", call.replace("{}", &format!("ST_Point({at}, 4326)")))
        };
        assert_eq!(removed_and_returned(&mut db, &query("0.9, 0.9")), [0, 0]);
        for at in ["9, 0", "9.9, 0.9"] {
            assert_refused(&mut db, &query(at), &SqlState::INTERNAL_ERROR, "mixed SRID");
        }
    }
    let nearest = "SELECT FROM t ORDER BY k <-> ST_Point(9, 0, 4326) LIMIT 1";
    assert_refused(&mut db, nearest, &SqlState::INTERNAL_ERROR, "mixed SRID");
}

#[test]
fn huge_rows_take_room_in_proportion_and_are_decided() {
    let Some(mut db) = database() else { return };
    db.execute("CREATE FUNCTION ST_MakeLine(points geometry[], closed bool) RETURNS geometry RETURN ST_MakeLine(points || points[1])");
    for (shape, most_bytes) in HUGE.into_iter().zip([6.0, 6.0, 14.0]) {
        db.execute(&format!(
            "CREATE TABLE t (k geometry); ALTER TABLE t ALTER k SET STORAGE EXTERNAL; CREATE INDEX t_k ON t USING nirtree (k);
             INSERT INTO t SELECT ST_SetSRID(({shape}), 4326)"
        ));
        let bytes: f64 = db.value("SELECT pg_relation_size('t_k') / ST_NPoints(k)::float8 FROM t");
        assert!(bytes <= most_bytes, "{bytes} bytes a vertex");
        let query = "SELECT id, (SELECT count(*) FROM t WHERE ST_Intersects(k, ST_Translate(at, 1e-4 / 3, 1e-4 / 7))) FROM places WHERE id % 300 = 0";
        assert_agrees(&mut db, &[Scan::Plain], "#", query);
        assert_eq!(table_reads(&mut db, query)[1], 0);
        assert_sound(&mut db, "t_k");
        db.execute("DROP TABLE t");
    }
}
