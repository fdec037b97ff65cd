//! `aminsert`.

use std::cell::Cell;

use nirtree_pages::{META, RowId, Store};
use nirtree_trees::Shortcuts;

use super::relcache::CacheEntry;
use super::{OpenIndex, Outliner, Row};
use crate::pg::{Rel, SqlResult, StatementCache, Values, check_memory};

/// After so many rows, a statement keeps one [`Inserter`] for the rest. Until then each row has its
/// own.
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

/// What an insert needs of an index.
pub struct Inserter {
    open: OpenIndex,
    shortcuts: Shortcuts,
    outliner: Outliner,
    _permit: Option<Permit>,
}

/// The right to copy inner pages. A backend has [`MOST_WITH_SHORTCUTS`] of these.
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
        Ok(Self { open, shortcuts, outliner: Outliner::default(), _permit: permit })
    }
}

/// Adds the entry of one row.
#[inline]
pub fn insert(
    index: Rel,
    table: Rel,
    id: RowId,
    values: Values<'_>,
    cache: StatementCache<'_, Inserter>,
) -> SqlResult<()> {
    let kept =
        cache.after_rows::<ROWS_BEFORE_KEEPING>(|| Inserter::new(index, table, Permit::take()))?;
    let mut for_one_row = None;
    let Inserter { open, shortcuts, outliner, .. } = match kept {
        Some(kept) => kept,
        None => for_one_row.insert(Inserter::new(index, table, None)?),
    };
    let mut row = SPARE.take();
    check_memory();
    open.prepare_entry(id, values, &mut row, outliner)?;
    if row.exceeds_key() {
        // A scan that went by the metapage as it was may not have locked this row's leaf.
        open.store.check_for_conflict(META);
    }
    let has_units = open.columns().len() > 1;
    if has_units {
        shortcuts.units = CacheEntry::of(index).with(|cached| cached.units).flatten();
    }
    open.check(open.index().insert_by(shortcuts, row.key(), id, &row.payload))?;
    open.remember();
    if has_units {
        CacheEntry::of(index).with(|cached| cached.units = shortcuts.units);
    }
    SPARE.set(row);
    Ok(())
}
