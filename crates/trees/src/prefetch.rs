//! Which parts of a page to load ahead of reading them.

use nirtree_kernels::prefetch;
use nirtree_pages::{CHUNK_ROWS, FRONT, InnerView, LeafView, Page};

use crate::index::Tree;

/// Columns past these are seldom reached: the first few have ruled most rows out.
const MOST_COLUMNS: usize = 6;

#[inline(always)]
pub(crate) fn prefetch_front(page: &impl Page) {
    prefetch(&page.bytes()[..page.bytes().len().min(FRONT)]);
}

#[inline(always)]
pub(crate) fn prefetch_chunk(leaf: &LeafView<'_>, index: usize) {
    let bytes = leaf.chunk_bytes(index);
    prefetch(&bytes[..bytes.len().min(MOST_COLUMNS * 8 * CHUNK_ROWS)]);
}

/// Only the lowest inner level is too large to stay in the cache.
#[inline(always)]
pub(crate) fn prefetch_inner<S>(tree: &Tree<'_, S>, node: &InnerView<'_>) {
    if node.header.level == 1 {
        for axis in 0..tree.space().axes().min(MOST_COLUMNS / 2) {
            let [lo, hi] = node.ends(axis);
            prefetch(lo);
            prefetch(hi);
        }
        prefetch(node.children());
    }
}
