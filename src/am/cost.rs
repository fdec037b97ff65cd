//! The planner's cost of a scan.

use pgrx::pg_guard;
use pgrx::pg_sys::{self, Cost, Selectivity};

use crate::planner::{Window, cells, exclude_empties, has_rival, path_selectivity};

/// A descent costs this many operators at each level. `docs/planner.md` derives it from the
/// benchmark.
const OPERATORS_PER_LEVEL: f64 = 40.0;
/// The usual number of children of an inner page.
const FANOUT: f64 = 100.0;

/// Whether an index that the planner considers is of one of our methods.
pub fn is_planned_as_ours(index: &pg_sys::IndexOptInfo) -> bool {
    index.amcostestimate.is_some_and(|its| its as *const () == estimate as *const ())
}

/// The server's generic costs, for the rows that the index itself expects where the operators'
/// estimates are guesses.
///
/// # Safety
/// `root` is planning `path`, which is on one of our indexes.
unsafe fn generic_costs(
    root: *mut pg_sys::PlannerInfo,
    path: *mut pg_sys::IndexPath,
    loops: f64,
) -> pg_sys::GenericCosts {
    // SAFETY: as the caller promises.
    unsafe {
        let costs_for = |entries: f64| {
            let mut costs = pg_sys::GenericCosts { numIndexTuples: entries, ..Default::default() };
            pg_sys::genericcostestimate(root, path, loops, &mut costs);
            costs
        };
        // Given no entries, the server works them out from the operators.
        let guessed = costs_for(0.0);
        match path_selectivity(root, &*path) {
            // A rival index is costed on the guess. Owning up to more would hand it the scan.
            Some(share) if share <= guessed.indexSelectivity || !has_rival(&*path) => {
                let entries = (share * (*(*(*path).indexinfo).rel).tuples).max(1.0);
                pg_sys::GenericCosts { indexSelectivity: share, ..costs_for(entries) }
            }
            _ => guessed,
        }
    }
}

/// What the generic costs charge for calling each condition's operator on each entry found. The
/// kernels compare a block of entries in less time than one call takes.
///
/// # Safety
/// The planner is costing `path`.
unsafe fn operator_calls(path: &pg_sys::IndexPath, costs: &pg_sys::GenericCosts) -> Cost {
    // SAFETY: the list is the planner's, and a setting does not change during a statement.
    unsafe {
        let conditions = cells(pg_sys::get_quals_from_indexclauses(path.indexclauses)).len();
        costs.numIndexTuples * costs.num_sa_scans * conditions as f64 * pg_sys::cpu_operator_cost
    }
}

/// Adds what the generic costs miss in an index of several columns.
///
/// # Safety
/// As for [`generic_costs`], which gave `costs`.
unsafe fn add_window(
    root: *mut pg_sys::PlannerInfo,
    path: &pg_sys::IndexPath,
    loops: f64,
    costs: &mut pg_sys::GenericCosts,
) {
    // SAFETY: as the caller promises.
    let Some(window) = (unsafe { Window::of(root, path) }) else { return };
    costs.indexCorrelation = window.correlation(costs.indexSelectivity);
    let scans = costs.num_sa_scans * loops;
    // Repeated scans find some pages in the cache.
    let fetched = |pages: f64| {
        // SAFETY: as the caller promises.
        unsafe {
            let all = (*path.indexinfo).pages;
            if scans > 1.0 {
                pg_sys::index_pages_fetched(pages * scans, all, all.into(), root) / loops
            } else {
                pages
            }
        }
    };
    let pages = window.leaves(costs.num_sa_scans).unwrap_or(0.0).max(costs.numIndexPages);
    let further = fetched(pages) - fetched(costs.numIndexPages);
    costs.indexTotalCost += further * costs.spc_random_page_cost;
    costs.numIndexPages = pages;
}

/// Fits a path to the executor, if that has to reorder the rows. Every distance but the first is
/// left to a sort, since it takes rows whose first distance is NULL for equal.
///
/// # Safety
/// The planner is costing `path`, and has not yet compared it with others.
unsafe fn limit_order(path: &mut pg_sys::IndexPath) {
    // SAFETY: the three lists have a member for each distance, and the second holds numbers of key
    // columns. Other paths may share them, so they are copied.
    unsafe {
        let columns = cells(path.indexorderbycols);
        let is_exact =
            |column: &pg_sys::ListCell| *(*path.indexinfo).canreturn.add(column.int_value as usize);
        if columns.iter().all(is_exact) {
            return;
        }
        // The column may be among the included ones too, but an index-only scan cannot reorder.
        path.path.pathtype = pg_sys::NodeTag::T_IndexScan;
        if columns.len() > 1 {
            for list in
                [&mut path.indexorderbys, &mut path.indexorderbycols, &mut path.path.pathkeys]
            {
                *list = pg_sys::list_truncate(pg_sys::list_copy(*list), 1);
            }
        }
    }
}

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
    // SAFETY: the planner passes a path on one of our indexes, and a place for each result.
    unsafe {
        limit_order(&mut *path);
        let mut costs = generic_costs(root, path, loops);
        add_window(root, &*path, loops, &mut costs);
        // The metapage and the keyless tree's root are no leaves.
        let leaves = (*(*path).indexinfo).pages.saturating_sub(2).max(1);
        let levels = f64::from(leaves).log(FANOUT).ceil() + 1.0;
        let descent = levels * OPERATORS_PER_LEVEL * pg_sys::cpu_operator_cost;
        *startup = costs.indexStartupCost + descent;
        *total =
            costs.indexTotalCost - operator_calls(&*path, &costs) + descent * costs.num_sa_scans;
        *selectivity = costs.indexSelectivity;
        *correlation = costs.indexCorrelation;
        *pages = costs.numIndexPages;
        exclude_empties(&mut *path);
    }
}
