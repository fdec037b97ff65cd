//! Joins: some of one side's keys, each tried as a restriction on the other side.

use crate::summary::place_of;
use crate::{Span, Summary};

/// What the rows of one side of a join find on the other.
#[derive(Clone, Debug)]
pub struct Matches {
    /// The share of the first side's rows that have a key.
    keyed: f64,
    /// For each key tried, the share of the other side's rows that it matches.
    shares: Vec<f64>,
}

impl Summary {
    /// Tries at most `most` keys, spread evenly over the cells. Gives `None` if `selectivity` does.
    pub fn probe(
        &self,
        most: usize,
        mut selectivity: impl FnMut(&[Span]) -> Option<f64>,
    ) -> Option<Matches> {
        let probes = most.clamp(1, self.keys);
        let (mut cell, mut value) = (self.cells(), vec![[0.0; 2]; self.dims]);
        let shares = (0..probes).map(|probe| {
            let key = (2 * probe + 1) * self.keys / (2 * probes);
            while self.keys_of(cell).end <= key {
                cell += 1;
            }
            let place = |c: usize| place_of(self.steps_of(key)[c], self.bounds_of(cell)[c]);
            for (axis, span) in value.iter_mut().enumerate() {
                *span = [place(axis), place(axis + self.coords - self.dims).max(place(axis))];
            }
            selectivity(&value)
        });
        let shares = shares.collect::<Option<_>>()?;
        Some(Matches { keyed: self.keys as f64 / self.rows as f64, shares })
    }
}

impl Matches {
    /// The share of all pairs of rows that match.
    pub fn pairs(&self) -> f64 {
        self.mean(|share| share)
    }

    /// The share of the first side's rows that match any of `rows` rows of the other.
    pub fn any_of(&self, rows: f64) -> f64 {
        self.mean(|share| -(-share * rows).exp_m1())
    }

    /// The bytes that it takes in memory.
    pub fn size(&self) -> usize {
        size_of_val(&self.shares[..])
    }

    fn mean(&self, of: impl Fn(f64) -> f64) -> f64 {
        let sum: f64 = self.shares.iter().map(|&share| of(share)).sum();
        self.keyed * sum / self.shares.len() as f64
    }
}
