//! `CREATE INDEX`.

mod exchange;
#[allow(unsafe_code)]
mod parallel;
mod share;
mod survey;

use std::ffi::CStr;

use nirtree_pages::Method;
use nirtree_trees::Loader;
use pgrx::pg_sys::{self, ForkNumber};

use super::{OpenIndex, Outliner, Row, options};
use crate::pg::session::{maintenance_memory, report_progress};
use crate::pg::{IndexedRows, Rel, SqlResult, or_raise};
use crate::storage::TempFiles;

/// The subphases in `pg_stat_progress_create_index`. The server sets the first.
const INITIALIZING: i64 = pg_sys::PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE as i64;
const SCANNING: i64 = 2;
const LOADING: i64 = 3;

pub fn phase_name(phase: i64) -> Option<&'static CStr> {
    match phase {
        INITIALIZING => Some(c"initializing"),
        SCANNING => Some(c"scanning table"),
        LOADING => Some(c"loading tuples in tree"),
        _ => None,
    }
}

/// What a build has counted.
pub struct Totals {
    pub table_rows: f64,
    pub index_rows: f64,
}

/// Fills an empty index.
pub fn build(method: Method, rows: IndexedRows) -> SqlResult<Totals> {
    let mut open = OpenIndex::create(rows.index, method, ForkNumber::MAIN_FORKNUM)?;
    report_progress(pg_sys::PROGRESS_CREATEIDX_SUBPHASE, SCANNING);
    survey::settle(rows, &mut open)?;
    parallel::build(rows, &mut open)?.map_or_else(|| build_alone(rows, &mut open), Ok)
}

fn build_alone(rows: IndexedRows, open: &mut OpenIndex) -> SqlResult<Totals> {
    let files = TempFiles::new();
    let mut loader = Loader::new(&files, options::fill(rows.index), maintenance_memory());
    let (mut row, mut outliner, mut count) = (Row::default(), Outliner::for_build(), 0);
    let table_rows = rows.scan(&mut |id, values| {
        or_raise(open.prepare_entry(id, values, &mut row, &mut outliner));
        or_raise(open.check(loader.push(&open.index(), row.key(), id, &row.payload)));
        count += 1;
    });

    report_progress(pg_sys::PROGRESS_CREATEIDX_SUBPHASE, LOADING);
    report_progress(pg_sys::PROGRESS_CREATEIDX_TUPLES_TOTAL, count);
    let mut done = 0;
    open.check(loader.finish(&open.index(), &mut |written| {
        done += written as i64;
        report_progress(pg_sys::PROGRESS_CREATEIDX_TUPLES_DONE, done);
    }))?;
    Ok(Totals { table_rows, index_rows: count as f64 })
}

/// Writes the fork that replaces an unlogged index after a crash.
pub fn build_empty(method: Method, index: Rel) -> SqlResult<()> {
    OpenIndex::create(index, method, ForkNumber::INIT_FORKNUM).map(drop)
}
