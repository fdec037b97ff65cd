//! The planner's cost of a scan.

use pgrx::pg_guard;
use pgrx::pg_sys::{self, Cost, Selectivity};

/// A descent costs this many operators at each level, as the server reckons for its own trees.
const OPERATORS_PER_LEVEL: f64 = 50.0;
/// The usual number of children of an inner page.
const FANOUT: f64 = 100.0;

#[pg_guard]
#[allow(clippy::too_many_arguments)]
pub(super) unsafe extern "C-unwind" fn estimate(
    root: *mut pg_sys::PlannerInfo,
    path: *mut pg_sys::IndexPath,
    loops: f64,
    startup: *mut Cost,
    total: *mut Cost,
    selectivity: *mut Selectivity,
    correlation: *mut f64,
    pages: *mut f64,
) {
    let mut costs = pg_sys::GenericCosts::default();
    // SAFETY: the planner passes a path on one of our indexes, and a place for each result.
    unsafe {
        pg_sys::genericcostestimate(root, path, loops, &mut costs);
        let levels = f64::from((*(*path).indexinfo).pages.max(1)).log(FANOUT).floor() + 1.0;
        let descent = levels * OPERATORS_PER_LEVEL * pg_sys::cpu_operator_cost;
        *startup = costs.indexStartupCost + descent;
        *total = costs.indexTotalCost + descent * costs.num_sa_scans;
        *selectivity = costs.indexSelectivity;
        *correlation = costs.indexCorrelation;
        *pages = costs.numIndexPages;
    }
}
