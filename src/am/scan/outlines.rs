//! Reads outlines for a scan. Each piece is copied out, so no page stays locked during a test.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use nirtree_pages::{Error, KEYLESS_ROOT, PieceAddress, RowId, Store};
use nirtree_shapes::{MAX_PIECE, Outline, Pieces};
use nirtree_trees::Part;

use crate::am::OpenIndex;
use crate::pg::SqlResult;
use crate::pg::session::work_memory;

/// How many pieces a scan keeps at first: some 350 kB. The top of a large shape's outline is then seldom read twice.
const LEAST_PLACES: usize = 128;

/// The pieces that a scan has read last. Those of a row that its snapshot sees never change.
#[derive(Default)]
pub struct PieceCache(RefCell<Places>);

#[derive(Default)]
struct Places {
    /// Their number is a power of two.
    all: Vec<Option<Kept>>,
    /// The pieces that have been read since that last changed.
    read: usize,
}

impl Places {
    /// The place for an address. There are more of them once a scan has read many pieces, within `work_mem`.
    #[inline]
    fn of(&mut self, address: PieceAddress) -> &mut Option<Kept> {
        let count = self.all.len();
        if self.read >= count {
            let fits = 2 * count * MAX_PIECE <= work_memory();
            self.all.resize_with(LEAST_PLACES.max(count << u32::from(fits)), || None);
            self.read = 0;
        }
        let number = address.block as usize * 5 + usize::from(address.slot);
        let last = self.all.len() - 1;
        &mut self.all[number & last]
    }
}

struct Kept {
    row: RowId,
    address: PieceAddress,
    bytes: Rc<Vec<u8>>,
}

/// The pieces of one row's outline.
struct RowPieces<'a> {
    open: &'a OpenIndex,
    cache: &'a PieceCache,
    row: RowId,
    /// The piece that the entry refers to.
    last: PieceAddress,
    damage: Cell<Option<Error>>,
}

impl PieceCache {
    /// Shows `look` the outline of the entry with this row and payload, if it has one.
    #[inline]
    pub fn with_outline<T>(
        &self,
        open: &OpenIndex,
        row: RowId,
        payload: &[u8],
        look: impl FnOnce(&Outline<'_>) -> T,
    ) -> SqlResult<Option<T>> {
        let Some(last) = open.layout().and_then(|it| it.split_payload(payload).1) else {
            return Ok(None);
        };
        let pieces = RowPieces { open, cache: self, row, last, damage: Cell::new(None) };
        let result = Outline::open(&pieces, last).map(|outline| look(&outline));
        open.check(pieces.damage.take().map_or(Ok(result), Err))
    }
}

impl Pieces for RowPieces<'_> {
    fn get(&self, address: PieceAddress) -> Option<Rc<Vec<u8>>> {
        let (mut places, row) = (self.cache.0.borrow_mut(), self.row);
        let place = places.of(address);
        if let Some(kept) = place.as_ref().filter(|it| (it.row, it.address) == (row, address)) {
            return Some(Rc::clone(&kept.bytes));
        }
        // If the row is dead, another row's vertices may have been taken for this link.
        let store = &self.open.store;
        let exists =
            address.block < store.known_blocks.get() || address.block < store.block_count();
        if address != self.last && !(exists && address.block > KEYLESS_ROOT) {
            return None;
        }
        let spare = place.take().map(|it| it.bytes).filter(|it| Rc::strong_count(it) == 1);
        let mut bytes = spare.unwrap_or_default();
        let read = self.open.index().tree(Part::Keyed)?.read_piece(row, address, |piece, _| {
            piece.bytes.clone_into(Rc::make_mut(&mut bytes));
        });
        read.map_err(|error| self.damage.set(Some(error))).ok()??;
        *place = Some(Kept { row, address, bytes: Rc::clone(&bytes) });
        places.read += 1;
        Some(bytes)
    }
}
