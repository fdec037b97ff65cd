//! Closed boxes of floats.

use std::array::from_fn;

use crate::data::Corners;

#[derive(Clone, Copy)]
pub(crate) struct Rect<const D: usize> {
    pub lo: [f64; D],
    pub hi: [f64; D],
}

// No NaN gets here, so these need not take the care that `f64::min` does.
fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl<const D: usize> From<Corners<'_>> for Rect<D> {
    fn from(corners: Corners<'_>) -> Self {
        Self { lo: from_fn(|a| corners.lo[a]), hi: from_fn(|a| corners.hi[a]) }
    }
}

impl<const D: usize> Rect<D> {
    pub const EMPTY: Self = Self { lo: [f64::INFINITY; D], hi: [f64::NEG_INFINITY; D] };
    pub const ALL: Self = Self { lo: [f64::NEG_INFINITY; D], hi: [f64::INFINITY; D] };

    pub fn length(&self, axis: usize) -> f64 {
        self.hi[axis] - self.lo[axis]
    }

    pub fn middle(&self, axis: usize) -> f64 {
        (self.lo[axis] + self.hi[axis]) / 2.0
    }

    pub fn volume(&self) -> f64 {
        (0..D).map(|a| self.length(a)).product()
    }

    pub fn perimeter(&self) -> f64 {
        (0..D).map(|a| self.length(a)).sum()
    }

    pub fn hull(&self, other: &Self) -> Self {
        let mut hull = *self;
        for a in 0..D {
            (hull.lo[a], hull.hi[a]) = (min(self.lo[a], other.lo[a]), max(self.hi[a], other.hi[a]));
        }
        hull
    }

    /// The volume that it would gain by enclosing `other`.
    pub fn enlargement(&self, other: &Self) -> f64 {
        self.hull(other).volume() - self.volume()
    }

    /// The volume that the two share.
    pub fn overlap(&self, other: &Self) -> f64 {
        let shared = |a: usize| min(self.hi[a], other.hi[a]) - max(self.lo[a], other.lo[a]);
        (0..D).map(|a| max(shared(a), 0.0)).product()
    }

    /// The points that the two share, if there are any.
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        self.intersects(other).then(|| Self {
            lo: from_fn(|a| max(self.lo[a], other.lo[a])),
            hi: from_fn(|a| min(self.hi[a], other.hi[a])),
        })
    }

    pub fn intersects(&self, other: &Self) -> bool {
        (0..D).all(|a| self.lo[a] <= other.hi[a] && other.lo[a] <= self.hi[a])
    }

    pub fn contains(&self, other: &Self) -> bool {
        (0..D).all(|a| self.lo[a] <= other.lo[a] && other.hi[a] <= self.hi[a])
    }
}
