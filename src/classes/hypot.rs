//! The least that the server's `hypot` gives for gaps in given ranges.
//!
//! It computes `a * sqrt(1 + (b / a)^2)`, with `a` the larger gap. That never falls as `b` rises, but
//! rounding can make it fall as `a` does. So the least is at the least gaps, or a few steps from there.

use nirtree_geometry::Interval;
use nirtree_geometry::coord::to_float;

use crate::pg::builtins;

/// So many steps add 8 parts in 2^53 to the true result. Two roundings are at most 7 apart.
const STEPS: usize = 16;
/// Below this, the result cannot overflow, which the server would report as an error.
const LARGEST: f64 = 1e300;

/// On one axis, where the edges that face a target can be, seen from the target.
#[derive(Clone, Copy)]
pub struct Gap {
    target: f64,
    nearest: f64,
    farthest: f64,
}

impl Gap {
    /// A gap of 0.
    const NONE: Self = Self { target: 0.0, nearest: 0.0, farthest: 0.0 };

    /// From `target` to the keys whose lower and upper ends lie in these ranges. One within
    /// `tolerance` counts as none. Gives `None` if any number is not finite, or is huge.
    pub fn new(target: f64, lower: Interval, upper: Interval, tolerance: f64) -> Option<Self> {
        let ends = [lower.lo, lower.hi, upper.lo, upper.hi].map(to_float);
        if !ends.iter().chain([&target]).all(|number| number.abs() < LARGEST) {
            return None;
        }
        Some(match ends {
            [nearest, farthest, ..] if nearest - target > tolerance => {
                Self { target, nearest, farthest }
            }
            // The mirror image has the same gaps.
            [.., farthest, nearest] if target - nearest > tolerance => {
                Self { target: -target, nearest: -nearest, farthest: -farthest }
            }
            _ => Self::NONE,
        })
    }

    fn least(self) -> f64 {
        self.nearest - self.target
    }

    /// The first few values that it can have, or values between those, in rising order.
    fn steps(self) -> impl Iterator<Item = f64> {
        let next = move |&(edge, gap): &(f64, f64)| {
            // Whichever of the edge and the gap has the coarser steps sets the pace.
            Some((edge.next_up(), gap.next_up().max(edge.next_up() - self.target)))
        };
        let gaps =
            std::iter::successors(Some((self.nearest, self.least())), next).map(|(_, gap)| gap);
        gaps.take(STEPS + 1).take_while(move |&gap| gap <= self.farthest - self.target)
    }
}

/// The least result for any gaps in these ranges.
pub fn least_hypot([x, y]: [Gap; 2]) -> f64 {
    if x.least() == 0.0 || y.least() == 0.0 {
        return x.least().max(y.least());
    }
    let pairs =
        x.steps().map(|gap| (gap, y.least())).chain(y.steps().skip(1).map(|gap| (x.least(), gap)));
    pairs.map(|(x, y)| builtins::hypot(x, y)).fold(f64::INFINITY, f64::min)
}
