//! Reads a table for an index: the rows that belong in it, as the values of its columns.

use std::ffi::c_void;
use std::ptr::null_mut;

use nirtree_pages::RowId;
use pgrx::pg_guard;
use pgrx::pg_sys::{self, BlockNumber, Datum, IndexInfo, ffi::pg_guard_ffi_boundary};

use super::{Rel, Snapshot, Values, compat, row_id};

const SAMPLE_PAGES: u32 = 128;

/// Gets each row: its TID, and the index's columns.
type RowSink<'a> = dyn FnMut(RowId, Values<'_>) + 'a;

/// The rows of a table that belong in one of its indexes.
#[derive(Clone, Copy)]
pub struct IndexedRows {
    pub table: Rel,
    pub index: Rel,
    info: *mut IndexInfo,
    /// The scan that this process takes part in, in a parallel build.
    shared_scan: Option<pg_sys::ParallelTableScanDesc>,
}

impl IndexedRows {
    /// # Safety
    /// `index` is an index of `table`. `info` describes it, and outlives the result.
    pub unsafe fn new(table: Rel, index: Rel, info: *mut IndexInfo) -> Self {
        Self { table, index, info, shared_scan: None }
    }

    /// Opens them afresh. A concurrent build is the kind that reads the table with an MVCC snapshot.
    pub fn describe(table: Rel, index: Rel, is_concurrent: bool) -> Self {
        assert_eq!(index.index_row().indrelid, table.oid());
        // SAFETY: the description is made from the index, in the statement's memory.
        unsafe {
            let info = pg_sys::BuildIndexInfo(index.raw());
            (*info).ii_Concurrent = is_concurrent;
            Self::new(table, index, info)
        }
    }

    /// Makes [`Self::scan`] give this process's part of the rows.
    ///
    /// # Safety
    /// `scan` is a parallel scan of the table that has been initialized, and outlives the result.
    pub unsafe fn shared_through(self, scan: pg_sys::ParallelTableScanDesc) -> Self {
        Self { shared_scan: Some(scan), ..self }
    }

    fn info(&self) -> &IndexInfo {
        // SAFETY: the description outlives us, and only a scan changes it.
        unsafe { &*self.info }
    }

    /// Whether they are read for `CREATE INDEX CONCURRENTLY`.
    pub fn is_concurrent(self) -> bool {
        self.info().ii_Concurrent
    }

    /// How many workers a build should ask for.
    pub fn build_workers(self) -> i32 {
        compat::build_workers(self.table, self.index, self.info())
    }

    /// Whether a scan has met a HOT chain whose rows differ in the index's columns.
    pub fn has_broken_hot_chain(self) -> bool {
        self.info().ii_BrokenHotChain
    }

    /// Records that another process has met one.
    pub fn note_broken_hot_chain(self) {
        // SAFETY: the description outlives us, and no reference to it is kept.
        unsafe { (*self.info).ii_BrokenHotChain = true }
    }

    /// Shows `each` the rows, and counts those of the table.
    pub fn scan(self, each: &mut RowSink<'_>) -> f64 {
        // SAFETY: the scan is of this table.
        unsafe {
            let begin = |shared| pg_sys::table_beginscan_parallel(self.table.raw(), shared);
            self.run(self.shared_scan.map_or(null_mut(), begin), None, each)
        }
    }

    /// Shows `each` the rows of some pages spread over the table.
    pub fn sample(self, each: &mut RowSink<'_>) {
        let pages = self.table.page_count();
        for page in (0..pages).step_by(pages.div_ceil(SAMPLE_PAGES).max(1) as usize) {
            // SAFETY: the table has this page.
            unsafe { self.run(null_mut(), Some(page), each) };
        }
    }

    /// Shows `each` the rows that `snapshot` sees. The index's expressions are its owner's code, and
    /// so run with the owner's rights, and with a search path that the caller cannot choose.
    pub fn scan_as_owner(table: Rel, index: Rel, snapshot: Snapshot, each: &mut RowSink<'_>) {
        assert!(snapshot.is_mvcc());
        let (mut user, mut security) = (pg_sys::InvalidOid, 0);
        let flags = pg_sys::ScanOptions::SO_TYPE_SEQSCAN
            | pg_sys::ScanOptions::SO_ALLOW_STRAT
            | pg_sys::ScanOptions::SO_ALLOW_PAGEMODE;
        // SAFETY: the scan is of this table. After an error, the abort restores the user and the
        // settings. The guarded closure holds nothing to drop.
        unsafe {
            pg_sys::GetUserIdAndSecContext(&mut user, &mut security);
            let restricted = security | pg_sys::SECURITY_RESTRICTED_OPERATION as i32;
            pg_sys::SetUserIdAndSecContext(table.class().relowner, restricted);
            let settings = pg_sys::NewGUCNestLevel();
            // This is what `RestrictSearchPath` does, from 17 on.
            pg_sys::set_config_option(
                c"search_path".as_ptr(),
                c"pg_catalog, pg_temp".as_ptr(),
                pg_sys::GucContext::PGC_USERSET,
                pg_sys::GucSource::PGC_S_SESSION,
                pg_sys::GucAction::GUC_ACTION_SAVE,
                true,
                0,
                false,
            );

            let rows = Self::describe(table, index, true);
            let info = &mut *rows.info;
            (info.ii_ExclusionOps, info.ii_ExclusionProcs, info.ii_ExclusionStrats) =
                (null_mut(), null_mut(), null_mut());
            let begin = (*table.data().rd_tableam).scan_begin.expect("it is mandatory");
            let scan = pg_guard_ffi_boundary(|| {
                begin(table.raw(), snapshot.raw(), 0, null_mut(), null_mut(), flags)
            });
            rows.run(scan, None, each);

            pg_sys::AtEOXact_GUC(false, settings);
            pg_sys::SetUserIdAndSecContext(user, security);
        }
    }

    /// # Safety
    /// `scan` is null, or a scan of the table, which this ends. The table has `page`, if that is given.
    unsafe fn run(
        self,
        scan: pg_sys::TableScanDesc,
        page: Option<BlockNumber>,
        mut each: &mut RowSink<'_>,
    ) -> f64 {
        let (table, index, sink) = (self.table.raw(), self.index.raw(), (&raw mut each).cast());
        let (first, count) = page.map_or((0, pg_sys::InvalidBlockNumber), |page| (page, 1));
        // SAFETY: a table has this method. The closure holds nothing that needs dropping.
        unsafe {
            let run = (*(*table).rd_tableam).index_build_range_scan.expect("it is mandatory");
            let (info, whole) = (self.info, page.is_none());
            let progress = whole && (scan.is_null() || !(*scan).rs_parallel.is_null());
            pg_guard_ffi_boundary(|| {
                run(
                    table,
                    index,
                    info,
                    whole,
                    false,
                    progress,
                    first,
                    count,
                    Some(forward),
                    sink,
                    scan,
                )
            })
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn forward(
    index: pg_sys::Relation,
    tid: pg_sys::ItemPointer,
    values: *mut Datum,
    nulls: *mut bool,
    _alive: bool,
    sink: *mut c_void,
) {
    // SAFETY: the server passes a value for each of the index's columns, and our sink.
    unsafe {
        let index = Rel::new(index);
        let values = Values::new(index.attributes(), values, nulls);
        (*sink.cast::<&mut RowSink<'_>>())(row_id(*tid), values);
    }
}
