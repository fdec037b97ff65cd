//! The papers' experiments, on the shipped trees in memory and on small rivals.
//! `docs/papers.md` has the results.

#![forbid(unsafe_code)]

pub mod data;
pub mod papers;
pub mod race;
pub mod report;
pub mod rivals;
pub mod shipped;
pub mod tree;
