//! Finds a page for each piece of an outline.

use nirtree_pages::{
    BlockNumber, Header, KEYLESS_ROOT, OutlinePiece, OutlineView, Page, Patch, PieceAddress,
    Result, Store,
};
use smallvec::SmallVec;

use crate::index::Tree;
use crate::structure::Editor;

/// How many pages with room a writer remembers, so that small pieces fill the gaps beside large ones.
const OPEN_PAGES: usize = 8;
/// How many of the store's offers of room are tried before a new page is taken.
const OFFERS: usize = 4;

/// Writes pieces, and remembers where there is room.
#[derive(Default)]
pub struct OutlineWriter {
    /// Whether a build is writing. It then only adds pages, and takes no structure lock.
    is_building: bool,
    /// Pages, each with the room that it was last seen to have.
    open: SmallVec<[(BlockNumber, usize); OPEN_PAGES]>,
}

/// What came of trying a page.
enum Attempt {
    Added(u16),
    NoRoom,
    /// It is a tree's, or cannot be reused yet. Such offers could hide all others, so each is withdrawn
    /// and does not count. VACUUM frees a retired page again.
    NotForOutlines,
    /// It is in no use, and can be allocated.
    Free,
}

impl OutlineWriter {
    /// For the build of an index.
    pub fn for_build() -> Self {
        Self { is_building: true, ..Self::default() }
    }

    /// Stores a piece, of 1 to [`OutlineView::max_piece`] bytes. No page may be locked.
    pub fn write<S: Store>(
        &mut self,
        tree: &Tree<'_, S>,
        piece: OutlinePiece<'_>,
    ) -> Result<PieceAddress> {
        let (store, len) = (tree.store, piece.bytes.len());
        assert!((1..=OutlineView::max_piece(store.page_size())).contains(&len));
        let mut offers = 0;
        while offers < OFFERS {
            store.check_for_interrupts();
            let fitting = self.open.iter().filter(|&&(_, room)| room >= len);
            let known = fitting.min_by_key(|&&(_, room)| room).map(|&(block, _)| block);
            let offer = || (!self.is_building).then(|| store.find_room(len))?;
            let Some(block) = known.or_else(offer) else { break };
            match self.try_page(store, block, piece)? {
                Attempt::Added(slot) => return Ok(PieceAddress { block, slot }),
                Attempt::NoRoom => offers += 1,
                Attempt::NotForOutlines => {}
                Attempt::Free => break,
            }
        }
        let editor = (!self.is_building).then(|| Editor::lock(*tree)).transpose()?;
        let (born, mut page) = match &editor {
            Some(editor) => (editor.next_stamp()?, editor.allocate()?),
            None => (0, store.extend()?),
        };
        let image = OutlineView::image(store.page_size(), born, piece);
        store.commit(&mut [(&mut page, &Patch::fresh(&image))]);
        let (block, room) = (page.block(), room_of(&page)?);
        drop((page, editor));
        self.note_room(store, block, room);
        Ok(PieceAddress { block, slot: 0 })
    }

    fn try_page<S: Store>(
        &mut self,
        store: &S,
        block: BlockNumber,
        piece: OutlinePiece<'_>,
    ) -> Result<Attempt> {
        let (mut attempt, mut room) = (Attempt::NoRoom, 0);
        // After a crash, an offer can name any page, or one past the end.
        if let Some(Ok(mut page)) = (block > KEYLESS_ROOT).then(|| store.write(block)) {
            match OutlineView::new(&page)? {
                Some(view) => {
                    if let Some((slot, patch)) = view.add(piece)? {
                        store.commit(&mut [(&mut page, &patch)]);
                        attempt = Attempt::Added(slot);
                    }
                    room = room_of(&page)?;
                }
                None if Header::is_reusable(page.bytes(), |horizon| store.has_passed(horizon)) => {
                    self.open.retain(|(other, _)| *other != block);
                    return Ok(Attempt::Free);
                }
                None => attempt = Attempt::NotForOutlines,
            }
        }
        self.note_room(store, block, room);
        Ok(attempt)
    }

    fn note_room(&mut self, store: &impl Store, block: BlockNumber, room: usize) {
        self.open.retain(|(other, _)| *other != block);
        self.open.sort_unstable_by_key(|&(_, room)| std::cmp::Reverse(room));
        self.open.truncate(OPEN_PAGES - 1);
        self.open.push((block, room));
        if !self.is_building {
            store.record_room(block, room);
        }
    }
}

fn room_of(page: &impl Page) -> Result<usize> {
    Ok(OutlineView::new(page)?.map_or(0, |view| view.room()))
}
