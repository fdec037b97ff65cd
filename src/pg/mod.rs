//! A thin layer over the server: what the bindings lack, and what differs between versions.

mod allocator;
pub mod compat;
mod fetch;
mod heap;
mod missing;
mod operator;
mod relation;
mod rows;
mod scratch;
mod signal;
mod snapshots;
mod table_scan;

pub use allocator::check_memory;
pub use fetch::{RowFetcher, Verdict};
pub use heap::find_pruned;
pub use missing::*;
pub use operator::{Operand, call_on_varlenas, call_operator};
pub use relation::{Opened, Rel, row_id, tid};
pub use rows::ResultRows;
pub use scratch::Scratch;
pub use signal::Signal;
pub use snapshots::no_other_snapshot;
pub use table_scan::RowSink;
