//! Ellipsoids around points whose coordinates are floats.
//!
//! A point lies in an ellipsoid if [`Ellipsoid::covers`] says so. That takes the same stored
//! numbers through the same IEEE operations every time, so its verdict never varies.
//! [`Ellipsoid::misses`] allows for its rounding.

use crate::coord::{Coord, to_float};
use crate::rect::Interval;

/// The most dimensions that an ellipsoid can have.
pub const MAX_ELLIPSOID_DIMS: usize = 16;
/// Passes over the axes, after which a box that is not proved apart counts as meeting.
const MAX_PASSES: usize = 12;
/// A sum of 16 products is off by under 2e-15 of their magnitudes. A proof rests on four such sums.
const ROUNDING: f64 = 1e-12;
/// Covers the rounding of the norms, and underflow.
const SLACK: f64 = 1e-9;
/// Below this magnitude no step of a proof overflows.
const HUGE: f64 = 1e100;

/// The points by which [`Ellipsoid::share_outside`] judges a box.
const PROBES: u32 = 32;
/// The multiples of their square roots, less the whole part, spread evenly through a cube.
const PRIMES: [u8; MAX_ELLIPSOID_DIMS] =
    [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53];

type Vector = [f64; MAX_ELLIPSOID_DIMS];

/// The points `x` with `|A (x - c)| <= r`, for a lower triangular `A`, as the words that a page
/// stores: `r` as an `f32`, `c` as `f64`s with the low word first, and the columns of `A`, from
/// the diagonal down, as `f32`s. Any words are safe to use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ellipsoid<W = Box<[u32]>>(pub W);

impl Ellipsoid {
    /// The first word of what stands for no ellipsoid: an infinite radius.
    pub const NONE: u32 = f32::INFINITY.to_bits();

    /// The words in one of so many dimensions.
    pub const fn words(dims: usize) -> usize {
        1 + 2 * dims + dims * (dims + 1) / 2
    }

    /// The least one with this centre, and about `factor(row, column)` as `A`, that covers `keys`.
    /// Gives `None` if its radius would not be finite.
    pub fn around<'k>(
        centre: &[f64],
        factor: impl Fn(usize, usize) -> f64,
        mut keys: impl Iterator<Item = &'k [Coord]>,
    ) -> Option<Self> {
        let dims = centre.len();
        let mut words = Vec::with_capacity(Self::words(dims));
        words.push(0);
        words.extend(centre.iter().flat_map(|c| [c.to_bits() as u32, (c.to_bits() >> 32) as u32]));
        for column in 0..dims {
            words.extend((column..dims).map(|row| (factor(row, column) as f32).to_bits()));
        }
        let mut ellipsoid = Self(words.into());
        let radius = keys.try_fold(0.0, |radius: f32, key| {
            Some(radius.max(round_up(ellipsoid.distance(key))?))
        })?;
        ellipsoid.0[0] = radius.to_bits();
        Some(ellipsoid)
    }
}

impl<W: AsRef<[u32]>> Ellipsoid<W> {
    /// `r`.
    #[inline]
    pub fn radius(&self) -> f32 {
        f32::from_bits(self.0.as_ref()[0])
    }

    /// `|A (key - c)|`. It is not finite if the key is not.
    pub fn distance(&self, key: &[Coord]) -> f64 {
        let mut offset = Vector::default();
        for (axis, &code) in key.iter().enumerate() {
            offset[axis] = to_float(code) - self.centre(axis);
        }
        norm(&self.image(&offset[..key.len()])[..key.len()])
    }

    /// Whether a key lies inside.
    #[inline]
    pub fn covers(&self, key: &[Coord]) -> bool {
        self.distance(key) <= self.radius().into()
    }

    /// A radius with which it would cover `key` and all that it covers now. It may be infinite.
    pub fn radius_for(&self, key: &[Coord]) -> f32 {
        let larger = round_up(self.distance(key)).filter(|_| self.radius() >= 0.0);
        larger.map_or(f32::INFINITY, |radius| radius.max(self.radius()))
    }

    /// Whether it is proved to cover no key in `rect`.
    ///
    /// Coordinate descent looks for the offset `y` in the box with the shortest image `z = A y`.
    /// However far it has come, each `y'` in the box has `|A y'| |z| >= (Aᵀ z) · y'`, and the
    /// right side is least at a corner. So a poor `z` can only fail to give a proof.
    pub fn misses(&self, rect: &[Interval]) -> bool {
        let dims = rect.len();
        let [mut lo, mut hi, mut nearest, mut weight] = [Vector::default(); 4];
        let mut magnitude = 0.0;
        for ((axis, side), column) in rect.iter().enumerate().zip(self.columns(dims)) {
            // Rounding is monotonic, so these bound the offsets as `distance` computes them.
            [lo[axis], hi[axis]] = [side.lo, side.hi].map(|end| to_float(end) - self.centre(axis));
            if lo[axis].partial_cmp(&hi[axis]).is_none_or(|order| order.is_gt()) {
                return false;
            }
            nearest[axis] = 0.0_f64.clamp(lo[axis], hi[axis]);
            weight[axis] = column.clone().map(|a| a * a).sum();
            magnitude += column.map(f64::abs).sum::<f64>() * hi[axis].max(-lo[axis]);
        }
        if !(0.0..HUGE).contains(&magnitude) {
            return false;
        }
        let reach = f64::from(self.radius()) * (1.0 + SLACK) + SLACK + ROUNDING * magnitude;
        let image = &mut self.image(&nearest[..dims])[..dims];
        for _ in 0..MAX_PASSES {
            let length = norm(image);
            if length <= reach {
                return false;
            }
            let least = self.columns(dims).enumerate().map(|(axis, column)| {
                let slope = dot(column, &image[axis..]);
                slope * if slope > 0.0 { lo[axis] } else { hi[axis] }
            });
            if least.sum::<f64>() > reach * length {
                return true;
            }
            for (axis, column) in self.columns(dims).enumerate().filter(|c| weight[c.0] > 0.0) {
                let best = nearest[axis] - dot(column.clone(), &image[axis..]) / weight[axis];
                let step = best.clamp(lo[axis], hi[axis]) - nearest[axis];
                nearest[axis] += step;
                image[axis..].iter_mut().zip(column).for_each(|(z, a)| *z += a * step);
            }
        }
        false
    }

    /// About what share of `rect` lies outside. It is an estimate, on which no answer may rest.
    pub fn share_outside(&self, rect: &[Interval]) -> f64 {
        let dims = rect.len();
        let [mut lo, mut length, mut step, mut along, mut offset] = [Vector::default(); 5];
        for (axis, side) in rect.iter().enumerate() {
            lo[axis] = to_float(side.lo) - self.centre(axis);
            length[axis] = to_float(side.hi) - to_float(side.lo);
            step[axis] = f64::from(PRIMES[axis]).sqrt().fract();
        }
        let is_outside = |_: &u32| {
            for axis in 0..dims {
                along[axis] += step[axis] - f64::from(along[axis] + step[axis] >= 1.0);
                offset[axis] = lo[axis] + along[axis] * length[axis];
            }
            norm(&self.image(&offset[..dims])[..dims]) > self.radius().into()
        };
        (0..PROBES).filter(is_outside).count() as f64 / f64::from(PROBES)
    }

    #[inline]
    fn centre(&self, axis: usize) -> f64 {
        let word = |index: usize| u64::from(self.0.as_ref()[1 + 2 * axis + index]);
        f64::from_bits(word(0) | word(1) << 32)
    }

    /// Each column of `A`, from the diagonal down.
    #[inline]
    fn columns(&self, dims: usize) -> impl Iterator<Item = impl Iterator<Item = f64> + Clone> {
        let mut rest = &self.0.as_ref()[1 + 2 * dims..];
        (0..dims).map(move |axis| {
            let column;
            (column, rest) = rest.split_at(dims - axis);
            column.iter().map(|&word| f64::from(f32::from_bits(word)))
        })
    }

    /// `A offset`.
    #[inline]
    fn image(&self, offset: &[f64]) -> Vector {
        let mut image = Vector::default();
        for (axis, column) in self.columns(offset.len()).enumerate() {
            image[axis..].iter_mut().zip(column).for_each(|(z, a)| *z += a * offset[axis]);
        }
        image
    }
}

#[inline]
fn dot(a: impl Iterator<Item = f64>, b: &[f64]) -> f64 {
    a.zip(b).map(|(a, b)| a * b).sum()
}

#[inline]
fn norm(vector: &[f64]) -> f64 {
    dot(vector.iter().copied(), vector).sqrt()
}

/// A finite `f32` that is no less than `value`.
fn round_up(value: f64) -> Option<f32> {
    Some((value as f32).next_up()).filter(|above| above.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coord::from_float;

    /// `x² + (3x - 3y)² <= 1`, about the point (10, 20).
    fn slanted() -> Ellipsoid {
        let (factor, edge) = ([[1.0, 0.0], [3.0, -3.0]], [11.0, 21.0].map(from_float));
        Ellipsoid::around(&[10.0, 20.0], |i, j| factor[i][j], [&edge[..]].into_iter()).unwrap()
    }

    #[test]
    fn a_box_is_missed_if_it_is_clearly_apart_and_never_if_it_has_a_point_inside() {
        let ellipsoid = slanted();
        let corners = || (-15..15).map(|step| f64::from(step) / 10.0);
        for (x, y) in corners().flat_map(|x| corners().map(move |y| (10.0 + x, 20.0 + y))) {
            let grid = (0..=20).flat_map(|i| (0..=20).map(move |j| [i, j].map(f64::from)));
            let keys = grid.map(|[i, j]| [x + 0.3 * (i / 20.0), y + 0.2 * (j / 20.0)]);
            let distances = keys.map(|key| ellipsoid.distance(&key.map(from_float)));
            let nearest = distances.fold(f64::INFINITY, f64::min);
            let rect = [Interval::between(x, x + 0.3), Interval::between(y, y + 0.2)];
            if nearest <= ellipsoid.radius().into() || nearest > 1.05 {
                assert_eq!(ellipsoid.misses(&rect), nearest > 1.05, "({x}, {y}): {nearest}");
            }
        }
    }

    #[test]
    fn the_share_of_a_box_that_lies_outside_is_near_the_true_one() {
        // The ellipse has an area of π / 3, and just fits the second box.
        let reach = (10.0_f64 / 9.0).sqrt();
        for (x, y, share) in [(0.1, 0.1, 0.0), (1.0, reach, 0.75), (3.0, 3.0, 0.97)] {
            let rect =
                [Interval::between(10.0 - x, 10.0 + x), Interval::between(20.0 - y, 20.0 + y)];
            assert!((slanted().share_outside(&rect) - share).abs() < 0.1, "{x} by {y}");
        }
    }

    #[test]
    fn nothing_is_ruled_out_by_numbers_that_are_not_finite() {
        let (far, key) = (Interval::between(50.0, 51.0), [50.0, 50.0].map(from_float));
        assert!(slanted().misses(&[far, far]));
        for side in [Interval::ALL, Interval::NAN, Interval::EMPTY, Interval::at_least(50.0)] {
            assert!(!slanted().misses(&[far, side]));
        }
        // The radius, the high word of a centre, and the factors.
        for word in [0, 2, 4, 5, 6, 7] {
            let mut damaged = slanted();
            damaged.0[word] = u32::MAX;
            assert!(!damaged.misses(&[far, far]) && !damaged.covers(&key), "word {word}");
            assert_eq!(damaged.radius_for(&key), f32::INFINITY, "word {word}");
        }
    }
}
