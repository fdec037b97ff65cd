//! Distances from a target to whole columns of points or rectangles.
//!
//! The loops are plain Rust without branches. Each kernel compiles them for its own instruction
//! set, and all give the same bits.

use nirtree_geometry::coord::{INFINITY, to_float};

use crate::select::Columns;

/// One dimension of a distance, between the floats of two columns and a target range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    /// The column of lower ends.
    pub lo: usize,
    /// The column of upper ends. For points it is the same one.
    pub hi: usize,
    /// The target's lower end.
    pub min: f64,
    /// The target's upper end.
    pub max: f64,
}

/// How the terms make a distance. A NaN in a column counts as `Infinity`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Norm {
    /// The root of the sum of the squared gaps; less than that if the sum is out of range.
    #[default]
    Euclidean,
    /// As `Euclidean`, with each gap less the rounding error of the length from `lo` to `hi`.
    /// PostgreSQL's distance to a `box` loses so small a gap.
    Forgiving,
    /// The sum of the gaps.
    Taxicab,
    /// The largest gap.
    Chebyshev,
    /// The lower end in the last term, whatever the target.
    Ascending,
    /// The upper end in the last term, negated.
    Descending,
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

#[inline(always)]
pub(crate) fn distances(columns: Columns<'_>, terms: &[Term], norm: Norm, out: &mut [f64]) {
    // An infinity less itself is NaN, which `larger` passes over.
    let gap = |term: &Term, lo: f64, hi: f64| larger(larger(0.0, lo - term.max), term.min - hi);
    out.fill(0.0);
    match norm {
        Norm::Euclidean => euclidean(columns, terms, out, gap),
        Norm::Forgiving => euclidean(columns, terms, out, |term, lo, hi| {
            larger(0.0, gap(term, lo, hi) - (hi - lo) * (4.0 * f64::EPSILON))
        }),
        Norm::Taxicab => fold(columns, terms, out, |sum, term, lo, hi| sum + gap(term, lo, hi)),
        Norm::Chebyshev => {
            fold(columns, terms, out, |most, term, lo, hi| larger(most, gap(term, lo, hi)))
        }
        Norm::Ascending => fold(columns, terms, out, |_, _, lo, _| lo),
        Norm::Descending => fold(columns, terms, out, |_, _, _, hi| -hi),
    }
}

#[inline(always)]
fn euclidean(
    columns: Columns<'_>,
    terms: &[Term],
    out: &mut [f64],
    gap: impl Fn(&Term, f64, f64) -> f64,
) {
    fold(columns, terms, out, |sum, term, lo, hi| sum + gap(term, lo, hi) * gap(term, lo, hi));
    for sum in out {
        let capped = if *sum < f64::MAX { *sum } else { f64::MAX };
        *sum = if capped < f64::MIN_POSITIVE { 0.0 } else { capped }.sqrt();
    }
}

#[inline(always)]
fn fold(
    columns: Columns<'_>,
    terms: &[Term],
    out: &mut [f64],
    step: impl Fn(f64, &Term, f64, f64) -> f64,
) {
    for term in terms {
        let ends = columns.column(term.lo).iter().zip(columns.column(term.hi));
        for (sum, (&lo, &hi)) in out.iter_mut().zip(ends) {
            *sum = step(*sum, term, to_float(lo.min(INFINITY)), to_float(hi.min(INFINITY)));
        }
    }
}

/// Taken in lanes, so that it compiles to SIMD.
#[inline(always)]
pub(crate) fn least(distances: &[f64]) -> Option<usize> {
    let lower = |a: f64, b: &f64| if *b < a { *b } else { a };
    let (chunks, rest) = distances.as_chunks::<8>();
    let lanes = chunks.iter().fold([f64::INFINITY; 8], |lanes, chunk| {
        std::array::from_fn(|i| lower(lanes[i], &chunk[i]))
    });
    let least = lanes.iter().chain(rest).fold(f64::INFINITY, lower);
    let has_least =
        |chunk: &[f64; 8]| chunk.iter().fold(false, |any, &distance| any | (distance == least));
    let first = 8 * chunks.iter().position(has_least).unwrap_or(chunks.len());
    let within = distances[first..].iter().position(|&distance| distance == least)?;
    (least < f64::INFINITY).then_some(first + within)
}
