//! Offers the node `Index Count` for a `count(*)` whose conditions an index decides.

use pgrx::pg_sys::Cost;

use super::exact::share_left_open;
use super::index_sample::IndexSample;
use super::{estimate_cost, is_planned_as_ours};
use crate::pg::planner::{CountQuery, PlannedIndex, PlannedTable, Planner, WholeScan};
use crate::pg::session::{cpu_tuple_cost, is_index_scan_enabled};
use crate::{count_node, settings};

/// If the index leaves more of its entries than this to the table, a bitmap scan may read that better.
const MOST_LEFT_OPEN: f64 = 0.5;

/// Adds the node's path, if the table, each of its partitions, or the inner side of a join has such an index.
pub fn add_count_path<'a>(query: &CountQuery<'a>) {
    if !settings::is_count_enabled() || !is_index_scan_enabled() {
        return;
    }
    let Some(tables) = query.tables() else { return add_join_path(query).unwrap_or_default() };
    let cheapest = |table: PlannedTable<'a>| {
        let indexes =
            table.indexes().filter(|&index| is_planned_as_ours(index) && index.covers_query());
        indexes
            .filter_map(|index| counting_scan(query.planner, index))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    };
    if let Some((scans, costs)) =
        tables.into_iter().map(cheapest).collect::<Option<(Vec<_>, Vec<_>)>>()
    {
        query.add_path(count_node::path_methods(), &scans, costs.iter().sum());
    }
}

/// The join stays as the planner has chosen it. It saves handing over the rows that its scan counts.
fn add_join_path(query: &CountQuery<'_>) -> Option<()> {
    let mut join = query.join()?;
    let index = join.scan.path(query.planner).index();
    (is_planned_as_ours(index) && index.oid().is_some()).then_some(())?;
    let (cost, rows) = join.cost_and_rows();
    let saving = rows * index.table().all_visible_share() * cpu_tuple_cost();
    query.add_join_path(count_node::path_methods(), join, cost - saving);
    Some(())
}

/// A scan of `index` that counts, and its cost.
fn counting_scan<'a>(
    planner: Planner<'a>,
    index: PlannedIndex<'a>,
) -> Option<(WholeScan<'a>, Cost)> {
    let table = index.table();
    table.restrictions().next()?;
    let estimate =
        if settings::is_exact_enabled() { estimate_cost::<true> } else { estimate_cost::<false> };
    let mut scan = table.whole_scan(planner, index, Some(estimate))?;
    let left_open = share_left_open(&scan.path(planner), &IndexSample::open_any(index)?)?;
    (left_open <= MOST_LEFT_OPEN).then_some(())?;
    let (index_cost, entries) = scan.index_cost_and_rows();
    // As for an index-only scan, the pages to fetch fall with the share that is not all-visible.
    let to_table = 1.0 - table.all_visible_share() * (1.0 - left_open);
    let pages = planner.pages_fetched(entries, table.pages(), index.pages()) * to_table;
    let cost = index_cost + pages * table.page_costs()[0] + entries * to_table * cpu_tuple_cost();
    scan.set_cost(cost);
    Some((scan, cost))
}
