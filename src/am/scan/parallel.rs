//! Shares a scan among processes. The first to arrive divides the search into subtrees, and then
//! everybody takes those one at a time.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use nirtree_trees::Piece;
use pgrx::pg_sys;

use crate::pg::{IndexScan, Signal, SqlResult, compat};

/// Enough pieces for the participants to end at about the same time.
const WANTED: usize = 128;
/// The last page divided adds its children, and no page has an eighth as many as it has bytes.
const CAPACITY: usize = WANTED + pg_sys::BLCKSZ as usize / 8;

#[repr(C)]
pub struct Shared {
    signal: Signal,
    has_first: AtomicBool,
    is_divided: AtomicBool,
    count: AtomicUsize,
    next: AtomicUsize,
    /// The first participant writes these before it sets `is_divided`.
    pieces: UnsafeCell<[MaybeUninit<Piece>; CAPACITY]>,
}

impl Shared {
    /// # Safety
    /// `place` is aligned room for one, which no other process uses yet.
    pub unsafe fn init(place: *mut Self) {
        // SAFETY: zeros are a valid value of it.
        unsafe {
            place.write_bytes(0, 1);
            (*place).signal.init();
        }
    }

    /// That of a parallel scan. It lasts until the scan is ended or started again.
    #[inline]
    pub fn of<'a>(scan: IndexScan<'_>) -> Option<&'a Self> {
        // SAFETY: the server has put what `init` readied there.
        compat::parallel_scan_state(scan).map(|state| unsafe { &*state.cast() })
    }

    /// True for just one participant, which must then call [`Shared::divide`] or do all the work.
    pub fn is_first(&self) -> bool {
        !self.has_first.swap(true, SeqCst)
    }

    /// Offers the pieces that `divide` gives, when asked for so many.
    pub fn divide(&self, divide: impl FnOnce(usize) -> SqlResult<Vec<Piece>>) -> SqlResult<()> {
        let pieces = divide(WANTED)?;
        // SAFETY: only the first participant gets here, and the others are waiting for it.
        let places = unsafe { &mut *self.pieces.get() };
        places[..pieces.len()].write_copy_of_slice(&pieces);
        self.count.store(pieces.len(), SeqCst);
        self.is_divided.store(true, SeqCst);
        self.signal.wake_all();
        Ok(())
    }

    /// A piece that nobody else gets.
    pub fn take(&self) -> Option<Piece> {
        self.signal.wait_until(|| self.is_divided.load(SeqCst));
        let index = self.next.fetch_add(1, SeqCst);
        // SAFETY: so many pieces have been written, and none changes during the scan.
        (index < self.count.load(SeqCst))
            .then(|| unsafe { (*self.pieces.get())[index].assume_init() })
    }

    /// Readies it for another search, while no worker is running.
    pub fn reset(&self) {
        self.has_first.store(false, SeqCst);
        self.is_divided.store(false, SeqCst);
        self.next.store(0, SeqCst);
    }
}
