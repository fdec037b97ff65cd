//! Four rows at a time, or eight narrow ones.

use std::arch::x86_64::*;

use crate::distance::{self, Norm, Term};
use crate::scalar::compare_from;
use crate::select::{Columns, Test, select_with};

#[target_feature(enable = "avx2")]
pub(crate) fn select(columns: Columns<'_>, tests: &[Test], active: u64) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        let (mins, maxs) = (_mm256_set1_epi64x(min), _mm256_set1_epi64x(max));
        let (a, b) = (at_least.as_chunks::<4>().0, at_most.as_chunks::<4>().0);
        let mut passed = compare_from(a.len() * 4, at_least, at_most, min, max);
        for (step, (a, b)) in a.iter().zip(b).enumerate() {
            // SAFETY: each chunk is four `i64`, and these loads need no alignment.
            let (a, b) = unsafe {
                (_mm256_loadu_si256(a.as_ptr().cast()), _mm256_loadu_si256(b.as_ptr().cast()))
            };
            let failed = _mm256_or_si256(_mm256_cmpgt_epi64(mins, a), _mm256_cmpgt_epi64(b, maxs));
            passed |= (_mm256_movemask_pd(_mm256_castsi256_pd(failed)) as u64 ^ 0xf) << (step * 4);
        }
        passed
    })
}

#[target_feature(enable = "avx2")]
pub(crate) fn select_narrow(columns: Columns<'_, i32>, tests: &[Test<i32>], active: u64) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        let (mins, maxs) = (_mm256_set1_epi32(min), _mm256_set1_epi32(max));
        let (a, b) = (at_least.as_chunks::<8>().0, at_most.as_chunks::<8>().0);
        let mut passed = compare_from(a.len() * 8, at_least, at_most, min, max);
        for (step, (a, b)) in a.iter().zip(b).enumerate() {
            // SAFETY: each chunk is eight `i32`, and these loads need no alignment.
            let (a, b) = unsafe {
                (_mm256_loadu_si256(a.as_ptr().cast()), _mm256_loadu_si256(b.as_ptr().cast()))
            };
            let failed = _mm256_or_si256(_mm256_cmpgt_epi32(mins, a), _mm256_cmpgt_epi32(b, maxs));
            passed |= (_mm256_movemask_ps(_mm256_castsi256_ps(failed)) as u64 ^ 0xff) << (step * 8);
        }
        passed
    })
}

#[target_feature(enable = "avx2")]
pub(crate) fn distances(columns: Columns<'_>, terms: &[Term], norm: Norm, out: &mut [f64]) {
    distance::distances(columns, terms, norm, out);
}

#[target_feature(enable = "avx2")]
pub(crate) fn least(distances: &[f64]) -> Option<usize> {
    distance::least(distances)
}
