//! Four rows at a time, or eight narrow ones.

use std::arch::x86_64::*;

use crate::distance::{self, Norm, Term};
use crate::scalar::compare_from;
use crate::select::{Columns, Test, all_of, select_with};

#[target_feature(enable = "avx2")]
pub(crate) fn select(columns: Columns<'_>, tests: &[Test], active: u64) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        let (mins, maxs) = (_mm256_set1_epi64x(min), _mm256_set1_epi64x(max));
        compare_by_lanes(at_least, at_most, (min, max), |a: &[i64; 4], b| {
            // SAFETY: each is four `i64`, and these loads need no alignment.
            let (a, b) = unsafe {
                (_mm256_loadu_si256(a.as_ptr().cast()), _mm256_loadu_si256(b.as_ptr().cast()))
            };
            let failed = _mm256_or_si256(_mm256_cmpgt_epi64(mins, a), _mm256_cmpgt_epi64(b, maxs));
            _mm256_movemask_pd(_mm256_castsi256_pd(failed)) as u64
        })
    })
}

#[target_feature(enable = "avx2")]
pub(crate) fn select_narrow(columns: Columns<'_, i32>, tests: &[Test<i32>], active: u64) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        let (mins, maxs) = (_mm256_set1_epi32(min), _mm256_set1_epi32(max));
        compare_by_lanes(at_least, at_most, (min, max), |a: &[i32; 8], b| {
            // SAFETY: each is eight `i32`, and these loads need no alignment.
            let (a, b) = unsafe {
                (_mm256_loadu_si256(a.as_ptr().cast()), _mm256_loadu_si256(b.as_ptr().cast()))
            };
            let failed = _mm256_or_si256(_mm256_cmpgt_epi32(mins, a), _mm256_cmpgt_epi32(b, maxs));
            _mm256_movemask_ps(_mm256_castsi256_ps(failed)) as u64
        })
    })
}

/// A bit for each row that passes. `failures` gives a bit for each of `LANES` rows that does not.
#[inline(always)]
fn compare_by_lanes<T: Copy + Ord, const LANES: usize>(
    at_least: &[T],
    at_most: &[T],
    (min, max): (T, T),
    failures: impl Fn(&[T; LANES], &[T; LANES]) -> u64,
) -> u64 {
    /// A full chunk of a leaf. With its length known, the loop is unrolled.
    const USUAL_ROWS: usize = 32;
    let in_whole_steps = |a: &[T], b: &[T]| {
        let (mut failed, steps) = (0, a.as_chunks().0.iter().zip(b.as_chunks().0));
        for (step, (a, b)) in steps.enumerate() {
            failed |= failures(a, b) << (step * LANES);
        }
        failed
    };
    let rows = at_least.len();
    let failed = match (at_least.last_chunk(), at_most.last_chunk()) {
        _ if rows == USUAL_ROWS => in_whole_steps(&at_least[..USUAL_ROWS], &at_most[..USUAL_ROWS]),
        // The last step may take some rows a second time.
        (Some(a), Some(b)) => in_whole_steps(at_least, at_most) | failures(a, b) << (rows - LANES),
        _ => return compare_from(0, at_least, at_most, min, max),
    };
    all_of(rows) & !failed
}

#[target_feature(enable = "avx2")]
pub(crate) fn distances(columns: Columns<'_>, terms: &[Term], norm: Norm, out: &mut [f64]) {
    distance::distances(columns, terms, norm, out);
}

#[target_feature(enable = "avx2")]
pub(crate) fn least(distances: &[f64]) -> Option<usize> {
    distance::least(distances)
}
