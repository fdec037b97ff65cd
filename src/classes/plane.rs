//! What the classes of the built-in geometric types share.

use nirtree_geometry::Coord;
use nirtree_geometry::coord::to_float;
use nirtree_kernels::Term;
use nirtree_trees::{Metric, Slack};
use pgrx::pg_sys::Point;

use super::tolerance::EPSILON;
use super::{Condition, unknown_strategy};
use crate::pg::SqlResult;

// Operators on two values of the class's type, numbered as in GiST.
pub const LEFT: u16 = 1;
pub const OVER_LEFT: u16 = 2;
pub const OVERLAPS: u16 = 3;
pub const OVER_RIGHT: u16 = 4;
pub const RIGHT: u16 = 5;
pub const SAME: u16 = 6;
pub const CONTAINS: u16 = 7;
pub const WITHIN: u16 = 8;
pub const OVER_BELOW: u16 = 9;
pub const BELOW: u16 = 10;
pub const ABOVE: u16 = 11;
pub const OVER_ABOVE: u16 = 12;
/// With a `point` on the right.
pub const DISTANCE: u16 = 15;

/// The server's `hypot` rounds differently from the kernels.
pub const ROUNDING: Slack = Slack { relative: 8.0 * f64::EPSILON, ..Slack::NONE };
/// The server also takes a point within the tolerance of an edge, on each axis, to be on it.
pub const TOLERANCE: Slack = Slack { absolute: 2.0 * EPSILON, ..ROUNDING };

/// Sets `metric` to the distance from a key to the condition's point. The key's upper corner
/// starts at coordinate `upper`.
#[inline]
pub fn distance(condition: Condition<'_>, upper: usize, metric: &mut Metric) -> SqlResult<()> {
    if condition.strategy != DISTANCE {
        return Err(unknown_strategy(condition));
    }
    let Point { x, y } = condition.argument.read();
    // Any other point can count as inside a polygon, wherever that is.
    if x.is_finite() && y.is_finite() {
        let term = |lo, at| Term { lo, hi: upper + lo, min: at, max: at };
        metric.terms.extend([term(0, x), term(1, y)]);
    }
    Ok(())
}

/// Appends the `Point` that two coordinates were made from.
#[inline]
pub fn restore_point(key: &[Coord], value: &mut Vec<u8>) {
    value.extend_from_slice(
        [key[0], key[1]].map(|code| to_float(code).to_ne_bytes()).as_flattened(),
    );
}
