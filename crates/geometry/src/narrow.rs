//! Codes in four bytes, as a leaf stores the coordinates of `float4`s and small integers.
//!
//! A narrow code stands for one [`Coord`], and sorts as that does. The lowest stands for the lowest,
//! and the highest for [`NULL`]. So any range of codes has an equal range of narrow ones.

use crate::coord::{self, Coord, EMPTY, NULL};
use crate::space::Number;

/// The code of one coordinate, in four bytes.
pub type NarrowCoord = i32;

/// As for a `float8`, the negative NaNs are wrapped round to the top.
const NEGATIVE_NANS: i32 = (1 << 23) - 1;
const INFINITY: NarrowCoord = from_float(f32::INFINITY);
/// How many more bits of fraction a `float8` has.
const FURTHER_BITS: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;

#[inline(always)]
const fn flip_if_negative(bits: i32) -> i32 {
    bits ^ ((bits >> 31) as u32 >> 1) as i32
}

#[inline(always)]
const fn from_float(value: f32) -> NarrowCoord {
    flip_if_negative(value.to_bits() as i32).wrapping_sub(NEGATIVE_NANS)
}

/// The narrow code of the `float4` nearest to a `float8` that is no NaN, and the code that it stands for.
#[inline(always)]
fn nearest_float(code: Coord) -> (NarrowCoord, Coord) {
    let nearest = coord::to_float(code) as f32;
    (from_float(nearest), coord::from_float(nearest.into()))
}

/// A NaN keeps its bits, but for three signalling ones. They stand for [`EMPTY`], the code after
/// that, and [`NULL`].
#[cold]
fn widen_nan(code: NarrowCoord) -> Coord {
    match i64::from(code - INFINITY) {
        _ if code == NarrowCoord::MAX => NULL,
        rank @ (1 | 2) => EMPTY + (rank - 1),
        rank if rank <= NEGATIVE_NANS.into() => coord::INFINITY + (rank << FURTHER_BITS),
        rank => coord::INFINITY + ((rank + 1) << FURTHER_BITS) - 1,
    }
}

impl Number {
    /// The code that a narrow one stands for. Of the integers, the lowest and the two highest stand
    /// for those of 64 bits, where a `date` has its infinities.
    #[inline(always)]
    pub fn widen(self, code: NarrowCoord) -> Coord {
        match self {
            Self::Float if code > INFINITY => widen_nan(code),
            Self::Float => {
                let bits = flip_if_negative(code.wrapping_add(NEGATIVE_NANS));
                coord::from_float(f32::from_bits(bits as u32).into())
            }
            _ if code == NarrowCoord::MIN => Coord::MIN,
            _ if code >= NarrowCoord::MAX - 1 => NULL - Coord::from(NarrowCoord::MAX - code),
            Self::Integer | Self::Hash => code.into(),
        }
    }

    /// The lowest narrow code that stands for `code` or more.
    #[inline]
    pub fn narrow_up(self, code: Coord) -> NarrowCoord {
        let clamped = |code: Coord| code.clamp(i32::MIN.into(), i32::MAX.into()) as NarrowCoord;
        // At most a few steps below the result.
        let mut narrow = match self {
            Self::Float if code <= coord::INFINITY => {
                let (nearest, its_code) = nearest_float(code);
                return nearest + NarrowCoord::from(its_code < code);
            }
            Self::Float => {
                clamped(Coord::from(INFINITY) + ((code - coord::INFINITY) >> FURTHER_BITS) - 1)
            }
            Self::Integer | Self::Hash => clamped(code).min(NarrowCoord::MAX - 1),
        };
        while self.widen(narrow) < code {
            narrow += 1;
        }
        narrow
    }

    /// The highest narrow code that stands for `code` or less.
    #[inline(always)]
    pub fn narrow_down(self, code: Coord) -> NarrowCoord {
        if self == Self::Float && code <= coord::INFINITY {
            let (nearest, its_code) = nearest_float(code);
            return nearest - NarrowCoord::from(its_code > code);
        }
        let up = self.narrow_up(code);
        up - NarrowCoord::from(self.widen(up) > code)
    }

    /// A code near `code` that has a narrow form, and is [`NULL`] only if that is.
    pub fn round_to_narrow(self, code: Coord) -> Coord {
        self.widen(self.narrow_up(code).min(NarrowCoord::MAX - NarrowCoord::from(code != NULL)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn near_the_limits() -> impl Iterator<Item = NarrowCoord> {
        let limits = [i32::MIN, from_float(0.0), INFINITY, INFINITY + NEGATIVE_NANS, i32::MAX, 0];
        let near = limits.into_iter().flat_map(|at| (-4..=4).map(move |by| at.saturating_add(by)));
        near.chain((i32::MIN..i32::MAX).step_by(99_991))
    }

    #[test]
    fn codes_between_two_narrow_ones_round_to_those() {
        for (number, low) in
            near_the_limits().flat_map(|n| [(Number::Float, n), (Number::Integer, n)])
        {
            let code = number.widen(low);
            assert_eq!([number.narrow_down(code), number.narrow_up(code)], [low; 2]);
            let Some(high) = low.checked_add(1) else { continue };
            let next = number.widen(high);
            assert!(code < next, "{number:?} {low}");
            for between in [code + 1, code.midpoint(next), next - 1] {
                if code < between && between < next {
                    assert_eq!(
                        [number.narrow_down(between), number.narrow_up(between)],
                        [low, high]
                    );
                }
            }
        }
    }

    #[test]
    fn the_values_of_float4_and_the_special_codes_have_narrow_forms() {
        let floats = [-0.0, 0.0, 1e-45, -1.5, f32::MAX, f32::NEG_INFINITY, f32::NAN, -f32::NAN];
        let codes = floats.map(|value| coord::from_float(value.into()));
        for code in codes.into_iter().chain([EMPTY, EMPTY + 1, NULL]) {
            assert_eq!(Number::Float.round_to_narrow(code), code);
        }
        for code in [Coord::MIN, -2_451_545, 2_145_031_948, NULL - 1, NULL] {
            assert_eq!(Number::Integer.round_to_narrow(code), code);
        }
    }
}
