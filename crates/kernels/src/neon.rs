//! Two rows at a time, or four narrow ones.

use std::arch::aarch64::*;

use crate::distance::{self, Norm, Term};
use crate::scalar::compare_from;
use crate::select::{Columns, Test, select_with};

#[target_feature(enable = "neon")]
pub(crate) fn select(columns: Columns<'_>, tests: &[Test], active: u64) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        let (mins, maxs) = (vdupq_n_s64(min), vdupq_n_s64(max));
        let (a, b) = (at_least.as_chunks::<2>().0, at_most.as_chunks::<2>().0);
        // NEON has no instruction that gathers a mask, so each lane carries its row's bit.
        let mut bits = vcombine_u64(vcreate_u64(1), vcreate_u64(2));
        let mut passed = vdupq_n_u64(0);
        for (a, b) in a.iter().zip(b) {
            // SAFETY: each chunk is two `i64`.
            let (a, b) = unsafe { (vld1q_s64(a.as_ptr()), vld1q_s64(b.as_ptr())) };
            let inside = vandq_u64(vcgeq_s64(a, mins), vcleq_s64(b, maxs));
            passed = vorrq_u64(passed, vandq_u64(inside, bits));
            bits = vshlq_n_u64::<2>(bits);
        }
        vaddvq_u64(passed) | compare_from(a.len() * 2, at_least, at_most, min, max)
    })
}

#[target_feature(enable = "neon")]
pub(crate) fn select_narrow(columns: Columns<'_, i32>, tests: &[Test<i32>], active: u64) -> u64 {
    select_with(columns, tests, active, |at_least, at_most, min, max| {
        let (mins, maxs) = (vdupq_n_s32(min), vdupq_n_s32(max));
        let (a, b) = (at_least.as_chunks::<4>().0, at_most.as_chunks::<4>().0);
        let bits = vcombine_u32(vcreate_u32(2 << 32 | 1), vcreate_u32(8 << 32 | 4));
        let mut passed = compare_from(a.len() * 4, at_least, at_most, min, max);
        for (step, (a, b)) in a.iter().zip(b).enumerate() {
            // SAFETY: each chunk is four `i32`.
            let (a, b) = unsafe { (vld1q_s32(a.as_ptr()), vld1q_s32(b.as_ptr())) };
            let inside = vandq_u32(vcgeq_s32(a, mins), vcleq_s32(b, maxs));
            passed |= u64::from(vaddvq_u32(vandq_u32(inside, bits))) << (step * 4);
        }
        passed
    })
}

#[target_feature(enable = "neon")]
pub(crate) fn distances(columns: Columns<'_>, terms: &[Term], norm: Norm, out: &mut [f64]) {
    distance::distances(columns, terms, norm, out);
}

#[target_feature(enable = "neon")]
pub(crate) fn least(distances: &[f64]) -> Option<usize> {
    distance::least(distances)
}
