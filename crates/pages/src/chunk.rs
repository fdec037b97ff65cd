//! A chunk of a leaf: up to [`CHUNK_ROWS`] entries, column by column.

use nirtree_geometry::{Coord, NarrowCoord};
use nirtree_kernels::{Columns, ones};

use crate::entries::RowWord;
use crate::layout::{CHUNK_ROWS, KeyPlace, Layout};
use crate::leaf::array;

/// Up to [`CHUNK_ROWS`] entries of a leaf, read in place.
#[derive(Clone, Copy)]
pub struct LeafChunk<'a> {
    /// A column for each coordinate of eight bytes.
    pub wide_keys: Columns<'a>,
    /// A column for each of four bytes. [`Layout::place_of`] tells which a coordinate is.
    pub narrow_keys: Columns<'a, NarrowCoord>,
    layout: &'a Layout,
    heap_blocks: &'a [u32],
    heap_offsets: &'a [u16],
}

impl<'a> LeafChunk<'a> {
    /// Chunk `index` of a leaf, which has so many `rows` in it.
    #[inline(always)]
    pub(crate) fn new(layout: &'a Layout, page: &'a [u8], index: usize, rows: usize) -> Self {
        let at = layout.chunk(index);
        let wide = array(page, at.keys, (at.narrow_keys - at.keys) / size_of::<Coord>());
        let narrow = array(
            page,
            at.narrow_keys,
            (at.heap_blocks - at.narrow_keys) / size_of::<NarrowCoord>(),
        );
        Self {
            wide_keys: Columns::new(wide, at.stride, rows),
            narrow_keys: Columns::new(narrow, at.stride, rows),
            layout,
            heap_blocks: array(page, at.heap_blocks, rows),
            heap_offsets: array(page, at.heap_offsets, rows),
        }
    }

    /// How many entries it has.
    #[inline]
    pub fn count(&self) -> usize {
        self.heap_blocks.len()
    }

    /// Shows `each` one coordinate of the entries at `places`.
    #[inline(always)]
    pub fn each_code(
        &self,
        coord: usize,
        places: impl Iterator<Item = usize>,
        mut each: impl FnMut(Coord),
    ) {
        match self.layout.place_of(coord) {
            KeyPlace::Wide(column) => {
                let column = self.wide_keys.column(column);
                places.for_each(|at| each(column[at]));
            }
            KeyPlace::Narrow(column, number) => {
                let column = self.narrow_keys.column(column);
                places.for_each(|at| each(number.widen(column[at])));
            }
        }
    }

    /// One coordinate of one of its entries.
    #[inline]
    pub fn code(&self, coord: usize, index: usize) -> Coord {
        match self.layout.place_of(coord) {
            KeyPlace::Wide(column) => self.wide_keys.column(column)[index],
            KeyPlace::Narrow(column, number) => {
                number.widen(self.narrow_keys.column(column)[index])
            }
        }
    }

    /// A column for each coordinate: in place if all are wide, and else copied into `buffer`.
    #[inline]
    pub fn keys<'b>(&self, buffer: &'b mut Vec<Coord>) -> Columns<'b>
    where
        'a: 'b,
    {
        if self.layout.format.narrow_coords == 0 {
            return self.wide_keys;
        }
        buffer.resize(self.layout.space.coords() * CHUNK_ROWS, 0);
        for (coord, column) in buffer.chunks_exact_mut(CHUNK_ROWS).enumerate() {
            let mut places = column.iter_mut();
            self.each_code(coord, 0..self.count(), |code| {
                places.next().into_iter().for_each(|place| *place = code)
            });
        }
        Columns::new(buffer, CHUNK_ROWS, self.count())
    }

    /// The page in the table of each of its entries.
    #[inline]
    pub fn table_pages(&self) -> &'a [u32] {
        self.heap_blocks
    }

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
