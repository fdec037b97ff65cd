//! The R+-tree, for points: nodes split along a line, and so do the children in its way.
//!
//! The children of a node tile its cell, which steers inserts and keeps their boxes disjoint.

use super::nodes::{Entry, Nodes};
use super::rect::Rect;
use super::{Fanout, ascending, cheapest};
use crate::data::Corners;
use crate::tree::{Tree, Visits};

pub(super) struct RPlus<const D: usize> {
    nodes: Nodes<D>,
    /// The cell of each node, without its upper faces.
    cells: Vec<Rect<D>>,
    fanout: Fanout,
}

/// A point on it belongs to the upper side.
#[derive(Clone, Copy)]
struct Line {
    axis: usize,
    at: f64,
}

impl<const D: usize> RPlus<D> {
    pub fn new(fanout: Fanout) -> Self {
        Self { nodes: Nodes::new(), cells: vec![Rect::ALL], fanout }
    }

    /// Gives the node's new sibling, if it had to split.
    fn insert_below(&mut self, node: usize, level: usize, mut entry: Entry<D>) -> Option<Entry<D>> {
        if level > 0 {
            let (entries, point) = (&self.nodes.entries[node], entry.rect.lo);
            let is_home = |child: &Entry<D>| {
                let cell = &self.cells[child.id as usize];
                (0..D).all(|a| cell.lo[a] <= point[a] && point[a] < cell.hi[a])
            };
            let slot = entries.iter().position(|child| child.rect.contains(&entry.rect));
            let slot = slot.or_else(|| entries.iter().position(is_home)).expect("cells tile");
            let child = self.nodes.enter(node, slot, &entry.rect);
            entry = self.insert_below(child, level - 1, entry)?;
            self.nodes.tighten(node, slot);
        }
        self.nodes.entries[node].push(entry);
        if self.nodes.entries[node].len() <= self.fanout.most(level) {
            return None;
        }
        let line = if level == 0 { self.median(node) } else { self.sweep(node) }?;
        Some(self.split(node, level, line))
    }

    /// Halves a leaf on its longest axis. Copies of one point have no line, and overfill the leaf.
    fn median(&self, leaf: usize) -> Option<Line> {
        let (whole, entries) = (self.nodes.entry_of(leaf).rect, &self.nodes.entries[leaf]);
        let axis = cheapest((0..D).map(|axis| -whole.length(axis)));
        let order = ascending(entries.iter().map(|entry| entry.rect.lo[axis]).collect());
        let mut upper_half = order[order.len() / 2..].iter().map(|&at| entries[at].rect.lo[axis]);
        upper_half.find(|&at| at > whole.lo[axis]).map(|at| Line { axis, at })
    }

    /// The edge of a cell that cuts the fewest children, and leaves neither side with too few.
    fn sweep(&self, node: usize) -> Option<Line> {
        let cells = || self.nodes.entries[node].iter().map(|child| &self.cells[child.id as usize]);
        let count = cells().len();
        let edges = (0..D).flat_map(|axis| cells().map(move |c| Line { axis, at: c.lo[axis] }));
        let lines: Vec<Line> = edges.collect();
        let cost = |&Line { axis, at }: &Line| {
            let below = cells().filter(|cell| cell.hi[axis] <= at).count();
            let above = cells().filter(|cell| cell.lo[axis] >= at).count();
            let shortfall = (count / 4).saturating_sub(below.min(above));
            (shortfall, count - below - above, below.abs_diff(above))
        };
        lines.get(cheapest(lines.iter().map(cost))).copied()
    }

    /// Moves what lies above `line` to a new node, and gives the entry for that.
    fn split(&mut self, node: usize, level: usize, line: Line) -> Entry<D> {
        let (Line { axis, at }, mut moved) = (line, Vec::new());
        for entry in std::mem::take(&mut self.nodes.entries[node]) {
            let child = entry.id as usize;
            let extent = if level == 0 { entry.rect } else { self.cells[child] };
            if extent.lo[axis] >= at {
                moved.push(entry);
            } else if extent.hi[axis] <= at {
                self.nodes.entries[node].push(entry);
            } else {
                moved.push(self.split(child, level - 1, line));
                let kept = self.nodes.entry_of(child);
                self.nodes.entries[node].push(kept);
            }
        }
        let mut upper = self.cells[node];
        (self.cells[node].hi[axis], upper.lo[axis]) = (at, at);
        self.cells.push(upper);
        self.nodes.add(moved)
    }
}

impl<const D: usize> Tree for RPlus<D> {
    fn insert(&mut self, object: Corners<'_>, id: u32) {
        debug_assert_eq!(object.lo, object.hi, "only points");
        let entry = Entry { rect: object.into(), id };
        if let Some(sibling) = self.insert_below(self.nodes.root, self.nodes.top, entry) {
            self.nodes.raise(sibling);
            self.cells.push(Rect::ALL);
        }
    }

    fn trace(&mut self, window: Corners<'_>, found: &mut Vec<u32>) -> Visits {
        self.nodes.search(window, found)
    }
}
