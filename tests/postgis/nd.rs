//! Indexes of the n-D class of `geometry`.

use super::database;
use super::probing::Search::{self, OrderBy, Where};
use super::probing::assert_searches_agree;
use crate::search::assert_sound;
use crate::search::oracle::{Scan, assert_agrees};
use crate::support::{Db, METHODS, seed};

const COLUMN: &str = "(k gist_geometry_ops_nd)";

const SEARCHES: [Search<'_>; 10] = [
    Where("k &&& q"),
    Where("k ~~ q"),
    Where("k @@ q"),
    Where("k ~~= q"),
    Where("q ~~ k"),
    OrderBy("k <<->> q"),
    Where("ST_3DDWithin(k, q, d)"),
    Where("ST_3DDWithin(q, k, d)"),
    Where("ST_3DDFullyWithin(k, q, d)"),
    Where("ST_3DIntersects(q, k)"),
];

/// Makes `source` of `shape`, which may use the points `a` and `b` with Z and M, and `probes` of some of its rows.
/// Coordinates are few, so that many tie.
fn create(db: &mut Db, column: &str, shape: &str) {
    seed(db);
    let point = |reach| {
        format!(
            "ST_MakePoint({})",
            ["x", "y", "z", "m"]
                .map(|it| format!("{it} + floor({reach} * random()) / 3"))
                .join(", ")
        )
    };
    db.execute(&format!(
        "DROP TABLE IF EXISTS probes; CREATE TABLE source (id int, k {column});
         INSERT INTO source SELECT id, {shape} FROM (
             SELECT id, {} AS a, {} AS b FROM (
                 SELECT id, floor(6 * random()) x, floor(6 * random()) y, floor(6 * random()) z, floor(6 * random()) m
                 FROM generate_series(1, 900) id) corners) ends;
         CREATE TABLE probes AS SELECT id::int8 AS n, k::geometry AS q, id % 5 / 3.0::float8 AS d FROM source WHERE id <= 24",
        point(1), point(7)
    ));
}

/// Keeps X and Y, and by the row's number Z, M or both.
fn mixed(shape: &str) -> String {
    format!(
        "(ARRAY[ST_Force2D({shape}), ST_Force3DZ({shape}), ST_Force3DM({shape}), {shape}])[1 + id % 4]"
    )
}

#[test]
fn rows_of_mixed_dimensions_get_the_answers_of_a_sequential_scan() {
    let Some(mut db) = database() else { return };
    create(&mut db, "geometry", &mixed("a"));
    assert_searches_agree(&mut db, COLUMN, &SEARCHES);
    let shape = "(ARRAY[a, ST_MakeLine(a, b), ST_MakeLine(ARRAY[a, b, ST_Translate(b, 1, 0, 1)])])[1 + id % 3]";
    create(&mut db, "geometry", &mixed(shape));
    db.execute(
        "INSERT INTO source SELECT -id, ST_Force3D(ST_Expand(ST_Force2D(k), 0.5), id % 6) FROM source WHERE id % 30 = 1;
         INSERT INTO source SELECT -id, ST_Multi(k) FROM source WHERE id % 30 = 7",
    );
    // PostGIS 3.3 crashes in `<<->>` between two equal lines with Z and M.
    db.execute(
        "UPDATE probes SET q = ST_Force3DZ(q) WHERE ST_Zmflag(q) = 3 AND ST_Dimension(q) = 1",
    );
    assert_searches_agree(&mut db, COLUMN, &SEARCHES);
}

#[test]
fn empty_and_extreme_values_get_the_answers_of_a_sequential_scan() {
    let Some(mut db) = database() else { return };
    let odd = "unnest(ARRAY['POINT Z EMPTY', 'LINESTRING EMPTY', 'POINT Z(1 1 NaN)', 'POINT Z(NaN 1 1)', 'POINT Z(1 1 1e39)',
                            'POINT Z(1e39 1 1)', 'POINT Z(1 -1e300 1)', 'POINT Z(-0 0 5e-324)', NULL]::geometry[]) WITH ORDINALITY odd (k, n)";
    create(&mut db, "geometry", "ST_Force3D(a)");
    db.execute(&format!(
        "INSERT INTO source SELECT -n, k FROM {odd}; INSERT INTO probes SELECT 100 + n, k, 1 FROM {odd};
         INSERT INTO probes SELECT 200 + row_number() OVER (), 'POINT Z(1 1 1)', d FROM unnest('{{-1, NaN, Infinity, 1e39, NULL}}'::float8[]) d"
    ));
    assert_searches_agree(&mut db, COLUMN, &SEARCHES);
}

#[test]
fn a_stored_box_that_is_out_of_date_on_z_misleads_no_search() {
    let Some(mut db) = database() else { return };
    let point = "ST_SwapOrdinates(ST_GeometryN('MULTIPOINT ZM(1 1 0 100, 2 2 0 100)', 1), 'zm')";
    let line = "ST_SwapOrdinates('LINESTRING ZM(0 0 0 100, 1 1 0 100, 2 2 0 100)', 'zm')";
    for row in [point, line] {
        create(&mut db, "geometry", "ST_Force3D(a)");
        db.execute(&format!(
            "INSERT INTO source VALUES (-1, {row}), (-2, 'POINT Z(1 1 100)');
             INSERT INTO probes VALUES (101, 'POINT Z(1 1 0)', 1), (102, 'POINT Z(1 1 100)', 1), (103, {line}, 1)"
        ));
        assert_searches_agree(&mut db, COLUMN, &[Where("ST_3DDWithin(k, q, d)"), Where("k &&& q")]);
    }
}

#[test]
fn trajectories_are_ordered_by_their_closest_approach() {
    let Some(mut db) = database() else { return };
    for shape in [
        "ST_AddMeasure(ST_MakeLine(a, b), ST_M(a), ST_M(b) + 1)",
        "ST_AddMeasure(ST_Force2D(ST_MakeLine(a, b)), ST_M(a), ST_M(b) + 1)",
    ] {
        create(&mut db, "geometry", shape);
        db.execute("DELETE FROM source WHERE NOT ST_IsValidTrajectory(k)");
        assert_searches_agree(&mut db, COLUMN, &[OrderBy("k |=| q")]);
    }
}

#[test]
fn a_column_without_m_has_three_axes_and_stays_right_when_it_gains_one() {
    let Some(mut db) = database() else { return };
    for method in METHODS {
        create(&mut db, "geometry(PointZ)", "ST_Force3D(a)");
        db.execute(&format!("CREATE INDEX i ON source USING {method} {COLUMN}"));
        let axes = "SELECT DISTINCT cardinality(lo) FROM nirtree_regions('i')";
        assert_eq!(db.text(axes), if method == "nirtree" { "6" } else { "3" });
        db.execute("ALTER TABLE source ALTER k TYPE geometry; INSERT INTO source SELECT -n, ST_MakePoint(1, 1, 1, n) FROM generate_series(1, 3) n");
        assert_sound(&mut db, "i");
        for condition in ["k &&& 'POINT(1 1 1 2)'", "ST_3DDWithin(k, 'POINT(1 1 1 9)', 1.2)"] {
            let query = format!("SELECT id FROM source WHERE {condition} ORDER BY id");
            assert!(
                assert_agrees(&mut db, &[Scan::Plain], "Index Cond", &query)
                    .contains(&"-2".to_owned())
            );
        }
        db.execute("DROP TABLE source");
    }
}
