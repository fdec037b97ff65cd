//! Remembers which buffer a page was last in, only to start loading it early.
//!
//! Finding a buffer, pinning it and reading its page are three waits for memory, one after another.
//! With a guess at the buffer they overlap. A wrong guess costs a few useless cache lines.

use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use nirtree_kernels::prefetch_address;
use nirtree_pages::Block;
use pgrx::pg_sys::{self, Buffer};

use super::buffer::PAGE_SIZE;
use crate::pg::Rel;

/// A page's header and, in a leaf of few dimensions, all of its blocks' boxes.
const FRONT: usize = 512;

static HINTS: [AtomicI32; 1 << 16] = [const { AtomicI32::new(0) }; _];

/// Where the guess for one page is kept. Other pages may share it.
pub struct Hint(&'static AtomicI32);

impl Hint {
    /// Starts loading the buffer that the page was last seen in.
    #[inline]
    pub fn follow(index: Rel, block: Block) -> Self {
        let place = index.data().rd_id.to_u32().wrapping_mul(0x9e37_79b9).wrapping_add(block);
        let hint = &HINTS[place as usize % HINTS.len()];
        // Shared buffers count from 1, and local ones down from -1.
        if let Ok(number) = usize::try_from(hint.load(Relaxed) - 1) {
            // SAFETY: both pointers are set at start-up. Nothing is read through them here.
            let (descriptors, pages) = unsafe { (pg_sys::BufferDescriptors, pg_sys::BufferBlocks) };
            prefetch_address(descriptors.wrapping_add(number));
            for offset in (0..FRONT).step_by(64) {
                prefetch_address(pages.wrapping_add(number * PAGE_SIZE + offset));
            }
        }
        Self(hint)
    }

    #[inline]
    pub fn set(self, buffer: Buffer) {
        self.0.store(buffer, Relaxed);
    }
}
