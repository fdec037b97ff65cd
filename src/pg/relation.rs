//! Open relations, and the addresses of their rows.

use std::ffi::{CStr, c_void};

use nirtree_pages::RowId;
use pgrx::pg_guard;
use pgrx::pg_sys::{self, Datum, ItemPointerData, Oid};

use super::compat;

/// A table or index that stays open and locked for as long as this is used.
#[derive(Clone, Copy)]
pub struct Rel(pg_sys::Relation);

/// Gets each row of [`Rel::scan_for_index`]: its address, and the index's columns.
pub type RowSink<'a> = dyn FnMut(RowId, &[Datum], &[bool]) + 'a;

impl Rel {
    /// # Safety
    /// `relation` stays open and locked for as long as the result, or any copy of it, is used.
    #[inline]
    pub unsafe fn new(relation: pg_sys::Relation) -> Self {
        Self(relation)
    }

    /// For the server's functions.
    #[inline]
    pub fn raw(self) -> pg_sys::Relation {
        self.0
    }

    /// Its cache entry. The server may rebuild that in any call, so take what you need at once.
    #[inline]
    pub fn data(&self) -> &pg_sys::RelationData {
        // SAFETY: the relation is open.
        unsafe { &*self.0 }
    }

    /// Its row of `pg_class`, on the same terms.
    #[inline]
    pub fn class(&self) -> &pg_sys::FormData_pg_class {
        // SAFETY: an open relation has one.
        unsafe { &*self.data().rd_rel }
    }

    /// Its columns, on the same terms.
    pub fn attributes(&self) -> &[pg_sys::FormData_pg_attribute] {
        // SAFETY: an open relation has a descriptor.
        unsafe { compat::attributes(self.data().rd_att) }
    }

    /// Its name, for messages.
    pub fn name(self) -> String {
        // SAFETY: a name ends in a NUL.
        unsafe { CStr::from_ptr(self.class().relname.data.as_ptr()) }.to_string_lossy().into_owned()
    }

    /// Shows `each` the rows of this table that belong in `index`, and counts the table's rows.
    ///
    /// # Safety
    /// `info` describes `index`. `scan` is null, or a scan of this table, which this ends.
    pub unsafe fn scan_for_index(
        self,
        index: Rel,
        info: *mut pg_sys::IndexInfo,
        scan: pg_sys::TableScanDesc,
        mut each: &mut RowSink<'_>,
    ) -> f64 {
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
                let columns = (*(*index).rd_att).natts as usize;
                let values = std::slice::from_raw_parts(values, columns);
                let nulls = std::slice::from_raw_parts(nulls, columns);
                (*sink.cast::<&mut RowSink<'_>>())(row_id(*tid), values, nulls);
            }
        }
        let (sink, all) = ((&raw mut each).cast(), pg_sys::InvalidBlockNumber);
        // SAFETY: a table has this method. The closure holds nothing that needs dropping.
        unsafe {
            let run = (*self.data().rd_tableam).index_build_range_scan.expect("it is mandatory");
            let progress = scan.is_null();
            pg_sys::ffi::pg_guard_ffi_boundary(|| {
                run(self.0, index.0, info, true, false, progress, 0, all, Some(forward), sink, scan)
            })
        }
    }
}

/// A relation that we opened. Dropping it closes and unlocks it.
pub struct Opened(Rel);

impl Opened {
    const LOCK: pg_sys::LOCKMODE = pg_sys::AccessShareLock as _;

    /// Opens any relation for reading.
    pub fn new(oid: Oid) -> Self {
        // SAFETY: the server raises an error if there is no such relation.
        Self(Rel(unsafe { pg_sys::relation_open(oid, Self::LOCK) }))
    }

    /// The relation, which must not be used after this is dropped.
    pub fn rel(&self) -> Rel {
        self.0
    }
}

impl Drop for Opened {
    fn drop(&mut self) {
        // An aborting transaction closes it.
        if !std::thread::panicking() {
            // SAFETY: we opened it, with this lock.
            unsafe { pg_sys::relation_close(self.0.0, Self::LOCK) }
        }
    }
}

/// A TID as the trees know it.
#[inline]
pub fn row_id(tid: ItemPointerData) -> RowId {
    let block = u32::from(tid.ip_blkid.bi_hi) << 16 | u32::from(tid.ip_blkid.bi_lo);
    RowId { block, offset: tid.ip_posid }
}

/// A row's address as the server knows it.
#[inline]
pub fn tid(row: RowId) -> ItemPointerData {
    let ip_blkid = pg_sys::BlockIdData { bi_hi: (row.block >> 16) as u16, bi_lo: row.block as u16 };
    ItemPointerData { ip_blkid, ip_posid: row.offset }
}
