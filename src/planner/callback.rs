//! `amcostestimate`, by whose address the planner's descriptions of our indexes are known.

use pgrx::pg_guard;
use pgrx::pg_sys::{self, Cost, Selectivity};

use super::{cost, exact, postgis};
use crate::pg::planner::{IndexPath, PlannedIndex, Planner};

/// Whether an index that the planner considers is of one of our methods.
pub fn is_planned_as_ours(index: PlannedIndex<'_>) -> bool {
    let ours = [estimate_cost::<false> as *const (), estimate_cost::<true> as *const ()];
    index.cost_estimator().is_some_and(|its| ours.contains(&its))
}

/// With `IS_EXACT`, the path then gets the exact conditions in place of those on boxes.
#[pg_guard]
#[allow(clippy::too_many_arguments)]
pub unsafe extern "C-unwind" fn estimate_cost<const IS_EXACT: bool>(
    root: *mut pg_sys::PlannerInfo,
    path: *mut pg_sys::IndexPath,
    loops: f64,
    startup: *mut Cost,
    total: *mut Cost,
    selectivity: *mut Selectivity,
    correlation: *mut f64,
    pages: *mut f64,
) {
    // SAFETY: the planner passes a path that it is costing, and a place for each result.
    unsafe {
        let path = &mut IndexPath::new(Planner::new(root), path);
        let costs = cost::estimate(path, loops, IS_EXACT);
        exact::make_exact(path, IS_EXACT);
        postgis::exclude_empties(path);
        (*startup, *total) = (costs.indexStartupCost, costs.indexTotalCost);
        (*selectivity, *correlation) = (costs.indexSelectivity, costs.indexCorrelation);
        *pages = costs.numIndexPages;
    }
}
