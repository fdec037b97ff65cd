//! Guttman, *R-Trees: A Dynamic Index Structure for Spatial Searching* (SIGMOD 1984).

use super::nodes::{Entry, Nodes};
use super::rect::Rect;
use super::{Fanout, cheapest};
use crate::data::Corners;
use crate::tree::{Tree, Visits};

/// Shares entries between two groups of at least so many, and gives the places of each group's.
type Split<const D: usize> = fn(&[Entry<D>], usize) -> [Vec<usize>; 2];

pub(super) struct RTree<const D: usize> {
    nodes: Nodes<D>,
    fanout: Fanout,
    split: Split<D>,
}

impl<const D: usize> RTree<D> {
    pub fn new(fanout: Fanout, split: Split<D>) -> Self {
        Self { nodes: Nodes::new(), fanout, split }
    }

    /// Gives the node's new sibling, if it had to split.
    fn insert_below(&mut self, node: usize, level: usize, mut entry: Entry<D>) -> Option<Entry<D>> {
        if level > 0 {
            let slot = least_enlargement(&self.nodes.entries[node], &entry.rect);
            let child = self.nodes.enter(node, slot, &entry.rect);
            entry = self.insert_below(child, level - 1, entry)?;
            self.nodes.tighten(node, slot);
        }
        let entries = &mut self.nodes.entries[node];
        entries.push(entry);
        if entries.len() <= self.fanout.most(level) {
            return None;
        }
        let groups = (self.split)(entries, self.fanout.fewest(level));
        Some(self.nodes.divide(node, &groups.concat(), groups[0].len()))
    }
}

impl<const D: usize> Tree for RTree<D> {
    fn insert(&mut self, object: Corners<'_>, id: u32) {
        let entry = Entry { rect: object.into(), id };
        if let Some(sibling) = self.insert_below(self.nodes.root, self.nodes.top, entry) {
            self.nodes.raise(sibling);
        }
    }

    fn trace(&mut self, window: Corners<'_>, found: &mut Vec<u32>) -> Visits {
        self.nodes.search(window, found)
    }
}

/// ChooseLeaf's step: the least enlargement, and then the least volume.
pub(super) fn least_enlargement<const D: usize>(entries: &[Entry<D>], rect: &Rect<D>) -> usize {
    cheapest(entries.iter().map(|entry| (entry.rect.enlargement(rect), entry.rect.volume())))
}

/// The seeds waste the most volume together; the next entry is the one that cares most.
pub(super) fn quadratic<const D: usize>(entries: &[Entry<D>], fewest: usize) -> [Vec<usize>; 2] {
    let mut seeds = (f64::NEG_INFINITY, [0, 1]);
    for (i, a) in entries.iter().enumerate() {
        for (j, b) in entries[..i].iter().enumerate() {
            let waste = a.rect.enlargement(&b.rect) - b.rect.volume();
            if waste > seeds.0 {
                seeds = (waste, [j, i]);
            }
        }
    }
    distribute(entries, seeds.1, fewest, |[a, b], rest| {
        let rects = rest.iter().map(|&at| &entries[at].rect);
        cheapest(rects.map(|rect| -(a.enlargement(rect) - b.enlargement(rect)).abs()))
    })
}

/// The seeds lie farthest apart, as a share of the node's extent; the next entry is any.
pub(super) fn linear<const D: usize>(entries: &[Entry<D>], fewest: usize) -> [Vec<usize>; 2] {
    let whole = entries.iter().fold(Rect::EMPTY, |all, entry| all.hull(&entry.rect));
    let extremes: [(f64, [usize; 2]); D] = std::array::from_fn(|axis| {
        let low = cheapest(entries.iter().map(|entry| entry.rect.hi[axis]));
        let high = cheapest(entries.iter().enumerate().map(|(i, e)| (i == low, -e.rect.lo[axis])));
        let separation = entries[high].rect.lo[axis] - entries[low].rect.hi[axis];
        (separation / whole.length(axis).max(f64::MIN_POSITIVE), [low, high])
    });
    let seeds = extremes[cheapest(extremes.iter().map(|(separation, _)| -separation))].1;
    distribute(entries, seeds, fewest, |_, rest| rest.len() - 1)
}

/// `pick_next` sees the groups' boxes and the entries left, and gives a place among those.
fn distribute<const D: usize>(
    entries: &[Entry<D>],
    seeds: [usize; 2],
    fewest: usize,
    pick_next: impl Fn(&[Rect<D>; 2], &[usize]) -> usize,
) -> [Vec<usize>; 2] {
    let mut rest: Vec<usize> = (0..entries.len()).filter(|at| !seeds.contains(at)).collect();
    let (mut groups, mut boxes) = (seeds.map(|at| vec![at]), seeds.map(|at| entries[at].rect));
    while !rest.is_empty() {
        if let Some(needy) = groups.iter_mut().find(|group| group.len() + rest.len() <= fewest) {
            needy.append(&mut rest);
            break;
        }
        let next = rest.swap_remove(pick_next(&boxes, &rest));
        let rect = &entries[next].rect;
        let cost = |g: usize| (boxes[g].enlargement(rect), boxes[g].volume(), groups[g].len());
        let group = usize::from(cost(1) < cost(0));
        groups[group].push(next);
        boxes[group] = boxes[group].hull(rect);
    }
    groups
}
