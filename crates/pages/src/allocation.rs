//! Allocations that grow with the input, and so have to fail with an error.

use std::collections::{BinaryHeap, TryReserveError};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, Result};

static MAY_FAIL: AtomicBool = AtomicBool::new(false);

/// Whether the allocation under way is one of [`MakeRoom`]'s. The global allocator of a program
/// with one thread may then return null. At any other time Rust would abort the process for that.
pub fn allocation_may_fail() -> bool {
    MAY_FAIL.load(Relaxed)
}

/// A collection that can ask for memory and be refused.
pub trait MakeRoom {
    /// Ensures that so many more items can be added without allocating.
    fn make_room(&mut self, more: usize) -> Result<()>;
}

impl<T> MakeRoom for Vec<T> {
    #[inline]
    fn make_room(&mut self, more: usize) -> Result<()> {
        let spare = self.capacity() - self.len();
        if more <= spare { Ok(()) } else { attempt(|| self.try_reserve(more)) }
    }
}

impl<T: Ord> MakeRoom for BinaryHeap<T> {
    #[inline]
    fn make_room(&mut self, more: usize) -> Result<()> {
        let spare = self.capacity() - self.len();
        if more <= spare { Ok(()) } else { attempt(|| self.try_reserve(more)) }
    }
}

#[cold]
fn attempt(reserve: impl FnOnce() -> std::result::Result<(), TryReserveError>) -> Result<()> {
    MAY_FAIL.store(true, Relaxed);
    let outcome = reserve();
    MAY_FAIL.store(false, Relaxed);
    outcome.map_err(|_| Error::OutOfMemory)
}
