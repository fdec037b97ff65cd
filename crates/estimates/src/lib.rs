//! Summaries of a sample of points or boxes, and selectivities drawn from them.
//!
//! A [`Sample`] takes rows, and becomes a [`Summary`]: the sampled keys, sorted into the cells of
//! a k-d tree. A box is the point made of its two corners. `docs/planner.md` has the method.

#![forbid(unsafe_code)]

mod count;
mod join;
mod sample;
mod stored;
mod summary;

pub use count::Predicate;
pub use join::Matches;
pub use sample::{Row, Sample};
pub use summary::Summary;

/// The lower and the upper end of a closed range. A value is one for each axis, also if a point.
pub type Span = [f64; 2];

/// Coordinates are held within this, so that no difference of two overflows.
const LIMIT: f64 = 1e300;

fn bounded(x: f64) -> f64 {
    x.clamp(-LIMIT, LIMIT)
}
