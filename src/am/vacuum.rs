//! `VACUUM`: its two steps, and the statistics that they report. The work is in `nirtree_trees::vacuum`.

use nirtree_pages::{RowId, Store};
use nirtree_trees::{Index, VacuumStats};
use pgrx::pg_sys::IndexBulkDeleteResult;

use super::{OpenIndex, options};
use crate::pg::{Opened, Rel, SqlResult};
use crate::storage::{BufferRing, BufferStore};

/// One call of `ambulkdelete` or `amvacuumcleanup`.
pub struct Step<'a> {
    pub index: Rel,
    pub ring: BufferRing,
    /// Those of this VACUUM so far.
    pub stats: &'a mut IndexBulkDeleteResult,
}

impl Step<'_> {
    /// Removes the entries whose flags `find_dead` sets. VACUUM calls this once for each batch of dead rows.
    pub fn bulk_delete(&mut self, find_dead: impl FnMut(&[RowId], &mut [bool])) -> SqlResult<()> {
        self.run(|index, fill| index.vacuum(fill, find_dead))
    }

    /// Ends a VACUUM. If the server skipped [`Self::bulk_delete`], this merges sparse leaves and frees deleted pages.
    pub fn clean_up(&mut self, has_bulk_deleted: bool, table_rows: Option<f64>) -> SqlResult<()> {
        if !has_bulk_deleted {
            self.run(|index, fill| index.clean_up(fill))?;
        }
        // A split during the pass can make it count entries twice.
        if let Some(rows) = table_rows {
            self.stats.num_index_tuples = self.stats.num_index_tuples.min(rows);
        }
        Ok(())
    }

    fn run(
        &mut self,
        pass: impl FnOnce(Index<'_, BufferStore>, f64) -> nirtree_pages::Result<VacuumStats>,
    ) -> SqlResult<()> {
        let mut open = OpenIndex::new(self.index)?;
        let table = Opened::new(self.index.index_row().indrelid);
        (open.store.table, open.store.vacuum) = (Some(table.rel()), Some(self.ring));
        let done = open.check(pass(open.index(), options::fill(self.index)))?;
        if done.unused_pages + done.retired_pages > 0 || open.outlined_column().is_some() {
            open.store.vacuum_free_space_map();
        }
        let stats = &mut *self.stats;
        stats.num_pages = open.store.block_count();
        stats.estimated_count = false;
        stats.num_index_tuples = done.remaining as f64;
        stats.tuples_removed += done.removed as f64;
        stats.pages_newly_deleted += done.retired_pages;
        stats.pages_deleted = done.unused_pages + done.retired_pages;
        stats.pages_free = done.reusable_pages;
        Ok(())
    }
}
