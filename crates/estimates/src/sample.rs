//! A reservoir of rows.

use crate::{Span, Summary, bounded};

/// Rows kept for each unit of the statistics target, as by `ANALYZE`.
const ROWS_PER_TARGET: usize = 300;
/// Keys of more coordinates than this get fewer rows, and so no more room.
const FULL_COORDS: usize = 4;
/// A higher target makes no larger sample.
const MAX_TARGET: usize = 1000;

/// What was found in a row's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Row {
    /// No live row.
    Absent,
    /// A row that matches nothing, such as one with a NULL.
    Keyless,
    /// A row with a key.
    Keyed,
}

/// A uniform sample of the rows offered. The same rows always give the same sample.
pub struct Sample {
    dims: usize,
    corners: usize,
    capacity: usize,
    offered: usize,
    rows: Vec<Row>,
    keys: Vec<f64>,
    value: Vec<Span>,
    random: fastrand::Rng,
}

impl Sample {
    /// For points or boxes of at least one dimension, under a statistics target.
    pub fn new(dims: usize, of_boxes: bool, target: usize) -> Self {
        let corners = 1 + usize::from(of_boxes);
        let rows = ROWS_PER_TARGET * target.clamp(1, MAX_TARGET);
        Self {
            dims,
            corners,
            capacity: rows * FULL_COORDS / (dims * corners).max(FULL_COORDS),
            offered: 0,
            rows: Vec::new(),
            keys: Vec::new(),
            value: vec![[0.0; 2]; dims],
            random: fastrand::Rng::with_seed(0),
        }
    }

    /// The most rows that it keeps.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Offers a row. Only if it is taken, `read` is called to fill in its value.
    #[inline]
    pub fn offer(&mut self, read: impl FnOnce(&mut [Span]) -> Row) {
        let coords = self.dims * self.corners;
        self.offered += 1;
        let slot = if self.offered <= self.capacity {
            self.rows.push(Row::Absent);
            self.keys.resize(self.offered * coords, 0.0);
            self.offered - 1
        } else {
            self.random.usize(..self.offered)
        };
        let Some(row) = self.rows.get_mut(slot) else { return };
        *row = read(&mut self.value);
        if *row == Row::Keyed && self.value.as_flattened().iter().any(|x| x.is_nan()) {
            *row = Row::Keyless;
        }
        for (c, x) in self.keys[slot * coords..][..coords].iter_mut().enumerate() {
            *x = bounded(self.value[c % self.dims][c / self.dims]);
        }
    }

    /// The summary, if any row had a key. `was_all` says whether the whole table was offered.
    pub fn summarize(&self, was_all: bool) -> Option<Summary> {
        let rows = self.keys.chunks_exact(self.dims * self.corners).zip(&self.rows);
        let keys: Vec<_> =
            rows.filter(|(_, row)| **row == Row::Keyed).map(|(key, _)| key).collect();
        let live = self.rows.iter().filter(|row| **row != Row::Absent).count();
        let is_complete = was_all && self.offered <= self.capacity;
        (!keys.is_empty()).then(|| Summary::build(self.dims, keys, live, is_complete))
    }
}
