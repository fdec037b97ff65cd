//! Fetches single rows from the table of an index scan.

use std::ptr::null_mut;

use nirtree_pages::RowId;
use pgrx::pg_sys::{self, Datum, MemoryContext, ffi::pg_guard_ffi_boundary};

use super::{IndexScan, Rel, Values, tid};

const LOCK: pg_sys::LOCKMODE = pg_sys::AccessShareLock as _;
const MOST_COLUMNS: usize = pg_sys::INDEX_MAX_KEYS as usize;

/// What the table says of a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowVisibility {
    Visible,
    Invisible,
    /// No transaction can see it any more.
    Dead,
}

/// What it takes to fetch rows, set up at the first. [`RowFetcher::release`] gives that back, or
/// else the abort.
pub struct RowFetcher {
    memory: MemoryContext,
    open: Option<Open>,
}

struct Open {
    table: Rel,
    /// That of the scan if it has one, so that the executor finds the row's page pinned already.
    state: *mut pg_sys::IndexFetchTableData,
    /// Whether the table was opened, and the state made, for this alone.
    is_own: bool,
    slot: *mut pg_sys::TupleTableSlot,
    /// For computing the index's columns.
    columns: Option<(*mut pg_sys::IndexInfo, *mut pg_sys::EState)>,
}

impl RowFetcher {
    /// # Safety
    /// `memory` lasts as long as one scan, and the result is used with that scan only.
    pub unsafe fn new(memory: MemoryContext) -> Self {
        Self { memory, open: None }
    }

    /// Looks a row up with the scan's snapshot.
    pub fn visibility(&mut self, scan: IndexScan<'_>, row: RowId) -> RowVisibility {
        let (open, visibility) = self.fetch(scan, row);
        // SAFETY: the slot is ours.
        unsafe { clear(open.slot) };
        visibility
    }

    /// If the scan's snapshot sees a row, shows `look` the index's columns of it.
    pub fn with_columns<T>(
        &mut self,
        scan: IndexScan<'_>,
        row: RowId,
        look: impl FnOnce(Values<'_>) -> T,
    ) -> Option<T> {
        let memory = self.memory;
        let (open, RowVisibility::Visible) = self.fetch(scan, row) else { return None };
        let (mut values, mut nulls) = ([Datum::null(); MOST_COLUMNS], [true; MOST_COLUMNS]);
        // SAFETY: the slot holds a row of the index's table. The values point into it, or into the
        // memory that is reset here.
        unsafe {
            let outer = pg_sys::MemoryContextSwitchTo(memory);
            let (info, executor) = *open.columns.get_or_insert_with(|| {
                let executor = pg_sys::CreateExecutorState();
                (*pg_sys::MakePerTupleExprContext(executor)).ecxt_scantuple = open.slot;
                (pg_sys::BuildIndexInfo(scan.index().raw()), executor)
            });
            let for_one_row = (*(*executor).es_per_tuple_exprcontext).ecxt_per_tuple_memory;
            pg_sys::MemoryContextSwitchTo(for_one_row);
            pg_sys::FormIndexDatum(
                info,
                open.slot,
                executor,
                values.as_mut_ptr(),
                nulls.as_mut_ptr(),
            );
            let result =
                look(Values::new(scan.index().attributes(), values.as_ptr(), nulls.as_ptr()));
            pg_sys::MemoryContextSwitchTo(outer);
            pg_sys::MemoryContextReset(for_one_row);
            clear(open.slot);
            Some(result)
        }
    }

    fn fetch(&mut self, scan: IndexScan<'_>, row: RowId) -> (&mut Open, RowVisibility) {
        // SAFETY: a running scan has its index open, and a snapshot. The closure holds nothing to drop.
        unsafe {
            let open = self.open.get_or_insert_with(|| Open::new(scan, self.memory));
            let fetch = (*open.table.data().rd_tableam).index_fetch_tuple.expect("it is mandatory");
            let (mut tid, mut has_more, mut is_dead) = (tid(row), false, false);
            let is_visible = pg_guard_ffi_boundary(|| {
                fetch(
                    open.state,
                    &mut tid,
                    scan.snapshot().raw(),
                    open.slot,
                    &mut has_more,
                    &mut is_dead,
                )
            });
            let unseen = if is_dead { RowVisibility::Dead } else { RowVisibility::Invisible };
            (open, if is_visible { RowVisibility::Visible } else { unseen })
        }
    }

    #[inline]
    pub fn release(&mut self) {
        let Some(Open { table, state, is_own, slot, columns }) = self.open.take() else { return };
        // SAFETY: `Open::new` and `with_columns` made these, and nothing else refers to them.
        unsafe {
            columns.into_iter().for_each(|(_, executor)| pg_sys::FreeExecutorState(executor));
            pg_sys::ExecDropSingleTupleTableSlot(slot);
            if is_own {
                let end = (*table.data().rd_tableam).index_fetch_end.expect("it is mandatory");
                pg_guard_ffi_boundary(|| end(state));
                pg_sys::table_close(table.raw(), LOCK);
            }
        }
    }
}

impl Open {
    /// # Safety
    /// `scan` is running, and `memory` lasts as long.
    #[cold]
    unsafe fn new(scan: IndexScan<'_>, memory: MemoryContext) -> Self {
        // SAFETY: a scan other than a bitmap scan has its table open, and a state for fetching.
        unsafe {
            let outer = pg_sys::MemoryContextSwitchTo(memory);
            let (mut table, mut state) = (scan.data().heapRelation, scan.data().xs_heapfetch);
            let is_own = state.is_null();
            if is_own {
                table = pg_sys::table_open(scan.index().index_row().indrelid, LOCK);
                let begin = (*(*table).rd_tableam).index_fetch_begin.expect("it is mandatory");
                state = pg_guard_ffi_boundary(|| begin(table));
            }
            let slot = pg_sys::table_slot_create(table, null_mut());
            pg_sys::MemoryContextSwitchTo(outer);
            Self { table: Rel::new(table), state, is_own, slot, columns: None }
        }
    }
}

/// The server's `ExecClearTuple`, which releases the slot's pin.
///
/// # Safety
/// `slot` is a live slot.
unsafe fn clear(slot: *mut pg_sys::TupleTableSlot) {
    // SAFETY: every kind of slot has this method. The closure holds nothing to drop.
    unsafe {
        let clear = (*(*slot).tts_ops).clear.expect("it is mandatory");
        pg_guard_ffi_boundary(|| clear(slot));
    }
}
