//! Remembers which buffer a page was last in, and where in it the last insert wrote.
//!
//! Finding a buffer, pinning it and reading its page are several waits for memory, one after
//! another. With a guess at the buffer, the first falls away and the others overlap. The server
//! checks the guess, and a wrong one costs a few useless cache lines.

use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::Relaxed};

use nirtree_kernels::prefetch_address;
use nirtree_pages::{BlockNumber, FRONT, Patch};
use pgrx::pg_sys::{self, Buffer};

use super::buffer::PAGE_SIZE;
use crate::pg::Rel;

/// A page is divided into as many lines as a byte can number, and none shorter than the cache's.
const LINE: usize = if PAGE_SIZE > 256 * 64 { PAGE_SIZE / 256 } else { 64 };

#[repr(align(8))]
struct Guess {
    buffer: AtomicI32,
    /// Up to four lines past the front, a byte each. The next entry mostly goes into the same ones.
    written: AtomicU32,
}

static HINTS: [Guess; 1 << 16] =
    [const { Guess { buffer: AtomicI32::new(0), written: AtomicU32::new(0) } }; _];

/// Where the guess for one page is kept. Other pages may share it.
pub struct Hint(&'static Guess);

impl Hint {
    #[inline]
    pub fn of(index: Rel, block: BlockNumber) -> Self {
        let place = index.data().rd_id.to_u32().wrapping_mul(0x9e37_79b9).wrapping_add(block);
        Self(&HINTS[place as usize % HINTS.len()])
    }

    /// Starts loading the descriptor and the front of the shared buffer that the page was last seen in.
    #[inline]
    pub fn load_front(&self) {
        if let Some((descriptor, page)) = addresses(self.0.buffer.load(Relaxed)) {
            prefetch_address(descriptor);
            (0..FRONT).step_by(64).for_each(|offset| prefetch_address(page.wrapping_add(offset)));
        }
    }

    /// The same, and gives that buffer if it [`needs_no_lookup`].
    #[inline]
    pub fn follow(&self, will_write: bool) -> Option<Buffer> {
        self.load_front();
        let buffer = self.0.buffer.load(Relaxed);
        let (descriptor, page) = addresses(buffer)?;
        if will_write {
            let lines = self.0.written.load(Relaxed).to_ne_bytes();
            lines
                .iter()
                .for_each(|&line| prefetch_address(page.wrapping_add(usize::from(line) * LINE)));
        }
        // SAFETY: the server gave us a buffer of this number.
        unsafe { needs_no_lookup(descriptor) }.then_some(buffer)
    }

    #[inline]
    pub fn set(self, buffer: Buffer) {
        self.0.buffer.store(buffer, Relaxed);
    }

    /// Remembers the last places that a patch writes to.
    #[inline]
    pub fn note(self, patch: &Patch) {
        let lines = patch.changes().filter(|&(offset, _)| offset >= FRONT);
        let lines = lines.fold(0, |lines, (offset, bytes)| {
            lines << 8 | ((offset + bytes.len()) / LINE) as u8 as u32
        });
        self.0.written.store(lines, Relaxed);
    }
}

/// The descriptor and the page of a buffer, if it is a shared one.
#[inline(always)]
pub(super) fn addresses(buffer: Buffer) -> Option<(*mut pg_sys::BufferDesc, *mut u8)> {
    // Shared buffers count from 1, and local ones down from -1.
    let number = usize::try_from(buffer - 1).ok()?;
    // SAFETY: both pointers are set at start-up.
    let (descriptors, pages) = unsafe { (pg_sys::BufferDescriptors, pg_sys::BufferBlocks) };
    Some((descriptors.wrapping_add(number).cast(), pages.wrapping_add(number * PAGE_SIZE).cast()))
}

/// Whether `ReadRecentBuffer` would do as well as a lookup. That function does not count a use of the
/// buffer, and takes a spinlock on it. So the count must be at its highest, and nobody at the buffer.
///
/// # Safety
/// `descriptor` is that of a shared buffer.
#[inline(always)]
pub(super) unsafe fn needs_no_lookup(descriptor: *mut pg_sys::BufferDesc) -> bool {
    // SAFETY: the state is only ever changed atomically.
    let state = unsafe { AtomicU32::from_ptr(&raw mut (*descriptor).state.value).load(Relaxed) };
    let counts = state & (pg_sys::BUF_REFCOUNT_MASK | pg_sys::BUF_USAGECOUNT_MASK);
    counts == pg_sys::BM_MAX_USAGE_COUNT << pg_sys::BUF_USAGECOUNT_SHIFT
}
