//! Reads the pages of a heap directly.

use nirtree_pages::RowId;
use pgrx::pg_sys::{self, BlockNumber, HeapTupleData, Oid};

use super::{Layout, Opened, Rel, Value, line_pointers, tid};

const LOCK: pg_sys::LOCKMODE = pg_sys::AccessShareLock as _;

/// Whether a table has the built-in access method.
pub fn is_heap(table: Rel) -> bool {
    // SAFETY: it gives the address of a constant.
    table.data().rd_tableam == unsafe { pg_sys::GetHeapamTableAmRoutine() }
}

/// Sets the flag of each of `rows`, which are in order, whose line pointer is dead. Each page is
/// first given the chance to be pruned that a scan would give it. A table that is no heap has no such rows.
pub fn find_pruned(table: Rel, rows: &[RowId], pruned: &mut [bool]) {
    if !is_heap(table) {
        return;
    }
    let pages = table.page_count();
    // SAFETY: the table is open and locked, so it is not truncated. Each page is pinned while it is
    // pruned, and locked while it is read.
    unsafe {
        let (mut map, mut flags) = (pg_sys::InvalidBuffer as pg_sys::Buffer, pruned);
        for on_page in rows.chunk_by(|a, b| a.block == b.block) {
            let (block, pruned) = (on_page[0].block, flags.split_off_mut(..on_page.len()));
            // An all-visible page has no dead row, and may have to come from the disk.
            if block >= pages || pg_sys::visibilitymap_get_status(table.raw(), block, &mut map) != 0
            {
                continue;
            }
            let buffer = pg_sys::ReadBuffer(table.raw(), block);
            pg_sys::heap_page_prune_opt(table.raw(), buffer);
            pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_SHARE as i32);
            let items = line_pointers(pg_sys::BufferGetPage(buffer));
            for (row, pruned) in on_page.iter().zip(pruned.into_iter().flatten()) {
                let item = items.get(usize::from(row.offset).wrapping_sub(1));
                *pruned = item.is_some_and(|item| item.lp_flags() == pg_sys::LP_DEAD);
            }
            pg_sys::UnlockReleaseBuffer(buffer);
        }
        if map != pg_sys::InvalidBuffer as pg_sys::Buffer {
            pg_sys::ReleaseBuffer(map);
        }
    }
}

/// A table that is sampled without a scan, which would take predicate locks and count in the statistics.
pub struct Heap {
    table: Opened,
    pages: BlockNumber,
}

/// A row on a page that is locked.
pub struct HeapRow<'a> {
    table: &'a Rel,
    buffer: pg_sys::Buffer,
    tuple: HeapTupleData,
}

impl Heap {
    /// Opens a table, if it is a heap that can be read here and now. It does not wait for a lock.
    pub fn try_open(oid: Oid) -> Option<Self> {
        // SAFETY: the relation is opened only once it is locked and known to exist.
        let table = unsafe {
            if !pg_sys::ConditionalLockRelationOid(oid, LOCK) {
                return None;
            }
            let table = (pg_sys::get_rel_relkind(oid) != 0).then(|| Opened::new(oid));
            pg_sys::UnlockRelationOid(oid, LOCK);
            table?
        };
        let rel = table.rel();
        let is_readable =
            is_heap(rel) && !rel.is_of_other_session() && !rel.is_missing_on_standby();
        is_readable.then(|| Self { table, pages: rel.page_count() })
    }

    /// The table.
    pub fn rel(&self) -> Rel {
        self.table.rel()
    }

    /// How many pages it had when it was opened.
    pub fn pages(&self) -> BlockNumber {
        self.pages
    }

    /// The rows on a page, as of the last `ANALYZE` or `VACUUM`.
    pub fn rows_per_page(&self) -> f64 {
        let table = self.rel();
        let class = table.class();
        f64::from(class.reltuples.max(0.0)) / f64::from(class.relpages.max(1))
    }

    /// Shows `each` the rows of one page, whether they are visible or not: every `step`th, from the
    /// place `first`.
    pub fn each_row(
        &self,
        block: BlockNumber,
        (first, step): (usize, usize),
        mut each: impl FnMut(HeapRow<'_>),
    ) {
        assert!(block < self.pages);
        let table = &self.rel();
        // SAFETY: our lock keeps the heap from being truncated, and the page is locked while its
        // rows are read. An aborting transaction releases it.
        unsafe {
            let buffer = pg_sys::ReadBuffer(table.raw(), block);
            pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_SHARE as i32);
            let page = pg_sys::BufferGetPage(buffer);
            for (offset, item) in (1..).zip(line_pointers(page)).skip(first).step_by(step) {
                if item.lp_flags() == pg_sys::LP_NORMAL {
                    let tuple = HeapTupleData {
                        t_len: item.lp_len(),
                        t_self: tid(RowId { block, offset }),
                        t_tableOid: table.oid(),
                        t_data: page.add(item.lp_off() as usize).cast(),
                    };
                    each(HeapRow { table, buffer, tuple });
                }
            }
            pg_sys::UnlockReleaseBuffer(buffer);
        }
    }
}

impl<'a> HeapRow<'a> {
    /// Whether it is in the table now, whatever the transaction's snapshot sees.
    pub fn is_current(&mut self) -> bool {
        let snapshot = &raw mut pg_sys::SnapshotSelfData;
        // SAFETY: the row lies in that buffer, which is locked.
        unsafe { pg_sys::HeapTupleSatisfiesVisibility(&mut self.tuple, snapshot, self.buffer) }
    }

    /// The value of a column, counted from 0, unless it is NULL.
    pub fn value(&mut self, column: usize) -> Option<Value<'a>> {
        let (layout, mut is_null) = (Layout::of_attribute(&self.table.attributes()[column]), false);
        let descriptor = self.table.data().rd_att;
        // SAFETY: the row is of this table, which has the column. Its page stays locked for `'a`.
        unsafe {
            let datum =
                pg_sys::heap_getattr(&mut self.tuple, column as i32 + 1, descriptor, &mut is_null);
            (!is_null).then(|| Value::new(datum, layout))
        }
    }
}
