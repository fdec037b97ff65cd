//! The class of the built-in `box`. Keys and ranges are exact.

use nirtree_geometry::coord::{from_float, to_float};
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_kernels::Norm;
use nirtree_trees::{Metric, sort_code};
use pgrx::pg_sys::{BOX, Point};

use super::hypot::{Gap, least_hypot};
use super::plane::{self, *};
use super::tolerance::{above, at_least, at_most, below, same_point};
use super::{Condition, Dims, Fit, KeyClass, Support, narrow, unknown_strategy};
use crate::pg::{SqlResult, Value, sql_functions};

const OVERLAPS_POINT: u16 = 23;
const CONTAINS_POINT: u16 = 27;

struct BoxClass;

sql_functions! {
    fn nirtree_box_support(_) {
        Ok(const { &Support::new(&BoxClass) }.datum())
    }
}

/// The left, bottom, right and top edges of the boxes that pass an operator with this box.
#[inline]
fn edges(strategy: u16, BOX { low, high }: BOX) -> Option<[Interval; 4]> {
    let any = Interval::ALL;
    Some(match strategy {
        OVERLAPS => [at_most(high.x), at_most(high.y), at_least(low.x), at_least(low.y)],
        CONTAINS => [at_most(low.x), at_most(low.y), at_least(high.x), at_least(high.y)],
        WITHIN => [at_least(low.x), at_least(low.y), at_most(high.x), at_most(high.y)],
        SAME => {
            let ([left, bottom], [right, top]) = (same_point(low), same_point(high));
            [left, bottom, right, top]
        }
        LEFT => [any, any, below(low.x), any],
        OVER_LEFT => [any, any, at_most(high.x), any],
        RIGHT => [above(high.x), any, any, any],
        OVER_RIGHT => [at_least(low.x), any, any, any],
        BELOW => [any, any, any, below(low.y)],
        OVER_BELOW => [any, any, any, at_most(high.y)],
        ABOVE => [any, above(high.y), any, any],
        OVER_ABOVE => [any, at_least(low.y), any, any],
        _ => return None,
    })
}

impl KeyClass for BoxClass {
    fn form(&self) -> Form {
        Form::Box
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(2)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        let BOX { low, high } = value.read();
        key.extend([low.x, low.y, high.x, high.y].map(from_float));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let Condition { strategy, argument, .. } = condition;
        let limits = match strategy {
            OVERLAPS_POINT | CONTAINS_POINT => {
                let Point { x, y } = argument.read();
                let (at_most, at_least) = (Interval::at_most, Interval::at_least);
                Some([at_most(x), at_most(y), at_least(x), at_least(y)])
            }
            LEFT..=OVER_ABOVE => edges(strategy, argument.read()),
            _ => None,
        };
        narrow(ranges, limits.ok_or_else(|| unknown_strategy(condition))?);
        Ok(Fit::Exact)
    }

    fn metric(&self, condition: Condition<'_>, _: usize, metric: &mut Metric) -> SqlResult<()> {
        // The server finds a point on an edge by adding its distances from the two ends.
        metric.norm = Norm::Forgiving;
        (metric.slack, metric.tie_coords) = (TOLERANCE, 0..4);
        plane::distance(condition, 2, metric)
    }

    /// The server measures to a corner, or straight to an edge. It does the latter from as far as
    /// its tolerance beyond the edge's end.
    fn least_distance(&self, condition: Condition<'_>, ranges: &[Interval]) -> Option<Coord> {
        let Point { x, y } = condition.argument.read();
        let gap = |axis: usize, target| {
            let (lower, upper) = (ranges[axis], ranges[2 + axis]);
            let length = to_float(upper.hi) - to_float(lower.lo);
            Gap::new(target, lower, upper, TOLERANCE.absolute + length * TOLERANCE.relative)
        };
        Some(sort_code(least_hypot([gap(0, x)?, gap(1, y)?])))
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        // A `BOX` has its upper corner first.
        restore_point(&key[2..], value);
        restore_point(key, value);
    }
}
