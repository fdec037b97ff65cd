//! The class of `bool`. A key is 0 or 1, and ranges are exact.

use nirtree_geometry::{Coord, Form, Interval, Number};

use super::comparison::{Comparison, VALUES};
use super::{Condition, Dims, Fit, KeyClass, Support, narrow};
use crate::pg::{SqlResult, Value, sql_functions};

struct BoolClass;

sql_functions! {
    fn nirtree_bool_support(_) {
        Ok(const { &Support::new(&BoolClass) }.datum())
    }
}

#[inline]
fn code(value: Value<'_>) -> Coord {
    (value.word() as u8 != 0).into()
}

impl KeyClass for BoolClass {
    fn form(&self) -> Form {
        Form::Point
    }

    fn number(&self) -> Number {
        Number::Integer
    }

    fn is_narrow(&self) -> bool {
        true
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(1)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        key.push(code(value));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let passing = match (Comparison::of(condition, &[()])?.0, code(condition.argument)) {
            (Comparison::Unequal, code) => Interval::point(1 - code),
            (comparison, code) => comparison.range(Interval::point(code)),
        };
        narrow(ranges, [passing.intersection(VALUES)]);
        Ok(Fit::Exact)
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        value.push(key[0] as u8);
    }
}
