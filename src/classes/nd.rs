//! The classes of `ndpoint` and `ndbox`. Keys are exact, and so are all ranges but those of a ball.

use nirtree_geometry::coord::{from_float, to_float};
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_kernels::Term;
use nirtree_pages::ValueFlags;
use nirtree_shapes::Ball;
use nirtree_trees::Metric;
use nirtree_values::{Kind, Stored, write_stored};

use super::shape_test::{ShapeTest, Target};
use super::{Condition, Dims, Fit, KeyClass, Support};
use super::{append_varlena, narrow, unknown_strategy};
use crate::pg::{SqlResult, Value, Varlena, sql_functions};
use crate::types::{dimension_mismatch, read_ball};

// With an `ndbox` on the right.
const OVERLAPS: u16 = 3;
const EQUALS_BOX: u16 = 6;
const CONTAINS: u16 = 7;
const WITHIN: u16 = 8;
const DISTANCE_TO_BOX: u16 = 15;
// With an `ndpoint` on the right.
const OVERLAPS_POINT: u16 = 23;
const EQUALS_POINT: u16 = 26;
const CONTAINS_POINT: u16 = 27;
const DISTANCE_TO_POINT: u16 = 35;
/// With an `nd_ball` on the right.
pub const WITHIN_BALL: u16 = 48;

struct Nd {
    kind: Kind,
    /// Whether the index had to guess the dimensions: another column had a value before this one.
    /// It then goes by the axes that it has, and leaves the rest to a recheck.
    is_guessed: bool,
}

sql_functions! {
    fn nirtree_ndpoint_support(_) {
        Ok(const { &Support::new(&Nd { kind: Kind::Point, is_guessed: false }) }.datum())
    }

    fn nirtree_ndbox_support(_) {
        Ok(const { &Support::new(&Nd { kind: Kind::Box, is_guessed: false }) }.datum())
    }
}

impl Nd {
    fn restrict_to_ball(
        &self,
        condition: Condition<'_>,
        ranges: &mut [Interval],
    ) -> SqlResult<Fit> {
        let Some((centre, radius)) = read_ball(condition.argument)? else {
            narrow(ranges, [Interval::EMPTY]);
            return Ok(Fit::Exact);
        };
        if centre.dims() != ranges.len() && !self.is_guessed {
            return Err(dimension_mismatch(ranges.len(), centre.dims()));
        }
        let around = centre.surroundings(radius);
        narrow(
            ranges,
            around.lo().iter().zip(around.hi()).map(|(&lo, &hi)| Interval::between(lo, hi)),
        );
        Ok(Fit::Lossy)
    }

    /// Reads a condition's argument, which must have the index's dimensions.
    #[inline]
    fn argument<'a>(
        &self,
        strategy: u16,
        value: &'a Varlena<'_>,
        dims: usize,
    ) -> SqlResult<Stored<'a>> {
        let value = Stored::read(
            if strategy >= OVERLAPS_POINT { Kind::Point } else { Kind::Box },
            value.body(),
        )?;
        if value.dims() == dims || self.is_guessed {
            Ok(value)
        } else {
            Err(dimension_mismatch(dims, value.dims()))
        }
    }
}

impl KeyClass for Nd {
    fn form(&self) -> Form {
        if self.kind == Kind::Point { Form::Point } else { Form::Box }
    }

    fn dims(&self) -> Dims {
        if self.is_guessed { Dims::Guessed } else { Dims::Uniform }
    }

    fn variant(&self, form: Form, has_carried_values: bool) -> Option<&'static dyn KeyClass> {
        match self.kind {
            _ if form != self.form() || !has_carried_values => None,
            Kind::Point => Some(&Nd { kind: Kind::Point, is_guessed: true }),
            Kind::Box => Some(&Nd { kind: Kind::Box, is_guessed: true }),
        }
    }

    fn missing_axis(&self) -> [Coord; 2] {
        [from_float(0.0); 2]
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        let value = value.varlena();
        let axes = Stored::read(self.kind, value.body())?.axes();
        key.extend(axes.clone().map(|(lo, _)| from_float(lo)));
        if self.kind == Kind::Box {
            key.extend(axes.map(|(_, hi)| from_float(hi)));
        }
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        if condition.strategy == WITHIN_BALL {
            return self.restrict_to_ball(condition, ranges);
        }
        let value = condition.argument.varlena();
        let dims = ranges.len() / self.kind.corners();
        let axes = self.argument(condition.strategy, &value, dims)?.axes().take(dims);
        // The ranges of a key's lower and upper end on one axis. A point's one coordinate is both.
        let ends: fn(f64, f64) -> [Interval; 2] = match condition.strategy {
            OVERLAPS | OVERLAPS_POINT => |lo, hi| [Interval::at_most(hi), Interval::at_least(lo)],
            CONTAINS | CONTAINS_POINT => |lo, hi| [Interval::at_most(lo), Interval::at_least(hi)],
            WITHIN => |lo, hi| [Interval::between(lo, hi); 2],
            EQUALS_BOX | EQUALS_POINT => {
                |lo, hi| [Interval::between(lo, lo), Interval::between(hi, hi)]
            }
            _ => return Err(unknown_strategy(condition)),
        };
        let upper = ranges.len() - dims;
        narrow(ranges, axes.clone().map(|(lo, hi)| ends(lo, hi)[0]));
        narrow(&mut ranges[upper..], axes.map(|(lo, hi)| ends(lo, hi)[1]));
        Ok(if self.is_guessed { Fit::Lossy } else { Fit::Exact })
    }

    fn has_shape_test(&self, strategy: u16) -> bool {
        strategy == WITHIN_BALL && !self.is_guessed
    }

    fn shape_test(&self, condition: Condition<'_>, _: ValueFlags) -> SqlResult<Option<ShapeTest>> {
        let ball = read_ball(condition.argument)?
            .and_then(|(centre, radius)| Ball::new(centre.coords().iter().copied(), radius, 0.0));
        Ok(ball.map(Target::Ball).map(ShapeTest::of_points))
    }

    fn metric(&self, condition: Condition<'_>, dims: usize, metric: &mut Metric) -> SqlResult<()> {
        if !matches!(condition.strategy, DISTANCE_TO_BOX | DISTANCE_TO_POINT) {
            return Err(unknown_strategy(condition));
        }
        let value = condition.argument.varlena();
        let axes = self.argument(condition.strategy, &value, dims)?.axes().take(dims);
        let upper = dims * (self.kind.corners() - 1);
        metric.terms.extend(axes.enumerate().map(|(lo, (min, max))| Term {
            lo,
            hi: lo + upper,
            min,
            max,
        }));
        // The kernels compute the operator's very bits, so there is no slack.
        Ok(())
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        let numbers = key.iter().map(|&code| to_float(code));
        append_varlena(value, |body| write_stored(key.len() / self.kind.corners(), numbers, body));
    }

    fn has_carried_values(&self) -> bool {
        self.is_guessed
    }
}
