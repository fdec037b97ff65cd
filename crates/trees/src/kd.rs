//! Cuts records of entries at medians, as a k-d tree does. A [`Line`] here cuts a coordinate.

use nirtree_geometry::{Coord, Frame, Line, Space};
use nirtree_pages::CHUNK_ROWS;

/// Records looked at to choose a coordinate.
const SPREAD_SAMPLE: usize = 32;

/// Finds cuts in records of one width.
pub(crate) struct Cutter<'a> {
    space: &'a Space,
    width: usize,
    scratch: Vec<Coord>,
}

/// `count` positions below `len`, spread evenly but not periodically, lest they fall in step
/// with a grid. If `count` is `len`, all of them.
///
/// The jitter is a Weyl sequence, the multiples of the golden ratio. Unlike a random generator it
/// has no state, and costs one multiplication in the inner loop of a build.
fn spread(len: usize, count: usize) -> impl Iterator<Item = usize> + Clone {
    let step = ((len as u64) << 16) / count as u64;
    (0..count as u64).map(move |i| {
        let jitter = i.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        ((i * step + ((jitter * step) >> 16)) >> 16) as usize
    })
}

impl<'a> Cutter<'a> {
    pub fn new(space: &'a Space, width: usize) -> Self {
        Self { space, width, scratch: Vec::new() }
    }

    /// The coordinate with the highest variance in a sample, or `None` if all keys are equal.
    pub fn widest(&mut self, records: &[i64], sample: usize) -> Option<usize> {
        let (space, width, len) = (self.space, self.width, records.len() / self.width);
        // A sample would miss a few rows of other hashes, and scatter them over the leaves of a common one.
        if space.leads_with_hash() && records.iter().step_by(width).any(|&code| code != records[0])
        {
            return Some(0);
        }
        let count = len.min(sample);
        self.scratch.clear();
        for c in 0..space.coords() {
            self.scratch.extend(spread(len, count).map(|row| records[row * width + c]));
        }
        let column = |c: usize| &self.scratch[c * count..][..count];
        let frame = Frame::new(space, |axis| {
            let coords = (0..space.coords()).filter(move |&c| space.axis_of(c) == axis);
            coords.flat_map(|c| column(c).iter().copied())
        });
        let variance = |c: usize| {
            let place = |code| frame.place(space.axis_of(c), code);
            let origin = place(column(c)[0]);
            let offsets = column(c).iter().map(|&code| place(code) - origin);
            let (sum, squares) = offsets.fold((0.0, 0.0), |(s, q), x| (s + x, q + x * x));
            squares - sum * sum / count as f64
        };
        let spreads = (0..space.coords()).map(|c| (c, variance(c))).filter(|(_, v)| *v > 0.0);
        spreads.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(c, _)| c).or_else(|| {
            let differs = |record: &[i64]| (0..space.coords()).find(|&c| record[c] != records[c]);
            records.chunks_exact(width).find_map(differs)
        })
    }

    /// A line on the widest coordinate with about `share` of the records on its left, judged by a
    /// sample. Both sides get some. Gives `None` if all keys are equal.
    pub fn cut(&mut self, records: &[i64], share: f64, sample: usize) -> Option<Line> {
        let column = self.widest(records, SPREAD_SAMPLE * 2)?;
        self.cut_on(records, column, share, sample).or_else(|| {
            // The sample shows one code only. The line runs beside it, on a side that has others.
            let usual = self.scratch[0];
            let mut codes = records.chunks_exact(self.width).map(|record| record[column]);
            let other = codes.find(|&code| code != usual)?;
            Some(Line { axis: column, last_left: usual - Coord::from(other < usual) })
        })
    }

    /// As [`Cutter::cut`], on a given coordinate. Gives `None` if the sample is constant there.
    pub fn cut_on(
        &mut self,
        records: &[i64],
        axis: usize,
        share: f64,
        sample: usize,
    ) -> Option<Line> {
        self.gather(records, axis, sample);
        let count = self.scratch.len();
        let wanted = ((share * count as f64).round() as usize).min(count - 1);
        let (before, &mut pivot, after) = self.scratch.select_nth_unstable(wanted);
        // Ties with the pivot go together, to whichever side leaves the share nearer.
        let tied_before = before.iter().filter(|&&code| code == pivot).count();
        let tied_after = 1 + after.iter().filter(|&&code| code == pivot).count();
        let (some_below, some_above) = (tied_before < wanted, wanted + tied_after < count);
        match (some_below, some_above) {
            (false, false) => None,
            (true, above) if !above || tied_before <= tied_after => Some(pivot - 1),
            _ => Some(pivot),
        }
        .map(|last_left| Line { axis, last_left })
    }

    fn gather(&mut self, records: &[i64], column: usize, sample: usize) {
        let (width, len) = (self.width, records.len() / self.width);
        self.scratch.clear();
        if len <= sample {
            self.scratch.extend(records.chunks_exact(width).map(|record| record[column]));
        } else {
            self.scratch.extend(spread(len, sample).map(|row| records[row * width + column]));
        }
    }

    /// Moves the records on the left of `line` to the front, and counts them.
    pub fn partition(&self, records: &mut [i64], line: Line) -> usize {
        // The common widths get a loop with fixed-size moves.
        match self.width {
            2 => partition_fixed::<2>(records, line),
            3 => partition_fixed::<3>(records, line),
            4 => partition_fixed::<4>(records, line),
            5 => partition_fixed::<5>(records, line),
            6 => partition_fixed::<6>(records, line),
            width => partition_any(records, width, line),
        }
    }

    /// Orders a leaf's records so that each chunk of them has a small box.
    pub fn order_chunks(&mut self, records: &mut [i64]) {
        let chunks = (records.len() / self.width).div_ceil(CHUNK_ROWS);
        if chunks < 2 {
            return;
        }
        let Some(axis) = self.widest(records, SPREAD_SAMPLE / 2) else { return };
        let wanted = chunks / 2 * CHUNK_ROWS;
        self.gather(records, axis, usize::MAX);
        let pivot = *self.scratch.select_nth_unstable(wanted).1;
        let below = pivot.checked_sub(1).map(|last_left| Line { axis, last_left });
        let below = below.map_or(0, |line| self.partition(records, line));
        if below < wanted {
            self.partition(&mut records[below * self.width..], Line { axis, last_left: pivot });
        }
        let (left, right) = records.split_at_mut(wanted * self.width);
        self.order_chunks(left);
        self.order_chunks(right);
    }
}

/// Swaps unconditionally: a comparison with a median is a branch that cannot be predicted.
fn partition_fixed<const WIDTH: usize>(records: &mut [i64], line: Line) -> usize {
    let records = records.as_chunks_mut::<WIDTH>().0;
    let mut left = 0;
    for index in 0..records.len() {
        let goes_left = records[index][line.axis] <= line.last_left;
        records.swap(left, index);
        left += usize::from(goes_left);
    }
    left
}

fn partition_any(records: &mut [i64], width: usize, line: Line) -> usize {
    let (mut left, mut right) = (0, records.len() / width);
    loop {
        while left < right && records[left * width + line.axis] <= line.last_left {
            left += 1;
        }
        while left < right && records[(right - 1) * width + line.axis] > line.last_left {
            right -= 1;
        }
        if left == right {
            return left;
        }
        let (front, back) = records.split_at_mut((right - 1) * width);
        front[left * width..][..width].swap_with_slice(&mut back[..width]);
    }
}
