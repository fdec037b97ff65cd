//! Real points, and lines and polygons through them.

use std::io::Write;

use crate::support::{Db, places};

pub const POINTS: &str = "SELECT id, at FROM places";
/// Through two to nine neighbouring places.
pub const LINES: &str = "SELECT id, ST_MakeLine((run)[:2 + id % 8]) FROM (
    SELECT id, array_agg(at) OVER (ORDER BY id ROWS BETWEEN CURRENT ROW AND 8 FOLLOWING) AS run
    FROM places) AS runs WHERE cardinality(run) > 1";
/// Around a few neighbouring places.
pub const POLYGONS: &str = "SELECT id, ST_Buffer(ST_ConvexHull(ST_Collect(at) OVER run), 0.002, 1)
    FROM places WINDOW run AS (ORDER BY id ROWS 3 PRECEDING)";

/// Fills `places (id, at)` with those in and around the Low Countries, numbered along a curve.
pub fn load_places(db: &mut Db) {
    db.execute("CREATE TEMP TABLE given (lon float8, lat float8)");
    let mut copy = db.client.copy_in("COPY given FROM STDIN").unwrap();
    for [lon, lat] in places() {
        if (3.0..6.5).contains(&lon) && (50.5..53.0).contains(&lat) {
            writeln!(copy, "{lon}\t{lat}").unwrap();
        }
    }
    assert!(copy.finish().unwrap() > 2000);
    db.execute(
        "CREATE TABLE places AS SELECT row_number() OVER (ORDER BY ST_GeoHash(at))::int AS id, at
         FROM given, ST_SetSRID(ST_Point(lon, lat), 4326) AS at",
    );
}

/// Makes `source (id, k)` from a query, and arguments to search it for: some of its own rows, and
/// points, lines and polygons of many sizes that meet them.
pub fn create(db: &mut Db, column: &str, rows: &str) {
    db.execute(&format!(
        "CREATE TABLE source (id int, k {column});
         INSERT INTO source {rows};
         INSERT INTO source VALUES (0, NULL);
         CREATE TABLE probes_geometry AS
         SELECT row_number() OVER (ORDER BY id, way)::int AS n, q
         FROM source JOIN places USING (id), unnest(ARRAY[
             k, at, ST_Buffer(at, 0.01 + id / 1e4, 2), ST_MakeLine(at, ST_Translate(at, 0.3, 0.1))
         ]) WITH ORDINALITY AS ways (q, way)
         WHERE id % 800 = 1"
    ));
}

/// Adds rows, each of which is an argument as well.
pub fn add(db: &mut Db, values: &[&str]) {
    let values = values.iter().map(|value| format!("ST_SetSRID(({value})::geometry, 4326)"));
    db.execute(&format!(
        "WITH added AS (
             INSERT INTO source SELECT n + (SELECT max(id) FROM source), k
             FROM unnest(ARRAY[{}]) WITH ORDINALITY AS given (k, n) RETURNING *)
         INSERT INTO probes_geometry SELECT 8 * id + (id % 4 > 0)::int, k FROM added",
        values.collect::<Vec<_>>().join(", ")
    ));
}
