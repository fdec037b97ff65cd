//! The reference kernel.

use nirtree_geometry::Coord;

use crate::select::{Columns, Test, select_with};

pub(crate) fn select(columns: Columns<'_>, tests: &[Test], active: u64) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        compare_from(0, at_least, at_most, min, max)
    })
}

/// Compares the rows from `first` on. The SIMD kernels finish their last rows with this.
#[inline(always)]
pub(crate) fn compare_from(
    first: usize,
    at_least: &[Coord],
    at_most: &[Coord],
    min: Coord,
    max: Coord,
) -> u64 {
    (first..at_least.len()).fold(0, |passed, row| {
        passed | u64::from((at_least[row] >= min) & (at_most[row] <= max)) << row
    })
}
