//! Closed rectangles in the plane.

/// The points from `lo` to `hi` on both axes. It is empty if they are the wrong way round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle {
    /// Its left and bottom edges.
    pub lo: [f64; 2],
    /// Its right and top edges.
    pub hi: [f64; 2],
}

impl Rectangle {
    /// The one that adds nothing to a hull.
    pub const EMPTY: Self = Self { lo: [f64::INFINITY; 2], hi: [f64::NEG_INFINITY; 2] };

    /// One point.
    #[inline]
    pub fn point(at: [f64; 2]) -> Self {
        Self { lo: at, hi: at }
    }

    /// The least one around both. Neither has a NaN.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self {
            lo: [0, 1].map(|axis| least(self.lo[axis], other.lo[axis])),
            hi: [0, 1].map(|axis| greatest(self.hi[axis], other.hi[axis])),
        }
    }

    /// The part that lies in `other`. Neither has a NaN.
    #[inline]
    pub(crate) fn intersection(self, other: Self) -> Self {
        Self {
            lo: [0, 1].map(|axis| greatest(self.lo[axis], other.lo[axis])),
            hi: [0, 1].map(|axis| least(self.hi[axis], other.hi[axis])),
        }
    }

    /// Whether it shares a point with `other`.
    #[inline]
    pub(crate) fn meets(self, other: Self) -> bool {
        self.intersection(other).has_points()
    }

    /// The square of the distance from a point to it.
    #[inline]
    pub(crate) fn squared_distance(self, at: [f64; 2]) -> f64 {
        let gap = |axis: usize| {
            greatest(greatest(0.0, self.lo[axis] - at[axis]), at[axis] - self.hi[axis])
        };
        gap(0).powi(2) + gap(1).powi(2)
    }

    /// With each edge moved outward.
    #[inline]
    pub fn grown(self, by: f64) -> Self {
        Self { lo: self.lo.map(|edge| edge - by), hi: self.hi.map(|edge| edge + by) }
    }

    /// Whether it has a point. One with a NaN has none.
    #[inline]
    pub fn has_points(self) -> bool {
        (self.lo[0] <= self.hi[0]) & (self.lo[1] <= self.hi[1])
    }

    /// The greatest magnitude of a coordinate.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.lo.iter().chain(&self.hi).fold(0.0, |most, edge| greatest(most, edge.abs()))
    }

    /// Its centre, and half its width and height.
    #[inline]
    pub(crate) fn centre_and_half(self) -> [[f64; 2]; 2] {
        let half = [0, 1].map(|axis| (self.hi[axis] - self.lo[axis]) / 2.0);
        [[self.lo[0] + half[0], self.lo[1] + half[1]], half]
    }
}

// Unlike `f64::min` and `f64::max`, each of these is one instruction.

#[inline(always)]
pub(crate) fn least(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

#[inline(always)]
pub(crate) fn greatest(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}
