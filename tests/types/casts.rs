//! Constructors, casts and accessors.

use postgres::error::SqlState;

use super::{assert_refused, assert_values};
use crate::support::Db;

#[test]
fn constructors_take_numbers_arrays_and_corners() {
    assert_values(
        &mut Db::new(),
        &[
            ("ndpoint(2.35, 48)", "(2.35, 48)"),
            ("ndpoint('1', '2', '3')", "(1, 2, 3)"),
            ("ndpoint(ARRAY[13.4, 52.5])", "(13.4, 52.5)"),
            ("ndpoint('[5:6]={1,2}'::float8[])", "(1, 2)"),
            ("ndbox(ndpoint(3, 2), ndpoint(1, 4))", "(1, 2),(3, 4)"),
            ("ndbox(ARRAY[[3, 2], [1, 4]])", "(1, 2),(3, 4)"),
            ("ndbox(array_fill(0, ARRAY[2, 32])) = ndbox(ndpoint(array_fill(0, ARRAY[32])))", "t"),
            ("ndpoint(1, NULL)", "NULL"),
        ],
    );
}

#[test]
fn casts_keep_every_coordinate() {
    assert_values(
        &mut Db::new(),
        &[
            ("point '(-0,2)'::ndpoint", "(-0, 2)"),
            ("ndpoint '(-0,2)'::point", "(-0,2)"),
            ("ndpoint '(1,2,3)'::float8[]", "{1,2,3}"),
            ("ndpoint '(1,2)'::ndbox", "(1, 2)"),
            ("box '(1,2),(3,Infinity)'::ndbox", "(1, 2),(3, Infinity)"),
            ("ndbox '(1,2),(3,4)'::box", "(3,4),(1,2)"),
            ("ndbox '(1,2,3),(4,5,6)'::float8[]", "{{1,2,3},{4,5,6}}"),
            ("'{{1,2,3},{4,5,6}}'::float8[]::ndbox", "(1, 2, 3),(4, 5, 6)"),
        ],
    );
}

#[test]
fn accessors_count_axes_from_one() {
    assert_values(
        &mut Db::new(),
        &[
            ("nd_dims(ndpoint '(1,2,3)'), nd_dims(ndbox '(1),(2)')", "3|1"),
            ("nd_coord('(7,8,9)', 1), nd_coord('(7,8,9)', 3)", "7|9"),
            ("nd_lower('(3,2),(1,4)'), nd_upper('(3,2),(1,4)')", "(1, 2)|(3, 4)"),
            ("nd_lower('(1,2),(3,inf)', 2), nd_upper('(1,2),(3,inf)', 2)", "2|Infinity"),
        ],
    );
}

#[test]
fn what_makes_no_value_is_refused() {
    let mut db = Db::new();
    let (range, shape) = (SqlState::NUMERIC_VALUE_OUT_OF_RANGE, SqlState::ARRAY_SUBSCRIPT_ERROR);
    let (data, limit) = (SqlState::DATA_EXCEPTION, SqlState::PROGRAM_LIMIT_EXCEEDED);
    for (expression, state, cause) in [
        ("ndpoint('NaN', 1)", &range, "NaN"),
        ("point '(Infinity,1)'::ndpoint", &range, "infinite"),
        ("box '(NaN,1),(0,0)'::ndbox", &range, "NaN"),
        ("nd_upper('(0),(inf)')", &range, "nd_upper(box, axis)"),
        ("ndpoint(ARRAY[1, NULL])", &SqlState::NULL_VALUE_NOT_ALLOWED, "NULL"),
        ("ndpoint('{}'::float8[])", &data, "at least 1 dimension"),
        ("ndbox('{}'::float8[])", &data, "at least 1 dimension"),
        ("ndpoint(array_fill(0, ARRAY[33]))", &limit, "32 dimensions"),
        ("ndbox(array_fill(0, ARRAY[2, 33]))", &limit, "32 dimensions"),
        ("ndpoint(ARRAY[[1, 2]])", &shape, "one-dimensional"),
        ("ndbox(ARRAY[0, 0, 1, 1])", &shape, "two rows"),
        ("ndbox(ndpoint(1, 2), ndpoint(1, 2, 3))", &data, "2 and 3 dimensions"),
        ("ndpoint(1, 2, 3)::point", &data, "3 dimensions were given, but 2"),
        ("ndbox '(1),(2)'::box", &data, "1 dimension was given, but 2"),
        ("nd_coord('(1,2)', 0)", &shape, "axis 0 is not between 1 and 2"),
        ("nd_lower('(1,2)', 3)", &shape, "axis 3 is not between 1 and 2"),
        ("nd_coord('(1,2)', (-2147483648)::int4)", &shape, "axis -2147483648"),
    ] {
        assert_refused(&mut db, &format!("SELECT {expression}"), state, cause);
    }
}
