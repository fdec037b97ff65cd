//! The nodes of any R-tree as arrays of entries, and their search: Fossum's naive layout and scan.

use super::rect::Rect;
use crate::data::Corners;
use crate::shipped::PlainNode;
use crate::tree::Visits;

/// A box, and the object or child that it bounds.
#[derive(Clone, Copy)]
pub(crate) struct Entry<const D: usize> {
    pub rect: Rect<D>,
    pub id: u32,
}

pub(crate) struct Nodes<const D: usize> {
    pub(super) entries: Vec<Vec<Entry<D>>>,
    pub(super) root: usize,
    /// The root's level. Leaves have 0.
    pub(super) top: usize,
}

impl<const D: usize> Nodes<D> {
    pub(super) fn new() -> Self {
        Self { entries: vec![Vec::new()], root: 0, top: 0 }
    }

    /// The same nodes as a shipped tree has.
    pub fn copy_of(plain_nodes: &[PlainNode]) -> Self {
        let entries = |node: &PlainNode| {
            let pairs = node.boxes.iter().zip(&node.ids);
            pairs.map(|(corners, &id)| Entry { rect: corners.into(), id }).collect()
        };
        Self {
            entries: plain_nodes.iter().map(entries).collect(),
            root: 0,
            top: plain_nodes[0].level,
        }
    }

    pub fn search(&self, window: Corners<'_>, found: &mut Vec<u32>) -> Visits {
        let mut visits = Visits::default();
        self.scan(self.root, self.top, &window.into(), found, &mut visits);
        visits
    }

    fn scan(
        &self,
        node: usize,
        level: usize,
        window: &Rect<D>,
        found: &mut Vec<u32>,
        visits: &mut Visits,
    ) {
        let matches = self.entries[node].iter().filter(|entry| entry.rect.intersects(window));
        if level == 0 {
            visits.leaves += 1;
            matches.for_each(|entry| found.push(entry.id));
        } else {
            visits.inner += 1;
            matches
                .for_each(|entry| self.scan(entry.id as usize, level - 1, window, found, visits));
        }
    }

    /// The entry that a node's parent should have for it.
    pub(super) fn entry_of(&self, node: usize) -> Entry<D> {
        let rect = self.entries[node].iter().fold(Rect::EMPTY, |all, entry| all.hull(&entry.rect));
        Entry { rect, id: node as u32 }
    }

    /// Adds a node, and gives the entry for it.
    pub(super) fn add(&mut self, entries: Vec<Entry<D>>) -> Entry<D> {
        self.entries.push(entries);
        self.entry_of(self.entries.len() - 1)
    }

    /// Moves the entries at `order[kept..]` of a node to a new one, and gives the entry for that.
    pub(super) fn divide(&mut self, node: usize, order: &[usize], kept: usize) -> Entry<D> {
        let mut entries: Vec<Entry<D>> = order.iter().map(|&at| self.entries[node][at]).collect();
        let moved = entries.split_off(kept);
        self.entries[node] = entries;
        self.add(moved)
    }

    /// Puts a new root above the old one and its new sibling.
    pub(super) fn raise(&mut self, sibling: Entry<D>) {
        self.root = self.add(vec![self.entry_of(self.root), sibling]).id as usize;
        self.top += 1;
    }

    /// Encloses `rect` in one of a node's entries, and gives that entry's child.
    pub(super) fn enter(&mut self, node: usize, slot: usize, rect: &Rect<D>) -> usize {
        let entry = &mut self.entries[node][slot];
        entry.rect = entry.rect.hull(rect);
        entry.id as usize
    }

    /// Recomputes the box of one of a node's entries from its child.
    pub(super) fn tighten(&mut self, node: usize, slot: usize) {
        self.entries[node][slot] = self.entry_of(self.entries[node][slot].id as usize);
    }
}
