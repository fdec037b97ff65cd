//! The n-D class of `geometry`. A key is a `float4` box on X, Y, Z and M.
//!
//! The operators pass over an axis that either side lacks. A key has the infinities there, and so overlaps
//! and contains every span. Within and equality thus narrow Z and M only as far as those do. Every condition is lossy.

use nirtree_geometry::coord::EMPTY;
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_kernels::Term;
use nirtree_pages::{DistanceError, ValueFlags};
use nirtree_postgis::{Bounds, Error, Extent, Span, Stored};
use nirtree_shapes::Ball;
use nirtree_trees::{Metric, Slack};

use super::distance::{self, ROUNDING};
use super::exact::{Function, Predicate};
use super::proofs::LEAST_DISTANCE;
use super::{TYPMOD_M, distance_error, flags, key_of_shape, read};
use crate::classes::plane::{CONTAINS, OVERLAPS, SAME, WITHIN};
use crate::classes::shape_test::{ShapeTest, Target};
use crate::classes::{Condition, Dims, Facts, Fit, KeyClass, Support, UNKNOWN, unknown_strategy};
use crate::pg::{SqlResult, Value, sql_functions};

/// `|=|`, the least distance between two trajectories at one time. Their M is that time.
const CLOSEST_APPROACH: u16 = 20;

/// It has the number of axes, which is 3 for a column that is declared without M.
struct NdClass(u8);

sql_functions! {
    fn nirtree_geometry_nd_support(_) {
        Ok(const { &Support::new(&NdClass(4)) }.datum())
    }
}

/// A span for X, Y, Z and M, unless the geometry lacks that axis. One that only PostGIS can compare has none at all.
type Spans = [Option<Span>; 4];

/// Those of a geometry's box. Gives `None` if it is empty.
fn spans(stored: Stored<'_>) -> Result<Option<Spans>, Error> {
    Ok(joined(stored.extent()?, stored.further_axes()?))
}

/// As [`spans`], for the points within a distance in space.
fn surroundings(stored: Stored<'_>, distance: f64) -> Result<Option<Spans>, Error> {
    let grown = |[lo, hi]: [f64; 2]| {
        let reach = distance + (lo.abs() + hi.abs() + distance) * ROUNDING;
        Span::around(lo - reach, hi + reach)
    };
    let [own, _] = stored.further_axes_of_vertices()?;
    let further =
        stored.further_axes()?.map(|[z, _]| [own.or(z).map(Span::ends).and_then(grown), None]);
    Ok(joined(stored.surroundings(distance)?, further))
}

fn joined(planar: Extent, further: Option<[Option<Span>; 2]>) -> Option<Spans> {
    let on =
        |bounds: Bounds, axis: usize| Span::around(bounds.lo[axis].into(), bounds.hi[axis].into());
    match (planar, further) {
        (Extent::Empty, _) => None,
        (Extent::Within(bounds), Some([z, m])) => Some(
            on(bounds, 0).zip(on(bounds, 1)).map_or([None; 4], |(x, y)| [Some(x), Some(y), z, m]),
        ),
        _ => Some([None; 4]),
    }
}

impl KeyClass for NdClass {
    fn form(&self) -> Form {
        Form::Box
    }

    fn is_narrow(&self) -> bool {
        true
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(self.0)
    }

    fn for_typmod(&self, typmod: i32) -> Option<&'static dyn KeyClass> {
        self.of_dims(if typmod >= 0 && typmod & TYPMOD_M == 0 { 3 } else { 4 })
    }

    fn of_dims(&self, dims: u8) -> Option<&'static dyn KeyClass> {
        Some(if dims == 3 { &Self(3) } else { &Self(4) })
    }

    fn has_wildcards(&self) -> bool {
        true
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        self.key_and_facts(value, key).map(drop)
    }

    fn key_and_facts(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<Facts> {
        let ((planar, facts), spans, exceeds_box) = read(value, |it| {
            Ok((key_of_shape(it)?, spans(it)?, it.exceeds_box_on_further_axes()?))
        })?;
        let axes = usize::from(self.0);
        let Some(spans) = spans.filter(|it| planar[0] < EMPTY && it[0].is_some() && !exceeds_box)
        else {
            key.resize(key.len() + 2 * axes, if spans.is_none() { EMPTY } else { UNKNOWN });
            return Ok(Facts::default());
        };
        key.extend((0..2 * axes).map(|coord| Span::codes(spans[coord % axes])[coord / axes]));
        Ok(Facts { suits_outline: false, ..facts })
    }

    fn known_flags(&self) -> Option<ValueFlags> {
        None
    }

    fn has_shape_test(&self, strategy: u16) -> bool {
        Predicate::of_strategy(strategy).is_some_and(|it| it.function == Function::DWithin3d)
    }

    /// Between points. Where either lacks a Z, PostGIS measures in the plane.
    fn shape_test(
        &self,
        condition: Condition<'_>,
        flags: ValueFlags,
    ) -> SqlResult<Option<ShapeTest>> {
        let argument = Predicate::of_strategy(condition.strategy)
            .and_then(|it| it.argument(condition.argument));
        let Some((shape, distance)) = argument else { return Ok(None) };
        let (srid, point, z) =
            read(shape, |it| Ok((it.srid(), it.point()?.flatten(), it.point_z()?)))?;
        let are_points = flags::are_points(flags) && flags::all_have(flags, srid);
        let ball = point
            .filter(|_| are_points)
            .and_then(|at| Ball::new(at.into_iter().chain(z), distance, LEAST_DISTANCE));
        Ok(ball.map(Target::Ball).map(ShapeTest::of_points))
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let predicate = Predicate::of_strategy(condition.strategy);
        let spans = match predicate.map(|it| it.argument(condition.argument)) {
            None => read(condition.argument, spans)?,
            Some(None) => None,
            // PostGIS raises an error for any row at a negative distance.
            Some(Some((_, distance))) if distance.is_nan() || distance < 0.0 => Some([None; 4]),
            Some(Some((shape, distance))) => {
                read(shape, |it| surroundings(it, distance + LEAST_DISTANCE))?
            }
        };
        let Some(spans) = spans else {
            ranges[0] = Interval::EMPTY;
            return Ok(Fit::LossyInTable);
        };
        let (lower, upper) = ranges.split_at_mut(self.0.into());
        for (axis, (lower, upper)) in lower.iter_mut().zip(upper).enumerate() {
            let Some([lo, hi]) = spans[axis].map(Span::ends) else { continue };
            let (up_to, from) = (
                |end| Interval::between(f64::NEG_INFINITY, end),
                |end| Interval::between(end, f64::INFINITY),
            );
            let limits = match (predicate.map_or(condition.strategy, |_| OVERLAPS), axis) {
                (SAME, 0 | 1) => [Interval::between(lo, lo), Interval::between(hi, hi)],
                (WITHIN, 0 | 1) => [Interval::between(lo, hi); 2],
                (SAME | CONTAINS, _) => [up_to(lo), from(hi)],
                (WITHIN | OVERLAPS, _) => [up_to(hi), from(lo)],
                _ => return Err(unknown_strategy(condition)),
            };
            (*lower, *upper) = (lower.intersection(limits[0]), upper.intersection(limits[1]));
        }
        Ok(Fit::LossyInTable)
    }

    fn has_distance_error(&self, strategy: u16) -> bool {
        strategy == distance::TRUE_DISTANCE
    }

    fn allow_for_error(
        &self,
        condition: Condition<'_>,
        recorded: Option<(DistanceError, ValueFlags)>,
        metric: &mut Metric,
    ) -> SqlResult<()> {
        distance::allow_for_error(condition, recorded, metric)
    }

    fn metric(&self, condition: Condition<'_>, dims: usize, metric: &mut Metric) -> SqlResult<()> {
        let (spans, error) = read(condition.argument, |it| Ok((spans(it)?, distance_error(it)?)))?;
        let axes = if condition.strategy == CLOSEST_APPROACH { 3 } else { dims };
        let spans = spans.filter(|_| !error.has_curved_ring).unwrap_or_default();
        let term = |axis: usize| {
            spans[axis].map(Span::ends).map(|[min, max]| Term {
                lo: axis,
                hi: dims + axis,
                min,
                max,
            })
        };
        metric.terms.extend((0..axes).filter_map(term));
        let reach = metric.terms.iter().fold(0.0, |most: f64, it| most.max(it.max).max(-it.min));
        // PostGIS gives 0 for an empty geometry.
        metric.empty_is_near = true;
        metric.slack = Slack {
            relative: ROUNDING,
            absolute: ROUNDING * reach + error.total()[1],
            ceiling: f64::from(f32::MAX) - reach,
            ..Slack::NONE
        };
        Ok(())
    }
}
