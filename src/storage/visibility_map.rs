//! Keeps an index-only scan from returning a row that VACUUM removed after its entry was read.
//!
//! The executor trusts an entry if its table page is all-visible by then. That is safe while a pin
//! on the leaf holds VACUUM back. Without one, the map is read here, while the leaf is locked, and
//! a row whose page is not all-visible is checked in the table.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use nirtree_pages::RowId;
use pgrx::pg_sys;

use super::Pin;
use crate::pg::IndexScan;

/// Where the bits start in a page of the map. It has two for each table page.
const MAP_START: usize = 24;
const PAGES_PER_MAP_PAGE: u32 = (pg_sys::BLCKSZ - MAP_START as u32) * 4;
/// Map pages kept pinned. A leaf's rows are all over the table.
const PINS: usize = 16;

#[derive(Default)]
pub struct VisibilityMap {
    /// They are released by [`VisibilityMap::release`], or else by the abort.
    pins: [Option<ManuallyDrop<Pin>>; PINS],
    /// For each of those, its number and where its bits are.
    map_pages: [Option<(u32, NonNull<u8>)>; PINS],
}

impl VisibilityMap {
    /// Whether every transaction sees every row on the page of `row`.
    #[inline(always)]
    pub fn is_all_visible(&mut self, scan: IndexScan<'_>, row: RowId) -> bool {
        self.is_set(scan, row.block)
    }

    /// The same for up to 64 pages, as a bit for each.
    #[inline]
    pub fn are_all_visible(&mut self, scan: IndexScan<'_>, blocks: &[u32]) -> u64 {
        // Most tables have one page of the map, with no bit clear.
        if let Some((0, bits)) = self.map_pages[0]
            && blocks.iter().fold(0, |most, &block| block.max(most)) < PAGES_PER_MAP_PAGE
            // SAFETY: the first page is pinned, and has a bit for each of these.
            && blocks.iter().fold(true, |all, &block| all & unsafe { bit(bits, block) })
        {
            return u64::MAX;
        }
        (0..)
            .zip(blocks)
            .fold(0, |mask, (at, &block)| mask | u64::from(self.is_set(scan, block)) << at)
    }

    #[inline(always)]
    fn is_set(&mut self, scan: IndexScan<'_>, block: u32) -> bool {
        let number = block / PAGES_PER_MAP_PAGE;
        match self.map_pages[number as usize % PINS] {
            // SAFETY: that page is pinned, and has so many bits.
            Some((pinned, bits)) if pinned == number => unsafe {
                bit(bits, block % PAGES_PER_MAP_PAGE)
            },
            _ => self.read_map(scan, block),
        }
    }

    #[cold]
    fn read_map(&mut self, scan: IndexScan<'_>, block: u32) -> bool {
        let (number, mut buffer) =
            (block / PAGES_PER_MAP_PAGE, pg_sys::InvalidBuffer as pg_sys::Buffer);
        let table = scan.table().expect("the scan has its table open");
        // SAFETY: the table is open. The buffer comes back pinned, or invalid
        // if the map is too short.
        unsafe {
            let status = pg_sys::visibilitymap_get_status(table.raw(), block, &mut buffer);
            if buffer != pg_sys::InvalidBuffer as pg_sys::Buffer {
                let (place, pin) = (number as usize % PINS, Pin::new(buffer));
                self.map_pages[place] =
                    NonNull::new(pin.page().add(MAP_START)).map(|bits| (number, bits));
                drop(
                    self.pins[place].replace(ManuallyDrop::new(pin)).map(ManuallyDrop::into_inner),
                );
            }
            u32::from(status) & pg_sys::VISIBILITYMAP_ALL_VISIBLE != 0
        }
    }

    pub fn release(&mut self) {
        self.map_pages = [None; PINS];
        for pin in self.pins.iter_mut().filter_map(Option::take) {
            drop(ManuallyDrop::into_inner(pin));
        }
    }
}

/// Whether the table page at `place` in a page of the map is all-visible.
///
/// # Safety
/// `bits` are those of a pinned page, and `place` is below [`PAGES_PER_MAP_PAGE`].
#[inline(always)]
unsafe fn bit(bits: NonNull<u8>, place: u32) -> bool {
    // SAFETY: the byte lies in that page. The server reads it unlocked too.
    let byte = unsafe { bits.add(place as usize / 4).read_volatile() };
    u32::from(byte) >> (place % 4 * 2) & pg_sys::VISIBILITYMAP_ALL_VISIBLE != 0
}
