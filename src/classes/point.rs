//! The class of the built-in `point`. Keys are exact, and so are all ranges but those of a polygon
//! and a circle.

use nirtree_geometry::coord::{from_float, to_float};
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_pages::ValueFlags;
use nirtree_shapes::Ball;
use nirtree_trees::{Metric, sort_code};
use pgrx::pg_sys::{BOX, CIRCLE, Point};

use super::bounded::{Bounded, BoundingBox};
use super::hypot::{Gap, least_hypot};
use super::plane::{self, ABOVE, BELOW, LEFT, RIGHT, SAME};
use super::shape_test::{ShapeTest, Target};
use super::tolerance::{above, below, same_point};
use super::{Condition, Dims, Fit, KeyClass, Support, narrow, unknown_strategy};
use super::{circle::Circle, polygon::Polygon};
use crate::pg::{SqlResult, Value, sql_functions};

const OVERLAPS_BOX: u16 = 3;
const WITHIN_BOX: u16 = 28;
/// `<^`, the old name of `<<|`.
const OLD_BELOW: u16 = 29;
/// `>^`, the old name of `|>>`.
const OLD_ABOVE: u16 = 30;
const WITHIN_POLYGON: u16 = 48;
const WITHIN_CIRCLE: u16 = 68;

struct PointClass;

sql_functions! {
    fn nirtree_point_support(_) {
        Ok(const { &Support::new(&PointClass) }.datum())
    }
}

/// The points of a closed box.
#[inline]
fn inside(BOX { low, high }: BOX) -> [Interval; 2] {
    [Interval::between(low.x, high.x), Interval::between(low.y, high.y)]
}

/// The points that may count as inside a shape.
fn around(bounding_box: Option<BoundingBox>) -> [Interval; 2] {
    bounding_box.map_or([Interval::ALL; 2], |bounding_box| inside(bounding_box.outer()))
}

impl KeyClass for PointClass {
    fn form(&self) -> Form {
        Form::Point
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(2)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        let point = value.read::<Point>();
        key.extend([point.x, point.y].map(from_float));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let (argument, any) = (condition.argument, Interval::ALL);
        let point = || argument.read::<Point>();
        let (limits, fit) = match condition.strategy {
            OVERLAPS_BOX | WITHIN_BOX => (inside(argument.read()), Fit::Exact),
            SAME => (same_point(point()), Fit::Exact),
            LEFT => ([below(point().x), any], Fit::Exact),
            RIGHT => ([above(point().x), any], Fit::Exact),
            BELOW | OLD_BELOW => ([any, below(point().y)], Fit::Exact),
            ABOVE | OLD_ABOVE => ([any, above(point().y)], Fit::Exact),
            // A NaN upsets the count of crossings, so that the point may count as inside.
            WITHIN_POLYGON => (around(Polygon::bounding_box(argument)), Fit::LossyOrNan),
            WITHIN_CIRCLE if Circle::meets_nothing(argument) => ([Interval::EMPTY; 2], Fit::Exact),
            WITHIN_CIRCLE => (around(Circle::bounding_box(argument)), Fit::Lossy),
            _ => return Err(unknown_strategy(condition)),
        };
        narrow(ranges, limits);
        Ok(fit)
    }

    fn has_shape_test(&self, strategy: u16) -> bool {
        matches!(strategy, WITHIN_POLYGON | WITHIN_CIRCLE)
    }

    fn shape_test(&self, condition: Condition<'_>, _: ValueFlags) -> SqlResult<Option<ShapeTest>> {
        let target = if condition.strategy == WITHIN_POLYGON {
            Some(Polygon::target(condition.argument))
        } else {
            let CIRCLE { center, radius } = condition.argument.read();
            Ball::new([center.x, center.y], radius, 0.0).map(Target::Ball)
        };
        Ok(target.map(ShapeTest::of_points))
    }

    fn metric(&self, condition: Condition<'_>, _: usize, metric: &mut Metric) -> SqlResult<()> {
        (metric.slack, metric.tie_coords) = (plane::ROUNDING, 0..2);
        plane::distance(condition, 0, metric)
    }

    fn least_distance(&self, condition: Condition<'_>, ranges: &[Interval]) -> Option<Coord> {
        let Point { x, y } = condition.argument.read();
        let gap = |axis: usize, target| Gap::new(target, ranges[axis], ranges[axis], 0.0);
        if let Some((x, y)) = gap(0, x).zip(gap(1, y)) {
            return Some(sort_code(least_hypot([x, y])));
        }
        // Where a difference is not finite, `hypot` gives `Infinity` if either is, and else NaN.
        let differences = |axis: usize, target: f64| {
            let [lo, hi] = [ranges[axis].lo, ranges[axis].hi].map(|code| to_float(code) - target);
            let is_uniform = ranges[axis].lo == ranges[axis].hi
                || lo.is_finite() && hi.is_finite()
                || !target.is_finite()
                    && [ranges[axis].lo, ranges[axis].hi]
                        .map(to_float)
                        .iter()
                        .all(|end| end.is_finite());
            is_uniform.then_some(lo)
        };
        match [differences(0, x)?, differences(1, y)?] {
            both if both.iter().any(|it| it.is_infinite()) => Some(sort_code(f64::INFINITY)),
            both if both.iter().any(|it| it.is_nan()) => Some(sort_code(f64::NAN)),
            _ => None,
        }
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        plane::restore_point(key, value);
    }
}
