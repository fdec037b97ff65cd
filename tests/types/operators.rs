//! Overlap, containment and distance.

use postgres::error::SqlState;

use super::{assert_refused, assert_values};
use crate::support::Db;

#[test]
fn every_operator_matches_its_definition_on_a_grid() {
    let mut db = Db::new();
    db.execute(
        "CREATE TABLE points AS SELECT x::float8, y::float8, ndpoint(x, y) AS v
             FROM generate_series(0, 3) x, generate_series(0, 3) y;
         CREATE TABLE ndpoint_grid AS SELECT x AS x0, y AS y0, x AS x1, y AS y1, v FROM points;
         CREATE TABLE ndbox_grid AS SELECT a.x AS x0, a.y AS y0, b.x AS x1, b.y AS y1, ndbox(a.v, b.v) v
             FROM points a, points b WHERE a.x <= b.x AND a.y <= b.y",
    );
    let (point, bounds) = ("ndpoint", "ndbox");
    let all = [(bounds, bounds), (point, bounds), (bounds, point), (point, point)];
    let distance = "sqrt(greatest(a.x0 - b.x1, b.x0 - a.x1, 0) ^ 2
                       + greatest(a.y0 - b.y1, b.y0 - a.y1, 0) ^ 2)";
    let same = "(a.x0, a.y0, a.x1, a.y1) = (b.x0, b.y0, b.x1, b.y1)";
    for (operator, pairings, definition) in [
        ("&&", &all[..3], "a.x0 <= b.x1 AND b.x0 <= a.x1 AND a.y0 <= b.y1 AND b.y0 <= a.y1"),
        ("<@", &all[..2], "a.x0 >= b.x0 AND a.x1 <= b.x1 AND a.y0 >= b.y0 AND a.y1 <= b.y1"),
        (
            "@>",
            &[all[0], all[2]],
            "a.x0 <= b.x0 AND a.x1 >= b.x1 AND a.y0 <= b.y0 AND a.y1 >= b.y1",
        ),
        ("=", &[all[0], all[3]], same),
        ("<>", &[all[0], all[3]], &format!("NOT {same}")),
        ("<->", &all, distance),
    ] {
        for (left, right) in pairings {
            let agree = format!(
                "SELECT every((a.v {operator} b.v) = ({definition})) FROM {left}_grid a, {right}_grid b"
            );
            assert!(db.value::<bool>(&agree), "{left} {operator} {right}");
        }
    }
}

#[test]
fn a_literal_needs_no_cast() {
    assert_values(
        &mut Db::new(),
        &[
            ("ndpoint(1, 1) && '(0,0),(1,1)', '(0,0),(1,1)' && ndpoint(1, 1)", "t|t"),
            ("ndpoint(1, 1) <@ '(0,0),(1,1)', '(0,0),(1,1)' @> ndpoint(1, 1)", "t|t"),
            ("ndpoint(1, 1) = '(1,1)', ndpoint(1, 1) <-> '(4,5)'", "t|5"),
            ("ndbox '(0,0),(1,1)' @> '(1,1)', ndbox '(0,0),(1,1)' && '(1,1),(2,2)'", "t|t"),
            ("point(1, 1) && '(0,0),(1,1)', box '(0,0),(1,1)' && '(1,1),(2,2)'", "t|t"),
            ("point(1, 1) <-> '(4,5)', point(1, 1) ~= '(1,1)'", "5|t"),
        ],
    );
}

#[test]
fn comparisons_have_no_tolerance() {
    assert_values(
        &mut Db::new(),
        &[
            ("ndpoint '5e-324' && '(-1),(0)', ndpoint '5e-324' = '0'", "f|f"),
            ("ndpoint '-0' && '(0),(1)', ndpoint '-0' = '0'", "t|t"),
            ("ndpoint '1e308' <@ '(0),(inf)'", "t"),
        ],
    );
}

#[test]
fn distances_survive_extreme_coordinates() {
    assert_values(
        &mut Db::new(),
        &[
            ("ndpoint(1e300, 0) <-> '(0,0)'", "1e+300"),
            ("ndpoint '(5e-324,0)' <-> '(0,0)'", "5e-324"),
            ("ndpoint(1e308, 0) <-> '(-1e308,0)'", "Infinity"),
            ("ndbox '(-inf,0),(inf,1)' <-> '(inf,3),(inf,inf)'", "2"),
        ],
    );
}

#[test]
fn dwithin_is_the_distance_compared_with_a_radius() {
    let agree = "SELECT every(nd_dwithin(a, b, d) = (a <-> b <= d))
                 FROM unnest(ARRAY[ndpoint(0, 0), '(3,4)', '(0.1,0.2)', '(1e308,0)']) a,
                      unnest(ARRAY[ndpoint(0, 0), '(-1e308,0)']) b,
                      unnest('{-1, -0, 0, 4.999999999999999, 5, 1e308, inf, NaN}'::float8[]) d";
    assert!(Db::new().value::<bool>(agree));
}

#[test]
fn point_overlaps_box_just_when_it_is_contained() {
    let agree = "WITH numbers AS (SELECT unnest('{-inf, 0, 5e-7, 1, inf, NaN}'::float8[]) AS n),
                      points AS (SELECT point(x.n, y.n) AS p FROM numbers x, numbers y),
                      boxes AS (SELECT box(a.p, b.p) AS b FROM points a, points b)
                 SELECT every((p && b) = (p <@ b) AND (b && p) = (p <@ b)) FROM points, boxes";
    assert!(Db::new().value::<bool>(agree));
}

#[test]
fn mixed_dimensions_raise_an_error_that_names_both() {
    let mut db = Db::new();
    for (left, operators, right) in [
        ("ndpoint", "= <> <->", "ndpoint"),
        ("ndpoint", "&& <@ <->", "ndbox"),
        ("ndbox", "&& @> <->", "ndpoint"),
        ("ndbox", "&& <@ @> = <> <->", "ndbox"),
    ] {
        for operator in operators.split(' ') {
            let sql = format!("SELECT {left} '(1,2)' {operator} {right} '(7,8,9)'");
            assert_refused(&mut db, &sql, &SqlState::DATA_EXCEPTION, "2 and 3 dimensions");
        }
    }
}
