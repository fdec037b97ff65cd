//! Keeps an index-only scan from returning a row that VACUUM removed after its entry was read.
//!
//! The executor trusts an entry if its table page is all-visible by then. That is safe while a pin
//! on the leaf holds VACUUM back. Without one, the map is read here, while the leaf is locked, and
//! a row whose page is not all-visible is checked in the table.

use std::mem::ManuallyDrop;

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
    /// Each with its number. They are released by [`VisibilityMap::release`], or else by the abort.
    map_pages: [Option<(u32, ManuallyDrop<Pin>)>; PINS],
    /// The first table page that the last of them used covers, and where its bits are.
    current: Option<(u32, *mut u8)>,
}

impl VisibilityMap {
    /// Whether every transaction sees every row on the page of `row`.
    #[inline(always)]
    pub fn is_all_visible(&mut self, scan: IndexScan<'_>, row: RowId) -> bool {
        match self.current {
            Some((first, bits)) if row.block.wrapping_sub(first) < PAGES_PER_MAP_PAGE => {
                let within = row.block - first;
                // SAFETY: the byte lies in a pinned page. The server reads it unlocked too.
                let byte = unsafe { bits.add(within as usize / 4).read_volatile() };
                u32::from(byte) >> (within % 4 * 2) & pg_sys::VISIBILITYMAP_ALL_VISIBLE != 0
            }
            _ => self.turn_to(scan, row),
        }
    }

    #[inline(never)]
    fn turn_to(&mut self, scan: IndexScan<'_>, row: RowId) -> bool {
        let number = row.block / PAGES_PER_MAP_PAGE;
        match &self.map_pages[number as usize % PINS] {
            Some((pinned, pin)) if *pinned == number => {
                self.current =
                    Some((number * PAGES_PER_MAP_PAGE, pin.page().wrapping_add(MAP_START)));
                self.is_all_visible(scan, row)
            }
            _ => {
                self.current = None;
                self.read_map(scan, row.block)
            }
        }
    }

    #[cold]
    fn read_map(&mut self, scan: IndexScan<'_>, block: u32) -> bool {
        let (number, mut buffer) =
            (block / PAGES_PER_MAP_PAGE, pg_sys::InvalidBuffer as pg_sys::Buffer);
        let table = scan.table().expect("an index-only scan has its table open");
        // SAFETY: the table is open. The buffer comes back pinned, or invalid
        // if the map is too short.
        unsafe {
            let status = pg_sys::visibilitymap_get_status(table.raw(), block, &mut buffer);
            if buffer != pg_sys::InvalidBuffer as pg_sys::Buffer {
                let old = self.map_pages[number as usize % PINS]
                    .replace((number, ManuallyDrop::new(Pin::new(buffer))));
                drop(old.map(|(_, pin)| ManuallyDrop::into_inner(pin)));
            }
            u32::from(status) & pg_sys::VISIBILITYMAP_ALL_VISIBLE != 0
        }
    }

    pub fn release(&mut self) {
        self.current = None;
        for (_, pin) in self.map_pages.iter_mut().filter_map(Option::take) {
            drop(ManuallyDrop::into_inner(pin));
        }
    }
}
