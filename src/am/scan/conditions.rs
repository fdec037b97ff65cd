//! Turns a scan's keys, the conditions of the `WHERE` clause, into one range for each coordinate.

use nirtree_geometry::{Coord, Interval, coord};
use nirtree_kernels::all_of;
use nirtree_pages::ValueFlags;
use nirtree_trees::{Part, Query};

use crate::am::OpenIndex;
use crate::am::columns::KeyColumn;
use crate::classes::{Condition, Fit, ShapeSearch};
use crate::pg::{IndexScan, ScanKey, SqlResult};
use crate::settings;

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
    /// The lossy scan keys that the scan tests itself, on each hit.
    pub tested: Vec<TestedKey>,
    /// For each scan key that has had a shape test, by its place.
    pub shapes: Vec<ShapeSearch>,
    /// For each of those, its column's flags, if they have been read. They cover every row that the
    /// snapshot sees, so one look is enough.
    flags: Vec<Option<ValueFlags>>,
    /// A bit for each column that may have wildcards.
    pub wildcards: u32,
    /// The range of a column's first coordinate, while its NULLs are set aside.
    set_aside: Option<(usize, Interval)>,
}

/// A lossy scan key that a shape test, or its operator, or both, can decide without the table.
#[derive(Clone, Copy)]
pub struct TestedKey {
    pub place: usize,
    pub column: usize,
    pub has_shape: bool,
    /// Whether its class can rule out a hit by the key.
    pub has_key_test: bool,
    /// Whether an *ask* goes to the operator here, with the value that the entry gives back. If not, it
    /// goes to the executor.
    pub calls_operator: bool,
}

/// A key's operator and argument, unless that is NULL.
#[inline(always)]
pub fn condition(key: ScanKey<'_>) -> Option<Condition<'_>> {
    let (operator, argument) = key.operation()?;
    Some(Condition { strategy: key.strategy(), operator, argument })
}

/// The operator and argument of a key that is tested.
#[inline]
pub fn tested_condition<'a>(scan: IndexScan<'a>, key: &TestedKey) -> Condition<'a> {
    condition(scan.key(key.place)).expect("a key that is tested has an argument")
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
        self.tested.clear();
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
                if fit != Fit::Exact {
                    let has_shape = column.class.has_shape_test(condition.strategy)
                        && self.start_shape_search(open, scan, place, condition)?;
                    let calls_operator = column.can_restore && fit != Fit::LossyInTable;
                    let has_key_test = column.class.has_key_test(condition.strategy);
                    if has_shape || has_key_test || calls_operator {
                        self.tested.push(TestedKey {
                            place,
                            column: key.column(),
                            has_shape,
                            has_key_test,
                            calls_operator,
                        });
                    } else {
                        self.needs_recheck = true;
                    }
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

    /// Says whether the condition's class has a shape test for this search.
    fn start_shape_search(
        &mut self,
        open: &OpenIndex,
        scan: IndexScan<'_>,
        place: usize,
        condition: Condition<'_>,
    ) -> SqlResult<bool> {
        // Any other snapshot can see rows that are added after the flags have been read.
        if !settings::is_exact_enabled() || !scan.snapshot().is_mvcc() {
            return Ok(false);
        }
        if self.shapes.len() <= place {
            self.shapes.resize_with(place + 1, ShapeSearch::default);
            self.flags.resize(place + 1, None);
        }
        let number = scan.key(place).column();
        let flags = self.flags[place].map_or_else(|| open.value_flags(number), Ok)?;
        self.flags[place] = Some(flags);
        let class = open.columns()[number].class;
        let test = class.shape_test(condition, flags)?;
        Ok(test.map(|test| self.shapes[place].start(test, class.form())).is_some())
    }

    /// Whether any scan key has a shape test.
    #[inline]
    pub fn has_shapes(&self) -> bool {
        self.tested.iter().any(|key| key.has_shape)
    }

    /// Whether a key in a region of the keyed tree can pass the shape tests.
    pub fn may_pass(&mut self, open: &OpenIndex, scan: IndexScan<'_>, region: &[Interval]) -> bool {
        self.tested.iter().filter(|key| key.has_shape).all(|key| {
            let column = &open.columns()[key.column];
            let (region, wanted) = (&region[column.coords()], &self.query.ranges[column.coords()]);
            let allows_exceptions = (self.query.or_nan | self.query.or_empty) & bits(column) != 0;
            allows_exceptions && region.iter().any(|range| range.hi >= coord::EMPTY)
                || self.shapes[key.place].may_pass(|| tested_condition(scan, key), region, wanted)
        })
    }

    /// Whether some hits may need a recheck, and others not.
    #[inline]
    pub fn allows_exceptions(&self) -> bool {
        self.query.or_nan | self.query.or_empty != 0 || !self.tested.is_empty()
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
