//! The split of a full leaf, with all that can be done before the structure lock is taken.
//!
//! An insert divides a copy of the leaf, encodes the changes to both halves, and gets the new page.
//! Under the lock it only locks the three pages, checks that nothing has changed, and takes a stamp.
//! It writes and logs the pages after that, so that splits under different parents overlap.

use nirtree_geometry::{Polygon, Rect, Side};
use nirtree_pages::{
    BlockNumber, Content, Header, Image, InnerView, Kind, Node, Page, Patch, Result, Store,
};
use smallvec::SmallVec;

use super::Editor;
use super::halves::Half;
use super::split::{stamp_kept, stamp_moved};
use crate::index::Tree;
use crate::policy::Division;
use crate::predicate;

/// A gap beside a half is narrow if it is within this share of the half's length.
const NARROW_GAP: f64 = 1.0 / 32.0;

/// The split of a leaf, worked out from a copy. It holds for as long as the leaf and its region are
/// as they were.
pub(crate) struct PlannedSplit {
    block: BlockNumber,
    parent: BlockNumber,
    /// The page as it was.
    old: Image,
    pub(super) node: Node,
    pub(super) region: Polygon,
    pub(super) contents: [Content; 2],
    pub(super) halves: [Half; 2],
    /// What makes the leaf the left half, and a new page the right one, but for their stamps.
    patches: [Patch; 2],
}

impl PlannedSplit {
    /// Whether it was worked out from just this content.
    pub fn is_for(&self, page: &impl Page) -> bool {
        page.block() == self.block
            && Image::body_of(page.bytes()) == Image::body_of(self.old.bytes())
    }

    /// Whether the leaf is unchanged. This waits for any writer that is splitting it.
    pub fn is_current(&self, store: &impl Store) -> Result<bool> {
        Ok(self.is_for(&store.read(self.block)?))
    }

    /// The region of each half, if both are plain boxes.
    fn boxes(&self) -> Option<[&Rect; 2]> {
        let [left, right] = self.halves.each_ref().map(|half| match &half.region.rects[..] {
            [rect] if half.ellipsoid.is_none() => Some(rect),
            _ => None,
        });
        Some([left?, right?])
    }
}

impl<S: Store> Tree<'_, S> {
    /// Works out the split of the last page of `path`, if that is a leaf below a parent. The pages
    /// may have changed since the path was taken, so damage is left for the split itself to report.
    pub(crate) fn plan_split(&self, path: &[BlockNumber]) -> Option<PlannedSplit> {
        let &[.., parent, block] = path else { return None };
        let page = self.store.read(block).ok()?;
        Header::of(&page).ok().filter(|header| header.kind() == Kind::Leaf && self.owns(header))?;
        let (node, old) = (Node::read(self.layout, &page).ok()?, Image::copy_of(page.bytes()));
        drop(page);
        let page = self.store.read(parent).ok()?;
        Header::of(&page)
            .ok()
            .filter(|header| header.kind() == Kind::Inner && self.owns(header))?;
        let region = InnerView::new(self.layout, &page).ok()?.region(block);
        drop(page);
        // A leaf that has been emptied since has nothing to divide.
        if node.content.len() < 2 || region.rects.is_empty() {
            return None;
        }
        let division = self.division(&node, &region);
        let contents = self.divided(block, &node.content, &division).ok()??;
        let half = |content, side| {
            let mut half = self.encode_half(block, &node, content, &region).ok()?;
            self.close_narrow_gaps(&mut half.region, &region, &division, side);
            Some(half)
        };
        let halves = [half(&contents[0], Side::Left)?, half(&contents[1], Side::Right)?];
        let patches =
            [Patch::between(old.bytes(), &halves[0].image), Patch::fresh(&halves[1].image)];
        Some(PlannedSplit { block, parent, old, node, region, contents, halves, patches })
    }

    /// Lets a half's region, if it is one box, keep those parts of its side of the `old` one that
    /// are too narrow to spare searches much. The next inserts there would each grow it again.
    fn close_narrow_gaps(
        &self,
        half: &mut Polygon,
        old: &Polygon,
        division: &Division,
        side: Side,
    ) {
        let ([rect], &Division::Along(line)) = (&mut half.rects[..], division) else { return };
        let around = old.rects.iter().find(|it| it.contains(rect));
        let Some(most) = around.and_then(|it| it.slice(line, side)) else { return };
        for (axis, (own, most)) in rect.iter_mut().zip(most.iter()).enumerate() {
            let near = self.space().widen(axis, *own, NARROW_GAP);
            own.lo = if near.lo <= most.lo { most.lo } else { own.lo };
            own.hi = if near.hi >= most.hi { most.hi } else { own.hi };
        }
    }
}

impl<S: Store> Editor<'_, S> {
    /// Carries out `plan`, with `spare` for the new page, and releases the structure lock. It gives the
    /// editor back if any of the pages has changed, or if the parent needs more than two boxes put in its slots.
    pub fn split_as_planned(
        self,
        plan: &mut PlannedSplit,
        spare: BlockNumber,
    ) -> Result<Option<Self>> {
        let (tree, store, block) = (self.tree, self.tree.store, plan.block);
        let Some([left, right]) = plan.boxes() else { return Ok(Some(self)) };
        // The plan's pages may have been freed since, and one of them given to us.
        if spare == block || spare == plan.parent || block == plan.parent {
            return Ok(Some(self));
        }
        // VACUUM may have found the spare page unused, and offered it to others.
        let mut new_page = store.write(spare)?;
        if !tree.is_reusable(new_page.bytes()) {
            return Ok(Some(self));
        }
        let mut page = store.write(block)?;
        if !plan.is_for(&page) {
            return Ok(Some(self));
        }
        let mut parent = store.write(plan.parent)?;
        let Some((above, [own, other])) = tree.slots_for_halves(&parent, plan) else {
            return Ok(Some(self));
        };
        let now = self.next_stamp()?;
        // The next holder has to wait for any of these pages, and so cannot see that the split is not
        // yet done. We lock no further page, and so cannot deadlock with it.
        drop(self);

        let mut header = *above.header;
        (header.clock, header.version) = (now, header.version.wrapping_add(1));
        // For predicate locks: the space that the leaf's region lately gained may now be the new half's.
        if header.growth().age_of(block).is_some() {
            header.set_growth(predicate::note_growth(store, plan.parent, header.growth(), spare));
        }
        let linked = above.set_slots(header, &[(own, left, block), (other, right, spare)]);
        let [kept, moved] = &mut plan.patches;
        stamp_kept(*plan.halves[0].image.header(), now, spare).put(kept);
        stamp_moved(*plan.halves[1].image.header(), now).put(moved);
        predicate::copy_on_split(store, block, &plan.node.header, spare);
        store.commit(&mut [(&mut parent, &linked), (&mut page, kept), (&mut new_page, moved)]);
        Ok(None)
    }
}

impl<S: Store> Tree<'_, S> {
    /// The slots of `page` that the halves can take: the leaf's own one or two, and else a new one.
    /// Gives `None` unless the page is still the leaf's parent, with the planned region and with room.
    fn slots_for_halves<'p>(
        &'p self,
        page: &'p impl Page,
        plan: &PlannedSplit,
    ) -> Option<(InnerView<'p>, [usize; 2])> {
        let node = InnerView::new(self.layout, page).ok()?;
        let (header, count) = (node.header, node.children().len());
        let is_plain = header.cut().is_none() && !node.has_ellipsoids();
        if header.level != 1 || header.is_retired() || !is_plain || count > self.inner_limit(1) {
            return None;
        }
        let slots: SmallVec<[usize; 2]> = node.slots_of(plan.block).collect();
        let is_as_planned =
            slots.iter().map(|&slot| node.rect(slot)).eq(plan.region.rects.iter().cloned());
        match slots[..] {
            [only] if is_as_planned => Some((node, [only, count])),
            [first, second] if is_as_planned => Some((node, [first, second])),
            _ => None,
        }
    }
}
