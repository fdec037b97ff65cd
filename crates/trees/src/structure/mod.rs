//! Changes of structure: whatever shrinks a region, or moves content between pages.
//!
//! They lock their pages and take their stamps one at a time, under the structure lock. Each is one atomic
//! commit that includes the parent, stamps the child, and sets the parent's clock to that stamp.

mod distribute;
mod downward;
mod halves;
mod merge;
mod planned;
mod shrink;
mod split;

use std::cell::Cell;

use nirtree_geometry::{Ellipsoid, Polygon};
use nirtree_pages::{
    BlockNumber, Content, Error, Header, InnerView, META, Meta, Node, Page, Patch, Result, Slots,
    Stamp, Store,
};

pub(crate) use merge::RegionLimits;
pub(crate) use planned::PlannedSplit;

use crate::index::{Index, IndexLayout, Part, Tree};
use crate::kd::Cutter;
use crate::predicate;

/// Makes changes of structure. To have one is to hold the structure lock.
pub(crate) struct Editor<'a, S: Store + 'a> {
    tree: Tree<'a, S>,
    /// `None` if another editor of this thread holds it.
    _lock: Option<S::StructureLock<'a>>,
    /// A page that was got for a planned split, and that the next allocation takes.
    spare: Cell<Option<BlockNumber>>,
}

/// An inner page, locked and decoded, that is about to learn of a change to a child.
struct Parent<'a, S: Store + 'a> {
    page: S::Write<'a>,
    node: Node,
    slots: Slots,
}

impl<'a, S: Store> Editor<'a, S> {
    /// Takes the lock, and finishes any split, or undoes any merge, that was interrupted.
    pub fn lock(tree: Tree<'a, S>) -> Result<Self> {
        let Tree { store, kernel, .. } = tree;
        let editor = Self { tree, _lock: Some(store.lock_structure()), spare: None.into() };
        let pending = Meta::of(&store.read(META)?)?.pending();
        if let Some(split) = pending {
            // It may be in the index's other tree.
            let (index_layout, _) = IndexLayout::read(store)?;
            let header = *Header::of(&store.read(split.node)?)?;
            let tree = Index { store, index_layout: &index_layout, kernel }.tree(Part::of(&header));
            let tree = tree.ok_or_else(|| Error::corrupt(META, "a split is pending in no tree"))?;
            tree.with_units(|tree| match split.parent {
                Some(parent) if header.level == 0 => editor.for_tree(tree).undo_merge(parent),
                _ => editor.for_tree(tree).finish_split(split, &Polygon::default()),
            })?;
        }
        Ok(editor)
    }

    /// An editor of `tree`, a tree of the same index, under this one's lock.
    pub fn for_tree<'b>(&'b self, tree: Tree<'b, S>) -> Editor<'b, S> {
        Editor { tree, _lock: None, spare: None.into() }
    }

    /// Advances the index's clock, and gives the new stamp. This is a commit of its own: a stamp
    /// never used does no harm.
    pub fn next_stamp(&self) -> Result<Stamp> {
        let mut page = self.tree.store.write(META)?;
        let now = Meta::of(&page)?.clock + 1;
        self.tree.store.commit(&mut [(&mut page, &Meta::set_clock(now))]);
        Ok(now)
    }

    /// Runs `work`, whose first new page is `spare` if that is still in no use. No page may be locked.
    pub fn with_spare(
        &self,
        spare: Option<BlockNumber>,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        // From now on nobody else can make it a tree's page, which `work` might hold when it allocates.
        if let Some(block) = spare
            && self.tree.is_reusable(self.tree.store.read(block)?.bytes())
        {
            self.spare.set(spare);
        }
        work()?;
        self.spare.take().inspect(|&block| self.tree.store.give_back(block));
        Ok(())
    }

    /// Locks a page that is in no use, or a new one.
    pub fn allocate(&self) -> Result<S::Write<'a>> {
        let spare = self.spare.take().map(|block| self.tree.store.write(block)).transpose()?;
        if let Some(page) = spare.filter(|page| self.tree.is_reusable(page.bytes())) {
            return Ok(page);
        }
        self.tree.store.allocate(|page| self.tree.is_reusable(page))
    }

    /// A copy of an inner page's rectangles.
    pub fn slots(&self, block: BlockNumber) -> Result<Slots> {
        Ok(InnerView::new(self.tree.layout, &self.tree.store.read(block)?)?.slots())
    }

    /// The region of the last page of `path`. While we hold the structure lock, others can only
    /// make it grow.
    fn region(&self, path: &[BlockNumber]) -> Result<Polygon> {
        match *path {
            [.., parent, node] => {
                Ok(InnerView::new(self.tree.layout, &self.tree.store.read(parent)?)?.region(node))
            }
            _ => Ok(Polygon::all(self.tree.space().axes())),
        }
    }

    /// Locks the parent of the locked pages `children`, which are at `level`.
    fn lock_parent(
        &self,
        block: BlockNumber,
        level: u8,
        children: &[BlockNumber],
    ) -> Result<Parent<'a, S>> {
        if children.contains(&block) {
            return Err(Error::corrupt(block, "page is its own child"));
        }
        let page = self.tree.store.write(block)?;
        let mut node = Node::read(self.tree.layout, &page)?;
        match std::mem::replace(&mut node.content, Content::Inner(Slots::default())) {
            Content::Inner(slots) if node.header.level == level + 1 => {
                Ok(Parent { page, node, slots })
            }
            _ => Err(Error::corrupt(block, format!("page cannot have a child at level {level}"))),
        }
    }

    /// The change that saves a parent's new slots, with its clock at `now`.
    fn save_parent(&self, mut parent: Parent<'a, S>, now: Stamp) -> Result<(S::Write<'a>, Patch)> {
        for child in self.tree.drop_excess_ellipsoids(&mut parent.slots) {
            self.note_growth(&mut parent, child);
        }
        let Parent { page, mut node, slots } = parent;
        if slots.0.len() > self.tree.layout.capacity_at(node.header.level) {
            return Err(Error::corrupt(page.block(), "regions have too many rectangles"));
        }
        (node.header.clock, node.content) = (now, Content::Inner(slots));
        let patch = self.tree.rewrite(&page, node);
        Ok((page, patch))
    }

    /// Records that a child's region grows, for the sake of predicate locks.
    fn note_growth(&self, parent: &mut Parent<'a, S>, child: BlockNumber) {
        let (block, header) = (parent.page.block(), &mut parent.node.header);
        header.set_growth(predicate::note_growth(self.tree.store, block, header.growth(), child));
    }

    /// Refining can give a child space outside its `old` region, which counts as growth.
    fn note_if_grown(
        &self,
        parent: &mut Parent<'a, S>,
        child: BlockNumber,
        old: &Polygon,
        new: &Polygon,
    ) {
        if !new.rects.iter().all(|rect| old.holds(rect)) {
            self.note_growth(parent, child);
        }
    }

    /// Gives a child, whose region has just been set, the ellipsoid that was fitted to its content.
    /// That counts as growth: the new ellipsoid, or the lack of one, can admit points that the old
    /// one did not.
    fn set_ellipsoid(
        &self,
        parent: &mut Parent<'a, S>,
        child: BlockNumber,
        new: Option<Ellipsoid>,
    ) {
        if self.tree.layout.has_ellipsoids()
            && parent.node.header.level == 1
            && let Some(slot) = parent.slots.0.iter_mut().find(|slot| slot.child == child)
        {
            slot.ellipsoid = new;
            self.note_growth(parent, child);
        }
    }

    /// `region` in as few rectangles as the policy manages, within `bounds` and clear of every slot
    /// but those of `children`.
    fn refine(
        &self,
        region: Polygon,
        slots: &Slots,
        children: &[BlockNumber],
        bounds: &Polygon,
    ) -> Polygon {
        if region.rects.len() < 2 {
            return region;
        }
        self.tree.policy.refine(region, &slots.others(children).collect::<Vec<_>>(), bounds)
    }
}

impl<S: Store> Tree<'_, S> {
    /// Whether a page is in no use, and out of every scan's reach.
    fn is_reusable(&self, page: &[u8]) -> bool {
        Header::is_reusable(page, |horizon| self.store.has_passed(horizon))
    }

    /// Finds a page that is in no use, or adds one, without the structure lock. Nothing keeps others
    /// from taking it. No page may be locked.
    pub(crate) fn spare_page(&self) -> Result<BlockNumber> {
        Ok(self.store.allocate(|page| self.is_reusable(page))?.block())
    }

    /// The change that makes `page` into `node`, whose content may have changed places.
    pub(crate) fn rewrite(&self, page: &impl Page, mut node: Node) -> Patch {
        node.header.version = node.header.version.wrapping_add(1);
        Patch::between(page.bytes(), &node.image(self.layout))
    }

    /// The ellipsoid for a node with this content, if it is to have one.
    fn ellipsoid_for(&self, content: &Content) -> Option<Ellipsoid> {
        match content {
            Content::Leaf(entries) if self.layout.has_ellipsoids() => {
                self.fit(entries, 0..entries.len(), &entries.bounding_box(self.space()))
            }
            _ => None,
        }
    }

    /// Puts a leaf's entries in the order that gives its chunks small boxes.
    pub(crate) fn arrange(&self, content: &mut Content) {
        if let Content::Leaf(entries) = content {
            let mut cutter = Cutter::new(self.space(), entries.width());
            cutter.order_chunks(entries.records_mut(0..entries.len()));
        }
    }
}
