//! Merges a leaf into one or more of its neighbours.
//!
//! The source is retired with its entries in it, and their copies in the targets are flagged. So a
//! scan that read the parent before the merge finds each entry once, in its old place.
//!
//! The copies thus count only once the parent's clock has caught up with them, and the targets can
//! be written ahead of the parent when one commit cannot hold them all. The metapage then names the
//! merge, so that after a crash the next editor takes the copies out before any clock moves.

use nirtree_geometry::{Interval, Polygon, Rect};
use nirtree_pages::{
    BlockNumber, Content, Entries, Error, Header, META, Meta, Node, Page, Patch, Pending, Result,
    RowWord, Slots, Store,
};

use super::Editor;
use super::distribute::{Recipient, distribute};

/// The targets that fit in one commit with the parent and the source.
const TARGETS_AT_ONCE: usize = 2;

/// What a merge may do to the regions of its targets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RegionLimits {
    /// In a NIR-Tree, a region may have half the usual most rectangles. In the other trees, its box
    /// may not come to cover the centre of another sibling.
    Strict,
    /// Anything that the tree allows: further merges are about to fill the gaps.
    Relaxed,
}

/// A leaf, locked and decoded.
struct Leaf<'a, S: Store + 'a> {
    page: S::Write<'a>,
    header: Header,
    entries: Entries,
}

impl<'a, S: Store> Editor<'a, S> {
    /// Distributes the entries of `source` among `targets`, all distinct children of the last page
    /// of `path`. Says whether it did: they may not fit the pages or the regions, or a target may
    /// have flagged entries that a scan still has to tell apart.
    pub fn merge(
        &self,
        path: &[BlockNumber],
        source: BlockNumber,
        targets: &[BlockNumber],
        limits: RegionLimits,
    ) -> Result<bool> {
        let (store, layout, space) = (self.tree.store, self.tree.layout, self.tree.space());
        let (Some(&above), bounds) = (path.last(), self.region(path)?) else { return Ok(false) };
        // These only steer the distribution, so the parent need not be locked for that.
        let slots = self.slots(above)?;
        let mut from = self.lock_leaf(source, above)?;
        let mut to = Vec::new();
        for &target in targets {
            let leaf = self.lock_leaf(target, above)?;
            if leaf.header.clock != 0 && !store.has_passed(leaf.header.horizon) {
                return Ok(false);
            }
            to.push(leaf);
        }
        let recipient = |leaf: &Leaf<'a, S>| Recipient {
            rect: Rect::around(space.axes(), &slots.region(leaf.page.block()).rects),
            room: 1.0
                - layout.leaf_fill(
                    leaf.entries.len(),
                    leaf.entries.payload_size(0..leaf.entries.len()),
                ),
        };
        from.entries.set_flag(RowWord::MOVED, true);
        let recipients: Vec<Recipient> = to.iter().map(recipient).collect();
        let Some(parts) = distribute(layout, &from.entries, &recipients) else { return Ok(false) };

        let family = [targets, &[source]].concat();
        let mut parent = self.lock_parent(above, 0, &family)?;
        let old = parent.slots.clone();
        parent.slots.set_region(source, None, Polygon::default());
        let mut contents = Vec::new();
        for ((leaf, part), &target) in to.iter().zip(parts).zip(targets) {
            let mut entries = leaf.entries.clone();
            entries.set_flag(RowWord::MOVED, false);
            entries.append(&part);
            if !layout.leaf_holds(entries.len(), entries.payload_size(0..entries.len())) {
                return Ok(false);
            }
            let mut both = Content::Leaf(part).needed_of(space, &old.region(source), source)?;
            both.rects.extend(old.region(target).rects);
            // A disjoint tree keeps a far part as a rectangle of its own, which is in nobody's way.
            if limits == RegionLimits::Strict
                && !self.tree.policy.is_disjoint()
                && self.passes_over_others(&both, &old, &family)
            {
                return Ok(false);
            }
            let content = Content::Leaf(entries);
            parent.slots.set_region(target, None, content.needed_of(space, &both, target)?);
            contents.push(content);
        }
        for &target in targets {
            let region =
                self.refine(parent.slots.region(target), &parent.slots, &[target], &bounds);
            let most = self.tree.policy.max_rects(layout);
            let most = if limits == RegionLimits::Strict { most.div_ceil(2) } else { most };
            if !(1..=most).contains(&region.rects.len()) {
                return Ok(false);
            }
            parent.slots.set_region(target, None, region);
        }
        if parent.slots.0.len() > self.tree.inner_limit(1).max(old.0.len()) {
            return Ok(false);
        }

        let (now, horizon) = (self.next_stamp()?, store.horizon());
        let mut filled = Vec::new();
        for (Leaf { page, mut header, .. }, mut content) in to.into_iter().zip(contents) {
            header.note_merge(now, horizon);
            header.shrunk = now;
            self.tree.arrange(&mut content);
            self.set_ellipsoid(&mut parent, page.block(), self.tree.ellipsoid_for(&content));
            let node = Node::new(space, header, content, &parent.slots.region(page.block()));
            let patch = self.tree.rewrite(&page, node);
            self.note_growth(&mut parent, page.block());
            filled.push((page, patch));
        }
        from.header.retire(horizon);
        let last = vec![self.save_parent(parent, now)?, (from.page, from.header.patch())];
        self.commit_merge(Pending { node: source, parent: Some(above) }, filled, last)?;
        store.free(source);
        Ok(true)
    }

    /// Writes the `targets`, and the `last` pages either with them or after them.
    fn commit_merge(
        &self,
        merge: Pending,
        mut targets: Vec<(S::Write<'a>, Patch)>,
        mut last: Vec<(S::Write<'a>, Patch)>,
    ) -> Result<()> {
        let store = self.tree.store;
        if targets.len() <= TARGETS_AT_ONCE {
            last.append(&mut targets);
        } else {
            let mut meta = store.write(META)?;
            store.commit(&mut [(&mut meta, &Meta::set_pending(Some(merge)))]);
            targets.iter_mut().for_each(|(page, patch)| store.commit(&mut [(page, patch)]));
            last.push((meta, Meta::set_pending(None)));
        }
        store.commit(&mut last.iter_mut().map(|(page, patch)| (page, &*patch)).collect::<Vec<_>>());
        Ok(())
    }

    /// Takes back what a merge among the children of `parent` wrote before a crash.
    pub(super) fn undo_merge(&self, parent: BlockNumber) -> Result<()> {
        let (store, layout) = (self.tree.store, self.tree.layout);
        let above = *Header::of(&store.read(parent)?)?;
        // A damaged metapage can name any page.
        let has_leaves = above.level == 1 && !above.is_retired() && self.tree.owns(&above);
        let children = if has_leaves { self.slots(parent)?.children() } else { Vec::new() };
        for child in children {
            let Leaf { mut page, header, entries } = self.lock_leaf(child, parent)?;
            if header.clock > above.clock {
                let mut own = Entries::new(layout);
                own.extend(entries.iter().filter(|entry| !entry.row.has(RowWord::MOVED)));
                let mut node = Node { content: Content::Leaf(own), ..Node::read(layout, &page)? };
                node.header.undo_merge();
                node.header.shrunk = above.clock;
                let patch = self.tree.rewrite(&page, node);
                store.commit(&mut [(&mut page, &patch)]);
            }
        }
        store.commit(&mut [(&mut store.write(META)?, &Meta::set_pending(None))]);
        Ok(())
    }

    fn lock_leaf(&self, block: BlockNumber, parent: BlockNumber) -> Result<Leaf<'a, S>> {
        let page = self.tree.store.write(block)?;
        match Node::read(self.tree.layout, &page)? {
            Node { header, content: Content::Leaf(entries), .. } => {
                Ok(Leaf { page, header, entries })
            }
            _ => Err(Error::corrupt(parent, "a child is not a leaf")),
        }
    }

    /// Whether the box around two regions takes in the middle of a third that neither held.
    fn passes_over_others(&self, both: &Polygon, slots: &Slots, family: &[BlockNumber]) -> bool {
        let space = self.tree.space();
        let hull = Rect::around(space.axes(), &both.rects);
        slots.others(family).filter(|other| other.intersects(&hull)).any(|other| {
            let sides = other.iter().enumerate();
            let middle: Rect =
                sides.map(|(axis, side)| Interval::point(space.middle(axis, *side))).collect();
            hull.contains(&middle) && !both.holds(&middle)
        })
    }
}
