//! Ranges on the coordinates of a leaf's entries, each as a test for the kernel of its width.

use nirtree_geometry::{Interval, NarrowCoord};
use nirtree_kernels::{Kernel, Test};
use nirtree_pages::{KeyPlace, Layout, LeafChunk};

/// Tests, numbered in the order of their adding.
#[derive(Debug, Default)]
pub(crate) struct KeyTests {
    /// Each has a place in `wide`. In a layout with narrow coordinates, it also has one in `narrow`.
    wide: Vec<Test>,
    narrow: Vec<Test<NarrowCoord>>,
    /// A bit for each test whose place in `narrow` is the one that counts.
    are_narrow: u64,
}

impl KeyTests {
    #[inline]
    pub fn clear(&mut self) {
        self.wide.clear();
        self.narrow.clear();
        self.are_narrow = 0;
    }

    #[inline(always)]
    pub fn push(&mut self, layout: &Layout, coord: usize, Interval { lo, hi }: Interval) {
        let (column, min, max) = match layout.place_of(coord) {
            KeyPlace::Wide(column) => (column, 0, 0),
            KeyPlace::Narrow(column, number) => {
                self.are_narrow |= 1 << self.wide.len();
                (column, number.narrow_up(lo), number.narrow_down(hi))
            }
        };
        self.wide.push(Test { at_least: column, at_most: column, min: lo, max: hi });
        if layout.format.narrow_coords != 0 {
            self.narrow.push(Test { at_least: column, at_most: column, min, max });
        }
    }

    /// A mask of the entries that pass each test with a bit in `active`.
    #[inline]
    pub fn select(&self, kernel: Kernel, chunk: &LeafChunk<'_>, active: u64) -> u64 {
        let wide = || kernel.select(chunk.wide_keys, &self.wide, active & !self.are_narrow);
        let narrow =
            || kernel.select_narrow(chunk.narrow_keys, &self.narrow, active & self.are_narrow);
        match active & self.are_narrow {
            0 => wide(),
            bits if bits == active => narrow(),
            _ => wide() & narrow(),
        }
    }
}
