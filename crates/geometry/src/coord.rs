//! One coordinate of a key: a 64-bit code that sorts as the value does.
//!
//! An integer is its own code. The codes of a `float8` run, in order, through `-Infinity`, the
//! finite values (`-0` just below `0`), `Infinity`, the NaNs and [`NULL`]. So every value has a
//! place, every condition is a closed range, and "just above" is `+ 1`.

/// The code of one coordinate.
pub type Coord = i64;

/// Codes that a plain sign-magnitude order would put below `-Infinity`: the negative NaNs.
/// Subtracting their number wraps them round to the top.
const NEGATIVE_NANS: i64 = (1 << 52) - 1;

/// The code of `-Infinity`, the lowest of all.
pub const NEG_INFINITY: Coord = from_float(f64::NEG_INFINITY);
/// The code of `Infinity`.
pub const INFINITY: Coord = from_float(f64::INFINITY);
/// The lowest code of a NaN, that of a signalling one. A type with empty values keeps it for those.
pub const EMPTY: Coord = INFINITY + 1;
/// The coordinate of a NULL column in a key whose other columns have values.
pub const NULL: Coord = Coord::MAX;

#[inline(always)]
const fn flip_if_negative(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// Encodes a float bit for bit, but for the one signalling NaN whose code [`NULL`] takes: that
/// becomes the NaN next to it.
#[inline(always)]
pub const fn from_float(value: f64) -> Coord {
    let code = flip_if_negative(value.to_bits() as i64).wrapping_sub(NEGATIVE_NANS);
    if code == NULL { NULL - 1 } else { code }
}

/// Decodes a float. [`NULL`] gives a NaN.
#[inline(always)]
pub const fn to_float(code: Coord) -> f64 {
    f64::from_bits(flip_if_negative(code.wrapping_add(NEGATIVE_NANS)) as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_sort_as_values_do_with_nan_on_top() {
        let inf = f64::INFINITY;
        let values = [-inf, -1e308, -1.0, -5e-324, -0.0, 0.0, 5e-324, 1.0, 1e308, inf];
        let mut codes: Vec<_> = values.map(from_float).into();
        codes.extend([from_float(f64::NAN), from_float(-f64::NAN), NULL]);
        assert!(codes.is_sorted_by(|a, b| a < b));
        assert_eq!(NEG_INFINITY, Coord::MIN);
    }

    #[test]
    fn floats_come_back_bit_for_bit() {
        for value in [-0.0, 0.0, 5e-324, -1.5, f64::MAX, f64::NEG_INFINITY, f64::NAN, -f64::NAN] {
            assert_eq!(to_float(from_float(value)).to_bits(), value.to_bits());
        }
    }

    #[test]
    fn no_float_takes_the_code_of_null() {
        assert!(to_float(NULL).is_nan());
        assert!(to_float(from_float(to_float(NULL))).is_nan());
        assert_ne!(from_float(to_float(NULL)), NULL);
    }
}
