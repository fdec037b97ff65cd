//! Leaf pages: a directory of bounding boxes, chunks of entries, and payloads from the end down.

use std::ops::Range;

use bytemuck::{Pod, cast_slice};
use nirtree_geometry::{Coord, Interval, MAX_COORDS, NarrowCoord, Number, Rect};
use nirtree_kernels::{Columns, all_of};

use crate::chunk::LeafChunk;
use crate::entries::{Entries, Entry, RowWord};
use crate::error::{Error, Result};
use crate::header::{Header, Kind};
use crate::layout::{CHUNK_ROWS, KeyPlace, Layout};
use crate::patch::{Image, Patch, hole};
use crate::reference::REFERENCE_SIZE;
use crate::store::{BlockNumber, Page};

#[inline(always)]
pub(crate) fn array<T: Pod>(page: &[u8], offset: usize, len: usize) -> &[T] {
    cast_slice(&page[offset..][..len * size_of::<T>()])
}

/// A leaf, read in place.
#[derive(Clone, Copy)]
pub struct LeafView<'a> {
    /// Its header.
    pub header: &'a Header,
    layout: &'a Layout,
    page: &'a [u8],
    number: BlockNumber,
}

impl<'a> LeafView<'a> {
    /// Checks that the page is a leaf of this layout.
    #[inline]
    pub fn new(layout: &'a Layout, page: &'a impl Page) -> Result<Self> {
        let (header, number) = (Header::of(page)?, page.block());
        header.expect(number, Kind::Leaf, layout.tag, layout.leaf_capacity)?;
        let hole = hole(page.bytes());
        let lowest_end = if layout.has_payloads() { hole.start } else { layout.page_size };
        if hole.start != layout.chunks_end(header.count())
            || !(lowest_end..=layout.page_size).contains(&hole.end)
        {
            return Err(Error::corrupt(number, "free space does not match the count"));
        }
        Ok(Self { header, layout, page: page.bytes(), number })
    }

    /// Bytes of payload.
    pub fn payload_size(&self) -> usize {
        self.layout.page_size - hole(self.page).end
    }

    /// The share of its room that is taken.
    pub fn fill(&self) -> f64 {
        self.layout.leaf_fill(self.header.count(), self.payload_size())
    }

    /// The chunks' bounding boxes: the lower ends on axis `a` are column `2a`, the upper `2a + 1`.
    #[inline]
    pub fn directory(&self) -> Columns<'a> {
        let (stride, axes) = (self.layout.max_chunks(), self.layout.space.axes());
        let words = array(self.page, self.layout.arrays(), 2 * axes * stride);
        Columns::new(words, stride, self.header.count().div_ceil(CHUNK_ROWS))
    }

    /// One of the chunks in the directory.
    #[inline]
    pub fn chunk(&self, index: usize) -> LeafChunk<'a> {
        LeafChunk::new(self.layout, self.page, index, self.chunk_len(index))
    }

    /// How many entries one of those chunks has.
    #[inline]
    pub fn chunk_len(&self, index: usize) -> usize {
        CHUNK_ROWS.min(self.header.count() - index * CHUNK_ROWS)
    }

    /// All the bytes of one of those chunks.
    #[inline]
    pub fn chunk_bytes(&self, index: usize) -> &'a [u8] {
        let at = self.layout.chunk(index);
        &self.page[at.keys..][..at.stride * self.layout.entry_size]
    }

    /// Those of them that hold its rows.
    #[inline]
    pub fn row_bytes(&self, index: usize) -> &'a [u8] {
        let at = self.layout.chunk(index);
        &self.page[at.heap_blocks..at.payload_starts]
    }

    /// The row of the entry in `slot`.
    pub fn row(&self, slot: usize) -> RowWord {
        self.chunk(slot / CHUNK_ROWS).row(slot % CHUNK_ROWS)
    }

    /// The key of the entry in `slot`.
    pub fn key(&self, slot: usize) -> impl Iterator<Item = Coord> + use<'a> {
        let chunk = self.chunk(slot / CHUNK_ROWS);
        (0..self.layout.space.coords()).map(move |c| chunk.code(c, slot % CHUNK_ROWS))
    }

    /// The row of each entry.
    pub fn rows(&self) -> impl Iterator<Item = RowWord> {
        (0..self.directory().rows()).flat_map(|index| self.chunk(index).rows())
    }

    /// The payload of the entry in `slot`.
    pub fn payload(&self, slot: usize) -> Result<&'a [u8]> {
        let bytes = if self.layout.format.has_values {
            let start = |slot: usize| {
                let offset = self.layout.chunk(slot / CHUNK_ROWS).payload_starts;
                usize::from(array::<u16>(self.page, offset + 2 * (slot % CHUNK_ROWS), 1)[0])
            };
            start(slot)..slot.checked_sub(1).map_or(self.layout.page_size, start)
        } else if let Some(rank) = self.reference_rank(slot) {
            let end = self.layout.page_size.saturating_sub(rank * REFERENCE_SIZE);
            end.saturating_sub(REFERENCE_SIZE)..end
        } else {
            return Ok(&[]);
        };
        let payload = self.page.get(bytes.clone()).filter(|_| bytes.start >= hole(self.page).end);
        payload
            .ok_or_else(|| Error::corrupt(self.number, format!("payload {slot} is out of place")))
    }

    /// If the entry in `slot` has a reference and no values, how many earlier entries have one.
    #[inline]
    fn reference_rank(&self, slot: usize) -> Option<usize> {
        let (index, row) = (slot / CHUNK_ROWS, slot % CHUNK_ROWS);
        let (own, earlier) = self.reference_masks(index + 1).split_last()?;
        let in_earlier = earlier.iter().map(|mask| mask.count_ones()).sum::<u32>();
        (own >> row & 1 == 1).then(|| (in_earlier + (own & all_of(row)).count_ones()) as usize)
    }

    /// Those of the first chunks, if the layout has any.
    #[inline]
    fn reference_masks(&self, chunks: usize) -> &'a [u64] {
        let chunks = if self.layout.format.has_only_references() { chunks } else { 0 };
        array(self.page, self.layout.reference_masks(), chunks)
    }

    /// Decodes every entry.
    pub fn entries(&self) -> Result<Entries> {
        let mut entries = Entries::new(self.layout);
        entries.reserve(self.header.count());
        let key = &mut [0; MAX_COORDS][..self.layout.space.coords()];
        for index in 0..self.directory().rows() {
            let chunk = self.chunk(index);
            if !self.layout.format.has_values && self.payload_size() == 0 {
                entries.append_chunk(&chunk);
                continue;
            }
            for row in 0..chunk.count() {
                key.iter_mut().enumerate().for_each(|(c, code)| *code = chunk.code(c, row));
                let payload = self.payload(index * CHUNK_ROWS + row)?;
                entries.push(Entry { key, row: chunk.row(row), payload });
            }
        }
        Ok(entries)
    }

    /// Adds an entry, whose key has the bounding box `rect`. Gives `None` if there is no room.
    #[inline]
    pub fn append(&self, entry: Entry<'_>, rect: &Rect) -> Option<Patch> {
        let (layout, slot) = (self.layout, self.header.count());
        if !layout.leaf_holds(slot + 1, self.payload_size() + entry.payload.len()) {
            return None;
        }
        let (index, row) = (slot / CHUNK_ROWS, slot % CHUNK_ROWS);
        let at = layout.chunk(index);
        let mut patch = Patch::default();
        let old_hole = hole(self.page);
        let new_hole = layout.chunks_end(slot + 1)..old_hole.end - entry.payload.len();
        if layout.format.has_values {
            patch.put(at.payload_starts + 2 * row, &(new_hole.end as u16));
        } else if let Some(&old) = self.reference_masks(index + 1).last() {
            let new = old & all_of(row) | u64::from(!entry.payload.is_empty()) << row;
            if new != old {
                patch.put(layout.reference_masks() + 8 * index, &new);
            }
        }
        patch.put_bytes(new_hole.end, entry.payload);
        if new_hole != old_hole {
            patch.shrink_hole(new_hole);
        }
        Header::put_count(&mut patch, slot + 1);
        for (c, &code) in entry.key.iter().enumerate() {
            match layout.place_of(c) {
                KeyPlace::Wide(column) => {
                    patch.put(at.keys + 8 * (column * at.stride + row), &code)
                }
                KeyPlace::Narrow(column, number) => patch
                    .put(at.narrow_keys + 4 * (column * at.stride + row), &narrowed(number, code)),
            }
        }
        patch.put(at.heap_blocks + 4 * row, &entry.row.block);
        patch.put(at.heap_offsets + 2 * row, &entry.row.flagged_offset);

        let directory = self.directory();
        let corner = |column: usize| layout.arrays() + 8 * (column * layout.max_chunks() + index);
        for (axis, side) in rect.iter().enumerate() {
            if row == 0 || side.lo < directory.column(2 * axis)[index] {
                patch.put(corner(2 * axis), &side.lo);
            }
            if row == 0 || side.hi > directory.column(2 * axis + 1)[index] {
                patch.put(corner(2 * axis + 1), &side.hi);
            }
        }
        Some(patch)
    }

    /// Flags the entries in `slots` as dead.
    pub fn mark_dead(&self, slots: impl Iterator<Item = usize>) -> Patch {
        let mut patch = Patch::default();
        for slot in slots.filter(|&slot| slot < self.header.count()) {
            let offsets = self.layout.chunk(slot / CHUNK_ROWS).heap_offsets;
            let flagged = self.row(slot).flagged_offset | RowWord::DEAD;
            patch.put(offsets + 2 * (slot % CHUNK_ROWS), &flagged);
        }
        patch
    }
}

/// A leaf without header or centre, holding the entries in `range`, which must fit, and their box.
pub(crate) fn encode(layout: &Layout, entries: &Entries, range: Range<usize>) -> (Image, Rect) {
    let (space, payload) = (&layout.space, entries.payload_size(range.clone()));
    assert!(layout.leaf_holds(range.len(), payload));
    let hole = layout.chunks_end(range.len())..layout.page_size - payload;
    let mut image = Image::with_hole(layout.page_size, hole);
    let (mut payload_start, mut whole) = (layout.page_size, Rect::empty(space.axes()));
    for (index, first) in range.clone().step_by(CHUNK_ROWS).enumerate() {
        let (at, rows) = (layout.chunk(index), CHUNK_ROWS.min(range.end - first));
        let records = &entries.records()[first * entries.width()..][..rows * entries.width()];
        let mut bounds = Rect::empty(space.axes());
        for c in 0..space.coords() {
            let mut side = bounds[space.axis_of(c)];
            let codes = records.chunks_exact(entries.width()).map(|record| record[c]);
            let codes = codes.inspect(|&code| side = side.hull(Interval::point(code)));
            match layout.place_of(c) {
                KeyPlace::Wide(column) => {
                    let column = image.array(at.keys + 8 * column * at.stride, rows);
                    codes.zip(column).for_each(|(code, place)| *place = code);
                }
                KeyPlace::Narrow(column, number) => {
                    let column = image.array(at.narrow_keys + 4 * column * at.stride, rows);
                    codes.zip(column).for_each(|(code, place)| *place = narrowed(number, code));
                }
            }
            bounds[space.axis_of(c)] = side;
        }
        whole.enclose(&bounds);
        for (column, code) in bounds.iter().flat_map(|side| [side.lo, side.hi]).enumerate() {
            image.put(layout.arrays() + 8 * (column * layout.max_chunks() + index), &code);
        }
        let its_rows = || entries.rows(first..first + rows);
        let blocks = image.array(at.heap_blocks, rows);
        its_rows().zip(blocks).for_each(|(row, place)| *place = row.block);
        let offsets = image.array(at.heap_offsets, rows);
        its_rows().zip(offsets).for_each(|(row, place)| *place = row.flagged_offset);
        if payload == 0 && !layout.format.has_values {
            continue;
        }
        for row in 0..rows {
            let entry = entries.get(first + row);
            if !entry.payload.is_empty() {
                payload_start -= entry.payload.len();
                image.array(payload_start, entry.payload.len()).copy_from_slice(entry.payload);
            }
            if layout.format.has_values {
                image.put(at.payload_starts + 2 * row, &(payload_start as u16));
            } else if !entry.payload.is_empty() {
                image.array::<u64>(layout.reference_masks() + 8 * index, 1)[0] |= 1 << row;
            }
        }
    }
    (image, whole)
}

#[inline]
fn narrowed(number: Number, code: Coord) -> NarrowCoord {
    let narrow = number.narrow_up(code);
    assert!(number.widen(narrow) == code, "a key of a narrow column has no narrow form");
    narrow
}
