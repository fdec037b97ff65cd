//! Lower bounds on a distance operator, for keys and for rectangles.

use std::ops::Range;

use nirtree_geometry::{Coord, Interval, coord};
use nirtree_kernels::{Columns, Norm, Term, Test, all_of, ones};

use crate::index::Tree;

/// Marks what has been taken, or fails the filter. A bound is never this high.
pub(super) const TAKEN: f64 = f64::INFINITY;

/// A code that sorts as a distance does in `ORDER BY`: all NaNs are equal, and so are the zeros.
#[inline]
pub fn sort_code(distance: f64) -> Coord {
    coord::from_float(if distance.is_nan() { f64::NAN } else { distance + 0.0 })
}

/// A lower bound on a distance. Its terms name the coordinates of a key.
#[derive(Clone, Debug, Default)]
pub struct Metric {
    /// How the terms combine.
    pub norm: Norm,
    /// With none, every bound is 0.
    pub terms: Vec<Term>,
    /// Whether a key with a NaN, other than [`coord::EMPTY`], may be at any distance. Otherwise a NaN
    /// counts as `Infinity`.
    pub nan_is_near: bool,
    /// The same for [`coord::EMPTY`]. It implies `nan_is_near`.
    pub empty_is_near: bool,
    /// How far the operator's result can fall below the distance that the terms give.
    pub slack: Slack,
    /// The coordinates whose ranges [`crate::Nearest::raise_next`] passes to its caller, to break
    /// ties by an exact bound. Empty if the caller has no such bound.
    pub tie_coords: Range<usize>,
}

/// How far a distance operator's result can fall short of the terms of its [`Metric`], by rounding
/// or by tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slack {
    /// As a share of the metric.
    pub relative: f64,
    /// On top of that.
    pub absolute: f64,
    /// The [`sort_code`] of the least result that the operator can have, or [`coord::NULL`].
    pub floor: Coord,
    /// Past this, the metric says nothing more of the result.
    pub ceiling: f64,
    /// If above 0, the metric is a chord of the unit sphere, and the result an arc on a sphere of this radius.
    pub sphere_radius: f64,
}

impl Slack {
    /// That of an operator that is never below the metric, nor below 0.
    pub const NONE: Self = Self {
        relative: 0.0,
        absolute: 0.0,
        floor: coord::from_float(0.0),
        ceiling: f64::INFINITY,
        sphere_radius: 0.0,
    };

    /// The [`sort_code`] of what the operator is sure to reach where the metric is `bound`.
    #[inline]
    pub fn least(self, bound: f64) -> Coord {
        let bound = bound.min(self.ceiling);
        // Infinities can make a NaN of the difference, which `max` passes over.
        let least = (bound - bound.abs() * self.relative - self.absolute).max(f64::NEG_INFINITY);
        let arc = || 2.0 * self.sphere_radius * (least / 2.0).clamp(0.0, 1.0).asin();
        let least = if self.sphere_radius > 0.0 { arc() } else { least };
        coord::from_float(least + 0.0).max(self.floor)
    }
}

impl Default for Slack {
    fn default() -> Self {
        Self::NONE
    }
}

/// Appends a bound for each row of `columns`; [`TAKEN`] for those not `wanted`.
pub(super) fn measure<S>(
    tree: &Tree<'_, S>,
    columns: Columns<'_>,
    metric: &Metric,
    wanted: u64,
    bounds: &mut Vec<f64>,
) {
    let first = bounds.len();
    bounds.resize(first + columns.rows(), TAKEN);
    if wanted != 0 {
        let new = &mut bounds[first..];
        tree.kernel.distances(columns, &metric.terms, metric.norm, new);
        new.iter_mut().for_each(|bound| *bound = if *bound < f64::MAX { *bound } else { f64::MAX });
        for term in metric.terms.iter().filter(|_| metric.nan_is_near | metric.empty_is_near) {
            let Interval { lo: min, hi: max } =
                if metric.empty_is_near { Interval::NAN } else { Interval::NAN_BUT_EMPTY };
            let test = Test { at_least: term.hi, at_most: term.lo, min, max };
            ones(tree.kernel.select(columns, &[test], 1))
                .for_each(|row| new[row] = f64::NEG_INFINITY);
        }
        ones(!wanted & all_of(columns.rows())).for_each(|row| new[row] = TAKEN);
    }
}
