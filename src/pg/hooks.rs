//! Every hook that the library installs. Each also calls the hook that was there before it.
//!
//! The server opens a table's indexes, which loads this library, before it looks for the planner's
//! hooks. So even the query that causes the loading is served.

use std::sync::OnceLock;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, Oid, PlannerInfo, RelOptInfo};

use super::planner::{CountQuery, PlannedTable, Planner};

/// What the library does at each hook, whatever a version of the server calls that.
pub struct Hooks {
    /// Runs when the planner has read a table and its indexes from the catalog.
    pub table_described: fn(PlannedTable<'_>),
    /// Runs when it has made the paths that scan a table, and has not yet chosen among them.
    pub paths_made: for<'a> fn(Planner<'a>, PlannedTable<'a>),
    /// Runs when it has made the paths that aggregate a query which only counts.
    pub count_planned: for<'a> fn(&CountQuery<'a>),
}

struct Installed {
    ours: Hooks,
    earlier_relation_info: pg_sys::get_relation_info_hook_type,
    earlier_path_list: pg_sys::set_rel_pathlist_hook_type,
    earlier_upper_paths: pg_sys::create_upper_paths_hook_type,
}

static INSTALLED: OnceLock<Installed> = OnceLock::new();

/// Installs them, once in a backend.
pub fn install(ours: Hooks) {
    let relation_hook = &raw mut pg_sys::get_relation_info_hook;
    let path_hook = &raw mut pg_sys::set_rel_pathlist_hook;
    let upper_hook = &raw mut pg_sys::create_upper_paths_hook;
    // SAFETY: a backend has one thread.
    INSTALLED.get_or_init(|| unsafe {
        Installed {
            ours,
            earlier_relation_info: relation_hook.replace(Some(relation_info)),
            earlier_path_list: path_hook.replace(Some(path_list)),
            earlier_upper_paths: upper_hook.replace(Some(upper_paths)),
        }
    });
}

#[pg_guard]
unsafe extern "C-unwind" fn relation_info(
    root: *mut PlannerInfo,
    oid: Oid,
    is_parent: bool,
    table: *mut RelOptInfo,
) {
    let Some(Installed { ours, earlier_relation_info, .. }) = INSTALLED.get() else { return };
    // SAFETY: the arguments are the planner's. The closure holds nothing to drop.
    let table = unsafe {
        if let Some(earlier) = earlier_relation_info {
            pg_sys::ffi::pg_guard_ffi_boundary(|| earlier(root, oid, is_parent, table));
        }
        PlannedTable::new(table)
    };
    (ours.table_described)(table);
}

#[pg_guard]
unsafe extern "C-unwind" fn path_list(
    root: *mut PlannerInfo,
    table: *mut RelOptInfo,
    number: pg_sys::Index,
    entry: *mut pg_sys::RangeTblEntry,
) {
    let Some(Installed { ours, earlier_path_list, .. }) = INSTALLED.get() else { return };
    // SAFETY: the arguments are the planner's. The closure holds nothing to drop.
    unsafe {
        // Ours goes first, so that a hook which removes paths, for a hint, sees all of them.
        let may_use_indexes = !(*table).indexlist.is_null()
            && !(*entry).inh
            && (*entry).tablesample.is_null()
            && !pg_sys::is_dummy_rel(table);
        if may_use_indexes {
            (ours.paths_made)(Planner::new(root), PlannedTable::new(table));
        }
        if let Some(earlier) = earlier_path_list {
            pg_sys::ffi::pg_guard_ffi_boundary(|| earlier(root, table, number, entry));
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn upper_paths(
    root: *mut PlannerInfo,
    stage: pg_sys::UpperRelationKind::Type,
    input: *mut RelOptInfo,
    output: *mut RelOptInfo,
    extra: *mut std::ffi::c_void,
) {
    let Some(Installed { ours, earlier_upper_paths, .. }) = INSTALLED.get() else { return };
    // SAFETY: the arguments are the planner's. The closure holds nothing to drop.
    unsafe {
        if stage == pg_sys::UpperRelationKind::UPPERREL_GROUP_AGG
            && let Some(query) = CountQuery::new(Planner::new(root), input, output)
        {
            (ours.count_planned)(&query);
        }
        if let Some(earlier) = earlier_upper_paths {
            pg_sys::ffi::pg_guard_ffi_boundary(|| earlier(root, stage, input, output, extra));
        }
    }
}
