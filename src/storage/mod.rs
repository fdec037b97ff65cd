//! The trees' pages in shared buffers, and their temporary files.
//!
//! After an error the server releases every lock, pin and file itself, and has already reset the
//! counters that releasing them by hand would touch. So nothing here acts while unwinding.

mod buffer;
mod counted_rows;
mod hints;
mod row_prefetch;
mod spool;
mod store;
mod visibility_map;
mod wal;

pub use buffer::{Locked, Pin};
pub use counted_rows::{CountedRows, WholeMap};
pub use row_prefetch::RowPrefetcher;
pub use spool::{SharedFiles, TempFile, TempFiles};
pub use store::{BufferRing, BufferStore};
pub use visibility_map::VisibilityMap;
