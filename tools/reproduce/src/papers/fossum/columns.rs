//! Fossum's full-node and pruning scans, made of the shipped kernels.

use nirtree_geometry::Coord;
use nirtree_geometry::coord::from_float;
use nirtree_kernels::{Columns, Kernel, MAX_ROWS, Test, all_of, ones};

use crate::data::{Boxes, Corners};
use crate::shipped::PlainNode;
use crate::tree::count_answers;

/// A tree whose nodes have a column for each end of each axis. The root is the first.
pub struct ColumnTree(Vec<ColumnNode>);

struct ColumnNode {
    is_leaf: bool,
    words: Vec<Coord>,
    ids: Vec<u32>,
}

impl ColumnNode {
    fn new(node: &PlainNode) -> Self {
        let mut words = Vec::with_capacity(2 * node.boxes.dims() * node.ids.len());
        for axis in 0..node.boxes.dims() {
            words.extend(node.boxes.iter().map(|corners| from_float(corners.lo[axis])));
            words.extend(node.boxes.iter().map(|corners| from_float(corners.hi[axis])));
        }
        Self { is_leaf: node.level == 0, words, ids: node.ids.clone() }
    }

    /// The tests of `active` that something below one of the entries could still fail.
    fn undecided(&self, slot: usize, tests: &[Test], active: u64) -> u64 {
        let end = |column: usize| self.words[column * self.ids.len() + slot];
        ones(active).fold(0, |open, bit| {
            let Test { at_least: upper, at_most: lower, min, max } = tests[bit];
            open | u64::from((end(lower) < min) | (end(upper) > max)) << bit
        })
    }
}

/// One search.
struct Scan<'a> {
    nodes: &'a [ColumnNode],
    kernel: Kernel,
    prunes: bool,
    tests: &'a [Test],
}

impl Scan<'_> {
    fn visit(&self, node: u32, active: u64, found: &mut Vec<u32>) {
        let node = &self.nodes[node as usize];
        for (first, ids) in (0..).step_by(MAX_ROWS).zip(node.ids.chunks(MAX_ROWS)) {
            let columns = Columns::new(&node.words[first..], node.ids.len(), ids.len());
            let matches = ones(self.kernel.select(columns, self.tests, active));
            if node.is_leaf && active == 0 {
                found.extend_from_slice(ids);
            } else if node.is_leaf {
                matches.for_each(|row| found.push(ids[row]));
            } else if self.prunes {
                let open = |row: usize| node.undecided(first + row, self.tests, active);
                matches.for_each(|row| self.visit(ids[row], open(row), found));
            } else {
                matches.for_each(|row| self.visit(ids[row], active, found));
            }
        }
    }
}

impl ColumnTree {
    pub fn copy_of(plain_nodes: &[PlainNode]) -> Self {
        Self(plain_nodes.iter().map(ColumnNode::new).collect())
    }

    /// Searches each window, and gives the number of answers in all.
    pub fn search_all(&self, windows: &Boxes, kernel: Kernel, prunes: bool) -> usize {
        let mut tests = Vec::new();
        count_answers(windows, |Corners { lo, hi }, found| {
            tests.clear();
            tests.extend((0..lo.len()).map(|axis| Test {
                at_least: 2 * axis + 1,
                at_most: 2 * axis,
                min: from_float(lo[axis]),
                max: from_float(hi[axis]),
            }));
            let scan = Scan { nodes: &self.0, kernel, prunes, tests: &tests };
            scan.visit(0, all_of(tests.len()), found);
        })
    }
}
