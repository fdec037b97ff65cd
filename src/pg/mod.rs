//! PostgreSQL behind safe types. The rest of `src/` builds on this, and this imports none of it.
//!
//! A type here that wraps a pointer has an `unsafe` constructor, which a callback calls on its
//! arguments. From there on the methods are safe. They check how a value is laid out: its size, or that
//! it is a varlena. Like the server, they trust what is inside it, and that the SQL scripts declare a
//! function with the types that it has in Rust. The compiler does not check that a [`Rel`] is used only
//! while its [`Opened`] lives, or that a tuple given to [`IndexScan::set_tuple`] is valid.

mod allocator;
mod analyze;
mod argument;
mod array;
pub mod builtins;
pub mod catalog;
pub mod compat;
mod error;
mod fetch;
mod function;
mod heap;
pub mod hooks;
mod index_scan;
mod missing;
mod named_function;
mod operator;
pub mod planner;
pub mod privileges;
mod range;
mod relation;
mod rows;
mod scratch;
pub mod session;
mod signal;
mod snapshots;
pub mod spi;
mod statement_cache;
mod support;
mod table_scan;
mod value;
mod varlena;

pub use allocator::check_memory;
pub use analyze::{Analysis, AnalyzeRequest};
pub use argument::{Argument, Bytea, FromDatum, Message, Returned, Toastable};
pub use array::Array;
pub use error::{SqlError, SqlResult, or_raise};
pub use fetch::{RowFetcher, RowVisibility};
pub use function::{Call, Estimator};
pub(crate) use function::{sql_functions, typed_functions};
pub use heap::{Heap, find_pruned, is_heap};
pub use index_scan::{COUNT_ONLY, IndexScan, ScanKey};
pub use missing::*;
pub use named_function::{Scalar, call_named};
pub use operator::{Operand, Operator};
pub use planner::list::{list_of, members};
pub use range::Bound;
pub use relation::{KeyType, Opened, Rel, row_id, tid};
pub use rows::{Field, ResultRows};
pub use scratch::Scratch;
pub use signal::Signal;
pub use snapshots::{RegisteredSnapshot, Snapshot, no_other_snapshot};
pub use statement_cache::StatementCache;
pub use support::{SUPPORT_FUNCTION, Support};
pub use table_scan::IndexedRows;
pub use value::{Layout, Value, Values};
pub use varlena::{Varlena, varlena_datum};
