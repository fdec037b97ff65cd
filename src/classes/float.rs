//! The classes of `float4` and `float8`. As in a B-tree, the two zeros are equal, and so are all
//! NaNs, which lie above `Infinity`. Keys and ranges are exact.

use nirtree_geometry::coord::{from_float, to_float};
use nirtree_geometry::{Coord, Form, Interval};

use super::comparison::{Comparison, VALUES};
use super::{Condition, Dims, Fit, KeyClass, Support, narrow};
use crate::pg::{SqlResult, Value, sql_functions};

/// How many more bits of fraction a `float8` has than a `float4`.
const FURTHER_BITS: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;

#[derive(Clone, Copy)]
enum Float {
    Float4,
    Float8,
}

/// In the order of their strategy numbers.
const FAMILY: [Float; 2] = [Float::Float4, Float::Float8];

sql_functions! {
    fn nirtree_float4_support(_) {
        Ok(const { &Support::new(&Float::Float4) }.datum())
    }

    fn nirtree_float8_support(_) {
        Ok(const { &Support::new(&Float::Float8) }.datum())
    }
}

impl Float {
    #[inline]
    fn read(self, value: Value<'_>) -> f64 {
        match self {
            Self::Float4 => widen(f32::from_bits(value.word() as u32)),
            Self::Float8 => f64::from_bits(value.word() as u64),
        }
    }
}

/// As a cast, which however may change the bits of a NaN.
#[inline]
fn widen(value: f32) -> f64 {
    if !value.is_nan() {
        return value.into();
    }
    let bits = u64::from(value.to_bits());
    f64::from_bits(bits >> 31 << 63 | f64::INFINITY.to_bits() | bits << FURTHER_BITS)
}

/// Undoes [`widen`].
#[inline]
fn shorten(value: f64) -> f32 {
    if !value.is_nan() {
        return value as f32;
    }
    let bits = value.to_bits();
    f32::from_bits((bits >> 63 << 31) as u32 | (bits >> FURTHER_BITS) as u32 & u32::MAX >> 1)
}

impl KeyClass for Float {
    fn form(&self) -> Form {
        Form::Point
    }

    fn is_narrow(&self) -> bool {
        matches!(self, Self::Float4)
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(1)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        key.push(from_float(self.read(value)));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let (comparison, argument) = Comparison::of(condition, &FAMILY)?;
        let value = argument.read(condition.argument);
        let equal = if value.is_nan() { Interval::NAN } else { Interval::between(value, value) };
        narrow(ranges, [comparison.range(equal).intersection(VALUES)]);
        Ok(comparison.fit())
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        match self {
            Self::Float4 => value.extend(shorten(to_float(key[0])).to_ne_bytes()),
            Self::Float8 => value.extend(to_float(key[0]).to_ne_bytes()),
        }
    }
}
