//! Outlines: shapes with rounded vertices, in pieces of which a test reads only a few.
//!
//! An outline is a tree of *items*, each with a bounding box. Above, they are groups of paths that lie
//! close together. Below, they are stretches of one path, down to *runs* of 32 edges. Boxes and the ends of
//! stretches lie on a grid of up to 2^30 cells a side. The other vertices are rounded to 16 bits in their run's box.
//!
//! Each rounded edge stays within a known error of the true one, and both lie in the run's box. So a point
//! that is farther than that from the rounded edges has the same winding numbers for both.

mod distance;
mod format;
mod read;
mod within;
mod write;

pub use read::{Outline, Pieces};

/// A shape with fewer vertices is tested in its row about as fast.
pub const LEAST_OUTLINED_VERTICES: usize = 24;

/// No piece has more bytes.
pub const MAX_PIECE: usize = format::Head::MAX_SIZE + format::MAX_LEAD + format::MAX_BODY;
