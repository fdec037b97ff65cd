//! Open relations, and the addresses of their rows.

use std::ffi::CStr;

use nirtree_pages::RowId;
use pgrx::pg_sys::{self, ItemPointerData, Oid};

use super::compat;

/// A table or index that stays open and locked for as long as this is used.
#[derive(Clone, Copy)]
pub struct Rel(pg_sys::Relation);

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

    /// Whether it is an index with an expression for a column.
    pub fn has_expressions(self) -> bool {
        // SAFETY: an open index has its row of `pg_index`, with a number for each column.
        unsafe { self.data().rd_index.as_ref() }.is_some_and(|index| {
            // SAFETY: the row is stored whole, so the numbers follow its fixed part.
            unsafe { index.indkey.values.as_slice(index.indnatts as usize) }.contains(&0)
        })
    }

    /// Its name, for messages.
    pub fn name(self) -> String {
        // SAFETY: a name ends in a NUL.
        unsafe { CStr::from_ptr(self.class().relname.data.as_ptr()) }.to_string_lossy().into_owned()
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
