//! The inputs on which a careless *yes* or *no* differs from PostGIS.

use postgres::error::SqlState;

use super::{POINT_COLUMNS, answers, assert_all_calls_agree, removed_and_returned};
use crate::postgis::database;
use crate::postgis::hazards::WITH_BOX;
use crate::search::oracle::{Copies, Scan};
use crate::support::{Db, METHODS, assert_refused};

/// All lie within 0 and 16 on both axes.
pub const VALID: [&str; 8] = [
    "POLYGON((0.1 0.1, 15.3 2.9, 9.7 15.1, 7.1 6.3, 0.1 9, 0.1 0.1))",
    "POLYGON((1 1, 15 1, 15 15, 1 15, 1 1), (4 4, 4 12, 12 12, 12 4, 4 4))",
    "MULTIPOLYGON(((1 1, 15 1, 15 15, 1 15, 1 1), (3 3, 3 13, 13 13, 13 3, 3 3)), ((5 5, 11 5, 8 11, 5 5)))",
    "POLYGON ZM((2 2 1 9, 14 3 2 9, 8 14 3 9, 2 2 1 9))",
    "LINESTRING(0.1 0.3, 8.3 7.7, 15.9 0.7)",
    "MULTILINESTRING((1 1, 9 9), (2 14, 14 14))",
    "POINT(8 8)",
    "MULTIPOINT(3 3, 12.5 7.5)",
];

pub const INVALID: [&str; 9] = [
    "POLYGON((1 1, 15 15, 15 1, 1 15, 1 1))",
    "POLYGON((1 1, 15 1, 15 15, 1 15, 1 1, 13 3, 13 13, 3 13, 1 1))",
    "MULTIPOLYGON(((1 1, 10 1, 10 10, 1 10, 1 1)), ((5 5, 15 5, 15 15, 5 15, 5 5)))",
    "POLYGON((1 1, 15 1, 15 15, 1 15, 1 1), (3 3, 9 3, 9 9, 3 9, 3 3), (6 6, 13 6, 13 13, 6 13, 6 6))",
    "POLYGON((1 1, 15 1, 1 15, 1 1), (10 10, 14 10, 14 14, 10 14, 10 10))",
    "POLYGON((1 1, 15 1, 1 15, 1 1), (4 4, 12 4, 12 12, 4 12, 4 4))",
    "POLYGON((1 1, 8 1, 8 8, 15 15, 8 8, 1 8, 1 1))",
    "POLYGON((1 1, 8 8, 15 15, 1 1))",
    "POLYGON((1 0, 15 0, 15 8, 15 8.0000000000001, 14 16, 1 16, 1 0))",
];

pub const UNUSUAL: [&str; 10] = [
    "CURVEPOLYGON(CIRCULARSTRING(2.1 8.1, 14.1 8.1, 2.1 8.1))",
    "CIRCULARSTRING(1 1, 8 14, 15 1)",
    "GEOMETRYCOLLECTION(POLYGON((1 1, 9 1, 9 9, 1 1)), LINESTRING(2 14, 14 14))",
    "MULTIPOLYGON(EMPTY, ((1 1, 15 1, 15 15, 1 1)))",
    "MULTIPOINT(EMPTY, 8 8)",
    "POLYGON EMPTY",
    "TRIANGLE((1 1, 15 1, 8 15, 1 1))",
    "LINESTRING(8 8, 8 8)",
    "POLYGON((8 8, 8 8, 8 8, 8 8))",
    "POLYGON((1 1, 15 1, 15 15, 15 1, 1 1))",
];

/// Makes `probes` of these shapes, with `place` applied to each, and distances in that scale.
pub fn probe(db: &mut Db, shapes: &[&str], place: &str, scale: &str) {
    db.execute(&format!(
        "DROP TABLE IF EXISTS probes;
         CREATE TABLE probes AS SELECT n, {place} AS q, n % 3 * 0.75 * {scale}::float8 AS d
         FROM unnest(ARRAY['{}']) WITH ORDINALITY AS given (text, n), ST_SetSRID(text::geometry, 4326) AS g",
        shapes.join("', '")
    ));
}

/// A grid, and points on each probe's vertices and edges and at its distance, each with its neighbours
/// a rounding step away.
pub fn points_around_probes(db: &mut Db, column: &str, place: &str) {
    db.execute(&format!(
        "CREATE TABLE source (id serial, k {column});
         INSERT INTO source (k) SELECT {place}
         FROM generate_series(0, 16) x, generate_series(0, 16) y, ST_Point(x, y, 4326) AS g;
         INSERT INTO source (k) SELECT ST_Point(x * (1 + step * 2 ^ -52) + away, y * (1 - step * 2 ^ -52), 4326)
         FROM (SELECT d, geom AS a, lead(geom, 1, geom) OVER (PARTITION BY n ORDER BY path) AS b
               FROM probes, ST_DumpPoints(q)) edges,
             unnest(ARRAY[0, 0.3]::float8[]) share, generate_series(-1, 1) step, unnest(ARRAY[0, d]) away,
             LATERAL (SELECT ST_X(a) + share * (ST_X(b) - ST_X(a)) AS x, ST_Y(a) + share * (ST_Y(b) - ST_Y(a)) AS y) xy
         WHERE x IS NOT NULL AND y IS NOT NULL"
    ));
}

fn check_points(shapes: &[&str], place: &str, scale: &str) {
    let Some(mut db) = database() else { return };
    for column in POINT_COLUMNS {
        probe(&mut db, shapes, place, scale);
        points_around_probes(&mut db, column, place);
        assert!(assert_all_calls_agree(&mut db) > shapes.len());
    }
}

#[test]
fn points_on_and_beside_the_edges_get_the_answers_of_postgis() {
    check_points(&VALID, "g", "1");
}

#[test]
fn invalid_polygons_get_the_answers_of_postgis() {
    // Each comes with each distance.
    check_points(&INVALID.map(|shape| [shape; 3]).concat(), "g", "1");
}

#[test]
fn curves_collections_and_empty_parts_get_the_answers_of_postgis() {
    check_points(&UNUSUAL, "g", "1");
}

#[test]
fn tiny_distant_and_huge_coordinates_get_the_answers_of_postgis() {
    let shapes = [VALID[0], VALID[4], VALID[6]];
    check_points(&shapes, "ST_Translate(g, 2e7, -2e7)", "1");
    for scale in ["1e-300", "1e-13", "1e300"] {
        check_points(&shapes, &format!("ST_Scale(g, {scale}, {scale})"), scale);
    }
}

#[test]
fn rows_of_any_kind_get_the_answers_of_postgis() {
    let Some(mut db) = database() else { return };
    probe(&mut db, &[&VALID[..], &INVALID[2..6], &UNUSUAL[9..]].concat(), "g", "1");
    let small_copies = |shapes: &[&str], keep: &str| {
        format!(
            "INSERT INTO source (k) SELECT ST_SetSRID({keep}, 4326)
             FROM unnest(ARRAY['{}']::geometry[]) g, generate_series(1, 15, 3) x, generate_series(1, 15, 3) y,
                 ST_Translate(ST_Scale(g, 0.05, 0.05), x + random(), y + random()) AS small;",
            shapes.join("'::geometry, '")
        )
    };
    let simple = small_copies(&VALID, "small");
    // One odd kind at a time, since each row can only make the index more careful.
    let odd = UNUSUAL.map(|shape| small_copies(&[shape], "small"));
    let hole_far_outside =
        small_copies(&["POLYGON((0 0, 9 0, 0 9, 0 0), (50 50, 99 50, 50 99, 50 50))"], "small");
    let partly_collapsed = small_copies(
        &[
            "MULTILINESTRING((8 8, 8 8), (1 1, 15 3))",
            "MULTIPOLYGON(((14 14, 14 14, 14 14, 14 14)), ((1 1, 9 1, 1 9, 1 1)))",
            "POLYGON((1 1, 15 1, 1 15, 1 1), (3 3, 5 5, 5 5, 3 3))",
            "POLYGON((1 1, 15 15, 15 15, 1 1))",
        ],
        "small",
    );
    for rows in [&simple, &hole_far_outside, &partly_collapsed].into_iter().chain(&odd) {
        db.execute(&format!("CREATE TABLE source (id serial, k geometry); {rows}"));
        assert!(assert_all_calls_agree(&mut db) > 0 || rows.contains("POLYGON EMPTY"), "{rows}");
    }
}

#[test]
fn rows_that_touch_a_vertex_of_the_argument_get_the_answers_of_postgis() {
    let Some(mut db) = database() else { return };
    probe(&mut db, &[&VALID[..], &INVALID, &UNUSUAL[7..]].concat(), "g", "1");
    db.execute(
        "CREATE TABLE source (id serial, k geometry);
         INSERT INTO source (k)
         SELECT ST_Translate(ST_Scale(ST_SetSRID(ST_Segmentize(small, step), 4326), sign, sign), ST_X(at), ST_Y(at))
         FROM (SELECT DISTINCT geom AS at FROM probes, ST_DumpPoints(q)) vertices,
             unnest(ARRAY[1, -1]) sign, unnest(ARRAY[1, 0.02]) step,
             unnest(ARRAY['LINESTRING(0 0, -0.25 0.125)', 'LINESTRING(-0.25 -0.125, 0.25 0.125)',
                 'POLYGON((0 0, 0.25 0.125, 0.125 0.25, 0 0))', 'MULTIPOINT(0 0, -9 -9)']::geometry[]) small",
    );
    assert!(assert_all_calls_agree(&mut db) > 0);
}

#[test]
fn a_stored_box_that_is_elsewhere_gets_the_answers_of_postgis() {
    let Some(mut db) = database() else { return };
    db.execute(WITH_BOX);
    let lines = "CREATE TABLE source AS SELECT x * 20 + y AS id, ST_MakeLine(at, ST_Translate(at, 0.2, 0.1)) AS k
                 FROM generate_series(0, 15) x, generate_series(0, 15) y, ST_Point(x + 0.3, y + 0.3, 4326) AS at";
    probe(&mut db, &[VALID[0]; 3], "with_box(g, ST_Expand(ST_Point(2, 2), 1))", "1");
    db.execute(lines);
    assert!(assert_all_calls_agree(&mut db) > 0);
    probe(&mut db, &VALID[..1], "g", "1");
    db.execute(&format!("{lines}; UPDATE source SET k = with_box(k, ST_Expand(ST_Point(0.2, 14), 0.1)) WHERE id % 7 = 0; UPDATE probes SET d = 99"));
    assert!(assert_all_calls_agree(&mut db) > 0);
}

#[test]
fn an_argument_with_a_nan_finds_what_gist_finds() {
    let Some(mut db) = database() else { return };
    probe(
        &mut db,
        &[
            "POINT(NaN 8)",
            "LINESTRING(1 1, NaN 8, 9 9, 15 9)",
            "POLYGON((1 1, 15 1, NaN 9, 1 15, 1 1))",
        ],
        "g",
        "1",
    );
    db.execute(
        "CREATE TABLE source AS SELECT x * 20 + y AS id, ST_Point(x, y, 4326) AS k
         FROM generate_series(0, 16) x, generate_series(0, 16) y",
    );
    for table in Copies::new(&mut db, &METHODS).tables() {
        let call = "ST_DWithin(k, q, d)";
        assert_eq!(
            answers(&mut db, Scan::Plain, table, call),
            answers(&mut db, Scan::Sequential, "source", call)
        );
        let exact = answers(&mut db, Scan::Plain, table, "ST_Intersects(k, q)");
        db.execute("SET nirtree.enable_exact = off; DISCARD PLANS");
        assert_eq!(db.rows("SELECT n, answer(q, d) FROM probes ORDER BY n"), exact);
        db.execute("RESET nirtree.enable_exact");
    }
}

#[test]
fn another_srid_raises_the_error_of_postgis() {
    let Some(mut db) = database() else { return };
    let triangle = |srid| format!("'SRID={srid};POLYGON((0 0, 9 0, 0 9, 0 0))'");
    let searches = |srid| {
        ["ST_Intersects(k, {})", "ST_DWithin({}, k, 0.5)"].map(|call| {
            format!(
                "SELECT count(*) FROM t WHERE {}",
                call.replace("{}", &format!("{}::geometry", triangle(srid)))
            )
        })
    };
    for (method, scan) in METHODS.into_iter().zip([Scan::Plain, Scan::Bitmap]) {
        // The stranger is inside, and then outside. In the last case the column loses its typmod.
        for (column, at) in [("geometry", 1), ("geometry(Point)", 8), ("geometry(Point, 4326)", 1)]
        {
            db.execute(&format!(
                "CREATE TABLE t (k {column}); CREATE INDEX ON t USING {method} (k);
                 INSERT INTO t VALUES (ST_Point(2, 2, 4326)), (ST_Point(7, 7, 4326))"
            ));
            scan.force(&mut db);
            for (own, other) in searches(4326).iter().zip(searches(3857)) {
                assert_eq!(removed_and_returned(&mut db, own), [0, 1]);
                assert_refused(&mut db, &other, &SqlState::INTERNAL_ERROR, "mixed SRID");
            }
            db.execute(&format!("ALTER TABLE t ALTER k TYPE geometry; INSERT INTO t VALUES (ST_Point({at}, {at}, 3857))"));
            for own in searches(4326) {
                assert_refused(&mut db, &own, &SqlState::INTERNAL_ERROR, "mixed SRID");
            }
            // A row that the query cannot see reaches no function.
            db.execute("DELETE FROM t WHERE ST_SRID(k) = 3857");
            searches(4326).iter().for_each(|own| assert_eq!(db.text(own), "1"));
            db.execute("DROP TABLE t");
        }
    }
}

#[test]
fn any_distance_gives_what_a_sequential_scan_gives() {
    let Some(mut db) = database() else { return };
    probe(&mut db, &[VALID[0], VALID[4], VALID[6]], "g", "1");
    points_around_probes(&mut db, "geometry(Point, 4326)", "g");
    db.execute(
        "INSERT INTO source (k) VALUES ('SRID=4326;POINT EMPTY'), (NULL), (ST_Point(1e39, 0, 4326));
         CREATE TABLE shapes AS SELECT q FROM probes UNION ALL SELECT NULL; TRUNCATE probes;
         INSERT INTO probes SELECT row_number() OVER (), q, d
         FROM shapes, unnest('{-1, -Infinity, -0, 5e-324, 1e29, 3.5e38, 1e300, Infinity, NaN, NULL}'::float8[]) d",
    );
    let copies = Copies::new(&mut db, &METHODS);
    for call in ["ST_DWithin(k, q, d)", "ST_DWithin(q, k, d)"] {
        let expected = answers(&mut db, Scan::Sequential, "source", call);
        assert!(expected.iter().any(|answer| answer.contains("less than zero")));
        for table in copies.tables() {
            assert_eq!(answers(&mut db, Scan::Plain, table, call), expected, "{table}");
        }
    }
}

/// A comb with long teeth, many vertices in one spot, and many tiny parts.
pub const HUGE: [&str; 3] = [
    "SELECT ST_MakePolygon(ST_MakeLine(ARRAY(SELECT ST_Point(3 + i / 6e4, 50 + i % 2 * 4) FROM generate_series(0, 200000) i)
         || ARRAY[ST_Point(7, 49), ST_Point(3, 49), ST_Point(3, 50)]))",
    "SELECT ST_MakePolygon(ST_MakeLine(ARRAY(SELECT ST_Point(5 + random() * 1e-9, 52.5 + random() * 1e-9) FROM generate_series(1, 300000))
         || ARRAY[ST_Point(3, 51), ST_Point(6, 51)], true))",
    "SELECT ST_Collect(ST_Expand(ST_Point(3 + i % 320 * 0.01, 50.5 + i / 320 * 0.008), 0.0031) ORDER BY random()) FROM generate_series(0, 99999) i",
];

#[test]
fn huge_shapes_are_decided_within_work_mem() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE t AS SELECT id, ST_Translate(at, random() / 1e4, 0)::geometry(Point, 4326) AS k FROM places WHERE id % 100 = 0;
         CREATE INDEX ON t USING nirtree (k);
         CREATE FUNCTION ST_MakeLine(points geometry[], closed bool) RETURNS geometry RETURN ST_MakeLine(points || points[1])",
    );
    for shape in HUGE {
        db.execute(&format!("CREATE TABLE huge AS SELECT ST_SetSRID(({shape}), 4326) AS q"));
        let query = "SELECT id FROM t WHERE ST_Intersects(k, (SELECT q FROM huge))";
        let mut expected = Scan::Sequential.rows(&mut db, "", query);
        expected.sort();
        for memory in ["64MB", "2MB"] {
            db.execute(&format!("SET work_mem = '{memory}'"));
            let mut found = Scan::Plain.rows(&mut db, "#&&", query);
            found.sort();
            assert_eq!(found, expected);
            assert_eq!(removed_and_returned(&mut db, query), [0, expected.len() as u64]);
        }
        db.execute("DROP TABLE huge");
    }
}

/// Slanted teeth leave every edge's box around every point, so the search would take many minutes.
#[test]
fn a_search_by_a_slow_shape_can_be_cancelled() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE t AS SELECT ST_Point(1 + random(), 0.9 + random() / 20, 4326)::geometry(Point, 4326) AS k FROM generate_series(1, 100000);
         CREATE INDEX ON t USING rrstar (k);
         CREATE TABLE comb AS SELECT ST_MakePolygon(ST_MakeLine(line || line[1])) AS q
         FROM (SELECT ARRAY(SELECT ST_Point(i / 1e6 + i % 2 * 9, i % 2, 4326) FROM generate_series(0, 999999) i) AS line) s",
    );
    Scan::Plain.force(&mut db);
    db.execute("SET statement_timeout = '1s'");
    let query = "SELECT count(*) FROM t WHERE ST_Intersects(k, (SELECT q FROM comb))";
    assert_refused(&mut db, query, &SqlState::QUERY_CANCELED, "statement timeout");
}
