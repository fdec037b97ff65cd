//! Keeps a GiST or SP-GiST index on the same columns from winning by its price alone.
//!
//! The server charges those for their pages and for a short descent, and nothing for the calls on each
//! entry that they pass, which make them slower than ours.

use super::is_planned_as_ours;
use crate::pg::planner::{PlannedIndex, PlannedTable};

/// The size of the smallest GiST or SP-GiST index that has the same columns and rows as one of ours.
pub fn pages_of_equivalent(index: PlannedIndex<'_>) -> Option<u32> {
    let others = index.table().indexes().filter(|it| it.is_gist_or_spgist());
    others.filter(|&other| other.has_same_contents(index)).map(PlannedIndex::pages).min()
}

/// Makes none of our indexes look larger than such an index.
pub fn limit_pages(table: PlannedTable<'_>) {
    for index in table.indexes().filter(|&index| is_planned_as_ours(index)) {
        if let Some(pages) = pages_of_equivalent(index) {
            index.set_pages(pages.min(index.pages()));
        }
    }
}
