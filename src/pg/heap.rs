//! Which rows of a heap have been pruned.

use nirtree_pages::RowId;
use pgrx::pg_sys;

use super::{Rel, line_pointers};

/// Sets the flag of each of `rows`, which are in order, whose line pointer is dead. Each page is
/// first given the chance to be pruned that a scan would give it. A table that is no heap has no such rows.
pub fn find_pruned(table: Rel, rows: &[RowId], pruned: &mut [bool]) {
    // SAFETY: the table is open and locked, so it is not truncated. Each page is pinned while it is
    // pruned, and locked while it is read.
    unsafe {
        if table.data().rd_tableam != pg_sys::GetHeapamTableAmRoutine() {
            return;
        }
        let pages =
            pg_sys::RelationGetNumberOfBlocksInFork(table.raw(), pg_sys::ForkNumber::MAIN_FORKNUM);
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
