//! Loops over a key's few axes or words.

/// Gives `work(count)`. For the usual counts the compiler makes a copy of `work` in which that is a
/// constant, and so unrolls its loops. The closure has to be marked `#[inline(always)]`.
#[inline(always)]
pub fn unrolled<T>(count: usize, work: impl FnOnce(usize) -> T) -> T {
    match count {
        2 => work(2),
        3 => work(3),
        4 => work(4),
        5 => work(5),
        _ => work(count),
    }
}
