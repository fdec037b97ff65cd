//! Pinned and locked buffers.

use std::mem::ManuallyDrop;

use nirtree_pages::{BlockNumber, Page};
use pgrx::pg_sys::{self, Buffer};

pub(super) const PAGE_SIZE: usize = pg_sys::BLCKSZ as usize;

/// A pinned buffer.
pub struct Pin(Buffer);

impl Pin {
    /// # Safety
    /// `buffer` is pinned, and nobody else will release that pin.
    pub unsafe fn new(buffer: Buffer) -> Self {
        Self(buffer)
    }

    /// The start of its page.
    #[inline]
    pub fn page(&self) -> *mut u8 {
        // SAFETY: the buffer is pinned.
        unsafe { pg_sys::BufferGetPage(self.0).cast() }
    }
}

impl Drop for Pin {
    #[inline]
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: the pin is ours.
            unsafe { pg_sys::ReleaseBuffer(self.0) }
        }
    }
}

/// A pinned and locked buffer.
pub struct Locked<const EXCLUSIVE: bool> {
    buffer: Buffer,
    block: BlockNumber,
    page: *mut u8,
}

impl<const EXCLUSIVE: bool> Locked<EXCLUSIVE> {
    /// # Safety
    /// The buffer of `pin` holds `block`, and has just been locked in this mode.
    #[inline]
    pub(super) unsafe fn new(pin: Pin, block: BlockNumber) -> Self {
        let pin = ManuallyDrop::new(pin);
        Self { buffer: pin.0, block, page: pin.page() }
    }

    /// Waits for the lock.
    #[inline]
    pub(super) fn acquire(pin: Pin, block: BlockNumber) -> Self {
        let mode =
            if EXCLUSIVE { pg_sys::BUFFER_LOCK_EXCLUSIVE } else { pg_sys::BUFFER_LOCK_SHARE };
        // SAFETY: the buffer is pinned, and is then locked.
        unsafe {
            pg_sys::LockBuffer(pin.0, mode as i32);
            Self::new(pin, block)
        }
    }

    /// Lets go of the lock, and keeps the pin.
    #[inline]
    pub fn unlock(self) -> Pin {
        let buffer = ManuallyDrop::new(self).buffer;
        // SAFETY: we hold the lock.
        unsafe { pg_sys::LockBuffer(buffer, pg_sys::BUFFER_LOCK_UNLOCK as i32) };
        Pin(buffer)
    }
}

impl Locked<true> {
    /// Takes the lock if it is free.
    pub(super) fn try_acquire(pin: Pin, block: BlockNumber) -> Option<Self> {
        // SAFETY: the buffer is pinned, and is locked if the call says so.
        unsafe { pg_sys::ConditionalLockBuffer(pin.0).then(|| Self::new(pin, block)) }
    }

    /// Waits for the lock, and until no other backend has the buffer pinned.
    pub(super) fn acquire_alone(pin: Pin, block: BlockNumber) -> Self {
        // SAFETY: the buffer is pinned, and is then locked.
        unsafe {
            pg_sys::LockBufferForCleanup(pin.0);
            Self::new(pin, block)
        }
    }

    pub(super) fn buffer(&self) -> Buffer {
        self.buffer
    }

    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: the exclusive lock keeps everybody else off the page.
        unsafe { std::slice::from_raw_parts_mut(self.page, PAGE_SIZE) }
    }
}

impl<const EXCLUSIVE: bool> Page for Locked<EXCLUSIVE> {
    #[inline]
    fn block(&self) -> BlockNumber {
        self.block
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        // SAFETY: an index page changes only under the exclusive lock: we set no hint bits.
        unsafe { std::slice::from_raw_parts(self.page, PAGE_SIZE) }
    }
}

impl<const EXCLUSIVE: bool> Drop for Locked<EXCLUSIVE> {
    #[inline]
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: the lock and the pin are ours.
            unsafe { pg_sys::UnlockReleaseBuffer(self.buffer) }
        }
    }
}
