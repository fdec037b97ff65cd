//! The planner's cost of a scan.

use pgrx::pg_sys::{Cost, GenericCosts};

use super::exact::{estimate_derived_condition, known_selectivity};
use super::index_sample::{has_rival, path_selectivity};
use super::multi_column_cost::Window;
use super::rivals::pages_of_equivalent;
use crate::pg::planner::IndexPath;
use crate::pg::session::cpu_operator_cost;

/// A descent costs this many operators at each level. `docs/planner.md` derives it from the
/// benchmark.
const OPERATORS_PER_LEVEL: f64 = 40.0;
/// The usual number of children of an inner page.
const FANOUT: f64 = 100.0;

/// Costs a path on one of our indexes, whose scan runs `loops` times. It may also change the path.
/// `is_exact` says that its searches will go by the shapes of their arguments.
pub fn estimate(path: &mut IndexPath<'_>, loops: f64, is_exact: bool) -> GenericCosts {
    limit_order(path);
    let pages = path.index().pages();
    let has_equivalent = pages_of_equivalent(path.index()).is_some();
    // An equivalent index is priced by PostGIS's estimate, and would win wherever that is too low.
    if !has_equivalent {
        estimate_derived_condition(path, is_exact);
    }
    let mut costs = generic_costs(path, loops, is_exact, has_equivalent);
    add_window(path, loops, has_equivalent, &mut costs);
    let levels = if has_equivalent {
        // As the server counts those of GiST, at 50 operators each.
        f64::from(pages.max(1)).log(FANOUT).floor() + 1.0
    } else {
        // The metapage and the keyless tree's root are no leaves.
        f64::from(pages.saturating_sub(2).max(1)).log(FANOUT).ceil() + 1.0
    };
    let descent = levels * OPERATORS_PER_LEVEL * cpu_operator_cost();
    costs.indexStartupCost += descent;
    costs.indexTotalCost += descent * costs.num_sa_scans - operator_calls(path, &costs);
    costs
}

/// The server's generic costs. Where it can only guess an operator's selectivity, they are for the
/// rows that the index itself expects.
fn generic_costs(
    path: &mut IndexPath<'_>,
    loops: f64,
    is_exact: bool,
    has_equivalent: bool,
) -> GenericCosts {
    let guessed = path.generic_costs(loops, None);
    let is_alone = || !has_equivalent && !has_rival(path);
    match is_exact.then(|| known_selectivity(path)).flatten().or_else(|| path_selectivity(path)) {
        // A rival index is costed with the default selectivity, so our true, higher one would lose to it.
        Some(share) if share <= guessed.indexSelectivity || is_alone() => {
            let entries = (share * path.index().table().all_rows()).max(1.0);
            GenericCosts { indexSelectivity: share, ..path.generic_costs(loops, Some(entries)) }
        }
        _ => guessed,
    }
}

/// What the generic costs charge for calling each condition's operator on each entry found. The
/// kernels compare a chunk of entries in less time than one call takes.
fn operator_calls(path: &IndexPath<'_>, costs: &GenericCosts) -> Cost {
    let conditions = path.conditions().count() as f64;
    costs.numIndexTuples * costs.num_sa_scans * conditions * cpu_operator_cost()
}

/// Adds what the generic costs miss in an index of several columns. An equivalent GiST index is not
/// charged for the further leaves that it reads as well, so beside one neither is ours.
fn add_window(path: &IndexPath<'_>, loops: f64, has_equivalent: bool, costs: &mut GenericCosts) {
    let Some(window) = Window::of(path) else { return };
    costs.indexCorrelation = window.correlation(costs.indexSelectivity);
    if has_equivalent {
        return;
    }
    let (scans, all) = (costs.num_sa_scans * loops, path.index().pages());
    // Repeated scans find some pages in the cache.
    let fetched = |pages: f64| {
        if scans > 1.0 {
            path.planner.pages_fetched(pages * scans, all, all) / loops
        } else {
            pages
        }
    };
    let pages = window.leaves(costs.num_sa_scans).unwrap_or(0.0).max(costs.numIndexPages);
    let further = fetched(pages) - fetched(costs.numIndexPages);
    costs.indexTotalCost += further * costs.spc_random_page_cost;
    costs.numIndexPages = pages;
}

/// Fits a path to the executor, if that has to reorder the rows. Every distance but the first is
/// left to a sort, since the executor takes rows whose first distance is NULL for equal.
fn limit_order(path: &mut IndexPath<'_>) {
    let index = path.index();
    if path.ordered_columns().all(|column| index.can_return(column)) {
        return;
    }
    // The column may be among the included ones too, but an index-only scan cannot reorder.
    path.forbid_index_only();
    if path.ordered_columns().len() > 1 {
        path.drop_further_orderings();
    }
}
