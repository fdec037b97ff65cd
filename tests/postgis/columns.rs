//! What a column's typmod does to its index.

use super::{METHODS, data, database};
use crate::search::oracle::{Copies, Scan, assert_agrees};
use crate::support::Db;

fn is_returnable(db: &mut Db, index: &str) -> bool {
    db.value(&format!("SELECT pg_index_column_has_property('{index}', 1, 'returnable')"))
}

#[test]
fn an_index_only_scan_returns_the_very_same_bytes() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE DOMAIN place AS geometry(Point, 28992); CREATE DOMAIN town AS place;
         CREATE FUNCTION bytes(geometry) RETURNS bytea AS 'byteasend' LANGUAGE internal STRICT",
    );
    for (column, srid) in
        [("geometry(Point, 4326)", 4326), ("geometry(Point, 998999)", 998_999), ("town", 28992)]
    {
        for method in METHODS {
            for included in ["", "INCLUDE (id)"] {
                db.execute(&format!(
                    "CREATE TABLE t (id int, k {column});
                     INSERT INTO t SELECT id, ST_SetSRID(CASE id % 90 WHEN 0 THEN 'POINT EMPTY'
                         WHEN 1 THEN ST_Point('-0', 5e-324) WHEN 2 THEN ST_Point(1e308, '-Infinity')
                         WHEN 3 THEN ST_Point('NaN', -'NaN'::float8) WHEN 4 THEN NULL ELSE at END, {srid})
                     FROM places;
                     CREATE INDEX ON t USING {method} (k) {included}"
                ));
                db.execute("VACUUM t");
                let query = "SELECT bytes(k) FROM t ORDER BY 1";
                assert_agrees(&mut db, &[Scan::IndexOnly], "", query);
                assert!(db.text(&format!("EXPLAIN ANALYZE {query}")).contains("Heap Fetches: 0"));
                db.execute("DROP TABLE t");
            }
        }
    }
}

#[test]
fn only_a_column_that_fixes_all_but_x_and_y_is_returned() {
    let Some(mut db) = database() else { return };
    for (column, expected) in [
        ("geometry(Point, 4326)", true),
        ("geometry(Point)", false),
        ("geometry(PointZ, 4326)", false),
        ("geometry(PointM, 4326)", false),
        ("geometry(MultiPoint, 4326)", false),
        ("geometry(Geometry, 4326)", false),
        ("geometry", false),
    ] {
        db.execute(&format!(
            "CREATE TABLE t (k {column}, loose geometry); CREATE INDEX plain ON t USING nirtree (k);
             CREATE INDEX expression ON t USING rrstar ((ST_Centroid(loose)::{column}))"
        ));
        assert_eq!(["plain", "expression"].map(|i| is_returnable(&mut db, i)), [expected; 2]);
        db.execute("DROP TABLE t");
    }
}

#[test]
fn a_point_takes_at_most_28_bytes_and_is_not_rechecked() {
    let Some(mut db) = database() else { return };
    db.execute(
        "CREATE TABLE t (k geometry(Point, 4326));
         INSERT INTO t SELECT ST_Point(random(), random()) FROM generate_series(1, 100000);
         INSERT INTO t VALUES ('POINT EMPTY'), (NULL); SET track_functions = 'all'",
    );
    for method in METHODS {
        db.execute(&format!("CREATE INDEX i ON t USING {method} (k)"));
        let bytes: f64 = db.value("SELECT pg_relation_size('i') / 1e5::float8");
        assert!(bytes <= 28.0, "{bytes}");
        let query = "SELECT count(*) FROM t WHERE k && 'LINESTRING(0 0, 0.1 0.1)'";
        let calls = "SELECT coalesce(sum(calls), 0)::int FROM pg_stat_xact_user_functions
                     WHERE funcname = 'geometry_overlaps'";
        db.execute("BEGIN");
        let before: i32 = db.value(calls);
        let found = Scan::IndexOnly.rows(&mut db, "Index Cond:", query);
        assert_eq!(db.value::<i32>(calls), before);
        assert_eq!(Scan::Sequential.rows(&mut db, "", query), found);
        assert!(db.value::<i32>(calls) > before + 100_000);
        db.execute("COMMIT; DROP INDEX i");
    }
}

#[test]
fn an_index_stays_right_when_its_column_changes_type() {
    let Some(mut db) = database() else { return };
    data::create(&mut db, "geometry(Point, 4326)", &format!("{} WHERE id % 4 = 1", data::POINTS));
    let copies = Copies::new(&mut db, &METHODS).without_commuting();
    let file = |db: &mut Db| db.text("SELECT pg_relation_filenode('nirtree_built_k')");
    let before = file(&mut db);

    copies.each(&mut db, "ALTER TABLE {} ALTER k TYPE geometry");
    assert_eq!(file(&mut db), before, "the server keeps the pages");
    assert!(!is_returnable(&mut db, "nirtree_built_k"));
    copies.each(&mut db, "UPDATE {} SET k = ST_Force3D(k) WHERE id % 3 = 0");
    copies.assert_all_agree(&mut db);
    copies.each(&mut db, "UPDATE {} SET k = ST_Buffer(k, 0.1, 1) WHERE id % 5 = 0");
    assert!(super::shared_cluster().log().contains("built for points now holds other geometries"));
    copies.assert_all_agree(&mut db);

    db.execute("REINDEX TABLE nirtree_built; REINDEX TABLE rrstar_built");
    copies.assert_all_agree(&mut db);

    let to_points = "geometry(Point, 4326) USING ST_Force2D(ST_Centroid(k))";
    copies.each(&mut db, &format!("ALTER TABLE {{}} ALTER k TYPE {to_points}"));
    assert!(is_returnable(&mut db, "nirtree_built_k"));
    copies.assert_all_agree(&mut db);
}

/// Such a scan calls PostGIS's operator itself, in memory that lasts as long as the query.
#[test]
fn an_ordered_scan_of_points_keeps_its_memory_flat() {
    let Some(mut db) = database() else { return };
    data::create(&mut db, "geometry(Point, 4326)", data::POINTS);
    db.execute("CREATE INDEX ON source USING nirtree (k)");
    Scan::IndexOnly.force(&mut db);
    let query = "SELECT FROM probes_geometry, generate_series(1, 1000) AS step,
        LATERAL (SELECT k FROM source ORDER BY k <-> ST_Translate(q, step / 1e3, 0) LIMIT 10) AS near,
        LATERAL (SELECT FROM source ORDER BY k <#> near.k LIMIT 1) AS next";
    assert_eq!(db.plan(query).matches("Order By:").count(), 2);
    db.execute(&format!("BEGIN; DECLARE c NO SCROLL CURSOR FOR {query}"));
    let [early, late] = [2000, 20_000].map(|rows| {
        db.execute(&format!("MOVE {rows} IN c"));
        db.value::<i64>("SELECT sum(total_bytes)::int8 FROM pg_backend_memory_contexts WHERE name = 'ExecutorState'")
    });
    assert!(late < early + 100_000, "{early} bytes, then {late}");
}

#[test]
fn an_index_of_small_shapes_is_smaller_than_gist_and_one_of_plain_points_near_a_declared_one() {
    let Some(mut db) = database() else { return };
    for method in METHODS {
        db.execute(&format!(
            "CREATE TABLE t (shape geometry, plain geometry, declared geometry(Point, 4326));
             CREATE INDEX grown ON t USING {method} (shape); CREATE INDEX grown_peer ON t USING gist (shape);
             INSERT INTO t SELECT ST_Expand(at, 0.001), at, at FROM (SELECT ST_Point(random(), random(), 4326) FROM generate_series(1, 30000)) s (at);
             CREATE INDEX built ON t USING {method} (shape); CREATE INDEX built_peer ON t USING gist (shape);
             CREATE INDEX plain ON t USING {method} (plain); CREATE INDEX plain_peer ON t USING {method} (declared)"
        ));
        for (index, most) in [("built", 0.75), ("grown", 0.95), ("plain", 1.1)] {
            let ratio: f64 = db.value(&format!(
                "SELECT pg_relation_size('{index}')::float8 / pg_relation_size('{index}_peer')"
            ));
            assert!(ratio <= most, "{method}, {index}: {ratio}");
        }
        db.execute("DROP TABLE t");
    }
}
