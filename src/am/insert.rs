//! `aminsert`.

use std::cell::Cell;
use std::slice;

use nirtree_pages::{META, Store};
use nirtree_trees::Shortcuts;
use pgrx::pg_sys::{self, Datum, IndexInfo};
use pgrx::{PgMemoryContexts, pg_guard};

use super::{OpenIndex, Row};
use crate::error::{SqlResult, or_raise};
use crate::pg::{Rel, check_memory, row_id};

/// After so many rows, a statement keeps its [`Inserter`]. Until then `ii_AmCache` counts them.
const ROWS_BEFORE_KEEPING: usize = 32;
/// The inner pages that a kept inserter may copy: 4 MB, which lead to some 15 million points.
const SHORTCUT_PAGES: usize = 512;
/// How many inserters of one backend may do so at a time.
const MOST_WITH_SHORTCUTS: usize = 8;

thread_local! {
    /// The last insert's buffers.
    static SPARE: Cell<Row> = Cell::default();
    static WITH_SHORTCUTS: Cell<usize> = const { Cell::new(0) };
}

struct Inserter {
    open: OpenIndex,
    shortcuts: Shortcuts,
    _permit: Option<Permit>,
}

/// One of the [`MOST_WITH_SHORTCUTS`].
struct Permit;

impl Permit {
    fn take() -> Option<Self> {
        let taken = WITH_SHORTCUTS.get();
        (taken < MOST_WITH_SHORTCUTS).then(|| {
            WITH_SHORTCUTS.set(taken + 1);
            Self
        })
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        WITH_SHORTCUTS.set(WITH_SHORTCUTS.get() - 1);
    }
}

impl Inserter {
    #[inline]
    fn new(index: Rel, table: Rel, permit: Option<Permit>) -> SqlResult<Self> {
        let mut open = OpenIndex::new(index)?;
        open.store.table = Some(table);
        let shortcuts = Shortcuts::new(if permit.is_some() { SHORTCUT_PAGES } else { 0 });
        Ok(Self { open, shortcuts, _permit: permit })
    }

    /// The inserter that a statement keeps, once it has had enough rows.
    ///
    /// # Safety
    /// `info` is null, or the executor's for `index`. That keeps both relations open and locked
    /// while it inserts, so nothing can empty or replace the index in between.
    #[inline]
    unsafe fn kept<'a>(
        index: Rel,
        table: Rel,
        info: *mut IndexInfo,
    ) -> SqlResult<Option<&'a mut Self>> {
        // SAFETY: only this function sets `ii_AmCache`, to a count or to an inserter in `ii_Context`.
        unsafe {
            let Some(info) = info.as_mut() else { return Ok(None) };
            if info.ii_AmCache.addr() < ROWS_BEFORE_KEEPING {
                info.ii_AmCache = info.ii_AmCache.wrapping_byte_add(1);
                return Ok(None);
            }
            if info.ii_AmCache.addr() == ROWS_BEFORE_KEEPING {
                let inserter = Self::new(index, table, Permit::take())?;
                let mut memory = PgMemoryContexts::For(info.ii_Context);
                info.ii_AmCache = memory.leak_and_drop_on_delete(inserter).cast();
            }
            Ok(info.ii_AmCache.cast::<Self>().as_mut())
        }
    }
}

#[pg_guard]
#[allow(clippy::too_many_arguments)]
pub(super) unsafe extern "C-unwind" fn insert(
    index: pg_sys::Relation,
    values: *mut Datum,
    nulls: *mut bool,
    tid: pg_sys::ItemPointer,
    table: pg_sys::Relation,
    _check_unique: pg_sys::IndexUniqueCheck::Type,
    _unchanged: bool,
    info: *mut IndexInfo,
) -> bool {
    // SAFETY: the server has both relations open, and passes a value for each of the columns.
    or_raise((|| unsafe {
        let (index, table, mut for_one_row) = (Rel::new(index), Rel::new(table), None);
        let Inserter { open, shortcuts, .. } = match Inserter::kept(index, table, info)? {
            Some(kept) => kept,
            None => for_one_row.insert(Inserter::new(index, table, None)?),
        };
        let (columns, mut row) = (index.attributes().len(), SPARE.take());
        check_memory();
        open.admit(
            slice::from_raw_parts(values, columns),
            slice::from_raw_parts(nulls, columns),
            &mut row,
        )?;
        if row.has_distance_error() {
            // An ordered scan that went by a lesser error may not have locked this row's leaf.
            open.store.check_for_conflict(META);
        }
        open.check(open.index().insert_by(shortcuts, row.key(), row_id(*tid), &row.payload))?;
        open.remember();
        SPARE.set(row);
        SqlResult::Ok(false)
    })())
}
