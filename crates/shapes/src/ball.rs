//! The points within a distance of a centre, in any number of dimensions.

use smallvec::SmallVec;

use crate::rectangle::greatest;
use crate::{LARGEST, RELATIVE_MARGIN, Verdict};

/// A margin whose square does not underflow.
const LEAST_MARGIN: f64 = 1e-100;

/// A closed ball.
#[derive(Clone, Debug)]
pub struct Ball {
    centre: SmallVec<[f64; 4]>,
    /// The squares of the radius less the margin, and of the radius plus the margin.
    inner: f64,
    outer: f64,
}

impl Ball {
    /// `tolerance` widens the margin. Gives `None` if the radius is negative, or any number is NaN or huge.
    #[inline]
    pub fn new(centre: impl IntoIterator<Item = f64>, radius: f64, tolerance: f64) -> Option<Self> {
        let centre: SmallVec<[f64; 4]> = centre.into_iter().collect();
        if !(0.0..LARGEST).contains(&radius) || !centre.iter().all(|at| at.abs() < LARGEST) {
            return None;
        }
        let magnitude = centre.iter().fold(0.0, |most, at| greatest(most, at.abs()));
        let margin = RELATIVE_MARGIN * (magnitude + radius) + tolerance + LEAST_MARGIN;
        let inner = if radius > margin { (radius - margin).powi(2) } else { -1.0 };
        Some(Self { centre, inner, outer: (radius + margin).powi(2) })
    }

    /// Whether the points of a box lie in it. `side` gives the box's two ends on an axis.
    #[inline]
    pub fn classify(&self, side: impl Fn(usize) -> [f64; 2]) -> Verdict {
        let (mut nearest, mut farthest, mut has_points) = (0.0, 0.0, true);
        for (axis, &at) in self.centre.iter().enumerate() {
            let [lo, hi] = side(axis);
            has_points &= lo <= hi;
            nearest += greatest(greatest(0.0, lo - at), at - hi).powi(2);
            farthest += greatest(at - lo, hi - at).powi(2);
        }
        if has_points { self.verdict(nearest, farthest) } else { Verdict::Ask }
    }

    /// The verdict on each of some points in the plane. This has no branches.
    #[inline]
    pub fn classify_points(
        &self,
        points: impl Iterator<Item = [f64; 2]>,
    ) -> impl Iterator<Item = Verdict> {
        let centre = [self.centre[0], self.centre[1]];
        points.map(move |[x, y]| {
            let squared = (x - centre[0]).powi(2) + (y - centre[1]).powi(2);
            self.verdict(squared, squared)
        })
    }

    /// A NaN gives *ask*.
    #[inline(always)]
    fn verdict(&self, nearest: f64, farthest: f64) -> Verdict {
        let (is_yes, is_no) = (farthest < self.inner, nearest > self.outer);
        [Verdict::No, Verdict::Ask, Verdict::Yes][1 + usize::from(is_yes) - usize::from(is_no)]
    }
}
