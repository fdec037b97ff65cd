//! Outline pages: an array of slots, and pieces of outlines from the end down.
//!
//! A piece keeps its address for life. It names its row, so VACUUM frees it as it does an entry, and a
//! reader can tell when an address has gone to another row.

use bytemuck::{Pod, Zeroable};

use crate::entries::RowId;
use crate::error::{Error, Result};
use crate::header::{BODY, Header, Stamp};
use crate::leaf::array;
use crate::patch::{Image, PREFIX, Patch, hole};
use crate::reference::PieceAddress;
use crate::store::{BlockNumber, KEYLESS_ROOT, META, Page};

const SLOT_SIZE: usize = size_of::<PieceSlot>();

/// One piece of an outline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutlinePiece<'a> {
    /// The row whose shape it describes.
    pub row: RowId,
    /// The piece of the same outline that was written just before it.
    pub previous: Option<PieceAddress>,
    /// Its content, which the trees never read.
    pub bytes: &'a [u8],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PieceSlot {
    row_block: u32,
    /// [`META`] for none.
    previous_block: BlockNumber,
    /// 0 if the slot is free.
    row_offset: u16,
    previous_slot: u16,
    start: u16,
    len: u16,
}

impl PieceSlot {
    fn new(piece: OutlinePiece<'_>, start: usize) -> Self {
        let previous = piece.previous.unwrap_or(PieceAddress { block: META, slot: 0 });
        Self {
            row_block: piece.row.block,
            previous_block: previous.block,
            row_offset: piece.row.offset,
            previous_slot: previous.slot,
            start: start as u16,
            len: piece.bytes.len() as u16,
        }
    }

    #[inline]
    fn is_free(&self) -> bool {
        self.row_offset == 0
    }
}

/// An outline page, read in place.
#[derive(Clone, Copy)]
pub struct OutlineView<'a> {
    header: &'a Header,
    slots: &'a [PieceSlot],
    page: &'a [u8],
    number: BlockNumber,
}

impl<'a> OutlineView<'a> {
    /// The bytes of the largest piece.
    pub fn max_piece(page_size: usize) -> usize {
        page_size - BODY - SLOT_SIZE
    }

    /// Checks the page, unless it is of another kind or blank.
    #[inline]
    pub fn new(page: &'a impl Page) -> Result<Option<Self>> {
        let (bytes, number) = (page.bytes(), page.block());
        let Some(header) = Header::of_outlines(bytes).filter(|_| number > KEYLESS_ROOT) else {
            return if Header::is_blank(bytes) { Ok(None) } else { Header::of(page).map(|_| None) };
        };
        let hole = hole(bytes);
        if hole.start != BODY + header.count() * SLOT_SIZE
            || !(hole.start..=bytes.len()).contains(&hole.end)
        {
            return Err(Error::corrupt(number, "free space does not match the count"));
        }
        Ok(Some(Self { header, slots: array(bytes, BODY, header.count()), page: bytes, number }))
    }

    /// A new page, with one piece in slot 0.
    pub fn image(page_size: usize, born: Stamp, piece: OutlinePiece<'_>) -> Image {
        pack(page_size, Header::for_outlines(born), &[Some(piece)])
    }

    /// While this stays the same, no piece has been removed.
    pub fn identity(&self) -> (Stamp, u32) {
        (self.header.born, self.header.version)
    }

    /// The piece in a slot, if there is one.
    #[inline]
    pub fn piece(&self, slot: u16) -> Result<Option<OutlinePiece<'a>>> {
        let Some(it) = self.slots.get(usize::from(slot)).filter(|it| !it.is_free()) else {
            return Ok(None);
        };
        let (start, row) =
            (usize::from(it.start), RowId { block: it.row_block, offset: it.row_offset });
        let previous = PieceAddress { block: it.previous_block, slot: it.previous_slot };
        match self.page.get(start..start + usize::from(it.len)) {
            Some(bytes) if start >= hole(self.page).end && row.is_valid() => {
                Ok(Some(OutlinePiece {
                    row,
                    previous: (previous.block != META).then_some(previous),
                    bytes,
                }))
            }
            _ => Err(Error::corrupt(
                self.number,
                format!("piece {slot} is out of place, or of no row"),
            )),
        }
    }

    /// What each slot holds. This also checks that no two pieces overlap.
    pub fn pieces(&self) -> Result<Vec<Option<OutlinePiece<'a>>>> {
        let mut places: Vec<_> = self
            .slots
            .iter()
            .filter(|it| !it.is_free())
            .map(|it| [it.start, it.len].map(usize::from))
            .collect();
        places.sort_unstable();
        if places.windows(2).any(|pair| pair[0][0] + pair[0][1] > pair[1][0]) {
            return Err(Error::corrupt(self.number, "pieces overlap"));
        }
        (0..self.slots.len()).map(|slot| self.piece(slot as u16)).collect()
    }

    /// The bytes of the largest piece that it can take.
    pub fn room(&self) -> usize {
        let taken: usize =
            self.slots.iter().filter(|it| !it.is_free()).map(|it| usize::from(it.len)).sum();
        self.page.len().saturating_sub(self.slots_end(self.free_slot()) + taken)
    }

    /// The first slot that is free, which may be a new one.
    fn free_slot(&self) -> usize {
        self.slots.iter().position(PieceSlot::is_free).unwrap_or(self.slots.len())
    }

    /// Where the slots end, once `slot` is in use.
    fn slots_end(&self, slot: usize) -> usize {
        BODY + self.slots.len().max(slot + 1) * SLOT_SIZE
    }

    /// Adds a piece, and gives its slot. Gives `None` if there is no room.
    pub fn add(&self, piece: OutlinePiece<'_>) -> Result<Option<(u16, Patch)>> {
        let (slot, len, data_start) = (self.free_slot(), piece.bytes.len(), hole(self.page).end);
        let (slots_end, mut patch) = (self.slots_end(slot), Patch::default());
        if slots_end + len <= data_start {
            patch.shrink_hole(slots_end..data_start - len);
            Header::put_count(&mut patch, self.slots.len().max(slot + 1));
            patch.put(BODY + slot * SLOT_SIZE, &PieceSlot::new(piece, data_start - len));
            patch.put_bytes(data_start - len, piece.bytes);
        } else if (1..=self.room()).contains(&len) {
            // The room lies between the pieces, where others were removed.
            let mut pieces = self.pieces()?;
            pieces.resize(pieces.len().max(slot + 1), None);
            pieces[slot] = Some(piece);
            patch = Patch::between(self.page, &pack(self.page.len(), *self.header, &pieces));
        } else {
            return Ok(None);
        }
        Ok(Some((slot as u16, patch)))
    }

    /// Frees some slots. The bytes of their pieces stay until the room is needed.
    pub fn remove(&self, slots: &[u16]) -> Patch {
        let mut header = *self.header;
        header.version = header.version.wrapping_add(1);
        let stays = |(slot, it): (u16, &PieceSlot)| !it.is_free() && !slots.contains(&slot);
        if !(0..).zip(self.slots).any(stays) {
            return Patch::between(self.page, &pack(self.page.len(), header, &[]));
        }
        let mut patch = header.patch();
        for slot in slots.iter().map(|&slot| usize::from(slot)).filter(|&it| it < self.slots.len())
        {
            patch.put(BODY + slot * SLOT_SIZE, &PieceSlot::zeroed());
        }
        patch
    }
}

/// A page with these pieces in its slots, and no gaps between them. They must fit.
fn pack(page_size: usize, mut header: Header, pieces: &[Option<OutlinePiece<'_>>]) -> Image {
    let taken: usize = pieces.iter().flatten().map(|piece| piece.bytes.len()).sum();
    let hole = BODY + pieces.len() * SLOT_SIZE..page_size - taken;
    assert!(hole.start <= hole.end);
    let (mut image, mut start) = (Image::with_hole(page_size, hole), page_size);
    header.count = pieces.len() as u16;
    image.put(PREFIX, &header);
    for (slot, piece) in pieces.iter().enumerate().filter_map(|(slot, it)| Some((slot, (*it)?))) {
        start -= piece.bytes.len();
        image.put(BODY + slot * SLOT_SIZE, &PieceSlot::new(piece, start));
        image.array(start, piece.bytes.len()).copy_from_slice(piece.bytes);
    }
    image
}
