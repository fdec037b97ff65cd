//! Readies the rows that the executor is about to fetch from shared buffers.
//!
//! A fetch waits for memory several times in a row: for the server's table of buffers, the buffer's descriptor,
//! the line pointer and the tuple. A scan knows its next rows, so with a guess at each page's buffer the first
//! wait falls away and the others overlap. The guess is where the executor last found the page. The server
//! checks it, and a wrong one costs a few useless cache lines.

use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::Relaxed};

use nirtree_kernels::prefetch_address;
use nirtree_pages::RowId;
use pgrx::pg_sys::{self, BlockNumber, Buffer, ForkNumber};

use super::buffer::PAGE_SIZE;
use super::hints::{addresses, needs_no_lookup};
use crate::pg::compat::{self, RelationFile};
use crate::pg::{IndexScan, Rel, is_heap, row_id};

// pgrx's guards would cost half of what `pin_page` saves.
unsafe extern "C-unwind" {
    fn ReadRecentBuffer(
        file: RelationFile,
        fork: ForkNumber::Type,
        block: BlockNumber,
        buffer: Buffer,
    ) -> bool;
    fn ReleaseBuffer(buffer: Buffer);
    fn heap_page_prune_opt(table: pg_sys::Relation, buffer: Buffer);
}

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
        let table = scan.table().filter(|&table| is_heap(table) && !scan.is_index_only())?;
        Some(Self { first_place: table.oid().to_u32().wrapping_mul(0x9e37_79b9) })
    }

    #[inline(always)]
    fn guess(self, row: RowId) -> &'static AtomicI32 {
        &BUFFERS[self.first_place.wrapping_add(row.block) as usize % BUFFERS.len()]
    }

    /// Remembers where the executor has fetched the last row of the scan that this was made for.
    #[inline(always)]
    pub fn learn(self, scan: IndexScan<'_>) {
        // SAFETY: the state of a scan's fetches from a heap is null or of this type.
        let (state, row) = unsafe {
            let scan = &*scan.raw();
            (
                scan.xs_heapfetch.cast::<pg_sys::IndexFetchHeapData>().as_ref(),
                row_id(scan.xs_heaptid),
            )
        };
        if let Some(state) = state.filter(|state| state.xs_cbuf > 0) {
            self.guess(row).store(state.xs_cbuf, Relaxed);
        }
    }

    /// Does the first step of the heap's fetch of the scan's current row, if the guess holds: pins its page in
    /// place of the last one, and gives it the chance to be pruned. The fetch then finds its page pinned.
    ///
    /// # Safety
    /// This was made for `scan`. The server may raise an error, so no Rust frame up to the server's own
    /// has a guard or anything to drop.
    #[inline(always)]
    pub unsafe fn pin_page(self, scan: IndexScan<'_>) {
        // SAFETY: the scan has its table open, and its state is null or of this type. That owns one pin on
        // its buffer, unless that is invalid.
        unsafe {
            let scan = &*scan.raw();
            let (table, row) = (scan.heapRelation, row_id(scan.xs_heaptid));
            let (buffer, fork) = (self.guess(row).load(Relaxed), ForkNumber::MAIN_FORKNUM);
            let read_recent =
                |file, fork, block, buffer| ReadRecentBuffer(file, fork, block, buffer);
            if let Some(state) = scan.xs_heapfetch.cast::<pg_sys::IndexFetchHeapData>().as_mut()
                && addresses(buffer).is_some_and(|(descriptor, _)| needs_no_lookup(descriptor))
                && compat::pin_recent(read_recent, Rel::new(table), fork, row.block, buffer)
            {
                let last = std::mem::replace(&mut state.xs_cbuf, buffer);
                if last != pg_sys::InvalidBuffer as Buffer {
                    ReleaseBuffer(last);
                }
                heap_page_prune_opt(table, buffer);
            }
        }
    }

    /// The descriptor of the shared buffer that may hold a row, its page, and the row's line pointer.
    #[inline(always)]
    fn locate(self, row: RowId) -> Option<(*mut pg_sys::BufferDesc, *mut u8, *mut u32)> {
        let (descriptor, page) = addresses(self.guess(row).load(Relaxed))?;
        let offset = size_of::<pg_sys::PageHeaderData>()
            + 4 * (usize::from(row.offset).wrapping_sub(1) % (PAGE_SIZE / 8));
        Some((descriptor, page, page.wrapping_add(offset).cast()))
    }

    /// The first step: the descriptor, the page's header and the line pointer.
    #[inline(always)]
    pub fn load_page(self, row: RowId) {
        if let Some((descriptor, page, line_pointer)) = self.locate(row) {
            prefetch_address(descriptor);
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
