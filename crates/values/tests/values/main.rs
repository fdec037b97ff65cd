//! Tests of the values alone. Random cases are seeded, and a failure prints its seed.

mod forms;
mod fuzz;
mod geometry;
mod random;
mod text;
