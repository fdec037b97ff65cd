//! Classifies points and boxes against a shape, as *yes*, *no* or *ask*.
//!
//! *Yes* and *no* hold for every point of a box, with a margin far above the rounding of any
//! `float8` arithmetic. So they agree with whichever function defines the search, however that
//! rounds. All that is close, or on which two definitions of "inside" differ, is *ask*: it goes to
//! that function. `docs/exact.md` has the proofs.

#![forbid(unsafe_code)]

mod ball;
mod box_tree;
mod distance;
mod locate;
mod outline;
mod path;
mod prepare;
mod probe;
mod rectangle;
mod relate;

pub use ball::Ball;
pub use outline::{LEAST_OUTLINED_VERTICES, MAX_PIECE, Outline, Pieces};
pub use path::{Path, Role, Vertices};
pub use prepare::{Prepared, Shape, Tolerance};
pub use rectangle::Rectangle;
pub use relate::Relation;

/// What is known of all the points of a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// None passes.
    No,
    /// Nothing is proved.
    Ask,
    /// Each passes.
    Yes,
}

/// The margin, as a share of the largest coordinate and the distance together: 2^16 roundings.
const RELATIVE_MARGIN: f64 = 65_536.0 * f64::EPSILON;

/// Coordinates and distances from this size on are never decided. Below it no square overflows, and
/// no distance reaches the `FLT_MAX` at which PostGIS stops measuring.
pub const LARGEST: f64 = 1e30;
