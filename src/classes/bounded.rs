//! The class of `polygon` and `circle`, which are indexed by their bounding boxes and always
//! rechecked.
//!
//! The server's arithmetic on a shape rounds in proportion to the shape's coordinates, so a key is
//! larger than the bounding box by that much. A shape that no finite box describes has the key
//! from `-Infinity` to NaN, which every search finds.

use std::marker::PhantomData;

use nirtree_geometry::coord::from_float;
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_trees::{Metric, Slack};
use pgrx::pg_sys::{BOX, Point};

use super::plane::{self, *};
use super::tolerance::EPSILON;
use super::{Condition, Dims, Fit, KeyClass, narrow, unknown_strategy};
use crate::pg::{SqlResult, Value};

/// More than an operator's rounding error, as a share of a shape's largest coordinate.
const ROUNDING_SHARE: f64 = 64.0 * f64::EPSILON;

/// A type of shape.
pub trait Bounded: Sync {
    /// The slack of the type's distance from a point.
    const SLACK: Slack;

    /// Whether a value has a NaN, and no infinity. It then meets no shape that has a finite box.
    fn meets_nothing(value: Value<'_>) -> bool;

    /// A value's bounding box, if that is finite.
    fn bounding_box(value: Value<'_>) -> Option<BoundingBox>;
}

/// Whether some of `numbers` are NaN, and none is infinite.
pub fn has_nan_but_no_infinity(numbers: &[f64]) -> bool {
    numbers.iter().any(|it| it.is_nan()) && !numbers.iter().any(|it| it.is_infinite())
}

/// A finite bounding box.
#[derive(Clone, Copy)]
pub struct BoundingBox {
    bounds: BOX,
    rounding: f64,
}

impl BoundingBox {
    pub fn new(bounds: BOX) -> Option<Self> {
        let sizes = [bounds.low.x, bounds.low.y, bounds.high.x, bounds.high.y].map(f64::abs);
        let rounding = sizes.into_iter().fold(0.0, f64::max) * ROUNDING_SHARE;
        sizes.iter().all(|size| size.is_finite()).then_some(Self { bounds, rounding })
    }

    /// A box around the key of every shape that counts as within this one.
    pub fn outer(self) -> BOX {
        self.grown(self.margin())
    }

    /// A box inside the key of every shape that counts as containing this one. Its corners may
    /// have passed each other.
    fn inner(self) -> BOX {
        self.grown(-self.margin())
    }

    /// Circles are the same if centre and radius each are, so tolerances can add up.
    fn margin(self) -> f64 {
        3.0 * EPSILON + 4.0 * self.rounding
    }

    fn grown(self, by: f64) -> BOX {
        let moved = |Point { x, y }, by| Point { x: x + by, y: y + by };
        BOX { low: moved(self.bounds.low, -by), high: moved(self.bounds.high, by) }
    }

    /// The left, bottom, right and top edges of the keys that can pass an operator with this shape.
    fn edges(self, strategy: u16) -> [Interval; 4] {
        let (BOX { low, high }, inner, any) = (self.outer(), self.inner(), Interval::ALL);
        let (at_most, at_least) =
            (Interval::at_most, |lo| Interval::at_least(lo).hull(Interval::NAN));
        let within = [at_least(low.x), at_least(low.y), at_most(high.x), at_most(high.y)];
        let contains = [
            at_most(inner.low.x),
            at_most(inner.low.y),
            at_least(inner.high.x),
            at_least(inner.high.y),
        ];
        match strategy {
            OVERLAPS => [at_most(high.x), at_most(high.y), at_least(low.x), at_least(low.y)],
            CONTAINS => contains,
            WITHIN => within,
            SAME => std::array::from_fn(|edge| contains[edge].intersection(within[edge])),
            // A key may jut out by any amount, so these go by its trailing edge.
            LEFT => [at_most(inner.low.x), any, any, any],
            OVER_LEFT => [at_most(high.x), any, any, any],
            BELOW => [any, at_most(inner.low.y), any, any],
            OVER_BELOW => [any, at_most(high.y), any, any],
            RIGHT => [any, any, at_least(inner.high.x), any],
            OVER_RIGHT => [any, any, at_least(low.x), any],
            ABOVE => [any, any, any, at_least(inner.high.y)],
            OVER_ABOVE => [any, any, any, at_least(low.y)],
            _ => [any; 4],
        }
    }
}

/// The class of the type `T`.
pub struct BoundedClass<T>(pub PhantomData<T>);

impl<T: Bounded> KeyClass for BoundedClass<T> {
    fn form(&self) -> Form {
        Form::Box
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(2)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        let edges = match T::bounding_box(value).map(|it| it.grown(it.rounding)) {
            Some(BOX { low, high }) => [low.x, low.y, high.x, high.y],
            None => [f64::NEG_INFINITY, f64::NEG_INFINITY, f64::NAN, f64::NAN],
        };
        key.extend(edges.map(from_float));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        if !(LEFT..=OVER_ABOVE).contains(&condition.strategy) {
            return Err(unknown_strategy(condition));
        }
        if let Some(bounding_box) = T::bounding_box(condition.argument) {
            narrow(ranges, bounding_box.edges(condition.strategy));
        } else if matches!(condition.strategy, OVERLAPS | CONTAINS | WITHIN | SAME)
            && T::meets_nothing(condition.argument)
        {
            narrow(ranges, [Interval::EMPTY]);
            return Ok(Fit::LossyOrNan);
        }
        // The ranges of the other operators hold the key without bounds already.
        Ok(if matches!(condition.strategy, WITHIN | SAME) { Fit::LossyOrNan } else { Fit::Lossy })
    }

    fn metric(&self, condition: Condition<'_>, _: usize, metric: &mut Metric) -> SqlResult<()> {
        metric.slack = T::SLACK;
        plane::distance(condition, 2, metric)
    }
}
