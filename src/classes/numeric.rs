//! The class of `numeric`. A key is a `float8` near the value, so equal values have one key whatever their
//! scale, and keys are in the order of their values. Each entry carries its value, for the operator to test.

use std::io::Write;

use nirtree_geometry::coord::from_float;
use nirtree_geometry::{Coord, Form, Interval};

use super::comparison::{Comparison, VALUES};
use super::{Condition, Dims, Fit, KeyClass, Support, narrow};
use crate::pg::{SqlResult, Value, sql_functions};

/// So many leading digits of base 10,000 make a key. They are at least 17 decimal ones.
const DIGITS: usize = 5;
/// Larger magnitudes count as this one, which leaves the lowest codes to ranges that are unbounded or empty.
const LARGEST: f64 = 1e308;

struct NumericClass;

sql_functions! {
    fn nirtree_numeric_support(_) {
        Ok(const { &Support::new(&NumericClass) }.datum())
    }
}

/// The code of a value. It is read from the stored form, which `pg_upgrade` relies on never to change:
/// a header of one or two words of 16 bits, and a word for each digit, the first of which is not 0.
pub fn code(value: Value<'_>) -> Coord {
    let value = value.varlena();
    let mut words = value.body().as_chunks().0.iter().map(|&word| u16::from_ne_bytes(word));
    let header = words.next().unwrap_or_default();
    // The weight is the power of 10,000 that the first digit counts.
    let (is_negative, weight) = match header >> 12 {
        0xc => return from_float(f64::NAN.abs()),
        0xd => return from_float(LARGEST),
        0xf => return from_float(-LARGEST),
        0x8..=0xb => (header & 0x2000 != 0, (header << 9) as i16 >> 9),
        _ => (header & 0x4000 != 0, words.next().unwrap_or_default() as i16),
    };
    let digits = words.chain(std::iter::repeat(0)).take(DIGITS);
    let mantissa = digits.fold(0_u128, |high, digit| high * 10_000 + u128::from(digit));
    let size = nearest_float(mantissa, 4 * (i32::from(weight) + 1 - DIGITS as i32)).min(LARGEST);
    from_float(if is_negative && size > 0.0 { -size } else { size })
}

/// `mantissa` × 10^`exponent`. Parsing rounds once, and so keeps the order, where a product would not.
fn nearest_float(mantissa: u128, exponent: i32) -> f64 {
    let mut text = std::io::Cursor::new([0; 64]);
    write!(text, "{mantissa}e{exponent}").expect("the two numbers fit");
    let text = str::from_utf8(&text.get_ref()[..text.position() as usize]);
    text.ok().and_then(|text| text.parse().ok()).expect("the text is a number")
}

impl KeyClass for NumericClass {
    fn form(&self) -> Form {
        Form::Point
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(1)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        key.push(code(value));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let (comparison, ()) = Comparison::of(condition, &[()])?;
        let equal = Interval::point(code(condition.argument));
        narrow(ranges, [comparison.or_equal().range(equal).intersection(VALUES)]);
        Ok(Fit::Lossy)
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn has_carried_values(&self) -> bool {
        true
    }

    fn is_carried(&self, _: Value<'_>) -> bool {
        true
    }
}
