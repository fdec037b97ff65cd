//! Keys and windows, before they become values of an SQL type.

use std::array;

/// Up to three coordinates. A key type ignores the axes that it lacks.
pub type Coords = [f64; 3];

/// A box, or a point if its corners are equal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub lo: Coords,
    pub hi: Coords,
}

impl Bounds {
    pub fn point(at: Coords) -> Self {
        Self { lo: at, hi: at }
    }

    pub fn spanning(a: Coords, b: Coords) -> Self {
        Self { lo: array::from_fn(|i| a[i].min(b[i])), hi: array::from_fn(|i| a[i].max(b[i])) }
    }

    pub fn around(centre: Coords, radius: f64) -> Self {
        Self { lo: centre.map(|c| c - radius), hi: centre.map(|c| c + radius) }
    }

    /// Half its longer side in the plane.
    pub fn radius(&self) -> f64 {
        f64::max(self.hi[0] - self.lo[0], self.hi[1] - self.lo[1]) / 2.0
    }

    pub fn centre(&self) -> Coords {
        array::from_fn(|i| f64::midpoint(self.lo[i], self.hi[i]))
    }
}
