//! Ordered scans where PostGIS's distance is below that of the box.

use super::{METHODS, database, pages_read};
use crate::search::oracle::{Copies, Scan, assert_agrees};
use crate::support::{Db, seed};

/// An arc from `a` to `b`, whose middle is off the chord by this share of its length.
const ARC: &str = "CREATE FUNCTION arc(a geometry, b geometry, bulge float8) RETURNS geometry
    RETURN format('CIRCULARSTRING(%s %s, %s %s, %s %s)', ST_X(a), ST_Y(a),
        (ST_X(a) + ST_X(b)) / 2 + bulge * (ST_Y(b) - ST_Y(a)),
        (ST_Y(a) + ST_Y(b)) / 2 - bulge * (ST_X(b) - ST_X(a)), ST_X(b), ST_Y(b))";

/// Checks the nearest rows to each of `probes`, in each copy of `source`.
fn assert_orders(db: &mut Db, operator: &str) {
    let copies = Copies::new(db, &METHODS);
    let query = |table: &str| {
        format!(
            "SELECT n, ARRAY(SELECT k {operator} q FROM {table} ORDER BY 1 LIMIT 4) FROM probes ORDER BY n"
        )
    };
    let expected = Scan::Sequential.rows(db, "", &query("source"));
    for table in copies.tables() {
        let found = Scan::Plain.rows(db, "Order By:", &query(table));
        assert_eq!(found.len(), expected.len());
        found
            .iter()
            .zip(&expected)
            .for_each(|(found, expected)| assert_eq!(found, expected, "{table}"));
    }
    copies.each(db, "DROP TABLE {}");
    db.execute("DROP TABLE probes");
}

#[test]
fn arcs_of_any_flatness_come_in_the_order_of_a_sort() {
    let Some(mut db) = database() else { return };
    seed(&mut db);
    db.execute(ARC);
    // A flat arc's error would hide the next one's, so each table has one flatness.
    for (origin, length) in [(0.0, 100.0), (0.0, 1e5), (5e6, 100.0), (52.0, 0.01)] {
        for bulge in ["1", "0.5", "1e-2", "1e-4", "1e-5", "1e-6", "1e-8", "1e-11", "0"] {
            db.execute(&format!(
                "CREATE TABLE arcs AS SELECT id, a, b, arc(a, b, {bulge} * (id % 2 * 2 - 1)) AS k
                 FROM generate_series(1, 12) id, ST_Point({origin} + id % 3 * {length}, {origin} + id / 3 * {length}) a,
                     ST_Translate(a, {length} * (id % 4 > 0)::int, {length} * greatest(0, id % 4 - 2 + random())
                         + {length} * (id % 4 = 0)::int) b;
                 CREATE TABLE source AS SELECT id, CASE id % 5 WHEN 0 THEN ST_ForceCollection(k)
                     WHEN 1 THEN format('CURVEPOLYGON(COMPOUNDCURVE(%s, %s))', ST_AsText(k, 20), ST_AsText(ST_MakeLine(b, a), 20))::geometry
                     ELSE k END AS k FROM arcs;
                 CREATE TABLE probes AS SELECT row_number() OVER () AS n,
                     CASE step % 4 WHEN 0 THEN ST_MakeLine(p, ST_Translate(p, {length} / 9, 0))
                         WHEN 1 THEN arc(p, ST_Translate(p, {length} / 3, 0), {bulge}) ELSE p END AS q
                 FROM arcs, generate_series(1, 16) step, LATERAL (SELECT ST_Translate(
                     CASE step % 3 WHEN 0 THEN a WHEN 1 THEN b ELSE ST_Centroid(ST_MakeLine(a, b)) END,
                     {length} * (random() - 0.5) ^ 3 * 4, {length} * (random() - 0.5) ^ 3 * 4) AS p) beside;
                 DROP TABLE arcs"
            ));
            println!("at {origin}, {length} long, bulge {bulge}");
            assert_orders(&mut db, "<->");
        }
    }
}

/// Arcs on a grid are often straight, closed, or in line with the argument.
#[test]
fn arcs_with_whole_coordinates_come_in_the_order_of_a_sort() {
    let Some(mut db) = database() else { return };
    seed(&mut db);
    db.execute(
        "CREATE TABLE source AS SELECT id, ST_Translate(format((ARRAY[
             'CIRCULARSTRING(%s %s, %s %s, %s %s)',
             'CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(%1$s %2$s, %3$s %4$s, %5$s %6$s), (%5$s %6$s, %1$s %2$s)))',
             'CURVEPOLYGON(CIRCULARSTRING(%1$s %2$s, %3$s %4$s, %1$s %2$s))'])[1 + id % 3],
             VARIADIC ARRAY(SELECT floor(random() * 5) FROM generate_series(id, id + 5)))::geometry,
             id % 20 * 8, id / 20 * 8) AS k
         FROM generate_series(1, 400) id;
         CREATE TABLE probes AS SELECT n, CASE n % 8 WHEN 0 THEN ST_MakeLine(p, ST_Translate(p, n % 3, 3))
             WHEN 1 THEN ST_Expand(p, 1) WHEN 2 THEN (SELECT k FROM source WHERE id = n / 3) ELSE p END AS q
         FROM (SELECT n, ST_Point(floor(random() * 160), floor(random() * 160)) AS p FROM generate_series(1, 600) n) drawn",
    );
    assert_orders(&mut db, "<->");
}

#[test]
fn a_flat_arc_costs_other_searches_only_its_own_row() {
    let Some(mut db) = database() else { return };
    db.execute(&format!(
        "{ARC}; CREATE TABLE source AS SELECT id, ST_SetSRID(at, 0) AS k FROM places;
         INSERT INTO source VALUES (0, arc('POINT(0 0)', 'POINT(100 0)', 1e-8)), (0, arc('POINT(4 51)', 'POINT(5 51)', 0.1))"
    ));
    for table in Copies::new(&mut db, &METHODS).tables() {
        Scan::Plain.force(&mut db);
        let pages = pages_read(
            &mut db,
            &format!("SELECT id FROM {table} ORDER BY k <-> ST_Point(5, 52) LIMIT 3"),
        );
        assert!(pages < 12, "{pages} pages of {table}");
    }
}

/// In PostGIS 3.3, `ST_QuantizeCoordinates` moves the vertices and keeps the box.
#[test]
fn shapes_that_have_left_their_stored_box_come_in_the_order_of_a_sort() {
    let Some(mut db) = database() else { return };
    for shape in ["postgis_addbbox(at)", "ST_Buffer(at, 0.01, 2)"] {
        for operator in ["<->", "<#>"] {
            db.execute(&format!(
                "CREATE TABLE source AS SELECT id, ST_QuantizeCoordinates({shape}, 1) AS k FROM places WHERE id % 4 = 0;
                 CREATE TABLE probes AS SELECT id AS n,
                     CASE id % 80 WHEN 1 THEN at ELSE ST_QuantizeCoordinates({shape}, 1) END AS q
                 FROM places WHERE id % 40 = 1"
            ));
            assert_orders(&mut db, operator);
        }
    }
}

#[test]
fn neighbours_a_rounding_step_from_many_equal_keys_keep_their_order() {
    let Some(mut db) = database() else { return };
    let step = "(id % 9 - 4) * (id % 5 = 0)::int * 2 ^ -50";
    let point = format!("ST_Point(7 + {step}, 5 - {step} * (id % 7), 4326)");
    for (column, shape) in [
        ("geometry(Point, 4326)", &*point),
        ("geometry(Point)", &point),
        ("geometry", &point),
        ("geometry", &format!("ST_MakeLine({point}, ST_Point(6, 4 + id % 2, 4326))")),
    ] {
        db.execute(&format!(
            "CREATE TABLE source (id int, k {column});
             INSERT INTO source SELECT id, {shape} FROM generate_series(1, 2000) id"
        ));
        let copies = Copies::new(&mut db, &METHODS);
        for table in copies.tables() {
            for (operator, target) in [
                ("<->", "POINT(8 7)"),
                ("<->", "POINT(6.5 9)"),
                ("<#>", "POINT(8.1 7.3)"),
                ("<->", "LINESTRING(8 7, 9 4)"),
            ] {
                let query =
                    format!("SELECT k {operator} 'SRID=4326;{target}' FROM {table} ORDER BY 1");
                assert_agrees(&mut db, &[Scan::Plain], "Order By:", &query);
            }
        }
        copies.each(&mut db, "DROP TABLE {}");
    }
}
