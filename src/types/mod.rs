//! The SQL types `ndpoint` and `ndbox`: their functions, casts and operators.
//!
//! The values themselves live in `nirtree-values`. A typmod is the number of dimensions, or -1.

mod accessors;
mod array;
mod casts;
mod datum;
mod equality_estimates;
mod errors;
mod io;
mod operators;
mod ordering;
mod typmod;

pub use errors::dimension_mismatch;
pub use operators::read_ball;
