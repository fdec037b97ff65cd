//! Keeps the pages of outlines out of the cost of a search, which reads only those of its candidates.

use super::index_sample::IndexSample;
use super::is_planned_as_ours;
use crate::pg::planner::PlannedTable;

/// So many entries fill about half of a leaf that refers to outlines.
const ENTRIES_PER_PAGE: f64 = 128.0;
/// The metapage and the two roots.
const FIXED_PAGES: f64 = 3.0;

/// Gives each index that has outlines the size that its trees alone would have.
pub fn leave_out_outline_pages(table: PlannedTable<'_>) {
    let of_trees = (FIXED_PAGES + table.all_rows() / ENTRIES_PER_PAGE) as u32;
    for index in table.indexes().filter(|&it| is_planned_as_ours(it) && it.pages() > of_trees) {
        if IndexSample::open_any(index).is_some_and(|it| it.has_outlines()) {
            index.set_pages(of_trees);
        }
    }
}
