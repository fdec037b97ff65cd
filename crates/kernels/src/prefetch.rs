//! Starts loading memory that a scan is about to read.
//!
//! A page is seldom in the CPU's cache, and its header, boxes and columns would otherwise miss one
//! after another. That wait, not the comparisons, is most of a lookup.

/// Asks for each cache line of `data`.
#[inline(always)]
pub fn prefetch<T>(data: &[T]) {
    for line in data.chunks((64 / size_of::<T>()).max(1)) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 CPU has SSE, and a prefetch has no effect but on timing.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
                line.as_ptr().cast(),
            );
        }
        #[cfg(not(target_arch = "x86_64"))]
        // A load that nothing waits for does the same.
        // SAFETY: the chunk is not empty, and any byte may be read as `MaybeUninit`.
        unsafe {
            line.as_ptr().cast::<std::mem::MaybeUninit<u8>>().read_volatile();
        }
    }
}
