//! Where each array sits on the pages of one tree.

use nirtree_geometry::{Column, Ellipsoid, Form, Number, Space};
use nirtree_kernels::{MAX_ROWS, all_of};

use crate::header::BODY;
use crate::reference::REFERENCE_SIZE;

/// Entries in a leaf's chunk. Each chunk has a bounding box, by which a scan skips or takes it.
pub const CHUNK_ROWS: usize = 32;
const MIN_FANOUT: usize = 6;

/// The most that a tree's nodes hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capacity {
    /// Entries in a leaf.
    pub leaf: usize,
    /// Rectangles in a parent of leaves.
    pub lowest: usize,
    /// Rectangles in any other inner page.
    pub inner: usize,
}

impl Capacity {
    /// As much as fits a page.
    pub const UNLIMITED: Self = Self::new(usize::MAX, usize::MAX);

    /// The same for all inner pages.
    pub const fn new(leaf: usize, inner: usize) -> Self {
        Self { leaf, lowest: inner, inner }
    }
}

/// What a leaf's entries hold besides a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EntryFormat {
    /// A bit for each coordinate that is stored in four bytes.
    pub narrow_coords: u64,
    /// Whether an entry has room for values of any size.
    pub has_values: bool,
    /// Whether an entry can refer to an outline. Its payload, unless that is empty, then ends with the
    /// outline's address and a 1, or with a 0.
    pub has_outlines: bool,
}

impl EntryFormat {
    /// Eight bytes a coordinate, and no outlines.
    pub fn wide(has_values: bool) -> Self {
        Self { has_values, ..Self::default() }
    }

    /// Whether every payload is empty or just a reference. A bit for each entry then says which.
    #[inline]
    pub(crate) fn has_only_references(&self) -> bool {
        self.has_outlines && !self.has_values
    }
}

/// The geometry of a tree's pages. It follows from the metapage, and is not itself stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The keys' coordinates and the regions' axes.
    pub space: Space,
    pub(crate) page_size: usize,
    /// What its entries hold.
    pub format: EntryFormat,
    /// Where a leaf's first chunk starts.
    first_chunk: usize,
    /// Bytes that a key's wide coordinates take, and its narrow ones.
    key_sizes: [usize; 2],
    pub(crate) twins: bool,
    /// The number of coordinates that each page's header must state. It is 0 in the keyless tree.
    pub(crate) tag: usize,
    /// Bytes that an entry takes in its chunk.
    pub(crate) entry_size: usize,
    pub(crate) leaf_capacity: usize,
    inner_capacity: usize,
    /// The capacity of the leaves' parents, which is less if each slot has an ellipsoid.
    lowest_capacity: usize,
    /// Words in the ellipsoid of a leaf, or 0 if leaves have none.
    ellipsoid_words: usize,
    /// Whether a page lists the slots that have ellipsoids. In version 1 each slot has room for one.
    lists_ellipsoids: bool,
}

impl Layout {
    /// `twins` gives each rectangle of an inner page a second child, which downward splits need.
    /// Gives `None` if too little fits.
    pub fn new(page_size: usize, space: Space, format: EntryFormat, twins: bool) -> Option<Self> {
        let body = page_size.checked_sub(BODY + 8 * space.axes())?;
        let rect_size = 16 * space.axes();
        let narrow = format.narrow_coords.count_ones() as usize;
        let key_sizes = [8 * space.coords().checked_sub(narrow)?, 4 * narrow];
        let entry_size = key_sizes[0] + key_sizes[1] + 6 + if format.has_values { 2 } else { 0 };
        let directory_size = rect_size + if format.has_only_references() { 8 } else { 0 };
        let chunk_size = directory_size + CHUNK_ROWS * entry_size;
        let last_chunk = (body % chunk_size).saturating_sub(directory_size) / entry_size;
        // One kernel call covers all the chunks' boxes.
        let mut leaf_capacity =
            (body / chunk_size * CHUNK_ROWS + last_chunk).min(MAX_ROWS * CHUNK_ROWS);
        // A leaf always has its first chunk. With wide keys that would leave payloads no room.
        if (format.has_values || format.has_outlines) && chunk_size + page_size / 4 > body {
            leaf_capacity = body.checked_sub(directory_size + page_size / 4)? / entry_size;
        }
        let inner_capacity = body / (rect_size + if twins { 8 } else { 4 });
        let layout = Self {
            space,
            page_size,
            format,
            first_chunk: 0,
            key_sizes,
            twins,
            tag: space.coords(),
            entry_size,
            leaf_capacity,
            inner_capacity,
            lowest_capacity: inner_capacity,
            ellipsoid_words: 0,
            lists_ellipsoids: false,
        };
        (leaf_capacity >= 4 && inner_capacity >= MIN_FANOUT).then(|| layout.with_chunks_placed())
    }

    fn with_chunks_placed(self) -> Self {
        let masks = if self.format.has_only_references() { self.max_chunks() } else { 0 };
        Self { first_chunk: self.reference_masks() + 8 * masks, ..self }
    }

    /// This layout, which has no twins, with ellipsoids in the room that the slots of the leaves'
    /// parents leave free. So they cost no capacity.
    pub fn with_ellipsoids(self) -> Option<Self> {
        let Self { ellipsoid_words, .. } = self.with_ellipsoid_in_each_slot()?;
        Some(Self { ellipsoid_words, lists_ellipsoids: true, ..self })
    }

    /// As [`Layout::with_ellipsoids`], in version 1 of the format.
    pub fn with_ellipsoid_in_each_slot(self) -> Option<Self> {
        assert!(!self.twins);
        let ellipsoid_words = Ellipsoid::words(self.space.axes());
        let slot_size = self.plain_slot_size() + 4 * ellipsoid_words;
        let lowest_capacity = (self.page_size - self.arrays()) / slot_size;
        (lowest_capacity >= MIN_FANOUT).then_some(Self { lowest_capacity, ellipsoid_words, ..self })
    }

    /// The layout of the tree of rows that have no key. It orders them by their page in the table.
    pub fn keyless(page_size: usize, payloads: bool, twins: bool) -> Option<Self> {
        let column = Column { form: Form::Point, number: Number::Integer, dims: 1 };
        Some(Self {
            tag: 0,
            ..Self::new(
                page_size,
                Space::new(&[column], false)?,
                EntryFormat::wide(payloads),
                twins,
            )?
        })
    }

    /// The same layout with no more than `most` in a node.
    pub fn capped(mut self, most: Capacity) -> Self {
        assert!(most.leaf >= 4 && most.lowest.min(most.inner) >= MIN_FANOUT, "too small: {most:?}");
        self.lowest_capacity = self.lowest_capacity.min(most.lowest);
        self.leaf_capacity = self.leaf_capacity.min(most.leaf);
        self.inner_capacity = self.inner_capacity.min(most.inner);
        self.with_chunks_placed()
    }

    /// Whether entries carry payloads.
    #[inline]
    pub fn has_payloads(&self) -> bool {
        self.format.has_values || self.format.has_outlines
    }

    /// Which array of a chunk holds a coordinate.
    #[inline]
    pub fn place_of(&self, coord: usize) -> KeyPlace {
        let narrow = self.format.narrow_coords;
        let narrow_before = (narrow & all_of(coord)).count_ones() as usize;
        match narrow >> coord & 1 {
            0 => KeyPlace::Wide(coord - narrow_before),
            _ => KeyPlace::Narrow(narrow_before, self.space.number(coord)),
        }
    }

    /// The most entries in a leaf.
    #[inline]
    pub fn leaf_capacity(&self) -> usize {
        self.leaf_capacity
    }

    /// The most rectangles in an inner page.
    #[inline]
    pub fn inner_capacity(&self) -> usize {
        self.inner_capacity
    }

    /// The most rectangles in an inner page at `level`.
    #[inline]
    pub fn capacity_at(&self, level: u8) -> usize {
        if level == 1 { self.lowest_capacity } else { self.inner_capacity }
    }

    /// Words in each ellipsoid of an inner page at `level`, or 0 if it can have none.
    #[inline]
    pub(crate) fn ellipsoid_words(&self, level: u8) -> usize {
        if level == 1 { self.ellipsoid_words } else { 0 }
    }

    /// Whether an inner page at `level` has a list of the slots that have ellipsoids.
    #[inline]
    pub(crate) fn lists_ellipsoids(&self, level: u8) -> bool {
        self.lists_ellipsoids && level == 1
    }

    /// The most ellipsoids in a parent of leaves that has so many slots.
    pub fn ellipsoid_room(&self, slots: usize) -> usize {
        if !self.lists_ellipsoids {
            return if self.has_ellipsoids() { slots } else { 0 };
        }
        let free = (self.page_size - self.arrays()).saturating_sub(slots * self.plain_slot_size());
        (free / self.listed_ellipsoid_size()).min(slots).min(u8::MAX.into())
    }

    /// Bytes in a rectangle and its child.
    #[inline]
    fn plain_slot_size(&self) -> usize {
        16 * self.space.axes() + 4
    }

    /// Bytes in an ellipsoid and the number of its slot.
    #[inline]
    fn listed_ellipsoid_size(&self) -> usize {
        4 * self.ellipsoid_words + 4
    }

    /// Whether leaves have ellipsoids.
    #[inline]
    pub fn has_ellipsoids(&self) -> bool {
        self.ellipsoid_words > 0
    }

    /// The largest payload. Any two entries fit a leaf, so a split always makes room.
    pub fn max_payload(&self) -> usize {
        match self.format {
            EntryFormat { has_values: true, .. } => (self.page_size - self.chunks_end(2)) / 2,
            EntryFormat { has_outlines: true, .. } => REFERENCE_SIZE,
            _ => 0,
        }
    }

    /// Whether a leaf can hold so many entries, with so many bytes of payload in all.
    #[inline]
    pub fn leaf_holds(&self, entries: usize, payload: usize) -> bool {
        entries <= self.leaf_capacity && self.chunks_end(entries) + payload <= self.page_size
    }

    /// How many full leaves so many entries, with so many bytes of payload, amount to.
    pub fn leaf_fill(&self, entries: usize, payload: usize) -> f64 {
        (entries * self.entry_size + payload) as f64 / (self.leaf_capacity * self.entry_size) as f64
    }

    /// Where the arrays start: after the header and the node's original centre.
    #[inline]
    pub(crate) fn arrays(&self) -> usize {
        BODY + 8 * self.space.axes()
    }

    #[inline]
    pub(crate) fn max_chunks(&self) -> usize {
        self.leaf_capacity.div_ceil(CHUNK_ROWS)
    }

    /// Where a leaf that has only references keeps a word for each chunk, with a bit for each entry
    /// that has one.
    #[inline]
    pub(crate) fn reference_masks(&self) -> usize {
        self.arrays() + 16 * self.space.axes() * self.max_chunks()
    }

    /// Where one of a leaf's chunks and its arrays are.
    #[inline]
    pub(crate) fn chunk(&self, index: usize) -> ChunkLayout {
        let keys = self.first_chunk + index * CHUNK_ROWS * self.entry_size;
        let stride = CHUNK_ROWS.min(self.leaf_capacity - index * CHUNK_ROWS);
        let narrow_keys = keys + self.key_sizes[0] * stride;
        let heap_blocks = narrow_keys + self.key_sizes[1] * stride;
        ChunkLayout {
            stride,
            keys,
            narrow_keys,
            heap_blocks,
            heap_offsets: heap_blocks + 4 * stride,
            payload_starts: heap_blocks + 6 * stride,
        }
    }

    /// Where the chunks that hold so many entries end. An empty leaf keeps its first chunk.
    #[inline]
    pub(crate) fn chunks_end(&self, entries: usize) -> usize {
        let last = self.chunk(entries.saturating_sub(1) / CHUNK_ROWS);
        last.keys + last.stride * self.entry_size
    }

    /// Where the arrays are in an inner page at `level` that lists so many ellipsoids.
    #[inline]
    pub(crate) fn inner(&self, level: u8, listed: usize) -> InnerLayout {
        let mut stride = self.capacity_at(level);
        if listed > 0 {
            let taken = self.arrays() + listed * self.listed_ellipsoid_size();
            stride = stride.min(self.page_size.saturating_sub(taken) / self.plain_slot_size());
        }
        let children = self.arrays() + 16 * self.space.axes() * stride;
        let after_children = children + 4 * stride;
        InnerLayout { stride, children, after_children, ellipsoids: after_children + 4 * listed }
    }
}

/// Byte offsets of an inner page's arrays.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InnerLayout {
    /// The length of the arrays that have a place for each slot.
    pub stride: usize,
    pub children: usize,
    /// The twins, or the list of the slots that have ellipsoids.
    pub after_children: usize,
    pub ellipsoids: usize,
}

/// A coordinate's column among a chunk's wide or narrow ones.
#[derive(Clone, Copy, Debug)]
pub enum KeyPlace {
    /// Of eight bytes.
    Wide(usize),
    /// Of four bytes, which stand for such numbers.
    Narrow(usize, Number),
}

/// Byte offsets of a chunk's arrays, each `stride` long.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChunkLayout {
    pub stride: usize,
    pub keys: usize,
    pub narrow_keys: usize,
    pub heap_blocks: usize,
    pub heap_offsets: usize,
    pub payload_starts: usize,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_of_any_width_leave_room_for_payloads() {
        for (form, dims) in (1..=32).flat_map(|dims| [(Form::Point, dims), (Form::Box, dims)]) {
            let space = Space::new(&[Column { form, number: Number::Float, dims }], true).unwrap();
            let limit =
                Layout::new(8192, space, EntryFormat::wide(true), false).unwrap().max_payload();
            assert!(limit >= 800, "{dims}-dimensional {form:?}: {limit} bytes");
        }
    }
}
