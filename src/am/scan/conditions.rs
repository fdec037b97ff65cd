//! Turns a scan's keys, the conditions of the `WHERE` clause, into one range for each coordinate.

use nirtree_geometry::{Coord, Interval, coord};
use nirtree_kernels::all_of;
use nirtree_trees::{Part, Query};

use crate::am::OpenIndex;
use crate::am::columns::KeyColumn;
use crate::classes::{Condition, Fit};
use crate::pg::{IndexScan, ScanKey, SqlResult};

/// The query for the keyless tree, whose rows all match if any does.
static EVERYTHING: Query = Query { ranges: Vec::new(), or_nan: 0, or_empty: 0 };

const NOT_NULL: Interval = Interval { lo: Coord::MIN, hi: coord::NULL - 1 };

#[derive(Default)]
pub struct Conditions {
    query: Query,
    /// Whether any row of the keyed tree can match.
    wants_keys: bool,
    /// Whether the rows of the keyless tree match.
    wants_nulls: bool,
    /// Whether the server has to check each row again. It always has to check a hit that is [an
    /// exception](nirtree_trees::Hit::is_exception).
    pub needs_recheck: bool,
    /// The places of the scan keys that are lossy, and are tested on the values that entries give back.
    pub tested_on_entries: Vec<usize>,
    /// A bit for each column that may have wildcards.
    pub wildcards: u32,
    /// The range of a column's first coordinate, while its NULLs are set aside.
    set_aside: Option<(usize, Interval)>,
}

/// A key's operator and argument, unless that is NULL.
#[inline]
pub fn condition(key: ScanKey<'_>) -> Option<Condition<'_>> {
    let (operator, argument) = key.operation()?;
    Some(Condition { strategy: key.strategy(), operator, argument })
}

/// A bit for each of a column's coordinates.
#[inline]
fn bits(column: &KeyColumn) -> u64 {
    all_of(column.coords().len()) << column.coords().start
}

/// A bit for each of the coordinates on which a column's wildcards have their NaN.
pub fn wildcard_bits(column: &KeyColumn) -> u64 {
    0b11 << column.coords().start
}

impl Conditions {
    /// Turns the keys of `scan` into the query of its next search.
    #[inline]
    pub fn set(&mut self, open: &OpenIndex, scan: IndexScan<'_>) -> SqlResult<()> {
        (self.wants_keys, self.wants_nulls) = (open.is_settled(), true);
        (self.needs_recheck, self.set_aside) = (false, None);
        (self.query.or_nan, self.query.or_empty) = (0, 0);
        self.tested_on_entries.clear();
        self.query.ranges.clear();
        self.query.ranges.resize(open.coords(), Interval::ALL);
        // With one column, no NULL is among the keys.
        let has_null_keys = open.columns().len() > 1;
        // The first coordinates of the columns in which some condition is false for an empty value.
        let mut refuse_empties = 0;
        for (place, key) in scan.keys().enumerate() {
            let (column, is_null_test) = (&open.columns()[key.column()], key.seeks_null());
            self.wants_nulls &= is_null_test;
            // Every operator is strict.
            self.wants_keys &=
                key.has_argument() || key.seeks_not_null() || is_null_test && has_null_keys;
            if !self.wants_keys {
                continue;
            }
            let ranges = &mut self.query.ranges[column.coords()];
            if has_null_keys {
                let wanted = if is_null_test { Interval::point(coord::NULL) } else { NOT_NULL };
                ranges[0] = ranges[0].intersection(wanted);
            }
            if let Some(condition) = condition(key) {
                let fit = column.class.restrict(condition, ranges)?;
                match fit {
                    Fit::Exact => {}
                    _ if column.can_restore => self.tested_on_entries.push(place),
                    _ => self.needs_recheck = true,
                }
                if fit == Fit::LossyOrNan {
                    self.query.or_nan |= bits(column);
                    self.query.or_empty |= bits(column);
                }
                if column.has_wildcards {
                    self.query.or_nan |=
                        if self.has_wildcards(key) { wildcard_bits(column) } else { 0 };
                    let passes = column.class.passes_empty(condition, fit);
                    *if passes { &mut self.query.or_empty } else { &mut refuse_empties } |=
                        1 << column.coords().start;
                }
            }
        }
        self.query.or_empty &= !refuse_empties;
        Ok(())
    }

    /// Whether a key outside the ranges can match, by having a NaN or being empty.
    #[inline]
    pub fn allows_exceptions(&self) -> bool {
        self.query.or_nan | self.query.or_empty != 0
    }

    /// Whether a scan key's column may have wildcards.
    #[inline]
    pub fn has_wildcards(&self, key: ScanKey<'_>) -> bool {
        self.wildcards >> key.column() & 1 == 1
    }

    /// Leaves out the keys that are NULL in `column`, until [`Conditions::take_up_nulls`].
    /// That cannot be done if a NaN in another column overrides the ranges.
    #[inline]
    pub fn set_nulls_aside(&mut self, column: &KeyColumn) {
        if self.wants_keys && (self.query.or_nan | self.query.or_empty) & !bits(column) == 0 {
            let (first, ranges) = (column.coords().start, &mut self.query.ranges);
            self.set_aside = Some((first, ranges[first]));
            ranges[first] = ranges[first].intersection(NOT_NULL);
        }
    }

    /// From now on, wants only the keys that were set aside, and the keyless rows.
    pub fn take_up_nulls(&mut self) {
        match self.set_aside.take() {
            Some((first, range)) => {
                self.query.ranges[first] = range.intersection(Interval::point(coord::NULL));
                (self.query.or_nan, self.query.or_empty) = (0, 0);
            }
            None => self.wants_keys = false,
        }
    }

    /// What to look for in one of the trees, if anything.
    #[inline]
    pub fn query(&self, part: Part) -> Option<&Query> {
        match part {
            Part::Keyed => self.wants_keys.then_some(&self.query),
            Part::Keyless => self.wants_nulls.then_some(&EVERYTHING),
        }
    }
}
