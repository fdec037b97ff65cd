//! The R*-tree, as sections 3 and 4.1 of the RR*-Tree's paper review it.

use super::guttman::least_enlargement;
use super::nodes::{Entry, Nodes};
use super::rect::Rect;
use super::{Fanout, ascending};
use crate::data::Corners;
use crate::tree::{Tree, Visits};

/// The paper's *r*: how many entries have their overlap enlargement computed.
const CANDIDATES: usize = 32;
/// The share of an overfull node's entries that is inserted again.
const REINSERTED: f64 = 0.3;

pub(super) struct RStar<const D: usize> {
    nodes: Nodes<D>,
    fanout: Fanout,
    /// Entries to insert, each with its level. The last goes first.
    waiting: Vec<(Entry<D>, usize)>,
    /// A bit for each level that has reinserted for the present object.
    treated: u64,
}

/// What an insertion did to a node.
enum Outcome<const D: usize> {
    Grew,
    Shrank,
    Split(Entry<D>),
}

impl<const D: usize> RStar<D> {
    pub fn new(fanout: Fanout) -> Self {
        Self { nodes: Nodes::new(), fanout, waiting: Vec::new(), treated: 0 }
    }

    fn place(&mut self, node: usize, level: usize, mut entry: Entry<D>, home: usize) -> Outcome<D> {
        if level > home {
            let slot = choose_subtree(&self.nodes.entries[node], level, &entry.rect);
            let child = self.nodes.enter(node, slot, &entry.rect);
            let outcome = self.place(child, level - 1, entry, home);
            if !matches!(outcome, Outcome::Grew) {
                self.nodes.tighten(node, slot);
            }
            let Outcome::Split(sibling) = outcome else { return outcome };
            entry = sibling;
        }
        self.nodes.entries[node].push(entry);
        if self.nodes.entries[node].len() <= self.fanout.most(level) {
            Outcome::Grew
        } else if level < self.nodes.top && self.treated >> level & 1 == 0 {
            self.reinsert(node, level);
            Outcome::Shrank
        } else {
            let (order, kept) = split(&self.nodes.entries[node], self.fanout.fewest(level));
            Outcome::Split(self.nodes.divide(node, &order, kept))
        }
    }

    /// Takes out the entries farthest from the node's centre. The closest of them returns first.
    fn reinsert(&mut self, node: usize, level: usize) {
        self.treated |= 1 << level;
        let (whole, entries) = (self.nodes.entry_of(node).rect, &self.nodes.entries[node]);
        let distance = |entry: &Entry<D>| {
            (0..D).map(|a| (entry.rect.middle(a) - whole.middle(a)).powi(2)).sum()
        };
        let order = ascending(entries.iter().map(distance).collect());
        let (near, far) = order.split_at(order.len() - (order.len() as f64 * REINSERTED) as usize);
        self.waiting.extend(far.iter().rev().map(|&at| (entries[at], level)));
        self.nodes.entries[node] = near.iter().map(|&at| entries[at]).collect();
    }
}

impl<const D: usize> Tree for RStar<D> {
    fn insert(&mut self, object: Corners<'_>, id: u32) {
        self.treated = 0;
        self.waiting.push((Entry { rect: object.into(), id }, 0));
        while let Some((entry, home)) = self.waiting.pop() {
            if let Outcome::Split(sibling) =
                self.place(self.nodes.root, self.nodes.top, entry, home)
            {
                self.nodes.raise(sibling);
            }
        }
    }

    fn trace(&mut self, window: Corners<'_>, found: &mut Vec<u32>) -> Visits {
        self.nodes.search(window, found)
    }
}

/// CSOrig.
fn choose_subtree<const D: usize>(entries: &[Entry<D>], level: usize, rect: &Rect<D>) -> usize {
    let first = least_enlargement(entries, rect);
    if level > 1 || entries[first].rect.contains(rect) {
        return first;
    }
    let added_overlap = |slot: usize| {
        let (old, new) = (entries[slot].rect, entries[slot].rect.hull(rect));
        let others =
            entries.iter().enumerate().filter(|(j, e)| *j != slot && new.intersects(&e.rect));
        others.map(|(_, other)| new.overlap(&other.rect) - old.overlap(&other.rect)).sum::<f64>()
    };
    let mut best = (added_overlap(first), first);
    if best.0 > 0.0 {
        let order = ascending(entries.iter().map(|entry| entry.rect.enlargement(rect)).collect());
        for slot in order.into_iter().take(CANDIDATES) {
            let added = added_overlap(slot);
            best = if added < best.0 { (added, slot) } else { best };
            if added == 0.0 {
                break;
            }
        }
    }
    best.1
}

/// On the axis whose candidates have the least perimeter in all, the candidate with the least
/// overlap and then the least volume. Gives an order of the entries, and where it is cut.
fn split<const D: usize>(entries: &[Entry<D>], fewest: usize) -> (Vec<usize>, usize) {
    let (mut least_perimeter, mut chosen) = (f64::INFINITY, (Vec::new(), 0));
    for axis in 0..D {
        let (mut perimeter, mut best) = (0.0, ((f64::INFINITY, 0.0), 0, 0));
        let (lower, upper) = entries.iter().map(|e| (e.rect.lo[axis], e.rect.hi[axis])).unzip();
        let orders = [lower, upper].map(ascending);
        for (which, order) in orders.iter().enumerate() {
            let mut rests = vec![Rect::EMPTY; order.len() + 1];
            for i in (0..order.len()).rev() {
                rests[i] = rests[i + 1].hull(&entries[order[i]].rect);
            }
            let mut first = Rect::EMPTY;
            for i in 1..=order.len() - fewest {
                first = first.hull(&entries[order[i - 1]].rect);
                if i >= fewest {
                    perimeter += first.perimeter() + rests[i].perimeter();
                    let cost = (first.overlap(&rests[i]), first.volume() + rests[i].volume());
                    best = if cost < best.0 { (cost, which, i) } else { best };
                }
            }
        }
        if perimeter < least_perimeter {
            (least_perimeter, chosen) = (perimeter, (orders[best.1].clone(), best.2));
        }
    }
    chosen
}
