//! Reads the table ahead of a build, where its first row would be a poor guide to the dimensions.

use std::collections::BTreeMap;
use std::ptr::null_mut;

use nirtree_geometry::{Coord, Form, Interval};
use pgrx::pg_sys::{Datum, IndexInfo};

use crate::am::OpenIndex;
use crate::am::columns::{Observed, corners};
use crate::classes::{Dims, KeyClass};
use crate::error::{SqlResult, or_raise};
use crate::pg::Rel;

/// Fewer rows than this say too little about those to come for a column to be stored as points.
const LEAST_POINTS: u64 = 1000;
/// Every search of a column of points has to look at each value that is none.
const MOST_STRANGERS: u64 = 8;

/// The values of a column whose dimensions are open.
struct Tally {
    class: &'static dyn KeyClass,
    /// The class's variant that stores points, if its values may be boxes.
    as_points: Option<&'static dyn KeyClass>,
    by_dims: BTreeMap<usize, u64>,
    boxes: u64,
}

impl Tally {
    fn new(class: &'static dyn KeyClass) -> Self {
        let as_points = class.variant(Form::Point, true).filter(|_| class.dims() == Dims::Mixed);
        Self { class, as_points, by_dims: BTreeMap::new(), boxes: 0 }
    }

    unsafe fn add(&mut self, value: Datum, key: &mut Vec<Coord>) -> SqlResult<()> {
        let class = self.as_points.unwrap_or(self.class);
        key.clear();
        // SAFETY: the caller passes a value of the column.
        unsafe { class.key(value, key)? };
        *self.by_dims.entry(key.len() / corners(class)).or_default() += 1;
        self.boxes += u64::from(key.iter().any(|&code| code >= Interval::NAN.lo));
        Ok(())
    }

    /// The commonest dimensions, and points if nearly all values are such.
    fn verdict(&self) -> Observed {
        let (&dims, &count) = self.by_dims.iter().max_by_key(|&(_, &count)| count)?;
        let strangers =
            self.boxes + self.by_dims.range(..dims).map(|(_, count)| count).sum::<u64>();
        let as_points =
            self.as_points.filter(|_| count >= LEAST_POINTS && strangers <= MOST_STRANGERS);
        Some((as_points.unwrap_or(self.class), dims))
    }
}

/// Settles the dimensions, unless the table has nothing to go by or its first key will do.
///
/// # Safety
/// `info` describes the index of `open`, which is empty.
pub(super) unsafe fn settle(
    table: Rel,
    open: &mut OpenIndex,
    info: *mut IndexInfo,
) -> SqlResult<()> {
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
        let mut add = |_, values: &[Datum], nulls: &[bool]| {
            for (column, tally) in tallies.iter_mut().enumerate() {
                if let Some(tally) = tally.as_mut().filter(|_| !nulls[column]) {
                    // SAFETY: the scan gives values of the index's columns.
                    or_raise(unsafe { tally.add(values[column], &mut key) });
                }
            }
            // SAFETY: the same.
            payload = payload.max(unsafe { open.misfit_payload(values, nulls) });
        };
        // SAFETY: as the caller promises.
        unsafe {
            if is_whole {
                table.scan_for_index(open.rel, info, null_mut(), &mut add);
            } else {
                table.sample_for_index(open.rel, info, &mut add);
            }
        }
        if is_whole || tallies.iter().flatten().all(|tally| !tally.by_dims.is_empty()) {
            break;
        }
    }
    let observed: Vec<Observed> = tallies.iter().map(|tally| tally.as_ref()?.verdict()).collect();
    if observed.iter().any(Option::is_some) { open.settle(&observed, payload) } else { Ok(()) }
}
