//! Asks the kernel for the pages that a scan needs next, once it finds that they are cold.

use nirtree_pages::Block;
use pgrx::pg_sys;

use crate::am::OpenIndex;

/// The least that a scan looks ahead, in pages, unless `effective_io_concurrency` is 0.
const LEAST_DISTANCE: usize = 8;

/// Pages that this backend has had to read into shared buffers.
#[inline]
pub fn misses() -> i64 {
    // SAFETY: only this backend writes the counter.
    unsafe { pg_sys::pgBufferUsage.shared_blks_read }
}

#[derive(Default)]
pub struct Prefetcher {
    /// The pages asked for last time, which need no asking again.
    asked: Vec<Block>,
}

impl Prefetcher {
    /// Call after a read has missed, with no page locked. A warm scan thus pays nothing.
    #[cold]
    pub fn look_ahead(&mut self, open: &OpenIndex, upcoming: impl Iterator<Item = Block>) {
        // SAFETY: the index is open.
        let concurrency =
            unsafe { pg_sys::get_tablespace_io_concurrency(open.rel.class().reltablespace) };
        let distance = if concurrency > 0 { LEAST_DISTANCE.max(concurrency as usize) } else { 0 };
        let wanted: Vec<Block> = upcoming
            .take(distance)
            .filter(|&block| block < open.store.known_blocks.get())
            .collect();
        // The kernel's own read-ahead serves a run of neighbours.
        let is_scattered = |block: &&Block| {
            !wanted.contains(&block.wrapping_sub(1)) && !self.asked.contains(block)
        };
        for &block in wanted.iter().skip(1).filter(is_scattered) {
            // SAFETY: the index is open, and has this block.
            unsafe {
                pg_sys::PrefetchBuffer(open.rel.raw(), pg_sys::ForkNumber::MAIN_FORKNUM, block)
            };
        }
        self.asked = wanted;
    }
}
