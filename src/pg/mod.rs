//! A thin layer over the server: what the bindings lack, and what differs between versions.

pub mod compat;
mod missing;
mod relation;
mod rows;

pub use missing::*;
pub use relation::{Opened, Rel, RowSink, row_id, tid};
pub use rows::ResultRows;
