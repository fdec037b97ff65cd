//! The share of a column's rows that pass a test against one value.

use std::f64::consts::TAU;

use crate::summary::{place_of, step_of};
use crate::{LIMIT, Span, Summary, bounded};

/// How many sampled keys the cells' density weighs as.
const TRUST_IN_DENSITY: f64 = 2.0;

/// A test of a left value against a right one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Predicate {
    /// They share a point.
    Overlaps,
    /// The left lies within the right.
    Within,
    /// The left contains the right.
    Contains,
    /// They are points, at most this far apart. Every distance is below NaN.
    Near(f64),
}

impl Predicate {
    /// The same test with its operands swapped.
    pub fn commuted(self) -> Self {
        match self {
            Self::Within => Self::Contains,
            Self::Contains => Self::Within,
            symmetric => symmetric,
        }
    }

    /// The ranges of the left value's lower and upper end, on an axis where the right is `span`.
    /// A ball gives those of the cube of its volume.
    fn ends(self, span: Span, half_side: f64) -> [Span; 2] {
        let [lo, hi] = span.map(bounded);
        match self {
            Self::Overlaps => [[-LIMIT, hi], [lo, LIMIT]],
            Self::Within => [[lo, hi]; 2],
            Self::Contains => [[-LIMIT, lo], [hi, LIMIT]],
            Self::Near(radius) => [[lo - radius * half_side, hi + radius * half_side]; 2],
        }
    }
}

/// Half the side of the cube that has the volume of the unit ball.
fn half_side(dims: usize) -> f64 {
    let odd = (1 + dims % 2) as f64;
    let volume = (2..=dims).rev().step_by(2).fold(odd, |volume, d| volume * TAU / d as f64);
    volume.powf(1.0 / dims as f64) / 2.0
}

/// The share of `span` that lies in `range`.
#[inline]
fn share_in([lo, hi]: Span, [min, max]: Span) -> f64 {
    if min <= lo && hi <= max {
        return 1.0;
    }
    let shared = hi.min(max) - lo.max(min);
    if shared > 0.0 { shared / (hi - lo) } else { 0.0 }
}

/// One descent of a summary.
struct Count<'a> {
    summary: &'a Summary,
    cells: usize,
    /// A range for each coordinate.
    ranges: Vec<Span>,
    /// A centre and a radius, which then decide in place of the ranges.
    ball: Option<(&'a [Span], f64)>,
    /// The sampled keys that match.
    hits: usize,
    /// As many as would match if each cell's keys were spread evenly over it.
    expected: f64,
}

impl Summary {
    /// The share of rows for which `row predicate value` holds, or `None` if the value has other
    /// dimensions than the sample.
    pub fn selectivity(&self, predicate: Predicate, value: &[Span]) -> Option<f64> {
        if value.len() != self.dims {
            return None;
        }
        let (ball, half_side) = match predicate {
            _ if value.as_flattened().iter().any(|x| x.is_nan()) => return Some(0.0),
            Predicate::Near(_) if self.has_boxes() => return None,
            Predicate::Near(radius) if radius < 0.0 => return Some(0.0),
            Predicate::Near(radius) if radius < LIMIT => {
                (Some((value, radius)), half_side(self.dims))
            }
            Predicate::Near(_) => return Some(self.keys as f64 / self.rows as f64),
            _ => (None, 0.0),
        };
        let mut ranges = vec![[-LIMIT, LIMIT]; self.coords];
        for (axis, &span) in value.iter().enumerate() {
            // A point's one coordinate is both its ends.
            let coords = [axis, axis + self.coords - self.dims];
            for (c, [lo, hi]) in coords.into_iter().zip(predicate.ends(span, half_side)) {
                ranges[c] = [ranges[c][0].max(lo), ranges[c][1].min(hi)];
            }
        }
        let cells = self.cells();
        let mut count = Count { summary: self, cells, ranges, ball, hits: 0, expected: 0.0 };
        count.visit(1);
        Some(count.matches().min(self.keys as f64) / self.rows as f64)
    }
}

impl Count<'_> {
    /// Estimates the matches in the sample. With many hits, that is about their number. With few,
    /// it leans on the cells' density, as the mean of a gamma prior on a Poisson count. One hit may
    /// be chance, or the very row being joined, but more show that the density is wrong.
    fn matches(&self) -> f64 {
        let hits = self.hits as f64;
        if self.summary.is_complete {
            return hits;
        }
        let weight = self.expected / (self.expected + TRUST_IN_DENSITY);
        (weight * (hits + TRUST_IN_DENSITY)).max(hits - 1.0)
    }

    fn visit(&mut self, node: usize) {
        let bounds = self.summary.bounds_of(node);
        let (meets, is_covered) = match self.ball {
            None => {
                bounds.iter().zip(&self.ranges).fold((true, true), |(meets, covered), (b, r)| {
                    (
                        meets & (r[0] <= b[1]) & (b[0] <= r[1]),
                        covered & (r[0] <= b[0]) & (b[1] <= r[1]),
                    )
                })
            }
            Some(_) => (
                self.ball_holds(|c, at| at.clamp(bounds[c][0], bounds[c][1]) - at),
                self.ball_holds(|c, at| (at - bounds[c][0]).max(bounds[c][1] - at)),
            ),
        };
        if is_covered {
            let keys = self.summary.keys_of(node).len();
            self.hits += keys;
            self.expected += keys as f64;
        } else if meets && node < self.cells {
            self.visit(2 * node);
            self.visit(2 * node + 1);
        } else if meets {
            self.hits += self.hits_in(node);
            self.expected += self.expected_in(node);
        }
    }

    /// Whether the ball reaches as far as `offset` says, given an axis and the centre on it.
    #[inline]
    fn ball_holds(&self, offset: impl Fn(usize, f64) -> f64) -> bool {
        self.ball.is_some_and(|(centre, radius)| {
            let unit = 1.0 / radius.max(f64::MIN_POSITIVE);
            let offsets = centre.iter().enumerate().map(|(c, at)| offset(c, bounded(at[0])) * unit);
            offsets.map(|x| x * x).sum::<f64>() <= 1.0
        })
    }

    fn hits_in(&self, cell: usize) -> usize {
        let (summary, bounds) = (self.summary, self.summary.bounds_of(cell));
        let keys = summary.keys_of(cell).map(|key| summary.steps_of(key));
        if self.ball.is_some() {
            let holds = |key: &&[u16]| self.ball_holds(|c, at| place_of(key[c], bounds[c]) - at);
            return keys.filter(holds).count();
        }
        // The ranges are rounded as the keys were, so a key on an edge still counts.
        let mut passing = (1u32 << keys.len()) - 1;
        for (c, (range, &side)) in self.ranges.iter().zip(bounds).enumerate() {
            if side[0] < range[0] || range[1] < side[1] {
                let [min, max] = range.map(|x| step_of(x, side));
                for (bit, key) in keys.clone().enumerate() {
                    passing &= !(u32::from((key[c] < min) | (max < key[c])) << bit);
                }
            }
        }
        passing.count_ones() as usize
    }

    fn expected_in(&self, cell: usize) -> f64 {
        let (summary, bounds) = (self.summary, self.summary.bounds_of(cell));
        let (keys, ranges) = (summary.keys_of(cell), &self.ranges);
        if !summary.has_boxes() {
            let shares = bounds.iter().zip(ranges).map(|(&side, &range)| share_in(side, range));
            return keys.len() as f64 * shares.product::<f64>();
        }
        // A box's corners are far from independent: it keeps its size, and moves about the cell.
        let chance = |key: &[u16], lo: usize| {
            let hi = lo + summary.dims;
            let size = (place_of(key[hi], bounds[hi]) - place_of(key[lo], bounds[lo])).max(0.0);
            let ([a, b], [c, d]) = (ranges[lo], ranges[hi]);
            share_in(bounds[lo], [a.max(c - size), if d < LIMIT { b.min(d - size) } else { b }])
        };
        let chances = |key| (0..summary.dims).map(move |axis| chance(summary.steps_of(key), axis));
        keys.map(|key| chances(key).product::<f64>()).sum()
    }
}
