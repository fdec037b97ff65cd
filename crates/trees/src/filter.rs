//! Queries, and the tests that they become for the kernels.

use nirtree_geometry::{Coord, Interval, MAX_ELLIPSOID_DIMS, coord};
use nirtree_kernels::{Columns, Test, all_of, ones};
use nirtree_pages::{BlockNumber, InnerView, LeafChunk};

use crate::index::Tree;
use crate::key_tests::KeyTests;

/// Which keys a search wants.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// A range for each coordinate, or none at all for every key.
    pub ranges: Vec<Interval>,
    /// A bit for each coordinate on which a NaN makes a key match, whatever the ranges say. Some of
    /// PostgreSQL's operators accept such values for reasons that no range describes. The NaN whose
    /// code is [`coord::EMPTY`] does not count.
    pub or_nan: u64,
    /// The same for [`coord::EMPTY`].
    pub or_empty: u64,
}

impl Query {
    /// Whether no key can match.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.or_nan | self.or_empty == 0 && self.ranges.iter().any(|range| range.is_empty())
    }
}

impl From<&[Interval]> for Query {
    fn from(ranges: &[Interval]) -> Self {
        Self { ranges: ranges.to_vec(), ..Self::default() }
    }
}

/// A query as tests for the kernels. Axes on which it takes everything have none.
#[derive(Debug, Default)]
pub(crate) struct Filter {
    /// The tests on the coordinates of a leaf's entries.
    entries: KeyTests,
    /// For each of those, the test of whether a rectangle passes it as a whole.
    insides: Vec<Test>,
    /// The tests of whether a rectangle can hold a match.
    rects: Vec<Test>,
    /// The coordinates on which some codes make a key match whatever its others are, and those codes.
    exceptions: Vec<(usize, Interval)>,
    /// The test of each of those on a leaf's entries.
    exceptional_entries: KeyTests,
}

impl Filter {
    pub fn set<S>(&mut self, tree: &Tree<'_, S>, query: &Query) {
        let (space, ranges) = (tree.space(), &query.ranges);
        self.exceptions.clear();
        self.exceptional_entries.clear();
        for c in ones((query.or_nan | query.or_empty) & all_of(space.coords())) {
            let lo = coord::EMPTY + Coord::from(query.or_empty >> c & 1 == 0);
            let hi = if query.or_nan >> c & 1 == 1 { Interval::NAN.hi } else { coord::EMPTY };
            self.exceptions.push((c, Interval { lo, hi }));
            self.exceptional_entries.push(tree.layout, c, Interval { lo, hi });
        }
        self.entries.clear();
        self.insides.clear();
        self.rects.clear();
        let mut tested_axes = 0u64;
        for (c, range) in ranges.iter().enumerate().filter(|(_, range)| **range != Interval::ALL) {
            let axis = space.axis_of(c);
            self.entries.push(tree.layout, c, *range);
            self.insides.push(Test {
                at_least: 2 * axis,
                at_most: 2 * axis + 1,
                min: range.lo,
                max: range.hi,
            });
            // Both corners of a box can lie on one axis.
            if tested_axes >> axis & 1 == 0 {
                tested_axes |= 1 << axis;
                self.rects.push(reaching(axis, range.lo, range.hi));
            } else if let Some(test) = self.rects.iter_mut().find(|it| it.at_most == 2 * axis) {
                (test.min, test.max) = (test.min.max(range.lo), test.max.min(range.hi));
            }
        }
    }

    /// A mask of the rectangles that can hold a match. Only the tests with a bit in `active` are
    /// run.
    #[inline(always)]
    pub fn rects<S>(&self, tree: &Tree<'_, S>, rects: Columns<'_>, active: u64) -> u64 {
        let matching = tree.kernel.select(rects, &self.rects, active);
        self.exceptions.iter().fold(matching, |mask, &(c, codes)| {
            let test = reaching(tree.space().axis_of(c), codes.lo, codes.hi);
            mask | tree.kernel.select(rects, &[test], 1)
        })
    }

    /// Those of `slots`, a mask of the run from `first`, whose ellipsoids can hold a match too.
    pub fn ellipsoids<S>(
        &self,
        tree: &Tree<'_, S>,
        node: &InnerView<'_>,
        first: usize,
        slots: u64,
    ) -> u64 {
        if self.rects.is_empty() {
            return slots;
        }
        let misses = |slot: usize| {
            let Some(ellipsoid) = node.ellipsoid(slot) else { return false };
            let part = &mut [Interval::EMPTY; MAX_ELLIPSOID_DIMS][..tree.space().axes()];
            part.iter_mut().enumerate().for_each(|(axis, side)| *side = node.side(slot, axis));
            for &Test { at_most, min, max, .. } in &self.rects {
                part[at_most / 2] = part[at_most / 2].intersection(Interval { lo: min, hi: max });
            }
            // A leaf with an ellipsoid has no NaN, so it holds no exception.
            ellipsoid.misses(part)
        };
        ones(slots).fold(slots, |mask, row| mask & !(u64::from(misses(first + row)) << row))
    }

    /// A bit for each test of the ranges that a chunk's box does not pass as a whole.
    #[inline(always)]
    fn open_tests(&self, boxes: Columns<'_>, index: usize) -> u64 {
        let mut active = 0;
        for (bit, test) in self.insides.iter().enumerate() {
            let [lo, hi] = [test.at_least, test.at_most].map(|column| boxes.get(column, index));
            active |= u64::from((lo < test.min) | (hi > test.max)) << bit;
        }
        active
    }

    /// Whether any key can match by [`Query::or_nan`] or [`Query::or_empty`].
    #[inline]
    pub fn has_exceptions(&self) -> bool {
        !self.exceptions.is_empty()
    }

    /// The chunks whose whole boxes lie in the ranges.
    #[inline]
    pub fn covered<S>(&self, tree: &Tree<'_, S>, boxes: Columns<'_>) -> u64 {
        tree.kernel.select(boxes, &self.insides, u64::MAX)
    }

    /// The entries of a leaf's chunk that match. A test that the chunk's whole box passes is
    /// skipped.
    #[inline]
    pub fn entries<S>(
        &self,
        tree: &Tree<'_, S>,
        boxes: Columns<'_>,
        index: usize,
        chunk: &LeafChunk<'_>,
    ) -> u64 {
        let in_ranges = self.entries.select(tree.kernel, chunk, self.open_tests(boxes, index));
        in_ranges | self.exceptions(tree, boxes, index, chunk)
    }

    /// The entries of a leaf's chunk that match by [`Query::or_nan`] or [`Query::or_empty`].
    #[inline]
    pub fn exceptions<S>(
        &self,
        tree: &Tree<'_, S>,
        boxes: Columns<'_>,
        index: usize,
        chunk: &LeafChunk<'_>,
    ) -> u64 {
        let mut mask = 0;
        for (bit, &(c, codes)) in self.exceptions.iter().enumerate() {
            if boxes.column(2 * tree.space().axis_of(c) + 1)[index] >= codes.lo {
                mask |= self.exceptional_entries.select(tree.kernel, chunk, 1 << bit);
            }
        }
        mask
    }

    /// The tests of `active` that some rectangle below `child` could still fail.
    pub fn undecided(&self, node: &InnerView<'_>, child: BlockNumber, active: u64) -> u64 {
        let slots = node.children().iter().enumerate().filter(|(_, other)| **other == child);
        let mut open = 0;
        for (slot, _) in slots {
            for bit in ones(active & all_of(self.rects.len())) {
                let Test { at_most, min, max, .. } = self.rects[bit];
                let covered = Interval { lo: min, hi: max }.contains(node.side(slot, at_most / 2));
                open |= u64::from(!covered) << bit;
            }
        }
        open
    }
}

/// The test for rectangles whose upper end on `axis` is at least `min`, and lower end at most
/// `max`.
#[inline]
pub(crate) fn reaching(axis: usize, min: Coord, max: Coord) -> Test {
    Test { at_least: 2 * axis + 1, at_most: 2 * axis, min, max }
}
