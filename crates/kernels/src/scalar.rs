//! The reference kernel.

use crate::select::{Columns, Test, select_with};

pub(crate) use select as select_narrow;

pub(crate) fn select<T: Copy + Ord>(
    columns: Columns<'_, T>,
    tests: &[Test<T>],
    active: u64,
) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        compare_from(0, at_least, at_most, min, max)
    })
}

/// Compares the rows from `first` on. The SIMD kernels finish their last rows with this.
#[inline(always)]
pub(crate) fn compare_from<T: Copy + Ord>(
    first: usize,
    at_least: &[T],
    at_most: &[T],
    min: T,
    max: T,
) -> u64 {
    (first..at_least.len()).fold(0, |passed, row| {
        passed | u64::from((at_least[row] >= min) & (at_most[row] <= max)) << row
    })
}
