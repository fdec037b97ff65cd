//! Indexes on `geography`.

use postgres::error::SqlState;

use super::database;
use super::probing::Search::{self, OrderBy, Where};
use super::probing::assert_searches_agree;
use crate::search::oracle::{Scan, assert_agrees};
use crate::support::{Db, METHODS, assert_refused, seed, shared_cluster};

const SEARCHES: [Search<'_>; 10] = [
    Where("k && q"),
    Where("ST_DWithin(k, q, d)"),
    Where("ST_DWithin(q, k, d, false)"),
    Where("ST_Intersects(k, q)"),
    Where("ST_Intersects(q, k)"),
    Where("ST_Covers(k, q)"),
    Where("ST_Covers(q, k)"),
    Where("ST_CoveredBy(k, q)"),
    Where("ST_CoveredBy(q, k)"),
    OrderBy("k <-> q"),
];

/// Several of them are one place.
const POINTS: [&str; 12] = [
    "POINT(0 90)",
    "POINT(90 90)",
    "POINT(-135 -90)",
    "POINT(10 -90)",
    "POINT(180 0)",
    "POINT(-180 0)",
    "POINT(180 45)",
    "POINT(-180 45)",
    "POINT(0 0)",
    "POINT Z(90 0 7)",
    "POINT(179.99999 -0.00001)",
    "POINT EMPTY",
];

const SHAPES: [&str; 10] = [
    "LINESTRING(170 45, -170 45)",
    "LINESTRING(0 80, 180 80)",
    "LINESTRING(-80 0, 0 0, 80 0)",
    "LINESTRING(5 52, 5.0000001 52)",
    "POLYGON((0 70, 120 70, -120 70, 0 70))",
    "POLYGON((170 -10, -170 -10, -170 10, 170 10, 170 -10), (179 -1, -179 -1, -179 1, 179 1, 179 -1))",
    "MULTIPOINT(0 0, 180 45)",
    "MULTIPOINT(90 90)",
    "GEOMETRYCOLLECTION(POINT(0 0), LINESTRING(4 51, 6 53))",
    "LINESTRING EMPTY",
];

/// Makes `source` of `given` and of points all over the sphere, and `probes` of some of them at several distances.
fn create(db: &mut Db, srid: u32, given: &[&str], more: &str) {
    db.execute(&format!(
        "DROP TABLE IF EXISTS probes;
         CREATE TABLE source AS SELECT row_number() OVER () AS id, ST_SetSRID(shape, {srid})::geography AS k FROM (
             SELECT unnest(ARRAY['{}']::geometry[])
             UNION ALL SELECT ST_Point(360 * random() - 180, degrees(asin(2 * random() - 1))) FROM generate_series(1, 300)
             UNION ALL SELECT ST_Point(360 * random() - 180, 90 - random() ^ 3) FROM generate_series(1, 50)
             UNION ALL SELECT at FROM places WHERE id % 20 = 0 {more}) shapes (shape);
         CREATE TABLE probes AS SELECT row_number() OVER () AS n, k AS q, d
         FROM source, unnest(ARRAY[0, 10 ^ (7.4 * random())]) d WHERE id <= {} OR id % 60 = 0;
         INSERT INTO probes SELECT 900 + row_number() OVER (), k, d
         FROM source, unnest('{{-1, NaN, Infinity, 10007543, 20003931, 20015115, NULL}}'::float8[]) d WHERE id = 5;
         INSERT INTO source VALUES (0, NULL)",
        given.join("'::geometry, '"),
        given.len()
    ));
}

#[test]
fn points_on_the_poles_and_the_antimeridian_get_the_answers_of_a_sequential_scan() {
    let Some(mut db) = database() else { return };
    seed(&mut db);
    create(&mut db, 4326, &POINTS, "");
    assert_searches_agree(&mut db, "(k)", &SEARCHES);
}

#[test]
fn shapes_of_every_kind_get_the_answers_of_a_sequential_scan() {
    let Some(mut db) = database() else { return };
    seed(&mut db);
    let more = "UNION ALL SELECT ST_MakeLine(at, ST_Translate(at, random(), random())) FROM places WHERE id % 90 = 1
                UNION ALL SELECT ST_Buffer(at, random() / 9, 2) FROM places WHERE id % 90 = 2";
    create(&mut db, 4326, &[&POINTS[..], &SHAPES].concat(), more);
    db.execute("INSERT INTO source SELECT -id, _ST_Expand(k, 1e5) FROM source WHERE id IN (1, 9); INSERT INTO probes SELECT 999, k, 9e4 FROM source WHERE id = -9");
    // At that distance, PostGIS's answer for a polygon depends on whether it has cached one.
    db.execute("DELETE FROM probes WHERE d > 2e7");
    assert_searches_agree(&mut db, "(k)", &SEARCHES[..5]);
    // PostGIS has no test of covering for these.
    create(&mut db, 4326, &[&POINTS[..], &SHAPES[..6]].concat(), more);
    assert_searches_agree(&mut db, "(k)", &SEARCHES[5..]);
}

/// Each probe has rows at its distance, and a little nearer and farther, in all directions.
#[test]
fn distances_on_any_spheroid_get_the_answers_of_a_sequential_scan() {
    let Some(mut db) = database() else { return };
    seed(&mut db);
    db.execute(
        "INSERT INTO spatial_ref_sys (srid, proj4text)
         VALUES (900001, '+proj=longlat +a=1737400 +b=1737400'), (900002, '+proj=longlat +a=60268000 +b=54364000')",
    );
    for srid in [4326, 4267, 900_001, 900_002] {
        let point = format!("SELECT 'SRID={srid};POINT(0 0)'::geography");
        if srid > 900_000 && db.client.batch_execute(&point).is_err() {
            return crate::support::skipped("other planets, which this PostGIS and PROJ refuse");
        }
        create(&mut db, srid, &POINTS[..9], "");
        db.execute(
            "DELETE FROM probes WHERE n % 2 = 1 AND n < 900;
             INSERT INTO source SELECT 1000 + row_number() OVER (), ST_Project(q, d * share, azimuth)
             FROM probes, unnest('{0.9, 0.992, 0.997, 0.999999, 1, 1.000001, 1.003, 1.008, 1.05, 1.1}'::float8[]) share,
                 unnest('{0, 1.57, 3.5}'::float8[]) azimuth WHERE d BETWEEN 1 AND 4e6",
        );
        assert_searches_agree(&mut db, "(k)", &[SEARCHES[1], SEARCHES[2], SEARCHES[9]]);
    }
}

#[test]
fn a_nan_gets_the_answers_of_a_sequential_scan() {
    let Some(mut db) = database() else { return };
    create(
        &mut db,
        4326,
        &["POINT(NaN 1)", "POINT(5 52)", "POINT(1 NaN)", "POINT(0 0)", "POINT(9 9)"],
        "",
    );
    assert_searches_agree(&mut db, "(k)", &[SEARCHES[0], SEARCHES[1], SEARCHES[3], SEARCHES[9]]);
}

#[test]
fn a_radius_leaves_only_a_thin_ring_to_postgis_also_on_an_expression_and_in_a_first_query() {
    let Some(mut db) = database() else { return };
    for method in METHODS {
        db.execute(&format!(
            "CREATE INDEX i ON places USING {method} ((at::geography)); ANALYZE places"
        ));
        let query = "SELECT id FROM places WHERE ST_DWithin(at::geography, 'POINT(4.5 51)', 20000)";
        let plan = Db::open(shared_cluster(), &db.name).plan(query);
        assert!(plan.contains("#<->") && !plan.contains("Filter"), "{plan}");
        let rows = assert_agrees(
            &mut db,
            &[Scan::Bitmap, Scan::Plain],
            "#<->",
            &format!("{query} ORDER BY id"),
        )
        .len();
        db.execute("BEGIN; SET LOCAL track_functions = 'all'");
        db.execute(query);
        let asks: i64 = db.value("SELECT coalesce(sum(calls), 0)::int8 FROM pg_stat_xact_user_functions WHERE funcname ~ '^nirtree_dwithin'");
        assert!(rows > 50 && (1..=rows / 15).contains(&(asks as usize)), "{asks} for {rows} rows");
        db.execute("COMMIT; DROP INDEX i; RESET ALL");
        db = Db::open(shared_cluster(), &db.name);
    }
}

#[test]
fn the_antimeridian_is_no_gap_beside_other_conditions_either() {
    let Some(mut db) = database() else { return };
    create(&mut db, 4326, &POINTS, "");
    db.execute("CREATE INDEX ON source USING nirtree (k)");
    let query =
        "SELECT id FROM source WHERE ST_Intersects(k, 'POINT(-180 0)'::geography) AND id % 2 = 1";
    assert_eq!(assert_agrees(&mut db, &[Scan::Plain, Scan::Bitmap], "Index Cond", query), ["5"]);
}

#[test]
fn boxes_overlap_as_postgis_has_it_for_short_lines_and_for_shapes_with_m() {
    let Some(mut db) = database() else { return };
    let shapes = [
        "LINESTRING(40.711210416065256 -15.721783877526509, 40.711210926610505 -15.72178385102517)",
        "POINT(40.71120536212295 -15.721785760690292)",
        "LINESTRING M(10 40 0, 11 41 0, 12 42 0)",
        "POINT(11 -41)",
    ];
    create(&mut db, 4326, &shapes, "");
    assert_searches_agree(&mut db, "(k)", &[Where("k && q")]);
}

#[test]
fn another_srid_raises_the_error_of_postgis() {
    let Some(mut db) = database() else { return };
    db.execute("CREATE TABLE t AS SELECT 'SRID=4267;POINT(5 52)'::geography AS k; CREATE INDEX ON t USING rrstar (k)");
    Scan::Plain.force(&mut db);
    let query = "SELECT FROM t WHERE ST_DWithin(k, 'POINT(5 52)', 1000)";
    assert_refused(&mut db, query, &SqlState::INTERNAL_ERROR, "mixed SRID");
}
