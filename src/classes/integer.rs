//! The classes of `int2`, `int4` and `int8`. An integer is its own code, but for the greatest
//! `int8`: NULL has that code, so it shares the one below.

use nirtree_geometry::{Coord, Form, Interval, Number};

use super::comparison::{Comparison, TOP};
use super::{Condition, Dims, Fit, KeyClass, Support, narrow};
use crate::pg::{SqlResult, Value, sql_functions};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Integer {
    Int2,
    Int4,
    Int8,
}

/// In the order of their strategy numbers.
const FAMILY: [Integer; 3] = [Integer::Int2, Integer::Int4, Integer::Int8];

sql_functions! {
    fn nirtree_int2_support(_) {
        Ok(const { &Support::new(&Integer::Int2) }.datum())
    }

    fn nirtree_int4_support(_) {
        Ok(const { &Support::new(&Integer::Int4) }.datum())
    }

    fn nirtree_int8_support(_) {
        Ok(const { &Support::new(&Integer::Int8) }.datum())
    }
}

impl Integer {
    #[inline]
    fn read(self, value: Value<'_>) -> i64 {
        match self {
            Self::Int2 => (value.word() as i16).into(),
            Self::Int4 => (value.word() as i32).into(),
            Self::Int8 => value.word() as i64,
        }
    }
}

impl KeyClass for Integer {
    fn form(&self) -> Form {
        Form::Point
    }

    fn number(&self) -> Number {
        Number::Integer
    }

    /// Four bytes cannot hold every `int4` and NULL as well.
    fn is_narrow(&self) -> bool {
        *self == Self::Int2
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(1)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        key.push(self.read(value).min(TOP));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let (comparison, argument) = Comparison::of(condition, &FAMILY)?;
        let passing = comparison.range(Interval::point(argument.read(condition.argument)));
        let codes = Interval { lo: passing.lo.min(TOP), hi: passing.hi.min(TOP) };
        narrow(ranges, [codes]);
        let passes = |value| passing.contains(Interval::point(value));
        let splits_a_code = self.has_carried_values() && passes(TOP) != passes(i64::MAX);
        Ok(if splits_a_code { Fit::Lossy } else { comparison.fit() })
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        match self {
            Self::Int2 => value.extend((key[0] as i16).to_ne_bytes()),
            Self::Int4 => value.extend((key[0] as i32).to_ne_bytes()),
            Self::Int8 => value.extend(key[0].to_ne_bytes()),
        }
    }

    fn has_carried_values(&self) -> bool {
        *self == Self::Int8
    }

    fn is_carried(&self, value: Value<'_>) -> bool {
        self.read(value) > TOP
    }
}
