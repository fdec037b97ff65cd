//! Every hook that the library installs. Each first calls the hook that was there before it.
//!
//! The server opens a table's indexes, which loads this library, before it looks for the planner's
//! hook. So even the query that causes the loading is served.

use std::sync::OnceLock;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, Oid, PlannerInfo, RelOptInfo};

use super::planner::PlannedTable;

/// What the library does at each hook, whatever a version of the server calls that.
pub struct Hooks {
    /// Runs when the planner has read a table and its indexes from the catalog.
    pub table_described: fn(PlannedTable<'_>),
}

struct Installed {
    ours: Hooks,
    earlier_relation_info: pg_sys::get_relation_info_hook_type,
}

static INSTALLED: OnceLock<Installed> = OnceLock::new();

/// Installs them, once in a backend.
pub fn install(ours: Hooks) {
    let hook = &raw mut pg_sys::get_relation_info_hook;
    // SAFETY: a backend has one thread.
    let replace = || unsafe { hook.replace(Some(relation_info)) };
    INSTALLED.get_or_init(|| Installed { ours, earlier_relation_info: replace() });
}

#[pg_guard]
unsafe extern "C-unwind" fn relation_info(
    root: *mut PlannerInfo,
    oid: Oid,
    is_parent: bool,
    table: *mut RelOptInfo,
) {
    let Some(Installed { ours, earlier_relation_info }) = INSTALLED.get() else { return };
    // SAFETY: the arguments are the planner's. The closure holds nothing to drop.
    let table = unsafe {
        if let Some(earlier) = earlier_relation_info {
            pg_sys::ffi::pg_guard_ffi_boundary(|| earlier(root, oid, is_parent, table));
        }
        PlannedTable::new(table)
    };
    (ours.table_described)(table);
}
