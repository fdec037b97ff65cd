//! The storage of outlines: chains of pieces, of which an entry refers to the last.
//!
//! A row's pieces are written before its entry. Each names the row, and is freed once that is dead,
//! whether or not an entry still refers to it. So a crash leaves nothing that VACUUM does not find.
//!
//! A freed address is reused at once. A reader that comes to it late finds no piece of its row, or one
//! of a new row in the same place of the table. Its snapshot sees neither row, so no answer depends on it.

mod write;

use nirtree_pages::{
    BlockNumber, Error, Header, KEYLESS_ROOT, MakeRoom, OutlinePiece, OutlineView, Page,
    PieceAddress, Result, RowId, Store,
};

pub use write::OutlineWriter;

use crate::index::Tree;

/// The room that outlines take.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct OutlineStats {
    /// The pages that hold any piece.
    pub pages: u64,
    /// The outlines, those of dead rows included.
    pub outlines: u64,
    /// The mean share of a page's room that is taken.
    pub fill: f64,
}

impl<S: Store> Tree<'_, S> {
    /// Shows `look` a piece of the outline of `row`, with its page locked. Gives `None` if it has been freed.
    #[inline]
    pub fn read_piece<T>(
        &self,
        row: RowId,
        address: PieceAddress,
        look: impl FnOnce(OutlinePiece<'_>, &OutlineView<'_>) -> T,
    ) -> Result<Option<T>> {
        self.store.check_for_interrupts();
        if address.block <= KEYLESS_ROOT {
            return Err(Error::corrupt(address.block, "an outline is said to be here"));
        }
        let page = self.store.read(address.block)?;
        let Some(view) = OutlineView::new(&page)? else { return Ok(None) };
        Ok(view.piece(address.slot)?.filter(|piece| piece.row == row).map(|it| look(it, &view)))
    }

    /// The addresses of the outline that ends at `last`, in the order of their writing. Gives `None` if a
    /// piece is missing, or they form a cycle.
    pub fn outline_pieces(
        &self,
        row: RowId,
        last: PieceAddress,
    ) -> Result<Option<Vec<PieceAddress>>> {
        let (mut chain, mut next) = (Vec::new(), Some(last));
        while let Some(address) = next {
            let previous = self.read_piece(row, address, |piece, _| piece.previous)?;
            // In a cycle, some piece is also the one halfway back to the start.
            let is_new = chain.get(chain.len() / 2) != Some(&address);
            let Some(previous) = previous.filter(|_| is_new) else { return Ok(None) };
            chain.make_room(1)?;
            chain.push(address);
            next = previous;
        }
        chain.reverse();
        Ok(Some(chain))
    }

    /// Frees the outline of a row that the table has pruned. What this misses is left to VACUUM.
    pub(crate) fn free_outline(&self, row: RowId, last: PieceAddress) -> Result<()> {
        let mut next = Some(last);
        while let Some(address) = next {
            let look =
                |piece: OutlinePiece<'_>, view: &OutlineView<'_>| (piece.previous, view.identity());
            let Some((previous, seen)) = self.read_piece(row, address, look)? else { break };
            // VACUUM may have freed the row and the piece, and a new row may have taken both addresses.
            // A piece that stays in place while its row is found pruned is not that row's.
            let mut is_pruned = [false];
            self.store.find_pruned(&[row], &mut is_pruned);
            let mut page = self.store.write(address.block)?;
            match OutlineView::new(&page)?.filter(|view| is_pruned[0] && view.identity() == seen) {
                Some(view) => {
                    let patch = view.remove(&[address.slot]);
                    self.store.commit(&mut [(&mut page, &patch)]);
                    offer_room(self.store, page)?;
                }
                None => break,
            }
            next = previous;
        }
        Ok(())
    }

    /// Reads the whole file.
    pub fn outline_stats(&self) -> Result<OutlineStats> {
        let (mut stats, most) =
            (OutlineStats::default(), OutlineView::max_piece(self.store.page_size()));
        for block in KEYLESS_ROOT + 1..self.store.block_count() {
            self.store.check_for_interrupts();
            let page = self.store.read(block)?;
            let Some(view) = OutlineView::new(&page)? else { continue };
            let pieces: Vec<_> = view.pieces()?.into_iter().flatten().collect();
            stats.pages += u64::from(!pieces.is_empty());
            stats.outlines += pieces.iter().filter(|it| it.previous.is_none()).count() as u64;
            stats.fill += 1.0 - view.room() as f64 / most as f64;
        }
        Ok(OutlineStats { fill: stats.fill / stats.pages.max(1) as f64, ..stats })
    }
}

/// Unlocks an outline page, and then tells the store of its room. An empty one can be put to any use.
pub(crate) fn offer_room(store: &impl Store, page: impl Page) -> Result<()> {
    let block: BlockNumber = page.block();
    let room = OutlineView::new(&page)?.map_or(0, |view| view.room());
    let is_empty = Header::is_reusable(page.bytes(), |_| false);
    drop(page);
    store.record_room(block, room);
    if is_empty {
        store.free(block);
    }
    Ok(())
}
