//! The trees on the in-memory store, with pages small enough to make them tall.

mod columns;
mod compaction;
mod data;
mod ellipsoids;
mod model;
mod pieces;
mod properties;
mod quality;
mod replay;
mod shortcuts;
