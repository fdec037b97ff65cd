//! Starts loading the rows that the executor is about to fetch, from shared buffers into the CPU's cache.
//!
//! A fetch waits for memory three times in a row: for the buffer's descriptor, the line pointer and the
//! tuple. A scan knows its next rows, so those waits can overlap. That takes a guess at each page's
//! buffer, which is where the executor last found it. A wrong guess costs a few useless cache lines.

use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::Relaxed};

use nirtree_kernels::prefetch_address;
use nirtree_pages::RowId;
use pgrx::pg_sys;

use super::buffer::PAGE_SIZE;
use crate::pg::{IndexScan, is_heap};

/// For table pages, by a hash. Only the part that is used takes memory.
static BUFFERS: [AtomicI32; 1 << 18] = [const { AtomicI32::new(0) }; _];

/// The guesses for one table, which is a heap.
#[derive(Clone, Copy)]
pub struct RowPrefetcher {
    first_place: u32,
}

impl RowPrefetcher {
    /// For a scan that fetches its rows from a heap.
    #[inline]
    pub fn of(scan: IndexScan<'_>) -> Option<Self> {
        let table = scan.table().filter(|&table| is_heap(table))?;
        Some(Self { first_place: table.oid().to_u32().wrapping_mul(0x9e37_79b9) })
    }

    #[inline(always)]
    fn guess(self, row: RowId) -> &'static AtomicI32 {
        &BUFFERS[self.first_place.wrapping_add(row.block) as usize % BUFFERS.len()]
    }

    /// Remembers where the executor has just fetched `row`, in the scan that this was made for.
    #[inline(always)]
    pub fn learn(self, scan: IndexScan<'_>, row: RowId) {
        // SAFETY: the state of a scan's fetches from a heap is null or of this type.
        let state =
            unsafe { (*scan.raw()).xs_heapfetch.cast::<pg_sys::IndexFetchHeapData>().as_ref() };
        if let Some(state) = state {
            self.guess(row).store(state.xs_cbuf, Relaxed);
        }
    }

    /// The number of the shared buffer that may hold a row, from 0, its page, and the row's line pointer.
    #[inline(always)]
    fn locate(self, row: RowId) -> Option<(usize, *mut u8, *mut u32)> {
        // Shared buffers count from 1, and local ones down from -1.
        let number = usize::try_from(self.guess(row).load(Relaxed) - 1).ok()?;
        let offset = size_of::<pg_sys::PageHeaderData>()
            + 4 * (usize::from(row.offset).wrapping_sub(1) % (PAGE_SIZE / 8));
        // SAFETY: the pointer is set at start-up.
        let page = unsafe { pg_sys::BufferBlocks }.wrapping_add(number * PAGE_SIZE).cast::<u8>();
        Some((number, page, page.wrapping_add(offset).cast()))
    }

    /// The first step: the descriptor, the page's header and the line pointer.
    #[inline(always)]
    pub fn load_page(self, row: RowId) {
        if let Some((number, page, line_pointer)) = self.locate(row) {
            // SAFETY: the pointer is set at start-up.
            prefetch_address(unsafe { pg_sys::BufferDescriptors }.wrapping_add(number));
            prefetch_address(page);
            prefetch_address(line_pointer);
        }
    }

    /// The second step, some rows later: the tuple.
    #[inline(always)]
    pub fn load_tuple(self, row: RowId) {
        if let Some((_, page, line_pointer)) = self.locate(row) {
            // SAFETY: the word is aligned, and lies in a shared buffer that the server has named. The
            // page is not pinned and may hold anything, but the word only chooses an address to prefetch.
            let item: pg_sys::ItemIdData =
                unsafe { std::mem::transmute(AtomicU32::from_ptr(line_pointer).load(Relaxed)) };
            let tuple = page.wrapping_add(item.lp_off() as usize);
            [0, 48].into_iter().for_each(|offset| prefetch_address(tuple.wrapping_add(offset)));
        }
    }
}
