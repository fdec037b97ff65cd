//! A sample, sorted into cells of equal counts.

use std::ops::Range;

use crate::Span;

/// A cell holds at most this many keys, and at least half as many.
const CELL_KEYS: usize = 16;
/// A cell reaches this many of its keys' mean gaps beyond them, or to its neighbour if that is
/// nearer. So cells meet where the rows go on, and leave out what is empty.
const REACH: f64 = 3.0;
/// A coordinate is kept as one of this many steps across its cell.
const STEPS: f64 = u16::MAX as f64;

/// A sample of a column. Node 1 is the root of a complete binary tree, whose leaves are the cells.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub(crate) dims: usize,
    /// As many as dimensions for points, and twice as many for boxes.
    pub(crate) coords: usize,
    /// The rows sampled that have a key.
    pub(crate) keys: usize,
    /// All the rows sampled.
    pub(crate) rows: usize,
    /// Whether those are all the rows of the table.
    pub(crate) is_complete: bool,
    /// Each node's range on each coordinate.
    pub(crate) bounds: Vec<Span>,
    /// Each key's step on each coordinate.
    pub(crate) steps: Vec<u16>,
}

/// The number of cells for so many keys.
pub(crate) fn cells_for(keys: usize) -> usize {
    keys.div_ceil(CELL_KEYS).next_power_of_two()
}

/// The step of `span` that is nearest to `x`.
#[inline]
pub(crate) fn step_of(x: f64, [lo, hi]: Span) -> u16 {
    // The cast saturates, and makes 0 of the NaN from a span with no length.
    ((x - lo) / (hi - lo) * STEPS + 0.5) as u16
}

/// Where a step of `span` lies.
#[inline]
pub(crate) fn place_of(step: u16, [lo, hi]: Span) -> f64 {
    lo + (hi - lo) * (f64::from(step) * (1.0 / STEPS))
}

fn hull(keys: &[&[f64]]) -> Vec<Span> {
    // No key has a NaN, so plain comparisons serve, which are quicker than `min` and `max`.
    let grown = |[lo, hi]: Span, x: f64| [if x < lo { x } else { lo }, if x > hi { x } else { hi }];
    let side = |c: usize| keys.iter().map(|key| key[c]).fold([keys[0][c]; 2], grown);
    (0..keys[0].len()).map(side).collect()
}

/// A coordinate's spread without its outliers, which lets axes in different units be compared.
fn scale(keys: &[&[f64]], c: usize) -> f64 {
    let mut values: Vec<f64> = keys.iter().map(|key| key[c]).collect();
    let (tail, last) = (values.len() / 20, values.len() - 1);
    let mut nth = |n| *values.select_nth_unstable_by(n, f64::total_cmp).1;
    let spreads = [tail, 0].map(|tail| nth(last - tail) - nth(tail));
    spreads.into_iter().find(|&spread| spread > 0.0).unwrap_or(1.0)
}

impl Summary {
    /// From at least one key, none of them with a NaN or beyond the limit.
    pub(crate) fn build(
        dims: usize,
        mut keys: Vec<&[f64]>,
        rows: usize,
        is_complete: bool,
    ) -> Self {
        let coords = keys[0].len();
        let bounds = vec![[0.0; 2]; 2 * cells_for(keys.len()) * coords];
        let steps = Vec::with_capacity(keys.len() * coords);
        let mut summary = Self { dims, coords, keys: keys.len(), rows, is_complete, bounds, steps };
        let scales: Vec<f64> = (0..coords).map(|c| scale(&keys, c)).collect();
        let mut region = hull(&keys);
        summary.divide(1, &mut keys, &mut region, &scales);
        summary.enclose_cells();
        summary
    }

    /// Halves a node's keys along their widest coordinate, down to the cells.
    fn divide(&mut self, node: usize, keys: &mut [&[f64]], region: &mut [Span], scales: &[f64]) {
        let hull = hull(keys);
        if node >= self.cells() {
            let cell = &mut self.bounds[node * self.coords..][..self.coords];
            for ((side, [lo, hi]), [min, max]) in cell.iter_mut().zip(hull).zip(region) {
                let reach = (hi - lo) * REACH / keys.len() as f64;
                *side = [(lo - reach).max(*min), (hi + reach).min(*max)];
            }
            for key in keys {
                self.steps.extend(key.iter().zip(&*cell).map(|(&x, &side)| step_of(x, side)));
            }
            return;
        }
        let width = |c: usize| (hull[c][1] - hull[c][0]) / scales[c];
        let c = (0..self.coords).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
        let half = self.keys_of(2 * node).len();
        let above = keys.select_nth_unstable_by(half, |a, b| a[c].total_cmp(&b[c])).1[c];
        let (left, right) = keys.split_at_mut(half);
        let line = left.iter().fold(f64::MIN, |max, key| max.max(key[c])).midpoint(above);
        let [lo, hi] = region[c];
        region[c] = [lo, line];
        self.divide(2 * node, left, region, scales);
        region[c] = [line, hi];
        self.divide(2 * node + 1, right, region, scales);
        region[c] = [lo, hi];
    }

    /// Gives each inner node the bounds of its cells.
    pub(crate) fn enclose_cells(&mut self) {
        for node in (1..self.cells()).rev() {
            for c in 0..self.coords {
                let [a, b] = [0, 1].map(|child| self.bounds_of(2 * node + child)[c]);
                self.bounds[node * self.coords + c] = [a[0].min(b[0]), a[1].max(b[1])];
            }
        }
    }

    /// The number of cells, and so the node of the first.
    #[inline]
    pub(crate) fn cells(&self) -> usize {
        cells_for(self.keys)
    }

    #[inline]
    pub(crate) fn bounds_of(&self, node: usize) -> &[Span] {
        &self.bounds[node * self.coords..][..self.coords]
    }

    #[inline]
    pub(crate) fn keys_of(&self, node: usize) -> Range<usize> {
        let level = node.ilog2();
        let first = |place: usize| ((place as u64 * self.keys as u64) >> level) as usize;
        let place = node - (1 << level);
        first(place)..first(place + 1)
    }

    #[inline]
    pub(crate) fn steps_of(&self, key: usize) -> &[u16] {
        &self.steps[key * self.coords..][..self.coords]
    }

    /// Whether the keys are boxes.
    pub fn has_boxes(&self) -> bool {
        self.coords > self.dims
    }

    /// The number of keys.
    pub fn keys(&self) -> usize {
        self.keys
    }

    /// The bytes that it takes in memory.
    pub fn size(&self) -> usize {
        size_of_val(&self.bounds[..]) + size_of_val(&self.steps[..])
    }
}
