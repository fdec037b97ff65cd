//! Asks the operating system for the pages that a scan needs next, once it finds that they are
//! cold.

use nirtree_pages::BlockNumber;

use crate::am::OpenIndex;

/// The least that a scan looks ahead, in pages, unless `effective_io_concurrency` is 0.
const LEAST_DISTANCE: usize = 8;

#[derive(Default)]
pub struct Prefetcher {
    /// The pages asked for last time, which need no asking again.
    asked: Vec<BlockNumber>,
}

impl Prefetcher {
    /// Call after a read has missed, with no page locked. A warm scan thus pays nothing.
    #[cold]
    pub fn look_ahead(&mut self, open: &OpenIndex, upcoming: impl Iterator<Item = BlockNumber>) {
        let concurrency = open.rel.io_concurrency();
        let distance = if concurrency > 0 { LEAST_DISTANCE.max(concurrency) } else { 0 };
        let wanted: Vec<BlockNumber> = upcoming
            .take(distance)
            .filter(|&block| block < open.store.known_blocks.get())
            .collect();
        // The operating system's own read-ahead serves a run of neighbours.
        let is_scattered = |block: &&BlockNumber| {
            !wanted.contains(&block.wrapping_sub(1)) && !self.asked.contains(block)
        };
        for &block in wanted.iter().skip(1).filter(is_scattered) {
            open.store.prefetch(block);
        }
        self.asked = wanted;
    }
}
