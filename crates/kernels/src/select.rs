//! What every kernel shares: its input, and the loop over the tests.

use nirtree_geometry::Coord;

/// The most rows in one call: one for each bit of the result.
pub const MAX_ROWS: usize = 64;

/// Up to [`MAX_ROWS`] rows of a table that is stored column by column.
#[derive(Clone, Copy, Debug)]
pub struct Columns<'a, T = Coord> {
    words: &'a [T],
    stride: usize,
    rows: usize,
}

impl<'a, T> Columns<'a, T> {
    /// Column `c` is `words[c * stride..][..rows]`.
    #[inline]
    pub fn new(words: &'a [T], stride: usize, rows: usize) -> Self {
        assert!(rows <= MAX_ROWS);
        Self { words, stride, rows }
    }

    /// How many rows there are.
    #[inline]
    pub fn rows(self) -> usize {
        self.rows
    }

    /// One row of one column.
    #[inline(always)]
    pub fn get(self, column: usize, row: usize) -> T
    where
        T: Copy,
    {
        self.words[column * self.stride + row]
    }

    /// One column.
    #[inline(always)]
    pub fn column(self, index: usize) -> &'a [T] {
        &self.words[index * self.stride..][..self.rows]
    }
}

/// Passes a row in which `column[at_least] >= min` and `column[at_most] <= max`.
///
/// One column in both places tests a point against a range. A rectangle overlaps the range if its
/// upper end is at least `min` and its lower end at most `max`; with the columns the other way
/// round, it lies inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Test<T = Coord> {
    /// The column compared with `min`.
    pub at_least: usize,
    /// The column compared with `max`.
    pub at_most: usize,
    /// The lowest code that passes.
    pub min: T,
    /// The highest code that passes.
    pub max: T,
}

/// A mask of the lowest `count` bits.
#[inline(always)]
pub fn all_of(count: usize) -> u64 {
    if count >= 64 { u64::MAX } else { (1 << count) - 1 }
}

/// The positions of a mask's set bits, lowest first.
#[inline(always)]
pub fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(position)
    })
}

/// Runs the active tests until no row is left. `compare` gets two columns of the same length.
#[inline(always)]
pub(crate) fn select_with<T: Copy>(
    columns: Columns<'_, T>,
    tests: &[Test<T>],
    active: u64,
    compare: impl Fn(&[T], &[T], T, T) -> u64,
) -> u64 {
    let mut rows = all_of(columns.rows);
    for index in ones(active & all_of(tests.len())) {
        let test = &tests[index];
        let (at_least, at_most) = (columns.column(test.at_least), columns.column(test.at_most));
        rows &= compare(at_least, at_most, test.min, test.max);
        if rows == 0 {
            break;
        }
    }
    rows
}
