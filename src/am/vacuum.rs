//! `VACUUM`.

use std::ffi::c_void;

use nirtree_pages::{RowId, Store};
use nirtree_trees::{Index, VacuumStats};
use pgrx::pg_sys::{self, IndexBulkDeleteResult, IndexVacuumInfo};
use pgrx::{PgBox, pg_guard};

use super::{OpenIndex, options};
use crate::error::{SqlResult, or_raise};
use crate::pg::{Opened, Rel, tid};
use crate::storage::BufferStore;

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn bulk_delete(
    info: *mut IndexVacuumInfo,
    stats: *mut IndexBulkDeleteResult,
    callback: pg_sys::IndexBulkDeleteCallback,
    state: *mut c_void,
) -> *mut IndexBulkDeleteResult {
    let callback = callback.expect("the server says which rows are dead");
    let find_dead = |rows: &[RowId], dead: &mut [bool]| {
        // SAFETY: the callback takes its own state. One guard serves a whole leaf, and the loop
        // holds nothing that needs dropping.
        unsafe {
            pg_sys::ffi::pg_guard_ffi_boundary(|| {
                for (row, dead) in rows.iter().zip(dead) {
                    *dead = callback(&mut tid(*row), state);
                }
            });
        }
    };
    // SAFETY: the server passes its own arguments.
    or_raise(unsafe { vacuum(&*info, stats, |index, fill| index.vacuum(fill, find_dead)) })
}

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn cleanup(
    info: *mut IndexVacuumInfo,
    stats: *mut IndexBulkDeleteResult,
) -> *mut IndexBulkDeleteResult {
    // SAFETY: the server passes its own arguments, and `vacuum` gives valid statistics.
    unsafe {
        let info = &*info;
        if info.analyze_only {
            return stats;
        }
        let stats = if stats.is_null() {
            or_raise(vacuum(info, stats, |index, fill| index.clean_up(fill)))
        } else {
            stats
        };
        // Splits during the sweep can make it count entries twice.
        if !info.estimated_count {
            (*stats).num_index_tuples = (*stats).num_index_tuples.min(info.num_heap_tuples);
        }
        stats
    }
}

/// # Safety
/// `stats` is null, or the result of an earlier pass of the same VACUUM.
unsafe fn vacuum(
    info: &IndexVacuumInfo,
    stats: *mut IndexBulkDeleteResult,
    run: impl FnOnce(Index<'_, BufferStore>, f64) -> nirtree_pages::Result<VacuumStats>,
) -> SqlResult<*mut IndexBulkDeleteResult> {
    // SAFETY: the server has the index open.
    let mut open = OpenIndex::new(unsafe { Rel::new(info.index) })?;
    // SAFETY: an open index has its row of `pg_index`.
    let table = Opened::new(unsafe { (*open.rel.data().rd_index).indrelid });
    (open.store.table, open.store.vacuum) = (Some(table.rel()), Some(info.strategy));
    let done = open.check(run(open.index(), options::fill(open.rel)))?;
    // SAFETY: the statistics are plain numbers, and the index is open.
    let stats = unsafe {
        if done.unused_pages + done.retired_pages > 0 {
            pg_sys::IndexFreeSpaceMapVacuum(info.index);
        }
        &mut *if stats.is_null() {
            PgBox::<IndexBulkDeleteResult>::alloc0().into_pg()
        } else {
            stats
        }
    };
    stats.num_pages = open.store.block_count();
    stats.estimated_count = false;
    stats.num_index_tuples = done.remaining as f64;
    stats.tuples_removed += done.removed as f64;
    stats.pages_newly_deleted += done.retired_pages;
    stats.pages_deleted = done.unused_pages + done.retired_pages;
    stats.pages_free = done.reusable_pages;
    Ok(stats)
}
