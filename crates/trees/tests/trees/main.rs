//! The trees on the in-memory store, with pages small enough to make them tall.

#[path = "../support/chains.rs"]
mod chains;
mod columns;
mod compaction;
mod data;
mod ellipsoids;
mod model;
mod narrow;
mod outlines;
mod pieces;
mod properties;
#[path = "../support/pruning.rs"]
mod pruning;
mod quality;
mod replay;
mod shortcuts;
