//! What the planner asks of our operators: their selectivity, and an index condition for
//! `nd_dwithin`. `docs/planner.md` has the method.
//!
//! An estimate that cannot be made is `None`, and ends as a default. It is never an error.

mod cache;
mod column;
mod columns;
mod index_sample;
mod nodes;
mod postgis;
mod radius;
mod selectivity;
mod statistics;
mod table_sample;

pub use columns::Window;
pub use index_sample::{has_rival, path_selectivity};
pub use nodes::cells;
pub use postgis::{exclude_empties, install_hook};
