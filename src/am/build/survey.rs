//! Reads the table ahead of a build, where its first row would be a poor guide to the dimensions.

use std::collections::BTreeMap;

use nirtree_geometry::coord::to_float;
use nirtree_geometry::{Coord, Form, Interval};

use crate::am::OpenIndex;
use crate::am::columns::{Observed, corners};
use crate::classes::{Dims, KeyClass};
use crate::pg::{IndexedRows, SqlResult, Value, Values, or_raise};

/// Fewer rows than this say too little about those to come for a column to be stored as points.
const LEAST_POINTS: u64 = 1000;
/// The most values that are not points in a column stored as points. Every search has to look at
/// each.
const MOST_NON_POINTS: u64 = 8;

/// The values of a column whose dimensions are open.
struct Tally {
    class: &'static dyn KeyClass,
    /// The class's variant that stores points, if its values may be boxes.
    as_points: Option<&'static dyn KeyClass>,
    by_dims: BTreeMap<usize, u64>,
    boxes: u64,
    /// For a column of mixed dimensions, the spread of its values' centres on each axis.
    spreads: Vec<Spread>,
}

/// A running variance, by Welford's method.
#[derive(Clone, Copy, Default)]
struct Spread {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Spread {
    fn add(&mut self, value: f64) {
        // Infinities and placeholders near them would drown all else.
        if value.abs() < 1e100 {
            let offset = value - self.mean;
            self.count += 1.0;
            self.mean += offset / self.count;
            self.squares += offset * (value - self.mean);
        }
    }
}

impl Tally {
    fn new(class: &'static dyn KeyClass) -> Self {
        let as_points = class.variant(Form::Point, true).filter(|_| class.dims() == Dims::Mixed);
        Self { class, as_points, by_dims: BTreeMap::new(), boxes: 0, spreads: Vec::new() }
    }

    fn add(&mut self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        let class = self.as_points.unwrap_or(self.class);
        key.clear();
        class.key(value, key)?;
        *self.by_dims.entry(key.len() / corners(class)).or_default() += 1;
        self.boxes += u64::from(key.iter().any(|&code| code >= Interval::NAN.lo));
        if self.as_points.is_some() {
            key.clear();
            self.class.key(value, key)?;
            let (lower, upper) = key.split_at(key.len() / 2);
            self.spreads.resize(self.spreads.len().max(lower.len()), Spread::default());
            for (spread, (&lo, &hi)) in self.spreads.iter_mut().zip(lower.iter().zip(upper)) {
                spread.add(to_float(lo).midpoint(to_float(hi)));
            }
        }
        Ok(())
    }

    /// The commonest dimensions, and points if nearly all values are such.
    fn verdict(&self) -> Option<Observed> {
        let (&dims, &count) = self.by_dims.iter().max_by_key(|&(_, &count)| count)?;
        let non_points =
            self.boxes + self.by_dims.range(..dims).map(|(_, count)| count).sum::<u64>();
        let as_points =
            self.as_points.filter(|_| count >= LEAST_POINTS && non_points <= MOST_NON_POINTS);
        let variances = self.spreads.iter().map(|it| it.squares / it.count.max(1.0)).collect();
        Some(Observed { class: as_points.unwrap_or(self.class), dims, variances })
    }
}

/// Settles the dimensions, unless the table has nothing to go by or its first key will do.
pub(super) fn settle(rows: IndexedRows, open: &mut OpenIndex) -> SqlResult<()> {
    let columns = open.columns().iter();
    let mut tallies: Vec<Option<Tally>> =
        columns.map(|column| (column.dims() == 0).then(|| Tally::new(column.class))).collect();
    let is_mixed = tallies.iter().flatten().any(|tally| tally.class.dims() == Dims::Mixed);
    if open.is_settled() || tallies.len() == 1 && !is_mixed {
        return Ok(());
    }
    let mut payload = 0;
    // A few pages usually show the one dimension of each column.
    for is_whole in [is_mixed, true] {
        let mut key = Vec::new();
        let mut add = |_, values: Values<'_>| {
            for (column, tally) in tallies.iter_mut().enumerate() {
                if let Some((tally, value)) = tally.as_mut().zip(values.get(column)) {
                    or_raise(tally.add(value, &mut key));
                }
            }
            payload = payload.max(or_raise(open.carried_payload_size(values)));
        };
        if is_whole {
            rows.scan(&mut add);
        } else {
            rows.sample(&mut add);
        }
        if is_whole || tallies.iter().flatten().all(|tally| !tally.by_dims.is_empty()) {
            break;
        }
    }
    let observed: Vec<_> = tallies.iter().map(|tally| tally.as_ref()?.verdict()).collect();
    if observed.iter().any(Option::is_some) { open.settle(&observed, payload) } else { Ok(()) }
}
