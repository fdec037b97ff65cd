//! The bounds of a column's keys.
//!
//! The root's regions alone would overstate them: a region grows by more than a key needs, and can take
//! in a NaN or a NULL. So each bound is a best-first search from the root for the outermost key.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use nirtree_geometry::coord::INFINITY;
use nirtree_geometry::{Coord, Interval};
use nirtree_pages::{Content, Result, Store};

use super::slots_of;
use crate::index::Tree;
use crate::link::{CycleGuard, Link};

impl<S: Store> Tree<'_, S> {
    /// The least and the greatest code on each of `dims` axes of a column of floats, whose coordinates are
    /// `coords`. Keys with a NaN or a NULL among those are left out. Gives `None` if there is no other.
    pub fn extent(&self, coords: Range<usize>, dims: usize) -> Result<Option<Vec<Interval>>> {
        let side = |axis| {
            // A box has its lower corner first, and a point is both corners. `!` reverses the order.
            let lo = self.greatest(coords.clone(), coords.start + axis, |side| !side.lo)?;
            let hi = self.greatest(coords.clone(), coords.end - dims + axis, |side| side.hi)?;
            Ok(lo.zip(hi).map(|(lo, hi)| Interval { lo: !lo, hi }))
        };
        (0..dims).map(side).collect()
    }

    /// The greatest `reach` of one coordinate. An interval reaches as far as any point in it.
    fn greatest(
        &self,
        coords: Range<usize>,
        coord: usize,
        reach: fn(Interval) -> Coord,
    ) -> Result<Option<Coord>> {
        let (mut found, mut cycle_guard) = (None, CycleGuard::default());
        let mut links = vec![Link::root(self.root)];
        // Each page's reach, its level and its place in `links`.
        let mut queue = BinaryHeap::from([(Coord::MAX, Reverse(None), 0)]);
        while let Some((bound, _, place)) = queue.pop().filter(|next| Some(next.0) > found) {
            let link = links[place];
            self.store.check_for_interrupts();
            cycle_guard.count(self.store, link.block)?;
            let node = self.node_at(&link, &self.store.read(link.block)?)?;
            let mut enqueue = |bound, link: Link| {
                queue.push((bound, Reverse(link.level), links.len()));
                links.push(link);
            };
            link.right(&node.header).into_iter().for_each(|right| enqueue(bound, right));
            let slots = slots_of(&node);
            for child in slots.children() {
                let rects = slots.0.iter().filter(|slot| slot.child == child);
                let sides = rects.map(|slot| slot.rect[self.space().axis_of(coord)]);
                if let Some(bound) = sides.filter(|side| side.lo <= INFINITY).map(reach).max() {
                    enqueue(bound, Link::down(&node.header, child));
                }
            }
            if let Content::Leaf(entries) = &node.content {
                let keys = entries.iter().map(|entry| entry.key);
                let keys = keys.filter(|key| key[coords.clone()].iter().all(|&it| it <= INFINITY));
                found = found.max(keys.map(|key| reach(Interval::point(key[coord]))).max());
            }
        }
        Ok(found)
    }
}
