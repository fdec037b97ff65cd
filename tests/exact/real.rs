//! Seeded searches among real places, by borders that run between them and through them.

use super::{POINT_COLUMNS, assert_all_calls_agree, removed_and_returned};
use crate::postgis::{data, database};
use crate::search::oracle::Scan;
use crate::support::{Db, seed};

/// Makes `probes`: ragged districts with holes and exclaves, whose vertices are places, and their borders.
pub fn districts(db: &mut Db) {
    seed(db);
    db.execute(
        "CREATE TABLE districts AS
         WITH cells AS (SELECT geom FROM ST_Dump((SELECT ST_DelaunayTriangles(ST_Collect(at)) FROM places WHERE id % 3 = 0))),
             seats AS (SELECT id, at FROM places ORDER BY random() LIMIT 4)
         SELECT ST_Union(geom) AS q FROM cells, LATERAL (
             SELECT id FROM seats ORDER BY (at <-> ST_Centroid(geom)) * (1 + random() / 2) LIMIT 1) nearest
         GROUP BY id;
         CREATE TABLE probes AS SELECT row_number() OVER () AS n, shape AS q, random() ^ 3 / 10 AS d
         FROM districts, unnest(ARRAY[q, ST_Boundary(q)]) AS shape",
    );
}

#[test]
fn real_places_get_the_answers_of_postgis() {
    let Some(mut db) = database() else { return };
    districts(&mut db);
    for column in POINT_COLUMNS.into_iter().chain(["geometry(PointZ)"]) {
        let point = if column.contains('Z') { "ST_Force3D(at)" } else { "at" };
        db.execute(&format!(
            "CREATE TABLE source AS SELECT id, {point}::{column} AS k FROM places WHERE id % 6 < 2"
        ));
        assert!(assert_all_calls_agree(&mut db) > 40);
    }
}

#[test]
fn real_lines_and_polygons_get_the_answers_of_postgis() {
    let Some(mut db) = database() else { return };
    districts(&mut db);
    db.execute("DELETE FROM probes WHERE n > 4; INSERT INTO probes SELECT id, at, 0.2 FROM places WHERE id % 1000 = 9");
    for rows in [data::LINES, data::POLYGONS] {
        db.execute(&format!(
            "CREATE TABLE source AS SELECT * FROM ({rows}) AS given (id, k) WHERE id % 8 = 1"
        ));
        assert!(assert_all_calls_agree(&mut db) > 20);
    }
}

#[test]
fn only_places_on_a_border_reach_the_function() {
    let Some(mut db) = database() else { return };
    districts(&mut db);
    for column in POINT_COLUMNS {
        db.execute(&format!(
            "CREATE TABLE t AS SELECT id, at::{column} AS k FROM places; CREATE INDEX ON t USING nirtree (k)"
        ));
        for shape in db.rows("SELECT format('%L::geometry', q) FROM districts") {
            let count = |db: &mut Db, condition: String| {
                Scan::Sequential.force(db);
                db.value::<i64>(&format!("SELECT count(*) FROM t WHERE {condition}")) as u64
            };
            let inside = count(&mut db, format!("ST_Contains({shape}, k)"));
            let on_border = count(&mut db, format!("ST_DWithin(ST_Boundary({shape}), k, 2e-5)"));
            Scan::Plain.force(&mut db);
            let [removed, returned] = removed_and_returned(
                &mut db,
                &format!("SELECT id FROM t WHERE ST_Contains({shape}, k)"),
            );
            assert!(
                returned == inside && (1..=on_border).contains(&removed),
                "{removed} of {on_border}"
            );
        }
        db.execute("DROP TABLE t");
    }
}
