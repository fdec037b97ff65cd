//! Section 4.2.2: the minimum-volume covering ellipsoid, by Khachiyan's method.
//!
//! It only proposes a centre and a shape. The radius is then measured on the numbers as they are
//! stored, so no error here can leave a point outside.

use nalgebra::{DMatrix, DVector};
use nirtree_geometry::coord::to_float;
use nirtree_geometry::{Coord, Ellipsoid};

/// The stopping criterion that section 6.3.2 settles on.
const TOLERANCE: f64 = 0.1;
const MAX_ITERATIONS: usize = 100;
/// Added to the variance on each axis, where the points span -1 to 1. It gives a flat cluster
/// some thickness.
const RIDGE: f64 = 1e-8;

/// An ellipsoid of about the least volume around some points. Gives `None` if the leaf is to have
/// only its box: for points that differ on one axis at most, and numbers that are not finite or
/// overflow.
pub(super) fn covering_ellipsoid<'k>(
    keys: impl ExactSizeIterator<Item = &'k [Coord]> + Clone,
) -> Option<Ellipsoid> {
    let (count, dims) = (keys.len(), keys.clone().next()?.len());
    // A row for each point, lifted by a last coordinate of 1.
    let mut points = DMatrix::repeat(count, dims + 1, 1.0);
    for (row, key) in keys.clone().enumerate() {
        key.iter().enumerate().for_each(|(axis, &code)| points[(row, axis)] = to_float(code));
    }
    let units: Vec<Unit> =
        points.as_mut_slice().chunks_exact_mut(count).take(dims).map(Unit::normalise).collect();
    let extended = units.iter().filter(|unit| unit.scale > 0.0).count();
    if extended < 2 || !points.iter().all(|value| value.is_finite()) {
        return None;
    }

    let (weights, farthest) = ascend(&points)?;
    let moments = moments(&points, &weights);
    let mean = moments.column(dims).rows(0, dims).into_owned();
    let mut covariance = moments.view((0, 0), (dims, dims)).into_owned();
    covariance.ger(-1.0, &mean, &mean, 1.0);
    let root = covariance.cholesky()?.unpack() * farthest;
    let factor = root.solve_lower_triangular(&DMatrix::identity(dims, dims))?;
    let centre: Vec<f64> = units.iter().zip(&mean).map(|(unit, &at)| unit.value(at)).collect();
    Ellipsoid::around(&centre, |row, column| factor[(row, column)] * units[column].scale, keys)
}

/// How one axis was mapped to -1 to 1. A constant axis has a scale of 0, and is left to the box.
struct Unit {
    middle: f64,
    scale: f64,
}

impl Unit {
    fn normalise(values: &mut [f64]) -> Self {
        let ends = (f64::INFINITY, f64::NEG_INFINITY);
        let (lo, hi) = values.iter().fold(ends, |(lo, hi), &value| (lo.min(value), hi.max(value)));
        let (middle, scale) = (lo.midpoint(hi), if hi > lo { 2.0 / (hi - lo) } else { 0.0 });
        values.iter_mut().for_each(|value| *value = (*value - middle) * scale);
        Self { middle, scale }
    }

    fn value(&self, normalised: f64) -> f64 {
        self.middle + if self.scale > 0.0 { normalised / self.scale } else { 0.0 }
    }
}

/// The weighted sum of each lifted point times its transpose.
fn moments(points: &DMatrix<f64>, weights: &DVector<f64>) -> DMatrix<f64> {
    let size = points.ncols();
    let mut moments = DMatrix::zeros(size, size);
    for (axis, mut column) in moments.column_iter_mut().enumerate() {
        column.gemv_tr(1.0, points, &points.column(axis).component_mul(weights), 0.0);
    }
    (0..size - 1).for_each(|axis| moments[(axis, axis)] += RIDGE);
    moments
}

/// Solves the dual problem: shifts weight to the farthest point until none is much too far.
/// Gives the weights, and the farthest point's distance in standard deviations.
fn ascend(points: &DMatrix<f64>) -> Option<(DVector<f64>, f64)> {
    let (count, size) = points.shape();
    let mut weights = DVector::repeat(count, 1.0 / count as f64);
    let mut inverse = moments(points, &weights).cholesky()?.inverse();
    // For each point q, qᵀ inverse q: one more than its squared distance.
    let (mut leverage, mut along) = (DVector::<f64>::zeros(count), DVector::zeros(count));
    for axis in 0..size {
        along.gemv(1.0, points, &inverse.column(axis), 0.0);
        leverage.cmpy(1.0, &along, &points.column(axis), 1.0);
    }
    // The lifted points' rank, which is less than `size` for a flat cluster.
    let rank = leverage.mean();
    let mut direction = DVector::zeros(size);
    for _ in 0..MAX_ITERATIONS {
        let (farthest, most) = leverage.argmax();
        if most <= (1.0 + TOLERANCE) * rank {
            break;
        }
        let step = (most - rank) / (rank * (most - 1.0));
        weights *= 1.0 - step;
        weights[farthest] += step;
        // The moments changed by a matrix of rank one: Sherman and Morrison's formula.
        direction.gemv_tr(1.0, &inverse, &points.row(farthest).transpose(), 0.0);
        along.gemv(1.0, points, &direction, 0.0);
        let growth = 1.0 / (1.0 - step);
        let loss = -growth * step / (1.0 - step + step * most);
        inverse.ger(loss, &direction, &direction, growth);
        leverage.cmpy(loss, &along, &along, growth);
    }
    Some((weights, (leverage.max() - 1.0).sqrt()))
}

#[cfg(test)]
mod tests {
    use nirtree_geometry::coord::from_float;

    use super::*;

    fn fit<const DIMS: usize>(points: &[[f64; DIMS]]) -> Option<Ellipsoid> {
        let keys: Vec<[Coord; DIMS]> = points.iter().map(|point| point.map(from_float)).collect();
        covering_ellipsoid(keys.iter().map(|key| &key[..]))
    }

    /// The least ellipse around a square is its circumcircle, and a shear keeps that so.
    #[test]
    fn the_ellipsoid_is_near_the_least_however_the_inner_points_crowd() {
        let shear = |[x, y]: [f64; 2]| [100.0 + 3.0 * x + y, 0.01 * (x - 2.0 * y)];
        let mut points = vec![[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
        points.extend((0..300).map(|i| [0.3 + f64::from(i) / 1000.0, 0.2]));
        let ellipsoid = fit(&points.into_iter().map(shear).collect::<Vec<_>>()).unwrap();
        for degrees in 0..360 {
            let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
            let covers = |r: f64| ellipsoid.covers(&shear([r * cos, r * sin]).map(from_float));
            assert!(covers(0.85) && !covers(1.25), "at {degrees} degrees");
        }
    }

    #[test]
    fn duplicates_and_numbers_out_of_range_get_no_ellipsoid() {
        assert_eq!(fit::<2>(&[]), None);
        assert_eq!(fit(&[[1.0, 2.0]; 5]), None);
        assert_eq!(fit(&[[1.0, 2.0], [3.0, 2.0]]), None);
        for odd in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            assert_eq!(fit(&[[0.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.5, 0.2, odd]]), None);
        }
        assert_eq!(fit(&[[0.0, 0.0], [1e-200, 1e-200]]), None);
        assert!(fit(&[[0.0, 0.0, 7.0], [1.0, 1.0, 7.0]]).is_some());
    }
}
