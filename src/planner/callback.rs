//! `amcostestimate`, by whose address the planner's descriptions of our indexes are known.

use pgrx::pg_guard;
use pgrx::pg_sys::{self, Cost, Selectivity};

use super::cost;
use crate::pg::planner::{IndexPath, PlannedIndex, Planner};

/// Whether an index that the planner considers is of one of our methods.
pub fn is_planned_as_ours(index: PlannedIndex<'_>) -> bool {
    index.cost_estimator() == Some(estimate_cost as *const ())
}

#[pg_guard]
#[allow(clippy::too_many_arguments)]
pub unsafe extern "C-unwind" fn estimate_cost(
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
        let costs = cost::estimate(&mut IndexPath::new(Planner::new(root), path), loops);
        (*startup, *total) = (costs.indexStartupCost, costs.indexTotalCost);
        (*selectivity, *correlation) = (costs.indexSelectivity, costs.indexCorrelation);
        *pages = costs.numIndexPages;
    }
}
