//! What the planner asks of us: the cost of a scan, the selectivity of our operators, and index
//! conditions for functions. `docs/planner.md` has the method.
//!
//! An estimate that cannot be made is `None`, and ends as a default. It is never an error.

mod cache;
#[allow(unsafe_code)]
mod callback;
mod column;
mod cost;
mod count;
mod exact;
mod index_sample;
mod multi_column_cost;
mod outlines;
mod postgis;
mod radius;
mod rivals;
mod selectivity;
mod spans;
mod statistics;
mod table_sample;

pub use callback::estimate_cost;
use callback::is_planned_as_ours;
pub use count::add_count_path;
pub use exact::add_exact_paths;

use crate::pg::planner::PlannedTable;

/// Corrects what the planner has read from the catalog of our indexes on a table.
pub fn describe_indexes(table: PlannedTable<'_>) {
    postgis::substitute_gist_families(table);
    outlines::leave_out_outline_pages(table);
    rivals::limit_pages(table);
}
