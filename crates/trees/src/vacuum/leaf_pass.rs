//! Removes dead entries from every leaf, and dead pieces from every outline page, in the order of the file.
//!
//! Entries that a split moves to a page behind the cursor are found by the right link of the leaf
//! they left. That link lasts until it is read, since only this pass can empty a leaf.

use nirtree_pages::{
    BlockNumber, Header, Kind, LeafView, META, Meta, OutlineView, Page, ROOT, Result, RowId, Stamp,
    Store,
};

use super::{FindDead, LeafNote, LeafNotes, VacuumStats};
use crate::hits::impossible_row;
use crate::index::{Index, Part};
use crate::link::CycleGuard;
use crate::outlines::offer_room;

struct LeafPass<'a, 'i, 'f, S> {
    index: &'a Index<'i, S>,
    /// `None` if no row is dead.
    find_dead: Option<FindDead<'f>>,
    /// A split with this stamp or a later one may have happened during the pass. One with an earlier
    /// stamp is done, or keeps both halves locked until it is.
    began: Stamp,
    stats: VacuumStats,
    notes: LeafNotes,
}

pub(super) fn run<S: Store>(
    index: &Index<'_, S>,
    find_dead: Option<FindDead<'_>>,
) -> Result<(VacuumStats, LeafNotes)> {
    let store = index.store;
    let began = Meta::of(&store.read(META)?)?.clock;
    let mut pass = LeafPass {
        index,
        find_dead,
        began,
        stats: VacuumStats::default(),
        notes: LeafNotes::default(),
    };
    // The roots come first, so what a root's split moves out has either been cleaned or is still
    // ahead.
    let mut next = ROOT;
    while let end = store.block_count()
        && next < end
    {
        for cursor in next..end {
            pass.page_and_split_halves(cursor)?;
        }
        next = end;
    }
    Ok((pass.stats, pass.notes))
}

impl<S: Store> LeafPass<'_, '_, '_, S> {
    /// Cleans a page, and then the pages behind the cursor that its splits have moved entries to.
    fn page_and_split_halves(&mut self, cursor: BlockNumber) -> Result<()> {
        let mut cycle_guard = CycleGuard::default();
        let mut moved_to = self.page(cursor, None)?;
        while let Some((block, split)) = moved_to.filter(|&(block, _)| block < cursor) {
            cycle_guard.count(self.index.store, block)?;
            moved_to = self.page(block, Some(split))?;
        }
        Ok(())
    }

    /// Cleans one page. If it is a leaf that has split since the pass began, gives its right link
    /// and the stamp of that split. `split` is the stamp of the right link that led here, if one
    /// did.
    fn page(
        &mut self,
        block: BlockNumber,
        split: Option<Stamp>,
    ) -> Result<Option<(BlockNumber, Stamp)>> {
        let (store, first_visit) = (self.index.store, split.is_none());
        store.check_for_interrupts();
        // Only leaves get a cleanup lock. Every descent pins inner pages, so that wait could be
        // endless.
        let page = store.read(block)?;
        if OutlineView::new(&page)?.is_some() {
            drop(page);
            return self.outline_page(block, first_visit).map(|()| None);
        }
        if Header::is_blank(page.bytes()) || Header::of(&page)?.kind() == Kind::Inner {
            self.note_unused(page, first_visit);
            return Ok(None);
        }
        drop(page);

        // A retired leaf is locked this way too: a scan may have pinned it while it was in use.
        // Where no row's address is about to be reused, there is no need to wait for a scan.
        let removes = self.find_dead.is_some();
        let mut page =
            if removes { store.write_for_cleanup(block)? } else { store.write(block)? };
        // If it has just been reused for outlines, their rows are not among the dead.
        if OutlineView::new(&page)?.is_some() {
            return Ok(None);
        }
        let header = *Header::of(&page)?;
        // VACUUM has no snapshot to delay reuse, so a page that it has emptied can be reused under
        // it. The new page's right link belongs to another chain, and may lead back into this one.
        if split.is_some_and(|split| header.born > split) {
            return Ok(None);
        }
        let has_split = header.kind() == Kind::Leaf && header.split >= self.began;
        let moved_to = has_split.then_some((header.right, header.split));
        if header.is_retired() || header.kind() == Kind::Inner {
            self.note_unused(page, first_visit);
        } else {
            self.leaf(&mut page, Part::of(&header), first_visit)?;
        }
        Ok(moved_to)
    }

    /// Frees the pieces of dead rows. None of those can be added or move during the pass.
    fn outline_page(&mut self, block: BlockNumber, first_visit: bool) -> Result<()> {
        let store = self.index.store;
        let mut page = store.write(block)?;
        let Some(view) = OutlineView::new(&page)? else { return Ok(()) };
        let pieces = (0..).zip(view.pieces()?).filter_map(|(slot, piece)| Some((slot, piece?.row)));
        let (slots, rows): (Vec<u16>, Vec<RowId>) = pieces.unzip();
        let mut dead = vec![false; rows.len()];
        if let Some(find_dead) = &mut self.find_dead {
            find_dead(&rows, &mut dead);
        }
        let dead: Vec<u16> =
            slots.iter().zip(dead).filter_map(|(&slot, is)| is.then_some(slot)).collect();
        if !dead.is_empty() {
            let patch = view.remove(&dead);
            store.commit(&mut [(&mut page, &patch)]);
        }
        let is_unused = u32::from(first_visit && dead.len() == slots.len());
        self.stats.unused_pages += is_unused;
        self.stats.reusable_pages += is_unused;
        offer_room(store, page)
    }

    /// Offers a page for reuse if it is in no tree: a crash loses the free space map's record of
    /// it.
    fn note_unused(&mut self, page: impl Page, first_visit: bool) {
        let (store, block) = (self.index.store, page.block());
        let unused = Header::is_reusable(page.bytes(), |_| true);
        let reusable = Header::is_reusable(page.bytes(), |horizon| store.has_passed(horizon));
        drop(page);
        if unused && first_visit {
            self.stats.unused_pages += 1;
            self.stats.reusable_pages += u32::from(reusable);
            store.free(block);
        }
    }

    /// Removes the dead entries of a locked leaf, and notes how full it is left.
    fn leaf(&mut self, page: &mut S::Write<'_>, part: Part, first_visit: bool) -> Result<()> {
        // If the index got its first key after the pass began, no keyed row is dead yet.
        let Some(tree) = self.index.tree(part) else { return Ok(()) };
        let (block, leaf) = (page.block(), LeafView::new(tree.layout, page)?);
        let rows: Vec<RowId> = leaf.rows().map(|row| row.id()).collect();
        if !rows.iter().all(|row| row.is_valid()) {
            return Err(impossible_row(block));
        }
        let mut dead = vec![false; rows.len()];
        if let Some(find_dead) = &mut self.find_dead {
            find_dead(&rows, &mut dead);
        }
        let removed = dead.iter().filter(|&&dead| dead).count();
        self.stats.removed += removed as u64;
        let (left, is_quiet) = ((dead.len() - removed) as u64, 4 * removed <= dead.len());
        if first_visit {
            self.stats.remaining += left;
            self.notes.quiet_entries += if is_quiet { left } else { 0 };
        }
        if removed > 0 {
            tree.remove_entries(page, &dead)?;
        }
        let percent_full = (LeafView::new(tree.layout, page)?.fill() * 100.0).ceil() as u8;
        let lost_entries = removed > 0 || self.notes.get(block).lost_entries;
        self.notes.set(block, LeafNote { percent_full, is_quiet, lost_entries })
    }
}
