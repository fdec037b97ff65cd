//! The Hilbert R-tree as the RR*-Tree's paper runs it: a B+-tree on 64-bit Hilbert values of the
//! objects' centres, which splits a node in the middle.

use super::Fanout;
use super::nodes::{Entry, Nodes};
use crate::data::{Corners, grid_cell, interleave};
use crate::tree::{Tree, Visits};

pub(super) struct Hilbert<const D: usize> {
    nodes: Nodes<D>,
    /// For each entry of each node, the largest Hilbert value below it. They ascend.
    values: Vec<Vec<u64>>,
    fanout: Fanout,
}

impl<const D: usize> Hilbert<D> {
    pub fn new(fanout: Fanout) -> Self {
        Self { nodes: Nodes::new(), values: vec![Vec::new()], fanout }
    }

    fn largest(&self, node: usize) -> u64 {
        self.values[node].last().copied().unwrap_or(0)
    }

    /// Gives the node's new sibling, if it had to split.
    fn insert_below(
        &mut self,
        node: usize,
        level: usize,
        mut entry: Entry<D>,
        mut value: u64,
    ) -> Option<Entry<D>> {
        let mut slot = self.values[node].partition_point(|&other| other < value);
        if level > 0 {
            slot = slot.min(self.values[node].len() - 1);
            self.values[node][slot] = self.values[node][slot].max(value);
            let child = self.nodes.enter(node, slot, &entry.rect);
            entry = self.insert_below(child, level - 1, entry, value)?;
            self.nodes.tighten(node, slot);
            self.values[node][slot] = self.largest(child);
            (slot, value) = (slot + 1, self.largest(entry.id as usize));
        }
        self.nodes.entries[node].insert(slot, entry);
        self.values[node].insert(slot, value);
        let count = self.values[node].len();
        (count > self.fanout.most(level)).then(|| {
            let values = self.values[node].split_off(count / 2);
            self.values.push(values);
            let entries = self.nodes.entries[node].split_off(count / 2);
            self.nodes.add(entries)
        })
    }
}

impl<const D: usize> Tree for Hilbert<D> {
    fn insert(&mut self, object: Corners<'_>, id: u32) {
        let (root, entry) = (self.nodes.root, Entry { rect: object.into(), id });
        let (cell, bits) = grid_cell(object);
        let value = hilbert_value(cell, bits);
        if let Some(sibling) = self.insert_below(root, self.nodes.top, entry, value) {
            self.values.push(vec![self.largest(root), self.largest(sibling.id as usize)]);
            self.nodes.raise(sibling);
        }
    }

    fn trace(&mut self, window: Corners<'_>, found: &mut Vec<u32>) -> Visits {
        self.nodes.search(window, found)
    }
}

/// How far along the Hilbert curve a cell lies, in a grid with `bits` bits to an axis.
/// This is Skilling's method: undo each level's reflections and swaps, and decode a Gray code.
pub fn hilbert_value(mut cell: Vec<u64>, bits: u32) -> u64 {
    for bit in (1..bits).rev() {
        let finer = (1 << bit) - 1;
        for axis in 0..cell.len() {
            let is_upper = cell[axis] >> bit & 1 == 1;
            let swapped = if is_upper { 0 } else { (cell[0] ^ cell[axis]) & finer };
            cell[0] ^= if is_upper { finer } else { swapped };
            cell[axis] ^= swapped;
        }
    }
    let gray = interleave(&cell, bits);
    [1, 2, 4, 8, 16, 32].into_iter().fold(gray, |value, shift| value ^ value >> shift)
}
