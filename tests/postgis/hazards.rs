//! Values that have broken other indexes.

use postgres::error::SqlState;

use super::{METHODS, data, database, pages_read};
use crate::search::assert_refused;
use crate::search::oracle::{Copies, Scan, assert_agrees};

const POINT_COLUMNS: [&str; 3] = ["geometry(Point, 4326)", "geometry(Point)", "geometry"];

/// Empty, beyond `float4`, closer than its precision, and on its values.
const AWKWARD_POINTS: [&str; 14] = [
    "'POINT EMPTY'",
    "'POINT(1e39 52)'",
    "'POINT(2e39 52)'",
    "'POINT(-1e300 1e300)'",
    "'POINT(3.4028234663852886e38 52)'",
    "ST_Point('Infinity', '-Infinity')",
    "ST_Point('-0', 0)",
    "'POINT(5e-324 -1e-46)'",
    "'POINT(5 52)'",
    "'POINT(5.000000001 52.000000001)'",
    "'POINT(5.000000002 51.999999999)'",
    "'POINT(4.999999999 52)'",
    "'POINT(5.0000005 52.000004)'",
    "postgis_addbbox('POINT(4.1 51.1)')",
];

const NAN_POINTS: [&str; 3] =
    ["ST_Point('NaN', 'NaN')", "ST_Point(5, 'NaN')", "ST_Point('-NaN', 52)"];

fn check(column: &str, rows: &str, values: &[&str]) {
    let Some(mut db) = database() else { return };
    data::create(&mut db, column, &format!("SELECT * FROM ({rows}) AS given WHERE id % 4 = 1"));
    data::add(&mut db, values);
    Copies::new(&mut db, &METHODS).without_commuting().assert_all_agree(&mut db);
}

#[test]
fn awkward_points_agree_with_a_sequential_scan() {
    for column in POINT_COLUMNS {
        check(column, data::POINTS, &AWKWARD_POINTS);
    }
}

#[test]
fn nans_agree_with_a_sequential_scan() {
    for nan in NAN_POINTS {
        check(POINT_COLUMNS[0], data::POINTS, &[nan, AWKWARD_POINTS[0], AWKWARD_POINTS[1]]);
    }
    let line = "ST_MakeLine(ARRAY[ST_Point(4, 51), ST_Point(5, 52), ST_Point(6, 'NaN')])";
    let segments = ["ST_Point(5, 'NaN'), ST_Point(6, 52)", "ST_Point(5, 51), ST_Point('NaN', 52)"];
    let [first, last] = segments.map(|ends| format!("ST_MakeLine({ends})"));
    check(
        "geometry",
        data::POINTS,
        &[&NAN_POINTS[..], &[line, &first, &last, AWKWARD_POINTS[0]]].concat(),
    );
}

/// Points with the stored box of another place, however PostGIS comes to make them.
pub const WITH_BOX: &str = "
    CREATE FUNCTION bytes(geometry) RETURNS bytea AS 'byteasend' LANGUAGE internal STRICT IMMUTABLE;
    CREATE FUNCTION value(bytea) RETURNS geometry AS 'byteasend' LANGUAGE internal STRICT IMMUTABLE;
    CREATE FUNCTION with_box(at geometry, boxed geometry) RETURNS geometry IMMUTABLE RETURN value(overlay(
        bytes(postgis_addbbox(at)) PLACING substr(bytes(postgis_addbbox(boxed)), 5, 16) FROM 5))";

#[test]
fn points_whose_stored_box_is_elsewhere_agree_with_a_sequential_scan() {
    let moved = "with_box(at, ST_Translate(at, CASE id % 3 WHEN 0 THEN 0.3 WHEN 1 THEN -1e-5 ELSE 0 END, 0))";
    for column in POINT_COLUMNS.into_iter().chain(["geometry(PointZ, 4326)"]) {
        let Some(mut db) = database() else { return };
        let at = if column.contains('Z') { "ST_Force3D(at)" } else { "at" };
        db.execute(WITH_BOX);
        let rows = format!(
            "SELECT id, {moved} FROM (SELECT id, {at} AS at FROM places WHERE id % 16 = 1) given"
        );
        data::create(&mut db, column, &rows);
        Copies::new(&mut db, &METHODS).without_commuting().assert_all_agree(&mut db);
    }
}

#[test]
fn an_index_only_scan_returns_a_point_with_its_stored_box_if_that_is_elsewhere() {
    let Some(mut db) = database() else { return };
    let moved = "with_box(k, ST_Translate(k, id % 2, 0))::geometry(Point, 4326)";
    db.execute(&format!(
        "{WITH_BOX}; CREATE TABLE t AS SELECT id, at AS k FROM places WHERE id < 900"
    ));
    // After an UPDATE, a new index would be unusable while another test has an older transaction.
    db.execute(&format!(
        "ALTER TABLE t ADD stored geometry; ALTER TABLE t ALTER stored TYPE geometry(Point, 4326) USING {moved}"
    ));
    db.execute("VACUUM t");
    for (method, key) in
        METHODS.into_iter().flat_map(|method| [(method, "stored"), (method, moved)])
    {
        db.execute(&format!("CREATE INDEX t_k ON t USING {method} (id, ({key})) INCLUDE (k)"));
        let shown = format!("id, ST_AsText({key}), {key} && ST_MakeEnvelope(5, 51, 6, 52)");
        for rest in [
            format!("WHERE {key} && ST_MakeEnvelope(4, 51, 6, 52) ORDER BY id"),
            "WHERE id > 0 ORDER BY id".to_owned(),
        ] {
            let rows = assert_agrees(
                &mut db,
                &[Scan::IndexOnly, Scan::Bitmap],
                "",
                &format!("SELECT {shown} FROM t {rest}"),
            );
            assert!(rows.len() > 50);
        }
        let nearest = format!("SELECT {key} <#> ST_Point(5, 51.5, 4326) FROM t ORDER BY 1");
        assert_agrees(&mut db, &[Scan::IndexOnly], "Order By:", &nearest);
        db.execute("DROP INDEX t_k");
    }
}

#[test]
fn points_with_z_and_m_agree_with_a_sequential_scan() {
    for (column, force) in [("PointZ", "3DZ"), ("PointM", "3DM"), ("PointZM", "4D")] {
        let rows = format!("SELECT id, ST_Force{force}(at, id) FROM places");
        let empty = format!("'{column} EMPTY'");
        check(&format!("geometry({column}, 4326)"), &rows, &[&empty]);
    }
}

#[test]
fn every_type_agrees_with_a_sequential_scan_with_and_without_a_stored_box() {
    let straight = [
        "'LINESTRING ZM (4 51 1 2, 5.1 52.1 3 4)'",
        "'LINESTRING M (4 51 9, 5 51 8, 1e39 52 7)'",
        "'POLYGON Z ((4 51 0, 6 51 0, 6 53 0, 4 51 0), (5.5 51.5 1, 5.8 51.5 1, 5.8 52 1, 5.5 51.5 1))'",
        "'POLYGON((-1e39 -1e39, 1e39 -1e39, 0 1e39, -1e39 -1e39))'",
        "'TRIANGLE((4 51, 4.3 51, 4 51.3, 4 51))'",
        "'MULTIPOINT(4.1 51.1)'",
        "'MULTIPOINT(4.1 51.1, 6.1 52.1)'",
        "'MULTILINESTRING((4.1 51.1, 4.2 51.2))'",
        "'MULTIPOLYGON(((4 51, 5 51, 5 52, 4 51)), ((6 52, 6.1 52, 6 52.1, 6 52)))'",
        "'TIN(((4 51, 5 51, 5 52, 4 51)))'",
        "'POLYHEDRALSURFACE(((4 51, 5 51, 5 52, 4 51)))'",
        "'GEOMETRYCOLLECTION(GEOMETRYCOLLECTION(POINT(3.3 52.2)), LINESTRING(4 51, 5 52), POINT EMPTY)'",
        "'GEOMETRYCOLLECTION(POLYGON EMPTY)'",
        "'LINESTRING EMPTY'",
        "'CIRCULARSTRING EMPTY'",
    ];
    let curved = [
        "'CIRCULARSTRING(4 51, 4.2 51.9, 5.5 51)'",
        "'COMPOUNDCURVE(CIRCULARSTRING(4 51, 5 52, 6 51), (6 51, 6 50))'",
        "'CURVEPOLYGON(CIRCULARSTRING(4 52, 5 52, 4 52))'",
        "'MULTICURVE(CIRCULARSTRING(4 51, 5 52, 6 51))'",
        "'MULTISURFACE(CURVEPOLYGON(CIRCULARSTRING(5 51, 5.5 51, 5 51)))'",
    ];
    let bare = |values: &[&str]| -> Vec<_> {
        values.iter().map(|value| format!("postgis_dropbbox({value})")).collect()
    };
    let (bare_straight, bare_curved) = (bare(&straight), bare(&curved));
    let all = straight.iter().chain(&curved).copied();
    let all: Vec<_> = all.chain(bare_straight.iter().map(String::as_str)).collect();
    check("geometry", data::LINES, &all);
    check("geometry", data::LINES, &bare_curved.iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn a_toasted_polygon_is_read_once_to_be_indexed() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE source (id int, k geometry);
         CREATE TABLE probes_geometry (n int, q geometry);
         ALTER TABLE probes_geometry ALTER q SET STORAGE EXTERNAL;
         INSERT INTO source SELECT id, ST_Expand(at, 0.1) FROM places WHERE id % 50 = 0;
         INSERT INTO source SELECT 1, ST_Segmentize(ST_Expand(at, 1), 0.02) FROM places WHERE id = 1;
         INSERT INTO source SELECT 2, ST_Buffer(at, 0.5, 200) FROM places WHERE id = 1000;
         INSERT INTO source SELECT -id, postgis_dropbbox(k) FROM source WHERE id IN (1, 2);
         INSERT INTO probes_geometry SELECT id, k FROM source WHERE id IN (-2, 1, 2, 300, 900, 2000)",
    );
    assert_eq!(db.text("SELECT pg_column_compression(k) FROM source WHERE id = 1"), "pglz");
    assert!(db.value::<bool>(
        "SELECT pg_relation_size(reltoastrelid) > 0 FROM pg_class WHERE relname = 'source'"
    ));
    Copies::new(&mut db, &METHODS).without_commuting().assert_all_agree(&mut db);

    db.execute(
        "CREATE TABLE large (LIKE probes_geometry INCLUDING STORAGE);
         INSERT INTO large SELECT 1, ST_Segmentize(ST_Expand(at, 1), 1e-4) FROM places WHERE id = 1",
    );
    let fetched = "SELECT pg_stat_get_xact_blocks_fetched(reltoastrelid) FROM pg_class
                   WHERE relname = 'large'";
    let mut pages = |statement: &str| {
        db.execute("BEGIN");
        let before: i64 = db.value(fetched);
        db.execute(statement);
        let after: i64 = db.value(fetched);
        db.execute("COMMIT");
        after - before
    };
    let whole = pages("SELECT ST_NPoints(q) FROM large");
    assert!(whole > 100);
    let read = pages("CREATE INDEX ON large USING nirtree (q)");
    assert!((whole..=whole + 1).contains(&read), "{read} pages of {whole}");
}

#[test]
fn another_srid_is_ignored_by_operators_and_refused_by_functions() {
    let Some(mut db) = database() else { return };
    data::create(&mut db, POINT_COLUMNS[0], data::POINTS);
    let window = "ST_MakeEnvelope(4, 51, 5, 52, 3857)";
    for table in Copies::new(&mut db, &METHODS).tables() {
        let scans = [Scan::Plain, Scan::Bitmap, Scan::IndexOnly];
        let count = format!("SELECT count(*) FROM {table} WHERE k && {window}");
        assert_ne!(assert_agrees(&mut db, &scans, "Index Cond:", &count), ["0"]);
        for rest in
            [format!("WHERE ST_Intersects(k, {window})"), format!("ORDER BY k <-> {window}")]
        {
            for scan in [Scan::Sequential, Scan::Plain, Scan::IndexOnly] {
                scan.force(&mut db);
                let error = db.error(&format!("SELECT k FROM {table} {rest} LIMIT 1"));
                assert!(error.message().contains("mixed SRID"), "{error}");
            }
        }
    }
}

#[test]
fn empty_geometries_slow_no_search_that_they_fail_even_beside_a_nan() {
    let Some(mut db) = database() else { return };
    for column in [POINT_COLUMNS[0], "geometry"] {
        let empties = "SELECT -n, 'SRID=4326;POINT EMPTY' FROM generate_series(1, 20000) AS n";
        data::create(&mut db, column, &format!("{} UNION ALL {empties}", data::POINTS));
        let copies = Copies::new(&mut db, &METHODS);
        Scan::Plain.force(&mut db);
        let empties_are_within: bool = db.value("SELECT 'POINT EMPTY' @ ST_Point(0, 0)");
        for added in ["NULL", "ST_Point(5, 'NaN', 4326)"] {
            copies.each(&mut db, &format!("INSERT INTO {{}} VALUES (0, {added})"));
            for table in copies.tables() {
                let window = "WHERE k && ST_MakeEnvelope(5, 52, 5.05, 52.05)";
                let nearest = "ORDER BY k <-> ST_Point(5, 52, 4326) LIMIT 3";
                let within = "WHERE k @ ST_MakeEnvelope(5, 52, 5.05, 52.05)";
                let within = (!empties_are_within).then_some(within);
                let contained = "WHERE ST_Contains(ST_MakeEnvelope(5, 52, 5.05, 52.05, 4326), k)";
                let of_nothing = "WHERE ST_Covers(k, 'SRID=4326;POINT EMPTY')";
                for rest in [window, nearest, contained, of_nothing].into_iter().chain(within) {
                    let pages = pages_read(&mut db, &format!("SELECT id FROM {table} {rest}"));
                    assert!(pages < 25, "{pages} pages for {column}, {added}, {table} {rest}");
                }
            }
        }
        copies.each(&mut db, "DROP TABLE {}");
        db.execute("DROP TABLE probes_geometry");
    }
}

#[test]
fn a_nan_has_no_other_row_rechecked() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE source AS SELECT id, ST_Buffer(at, 0.5, 1000) AS k FROM places WHERE id % 60 = 0;
         INSERT INTO source VALUES (0, ST_Point('NaN', 52, 4326))",
    );
    for table in Copies::new(&mut db, &METHODS).tables() {
        let query =
            format!("SELECT count(id) FROM {table} WHERE k && ST_MakeEnvelope(3, 50, 7, 54)");
        for scan in [Scan::Plain, Scan::Bitmap] {
            assert!(assert_agrees(&mut db, &[scan], "Index Cond:", &query)[0].len() > 1);
            // To recheck a row is to read its pages in the TOAST table.
            let pages = pages_read(&mut db, &query);
            assert!(pages < 5, "{pages} pages of {table}, {scan:?}");
        }
    }
}

/// What a scan has learnt with one argument, or with none, has to hold for the next.
#[test]
fn containment_of_empty_geometries_agrees_with_a_sequential_scan_in_a_join() {
    let Some(mut db) = database() else { return };
    data::create(&mut db, "geometry", &format!("{} WHERE id < 400", data::POINTS));
    data::add(&mut db, &["'POINT EMPTY'", "'POLYGON EMPTY'"]);
    db.execute("INSERT INTO probes_geometry VALUES (0, NULL)");
    for table in Copies::new(&mut db, &METHODS).tables() {
        for condition in ["k @ q", "k ~ q", "k @ q AND k && q", "ST_Contains(q, k)"] {
            let query = format!(
                "SELECT n, (SELECT sum(id) FROM {table} WHERE {condition})
                 FROM (SELECT * FROM probes_geometry ORDER BY n OFFSET 0) AS probes"
            );
            assert_agrees(&mut db, &[Scan::Plain, Scan::Bitmap], "Index Cond:", &query);
        }
    }
}

#[test]
fn a_nan_is_found_by_a_prepared_statement_and_an_exclusion_constraint() {
    let Some(mut db) = database() else { return };
    for method in METHODS {
        db.execute(&format!(
            "CREATE TABLE t (k geometry(Point, 4326), EXCLUDE USING {method} (k WITH &&));
             SET enable_seqscan = off; SET plan_cache_mode = force_generic_plan;
             PREPARE {method} AS SELECT count(*) FROM t WHERE k && 'POINT(1 1)'"
        ));
        assert_eq!(db.text(&format!("EXECUTE {method}")), "0");
        db.execute("INSERT INTO t VALUES (ST_Point(1, 'NaN')), ('POINT(2 1)')");
        assert_eq!(db.text(&format!("EXECUTE {method}")), "1");
        let insert = "INSERT INTO t VALUES ('POINT(1 7)')";
        assert_refused(&mut db, insert, &SqlState::EXCLUSION_VIOLATION, "conflicting key");
        db.execute("DROP TABLE t");
    }
}

#[test]
fn version_1_is_read_and_a_later_version_than_2_is_refused() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE FUNCTION bytes(geometry) RETURNS bytea AS 'byteasend' LANGUAGE internal STRICT;
         CREATE FUNCTION value(bytea) RETURNS geometry AS 'byteasend' LANGUAGE internal STRICT;
         CREATE FUNCTION toggled(g geometry, flags int) RETURNS geometry IMMUTABLE LANGUAGE sql
             RETURN value(set_byte(bytes(g), 3, get_byte(bytes(g), 3) # flags))",
    );
    let rows = format!("SELECT id, toggled(k, 64) FROM ({}) AS given (id, k)", data::LINES);
    data::create(&mut db, "geometry", &format!("{rows} WHERE id % 4 = 1"));
    let copies = Copies::new(&mut db, &METHODS).without_commuting();
    copies.assert_all_agree(&mut db);

    Scan::Plain.force(&mut db);
    let later = "toggled('POINT(1 2)', 128)";
    for method in METHODS {
        for statement in [
            format!("INSERT INTO {method}_built VALUES (1, {later})"),
            format!("INSERT INTO {method}_built VALUES (1, toggled('POINT(1 2)', 32))"),
            format!("SELECT FROM {method}_built WHERE k && {later}"),
            format!("SELECT FROM {method}_built ORDER BY k <-> {later}"),
            format!("CREATE TABLE t AS SELECT {later} AS k; CREATE INDEX ON t USING {method} (k)"),
        ] {
            let cause = "unknown serialization version";
            assert_refused(&mut db, &statement, &SqlState::FEATURE_NOT_SUPPORTED, cause);
        }
    }
}

/// `<->` is NULL for an empty geometry, and `<#>` is not.
#[test]
fn a_second_distance_orders_the_rows_whose_first_is_null() {
    let Some(mut db) = database() else { return };
    for column in POINT_COLUMNS {
        data::create(&mut db, column, &format!("{} WHERE id < 400", data::POINTS));
        data::add(&mut db, &AWKWARD_POINTS);
        let copies = Copies::new(&mut db, &METHODS);
        for table in copies.tables() {
            let distances = "k <-> ST_Point(5, 52, 4326), k <#> ST_Point(-1e38, 0, 4326)";
            let query = format!("SELECT {distances} FROM {table} ORDER BY 1, 2");
            db.execute("SET enable_sort = off");
            assert_agrees(&mut db, &[Scan::Plain], "Order By:", &query);
        }
        copies.each(&mut db, "DROP TABLE {}");
        db.execute("DROP TABLE probes_geometry");
    }
}
