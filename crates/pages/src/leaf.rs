//! Leaf pages: a directory of bounding boxes, chunks of entries, and payloads from the end down.

use std::ops::Range;

use bytemuck::{Pod, cast_slice};
use nirtree_geometry::{Coord, Interval, MAX_COORDS, Rect};
use nirtree_kernels::{Columns, ones};

use crate::entries::{Entries, Entry, RowWord};
use crate::error::{Error, Result};
use crate::header::{Header, Kind};
use crate::layout::{CHUNK_ROWS, Layout};
use crate::patch::{Image, Patch, hole};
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

/// Up to [`CHUNK_ROWS`] entries of a leaf.
#[derive(Clone, Copy)]
pub struct LeafChunk<'a> {
    /// A column for each coordinate.
    pub keys: Columns<'a>,
    heap_blocks: &'a [u32],
    heap_offsets: &'a [u16],
}

impl<'a> LeafChunk<'a> {
    /// The row of each of its entries.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = RowWord> + use<'a> {
        let parts = self.heap_blocks.iter().zip(self.heap_offsets);
        parts.map(|(&block, &flagged_offset)| RowWord { block, flagged_offset })
    }

    /// The entries of `mask` that have none of `flags`.
    #[inline]
    pub fn without(&self, flags: u16, mask: u64) -> u64 {
        if self.heap_offsets.iter().fold(0, |all, offset| all | offset) & flags == 0 {
            return mask;
        }
        ones(mask).fold(mask, |mask, at| mask & !(u64::from(self.row(at).has(flags)) << at))
    }

    /// The row of one of its entries.
    #[inline(always)]
    pub fn row(&self, index: usize) -> RowWord {
        RowWord { block: self.heap_blocks[index], flagged_offset: self.heap_offsets[index] }
    }
}

impl<'a> LeafView<'a> {
    /// Checks that the page is a leaf of this layout.
    #[inline]
    pub fn new(layout: &'a Layout, page: &'a impl Page) -> Result<Self> {
        let (header, number) = (Header::of(page)?, page.block());
        header.expect(number, Kind::Leaf, layout.tag, layout.leaf_capacity)?;
        let hole = hole(page.bytes());
        let lowest_end = if layout.payloads { hole.start } else { layout.page_size };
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
        let at = self.layout.chunk(index);
        let rows = CHUNK_ROWS.min(self.header.count() - index * CHUNK_ROWS);
        let words = array(self.page, at.keys, self.layout.space.coords() * at.stride);
        LeafChunk {
            keys: Columns::new(words, at.stride, rows),
            heap_blocks: array(self.page, at.heap_blocks, rows),
            heap_offsets: array(self.page, at.heap_offsets, rows),
        }
    }

    /// All the bytes of one of those chunks.
    #[inline]
    pub fn chunk_bytes(&self, index: usize) -> &'a [u8] {
        let at = self.layout.chunk(index);
        &self.page[at.keys..][..at.stride * self.layout.entry_size]
    }

    /// The row of the entry in `slot`.
    pub fn row(&self, slot: usize) -> RowWord {
        self.chunk(slot / CHUNK_ROWS).row(slot % CHUNK_ROWS)
    }

    /// The key of the entry in `slot`.
    pub fn key(&self, slot: usize) -> impl Iterator<Item = Coord> + use<'a> {
        let keys = self.chunk(slot / CHUNK_ROWS).keys;
        (0..self.layout.space.coords()).map(move |c| keys.column(c)[slot % CHUNK_ROWS])
    }

    /// The row of each entry.
    pub fn rows(&self) -> impl Iterator<Item = RowWord> {
        (0..self.directory().rows()).flat_map(|index| self.chunk(index).rows())
    }

    /// The payload of the entry in `slot`.
    pub fn payload(&self, slot: usize) -> Result<&'a [u8]> {
        if !self.layout.payloads {
            return Ok(&[]);
        }
        let start = |slot: usize| {
            let offset = self.layout.chunk(slot / CHUNK_ROWS).payload_starts;
            usize::from(array::<u16>(self.page, offset + 2 * (slot % CHUNK_ROWS), 1)[0])
        };
        let bytes = start(slot)..slot.checked_sub(1).map_or(self.layout.page_size, start);
        let payload = self.page.get(bytes.clone()).filter(|_| bytes.start >= hole(self.page).end);
        payload
            .ok_or_else(|| Error::corrupt(self.number, format!("payload {slot} is out of place")))
    }

    /// Decodes every entry.
    pub fn entries(&self) -> Result<Entries> {
        let mut entries = Entries::new(self.layout);
        entries.reserve(self.header.count());
        let key = &mut [0; MAX_COORDS][..self.layout.space.coords()];
        for index in 0..self.directory().rows() {
            let chunk = self.chunk(index);
            for row in 0..chunk.keys.rows() {
                key.iter_mut().enumerate().for_each(|(c, code)| *code = chunk.keys.column(c)[row]);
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
        if layout.payloads {
            patch.put(at.payload_starts + 2 * row, &(new_hole.end as u16));
            patch.put_bytes(new_hole.end, entry.payload);
        }
        if new_hole != old_hole {
            patch.shrink_hole(new_hole);
        }
        Header::put_count(&mut patch, slot + 1);
        for (c, code) in entry.key.iter().enumerate() {
            patch.put(at.keys + 8 * (c * at.stride + row), code);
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
            let column = image.array::<Coord>(at.keys + 8 * c * at.stride, rows);
            let mut side = bounds[space.axis_of(c)];
            for (code, record) in column.iter_mut().zip(records.chunks_exact(entries.width())) {
                *code = record[c];
                side = side.hull(Interval::point(*code));
            }
            bounds[space.axis_of(c)] = side;
        }
        whole.enclose(&bounds);
        for (column, code) in bounds.iter().flat_map(|side| [side.lo, side.hi]).enumerate() {
            image.put(layout.arrays() + 8 * (column * layout.max_chunks() + index), &code);
        }
        for row in 0..rows {
            let entry = entries.get(first + row);
            image.put(at.heap_blocks + 4 * row, &entry.row.block);
            image.put(at.heap_offsets + 2 * row, &entry.row.flagged_offset);
            if layout.payloads {
                payload_start -= entry.payload.len();
                image.array(payload_start, entry.payload.len()).copy_from_slice(entry.payload);
                image.put(at.payload_starts + 2 * row, &(payload_start as u16));
            }
        }
    }
    (image, whole)
}
