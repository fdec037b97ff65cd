//! The comparisons of the built-in geometric operators, as the exact ranges of keys that pass.
//!
//! The server adds its tolerance in floating point. Where it adds it to the key, the last key
//! that passes has no closed form, so it is searched for. No comparison holds for a NaN.

use nirtree_geometry::coord::{INFINITY, NEG_INFINITY, from_float, to_float};
use nirtree_geometry::{Coord, Interval};
use pgrx::pg_sys::Point;

/// The tolerance.
pub const EPSILON: f64 = 1e-6;

/// The keys for which `key <= value + EPSILON`.
#[inline]
pub fn at_most(value: f64) -> Interval {
    Interval::at_most(value + EPSILON)
}

/// The keys for which `key + EPSILON >= value`.
#[inline]
pub fn at_least(value: f64) -> Interval {
    Interval { lo: first(value - EPSILON, |key| key + EPSILON >= value), hi: INFINITY }
}

/// The keys for which `key + EPSILON < value`.
pub fn below(value: f64) -> Interval {
    match at_least(value).lo.checked_sub(1) {
        Some(hi) if !value.is_nan() => Interval { lo: NEG_INFINITY, hi },
        _ => Interval::EMPTY,
    }
}

/// The keys for which `key > value + EPSILON`.
pub fn above(value: f64) -> Interval {
    if value.is_nan() {
        return Interval::EMPTY;
    }
    Interval { lo: at_most(value).hi + 1, hi: INFINITY }
}

/// The x and y of the points that are `~=` this one. A NaN equals a NaN, and ends all tolerance.
#[inline]
pub fn same_point(Point { x, y }: Point) -> [Interval; 2] {
    let is_tolerant = !x.is_nan() && !y.is_nan();
    [x, y].map(|value| match value {
        _ if value.is_nan() => Interval::NAN,
        _ if is_tolerant && value.is_finite() => Interval {
            lo: first(value - EPSILON, |key| key - value >= -EPSILON),
            hi: first(value + EPSILON, |key| key - value > EPSILON) - 1,
        },
        _ => Interval::between(value, value),
    })
}

/// The code of the least float that passes a test which all greater ones pass too, or the code
/// after `Infinity`. It takes two or three tests, unless `guess` has lost digits by cancellation.
#[inline]
fn first(guess: f64, passes: impl Fn(f64) -> bool) -> Coord {
    let passes = |code| passes(to_float(code));
    let guess = from_float(guess).min(INFINITY);
    let (mut lo, mut hi) = (NEG_INFINITY, INFINITY + 1);
    let mut probe = guess;
    while lo < hi {
        if passes(probe) {
            hi = probe;
        } else {
            lo = probe + 1;
        }
        probe = match probe.abs_diff(guess) {
            0..2 if hi == probe => probe.saturating_sub(1),
            0..2 => lo,
            _ => lo.saturating_add_unsigned(hi.abs_diff(lo) / 2),
        };
    }
    lo
}
