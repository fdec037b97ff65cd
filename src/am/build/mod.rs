//! `CREATE INDEX`.

mod exchange;
mod parallel;
mod share;
mod survey;

use std::ffi::c_char;
use std::ptr::null_mut;

use nirtree_pages::Method;
use nirtree_trees::Loader;
use pgrx::pg_sys::{self, ForkNumber};
use pgrx::{PgBox, pg_guard};

use super::{OpenIndex, Row, options};
use crate::error::or_raise;
use crate::pg::Rel;
use crate::storage::TempFiles;

/// The subphases in `pg_stat_progress_create_index`. The server sets the first.
const INITIALIZING: i64 = pg_sys::PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE as i64;
const SCANNING: i64 = 2;
const LOADING: i64 = 3;

#[pg_guard]
pub(super) extern "C-unwind" fn phase_name(phase: i64) -> *mut c_char {
    let name = match phase {
        INITIALIZING => c"initializing",
        SCANNING => c"scanning table",
        LOADING => c"loading tuples in tree",
        _ => return null_mut(),
    };
    name.as_ptr().cast_mut()
}

fn report(parameter: u32, value: i64) {
    // SAFETY: the parameter is one of those of CREATE INDEX.
    unsafe { pg_sys::pgstat_progress_update_param(parameter as i32, value) }
}

/// The bytes that a build may take, all participants together.
fn memory() -> usize {
    // SAFETY: a setting does not change during a statement.
    unsafe { pg_sys::maintenance_work_mem as usize * 1024 }
}

struct Totals {
    table_rows: f64,
    index_rows: f64,
}

/// # Safety
/// `info` describes `index`, which is empty.
pub(super) unsafe fn build(
    method: Method,
    table: Rel,
    index: Rel,
    info: *mut pg_sys::IndexInfo,
) -> *mut pg_sys::IndexBuildResult {
    let mut open = or_raise(OpenIndex::create(index, method, ForkNumber::MAIN_FORKNUM));
    report(pg_sys::PROGRESS_CREATEIDX_SUBPHASE, SCANNING);
    // SAFETY: as the caller promises. The result is two plain numbers.
    unsafe {
        or_raise(survey::settle(table, &mut open, info));
        let totals = or_raise(parallel::build(table, &mut open, info));
        let totals = totals.unwrap_or_else(|| build_alone(table, &mut open, info));
        let mut result = PgBox::<pg_sys::IndexBuildResult>::alloc0();
        (result.heap_tuples, result.index_tuples) = (totals.table_rows, totals.index_rows);
        result.into_pg()
    }
}

unsafe fn build_alone(table: Rel, open: &mut OpenIndex, info: *mut pg_sys::IndexInfo) -> Totals {
    let (index, files) = (open.rel, TempFiles::new());
    let mut loader = Loader::new(&files, options::fill(index), memory());
    let (mut row, mut rows) = (Row::default(), 0);
    // SAFETY: `info` describes the index, so the scan gives values of its columns' types.
    let table_rows = unsafe {
        table.scan_for_index(index, info, null_mut(), &mut |id, values, nulls| {
            or_raise(open.admit(values, nulls, &mut row));
            or_raise(open.check(loader.push(&open.index(), row.key(), id, &row.payload)));
            rows += 1;
        })
    };

    report(pg_sys::PROGRESS_CREATEIDX_SUBPHASE, LOADING);
    report(pg_sys::PROGRESS_CREATEIDX_TUPLES_TOTAL, rows);
    let mut done = 0;
    or_raise(open.check(loader.finish(&open.index(), &mut |written| {
        done += written as i64;
        report(pg_sys::PROGRESS_CREATEIDX_TUPLES_DONE, done);
    })));
    Totals { table_rows, index_rows: rows as f64 }
}

/// Writes the fork that replaces an unlogged index after a crash.
pub(super) fn build_empty(method: Method, index: Rel) {
    or_raise(OpenIndex::create(index, method, ForkNumber::INIT_FORKNUM));
}
