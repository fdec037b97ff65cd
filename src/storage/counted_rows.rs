//! Tells a count which entries stand for visible rows, without a look at the table.
//!
//! That takes a bit of the visibility map for each entry, read while its leaf is locked. But once the
//! whole map has been seen set, a leaf that has not changed since before then needs no look at all.
//! Each of its rows was visible to every snapshot at that time, and ours is older.

use nirtree_trees::Visibility;
use pgrx::pg_sys::{self, XLogRecPtr};

use super::VisibilityMap;
use crate::pg::{IndexScan, compat};

/// The whole map is read after a look at so many single bits, and one for every so many table pages.
/// By then those have cost more than it does.
const LEAST_LOOKS: usize = 1024;
const PAGES_PER_LOOK: usize = 16;

/// What a scan knows of the whole map. It holds for all the scan's searches, which share a snapshot.
#[derive(Clone, Copy)]
pub enum WholeMap {
    /// It has not been read. So many single bits have.
    Unread(usize),
    /// Every bit was set, at some time after the WAL had reached this place.
    SetAfter(XLogRecPtr),
    /// A bit was clear, or the index's pages do not show when they change.
    OfNoUse,
}

impl Default for WholeMap {
    fn default() -> Self {
        Self::Unread(0)
    }
}

/// The visibility of the rows that a scan counts.
pub struct CountedRows<'a> {
    pub scan: IndexScan<'a>,
    pub map: &'a mut VisibilityMap,
    pub whole: &'a mut WholeMap,
}

impl Visibility for CountedRows<'_> {
    #[inline]
    fn vouches_for(&mut self, leaf: &[u8]) -> bool {
        let half = |at: usize| u64::from(u32::from_ne_bytes(leaf.as_chunks().0[at]));
        let changed_at = half(0) << 32 | half(1);
        matches!(*self.whole, WholeMap::SetAfter(place) if changed_at <= place)
    }

    #[inline]
    fn are_visible(&mut self, table_pages: &[u32]) -> u64 {
        if let WholeMap::Unread(looks) = self.whole {
            *looks += table_pages.len();
            let pages = self.scan.table().map_or(0, |table| table.class().relpages as u32 as usize);
            if *looks > LEAST_LOOKS + pages / PAGES_PER_LOOK {
                *self.whole = read_whole_map(self.scan);
            }
        }
        self.map.are_all_visible(self.scan, table_pages)
    }
}

#[cold]
fn read_whole_map(scan: IndexScan<'_>) -> WholeMap {
    let is_logged = compat::needs_wal(scan.index()) && !scan.began_in_recovery();
    let Some(table) = scan.table().filter(|_| is_logged) else { return WholeMap::OfNoUse };
    let mut visible = 0;
    // SAFETY: recovery is over, and the table is open. An insert clears its bit before it logs its
    // entry, so an entry that was logged before `place` has its bit read after that.
    let place = unsafe {
        let place = pg_sys::GetXLogInsertRecPtr();
        pg_sys::visibilitymap_count(table.raw(), &mut visible, std::ptr::null_mut());
        place
    };
    // The size comes last: the bit of a page added meanwhile must not make up for a clear one.
    if visible == table.page_count() { WholeMap::SetAfter(place) } else { WholeMap::OfNoUse }
}
