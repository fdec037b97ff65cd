//! Lets a caller rule out subtrees by a test of its own, which runs with no page locked.

use nirtree_geometry::Interval;
use nirtree_kernels::ones;
use nirtree_pages::{BlockNumber, InnerView};

use crate::filter::Filter;
use crate::index::Tree;

/// Says whether any key in a rectangle can match. It gets a range for each coordinate of the keys.
pub type RegionTest<'a> = dyn FnMut(&[Interval]) -> bool + 'a;

/// A page with fewer matching children is not worth a test.
pub(crate) const LEAST_CHILDREN: usize = 3;

/// A copy of the rectangles of an inner page that pass a filter.
#[derive(Debug, Default)]
pub(crate) struct Regions {
    /// For each, its child and that one's twin.
    children: Vec<(BlockNumber, Option<BlockNumber>)>,
    ranges: Vec<Interval>,
    kept: Vec<BlockNumber>,
}

impl Regions {
    pub fn copy<S>(
        &mut self,
        tree: &Tree<'_, S>,
        node: &InnerView<'_>,
        filter: &Filter,
        active: u64,
    ) {
        let space = tree.space();
        self.children.clear();
        self.ranges.clear();
        for (first, rects) in node.runs() {
            for slot in ones(filter.rects(tree, rects, active)).map(|row| first + row) {
                self.children.push((node.children()[slot], node.twin(slot)));
                self.ranges.extend((0..space.coords()).map(|c| node.side(slot, space.axis_of(c))));
            }
        }
    }

    /// Tests the rectangles, and gives a test of whether a child has one that passed.
    pub fn test(&mut self, test: &mut RegionTest<'_>) -> impl Fn(BlockNumber) -> bool {
        let coords = self.ranges.len() / self.children.len().max(1);
        self.kept.clear();
        for (&(child, twin), ranges) in self.children.iter().zip(self.ranges.chunks(coords.max(1)))
        {
            if test(ranges) {
                self.kept.extend([child].into_iter().chain(twin));
            }
        }
        self.kept.sort_unstable();
        |child| self.kept.binary_search(&child).is_ok()
    }
}
