//! The ordering operators of `geometry`.

use std::sync::OnceLock;

use nirtree_geometry::coord::{EMPTY, to_float};
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_kernels::Term;
use nirtree_pages::{DistanceError, ValueFlags};
use nirtree_postgis::{
    Bounds, Error, Extent, Stored, write_arc_and_chord, write_edge, write_point,
};
use nirtree_trees::{Metric, Slack, sort_code};

use super::{distance_error, flags, read};
use crate::classes::{Condition, distance_code, unknown_strategy};
use crate::pg::{Operand, SqlResult};

/// `<->`
pub(super) const TRUE_DISTANCE: u16 = 13;
/// `<#>`
const BOX_DISTANCE: u16 = 14;

/// The rounding error of a distance in `float8`, as a share of the coordinates.
pub(super) const ROUNDING: f64 = 1e-12;

/// The same where an index has not recorded its distance error: about that of a `float4`.
const UNKNOWN_ERROR: f64 = 2.0 * f32::EPSILON as f64;

/// What an operator measures to.
struct Target {
    srid: u32,
    bounds: Bounds,
    /// The corners of a box around all that counts of it.
    lo: [f64; 2],
    hi: [f64; 2],
    /// The argument's own distance error.
    error: DistanceError,
    has_curved_ring: bool,
}

impl Target {
    #[inline]
    fn of_box(srid: u32, bounds: Bounds) -> Self {
        let [lo, hi] = [bounds.lo, bounds.hi].map(|at| at.map(f64::from));
        Self { srid, bounds, lo, hi, error: [0.0; 2], has_curved_ring: false }
    }

    /// Gives `None` unless the geometry has a box.
    #[inline]
    fn of(stored: Stored<'_>, strategy: u16) -> Result<Option<Self>, Error> {
        let Extent::Within(bounds) = stored.extent()? else { return Ok(None) };
        let by_box = Self::of_box(stored.srid(), bounds);
        Ok(Some(match stored.point()?.flatten() {
            _ if strategy == BOX_DISTANCE => by_box,
            Some(at) => Self { lo: at, hi: at, ..by_box },
            None => {
                let error = distance_error(stored)?;
                Self { error: error.total(), has_curved_ring: error.has_curved_ring, ..by_box }
            }
        }))
    }

    /// The rounding error of a distance of about 0.
    fn rounding(&self, share: f64) -> f64 {
        share * (self.bounds.reach() + f64::from(f32::MIN_POSITIVE))
    }
}

#[inline]
pub(super) fn metric(form: Form, condition: Condition<'_>, metric: &mut Metric) -> SqlResult<()> {
    let Condition { strategy, argument, .. } = condition;
    if !matches!(strategy, TRUE_DISTANCE | BOX_DISTANCE) {
        return Err(unknown_strategy(condition));
    }
    let Some(target) = read(argument, |stored| Target::of(stored, strategy))? else {
        return metric_without_box(form, condition, metric);
    };
    measure_to(&target, [true; 2], form, strategy, metric);
    metric.tie_coords = 0..if form == Form::Box { 4 } else { 2 };
    if target.has_curved_ring {
        allow_for_curved_rings(condition, metric);
    }
    Ok(())
}

/// Measures on the Y axis alone, if this PostGIS can take a shape that is level with a curved ring to
/// lie inside it. That is tried once in a connection.
#[cold]
fn allow_for_curved_rings(condition: Condition<'_>, metric: &mut Metric) {
    static MISCOUNTS: OnceLock<bool> = OnceLock::new();
    let ring = || write_arc_and_chord([[112.0, 130.0], [112.0, 129.0], [116.0, 132.0]]);
    let distance = || from_point(condition, 0, Some([78.0, 130.0]), Operand::Body(&ring()));
    if *MISCOUNTS.get_or_init(|| distance() == sort_code(0.0)) {
        metric.terms.retain(|term| term.lo == 1);
        metric.tie_coords = 0..0;
    }
}

/// For an argument that is empty or has a NaN. Everything is equally far from an empty one. `<#>`
/// takes one with a NaN for empty, or else measures on the other axis.
#[cold]
fn metric_without_box(form: Form, condition: Condition<'_>, metric: &mut Metric) -> SqlResult<()> {
    let Condition { strategy, argument, .. } = condition;
    let (srid, extent, partial) =
        read(argument, |it| Ok((it.srid(), it.extent()?, it.partial_bounds()?)))?;
    if let Some(partial) = partial.filter(|_| extent == Extent::Empty || strategy == BOX_DISTANCE) {
        let target = Target::of_box(srid, partial.bounds);
        measure_to(&target, partial.is_sure, form, strategy, metric);
        metric.slack.floor = from_point(condition, srid, Some(target.lo), Operand::Value(argument));
    }
    Ok(())
}

/// Fills `metric` with the distance to `target` on the `axes` that are set.
#[inline]
fn measure_to(target: &Target, axes: [bool; 2], form: Form, strategy: u16, metric: &mut Metric) {
    let (upper, Target { lo, hi, .. }) = (if form == Form::Box { 2 } else { 0 }, target);
    let term = |c: usize| Term { lo: c, hi: upper + c, min: lo[c], max: hi[c] };
    metric.terms.extend((0..2).filter(|&c| axes[c]).map(term));

    // `<#>` measures from a point's rounded box. Else only the arithmetic of `float8` errs, by
    // a share of the coordinates, which are at most the argument's and the distance together.
    let is_rounded = strategy == BOX_DISTANCE && form == Form::Point;
    let relative = if is_rounded { 2.0 * f64::from(f32::EPSILON) } else { ROUNDING };
    metric.slack = Slack {
        relative,
        absolute: target.rounding(relative) + target.error[usize::from(form == Form::Box)],
        // An edge may have been clamped, and `<#>` puts an empty geometry at `f32::MAX`.
        ceiling: f64::from(f32::MAX) - target.bounds.reach(),
        ..Slack::NONE
    };
}

#[inline]
pub(super) fn allow_for_error(
    condition: Condition<'_>,
    recorded: Option<(DistanceError, ValueFlags)>,
    metric: &mut Metric,
) -> SqlResult<()> {
    if recorded.is_some_and(|(_, flags)| flags & flags::CURVED_RING != 0) {
        allow_for_curved_rings(condition, metric);
    }
    match recorded.map(|(error, _)| error) {
        Some([0.0, 0.0]) => return Ok(()),
        Some([from_point, from_other]) => {
            let is_point = read(condition.argument, |stored| stored.point())?.is_some();
            metric.slack.absolute += if is_point { from_point } else { from_other };
        }
        None => {
            let target = read(condition.argument, |stored| Target::of(stored, TRUE_DISTANCE))?;
            metric.slack.relative = UNKNOWN_ERROR;
            metric.slack.absolute += target.map_or(0.0, |target| target.rounding(UNKNOWN_ERROR));
        }
    }
    metric.tie_coords = 0..0;
    Ok(())
}

/// The operator's own result for the nearest two points of the keys' box and the argument's.
///
/// `<#>` measures between two such points. `<->` does so between two points that lie in the boxes,
/// unless a geometry has a distance error or [`undershoots_edges`], and neither result falls as its gaps rise.
pub(super) fn least(condition: Condition<'_>, ranges: &[Interval]) -> Option<Coord> {
    let Condition { strategy, argument, .. } = condition;
    let target = read(argument, |stored| Target::of(stored, strategy)).ok()??;
    let from = |at, to| Some(from_point(condition, target.srid, at, to));
    if ranges.iter().all(|&range| range == Interval::point(EMPTY)) {
        return from(None, Operand::Value(argument));
    }
    let upper = ranges.len() - 2;
    let [lo, hi] = [[ranges[0].lo, ranges[1].lo], [ranges[upper].hi, ranges[upper + 1].hi]]
        .map(|at| at.map(to_float));
    let is_in_range = |number: &f64| number.abs() < f64::from(f32::MAX);
    if ![lo, hi, target.lo, target.hi].as_flattened().iter().all(is_in_range) {
        return None;
    }
    if upper == 0 && lo == hi {
        return from(Some(lo), Operand::Value(argument));
    }
    let may_have_edges = upper != 0 && lo != hi || target.lo != target.hi;
    if strategy == TRUE_DISTANCE && may_have_edges && undershoots_edges(condition) {
        return None;
    }
    let ours = [0, 1].map(|axis| target.lo[axis].max(lo[axis]).min(hi[axis]));
    let theirs = [0, 1].map(|axis| ours[axis].max(target.lo[axis]).min(target.hi[axis]));
    // PostGIS takes a point to be on a segment if it is off by no more than rounding.
    let is_apart = (0..2).any(|axis| (ours[axis] - theirs[axis]).abs() > target.rounding(ROUNDING));
    let (theirs, length) = write_point(target.srid, Some(theirs));
    (is_apart && target.error == [0.0; 2])
        .then(|| from(Some(ours), Operand::Body(&theirs[..length])))?
}

/// Whether this PostGIS can put an edge a rounding step nearer than the edge's nearest point, as 3.6.0
/// does. That is tried once in a connection.
#[inline]
fn undershoots_edges(condition: Condition<'_>) -> bool {
    static UNDERSHOOTS: OnceLock<bool> = OnceLock::new();
    let is_too_near = |length: u8| {
        let edge = write_edge([[0.0, 0.0], [length.into(), 0.0]]);
        from_point(condition, 0, Some([0.5, 1.0]), Operand::Body(&edge)) < sort_code(1.0)
    };
    *UNDERSHOOTS.get_or_init(|| (1..=64).any(is_too_near))
}

/// The code of the operator's result for a point, which may be empty, and `to`.
#[cold]
fn from_point(condition: Condition<'_>, srid: u32, at: Option<[f64; 2]>, to: Operand<'_>) -> Coord {
    let (point, length) = write_point(srid, at);
    distance_code(condition.operator.call_on_varlenas([Operand::Body(&point[..length]), to]))
}
