//! Eight rows at a time, or sixteen narrow ones.

use std::arch::x86_64::*;

use crate::distance::{self, Norm, Term};
use crate::select::{Columns, Test, all_of, select_with};

#[target_feature(enable = "avx512f")]
pub(crate) fn select(columns: Columns<'_>, tests: &[Test], active: u64) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        let (mins, maxs) = (_mm512_set1_epi64(min), _mm512_set1_epi64(max));
        let compare = |lanes, a, b| {
            let reached = _mm512_mask_cmpge_epi64_mask(lanes, a, mins);
            u64::from(_mm512_mask_cmple_epi64_mask(reached, b, maxs))
        };
        let ((a, a_rest), (b, b_rest)) = (at_least.as_chunks::<8>(), at_most.as_chunks::<8>());
        let mut passed = 0;
        for (step, (a, b)) in a.iter().zip(b).enumerate() {
            // SAFETY: each chunk is eight `i64`, and these loads need no alignment.
            let (a, b) =
                unsafe { (_mm512_loadu_epi64(a.as_ptr()), _mm512_loadu_epi64(b.as_ptr())) };
            passed |= compare(0xff, a, b) << (step * 8);
        }
        let lanes = all_of(a_rest.len().min(b_rest.len())) as u8;
        if lanes != 0 {
            // SAFETY: a masked load touches only the lanes of its mask, which both slices have.
            let (a_rest, b_rest) = unsafe {
                (
                    _mm512_maskz_loadu_epi64(lanes, a_rest.as_ptr()),
                    _mm512_maskz_loadu_epi64(lanes, b_rest.as_ptr()),
                )
            };
            passed |= compare(lanes, a_rest, b_rest) << (a.len() * 8);
        }
        passed
    })
}

#[target_feature(enable = "avx512f")]
pub(crate) fn select_narrow(columns: Columns<'_, i32>, tests: &[Test<i32>], active: u64) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        let (mins, maxs) = (_mm512_set1_epi32(min), _mm512_set1_epi32(max));
        let mut passed = 0;
        for (step, (a, b)) in at_least.chunks(16).zip(at_most.chunks(16)).enumerate() {
            let lanes = all_of(a.len().min(b.len())) as u16;
            // SAFETY: a masked load touches only the lanes of its mask, which both slices have.
            let (a, b) = unsafe {
                (
                    _mm512_maskz_loadu_epi32(lanes, a.as_ptr()),
                    _mm512_maskz_loadu_epi32(lanes, b.as_ptr()),
                )
            };
            let reached = _mm512_mask_cmpge_epi32_mask(lanes, a, mins);
            passed |= u64::from(_mm512_mask_cmple_epi32_mask(reached, b, maxs)) << (step * 16);
        }
        passed
    })
}

#[target_feature(enable = "avx512f")]
pub(crate) fn distances(columns: Columns<'_>, terms: &[Term], norm: Norm, out: &mut [f64]) {
    distance::distances(columns, terms, norm, out);
}

#[target_feature(enable = "avx512f")]
pub(crate) fn least(distances: &[f64]) -> Option<usize> {
    distance::least(distances)
}
