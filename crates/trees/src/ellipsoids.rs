//! Which leaves of an eR-tree have ellipsoids.
//!
//! A parent keeps them in the room that its slots leave free, and gives them up before it splits.
//! So they never make the tree wider or taller, and can only spare a search some leaves.

use nirtree_geometry::coord::to_float;
use nirtree_geometry::{Ellipsoid, Rect};
use nirtree_pages::{BlockNumber, Entries, Slot, Slots};

use crate::index::Tree;

/// An ellipsoid that leaves out less of its leaf's box would cost each search a test, and seldom
/// spare it the leaf.
const LEAST_SHARE_OUTSIDE: f64 = 0.25;

impl<S> Tree<'_, S> {
    /// The ellipsoid for a leaf of the entries in `range`, whose region is `rect`, if one is worth
    /// having.
    pub(crate) fn fit(
        &self,
        entries: &Entries,
        range: std::ops::Range<usize>,
        rect: &Rect,
    ) -> Option<Ellipsoid> {
        self.policy.fit(entries, range).filter(|it| it.share_outside(rect) >= LEAST_SHARE_OUTSIDE)
    }

    /// Takes the least useful ellipsoids from `slots`, until the rest fit their page. Gives the
    /// children that lost one, whose regions have thus grown.
    pub(crate) fn drop_excess_ellipsoids(&self, slots: &mut Slots) -> Vec<BlockNumber> {
        if !self.layout.has_ellipsoids() {
            return Vec::new();
        }
        let excess =
            slots.ellipsoid_count().saturating_sub(self.layout.ellipsoid_room(slots.0.len()));
        if excess == 0 {
            return Vec::new();
        }
        let mut ranked: Vec<(f64, &mut Slot)> =
            slots.0.iter_mut().filter_map(|slot| Some((usefulness(slot)?, slot))).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let drop = |(_, slot): (f64, &mut Slot)| {
            slot.ellipsoid = None;
            slot.child
        };
        ranked.into_iter().take(excess).map(drop).collect()
    }

    /// Whether the page of `slots` would keep `ellipsoid`, if that were given to `child`.
    pub(crate) fn would_keep(
        &self,
        slots: &Slots,
        child: BlockNumber,
        ellipsoid: &Ellipsoid,
    ) -> bool {
        let mut slots = slots.clone();
        let own = slots.0.iter_mut().filter(|slot| slot.child == child);
        own.for_each(|slot| slot.ellipsoid = Some(ellipsoid.clone()));
        !self.drop_excess_ellipsoids(&mut slots).contains(&child)
    }
}

/// How much a slot's ellipsoid is likely to spare, beside its siblings': more windows meet a large
/// box than a small one.
fn usefulness(slot: &Slot) -> Option<f64> {
    Some(slot.ellipsoid.as_ref()?.share_outside(&slot.rect) * size(&slot.rect))
}

/// The slots in the order in which ellipsoids are likely to be of use to them.
pub(crate) fn largest_first(slots: &Slots) -> Vec<&Slot> {
    let mut ranked: Vec<&Slot> = slots.0.iter().collect();
    ranked.sort_by(|a, b| size(&b.rect).total_cmp(&size(&a.rect)));
    ranked
}

/// The sum of a box's sides. A flat box has no volume to go by.
fn size(rect: &Rect) -> f64 {
    rect.iter().map(|side| to_float(side.hi) - to_float(side.lo)).sum()
}
