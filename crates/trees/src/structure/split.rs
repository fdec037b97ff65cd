//! Splits a node in two.

use nirtree_geometry::{Line, Polygon, Rect};
use nirtree_pages::{
    BlockNumber, Content, Error, Header, InnerView, MAX_LEVEL, Node, Page, Patch, Pending, Result,
    Slot, Slots, Stamp, Store,
};

use super::halves::Half;
use super::{Editor, PlannedSplit};
use crate::policy::{Division, partition_rects};
use crate::predicate;

/// Where the new half of a node is recorded.
#[derive(Clone, Copy)]
pub(super) enum Above<'b> {
    /// The node is a root. Both halves move to new pages beneath it.
    Nothing,
    /// In this parent, whose own region is given, as a child of its own.
    Parent(BlockNumber, &'b Polygon),
    /// In this parent, which is being cut, as the node's twin.
    Cutting(BlockNumber),
}

impl<'b> Above<'b> {
    pub fn new(parent: Option<BlockNumber>, bounds: &'b Polygon) -> Self {
        parent.map_or(Self::Nothing, |parent| Self::Parent(parent, bounds))
    }
}

impl<'a, S: Store> Editor<'a, S> {
    /// Splits the last page of `path`, or else an ancestor that has to make room for that first.
    /// It follows `plan`, if that is for the page as it is now.
    pub fn split(&self, path: &[BlockNumber], plan: Option<PlannedSplit>) -> Result<()> {
        self.split_along(path, None, plan)
    }

    /// As [`Editor::split`], along a line that parts the rectangles of the page's own region.
    pub fn split_region(&self, path: &[BlockNumber]) -> Result<()> {
        let region = self.region(path)?;
        let rects: Vec<&Rect> = region.rects.iter().collect();
        self.split_along(path, partition_rects(self.tree.space(), &rects, &region.rects), None)
    }

    fn split_along(
        &self,
        path: &[BlockNumber],
        line: Option<Line>,
        plan: Option<PlannedSplit>,
    ) -> Result<()> {
        let (store, layout) = (self.tree.store, self.tree.layout);
        let Some((&block, ancestors)) = path.split_last() else { return Ok(()) };
        let parent = ancestors.last().copied();
        if let Some(parent) = parent {
            let header = *InnerView::new(layout, &store.read(parent)?)?.header;
            if header.count() > self.tree.inner_limit(header.level) {
                return self.split(ancestors, None);
            }
        }
        let (bounds, region) = (self.region(ancestors)?, self.region(path)?);
        let page = store.write(block)?;
        if let (Some(parent), Some(plan)) = (parent, plan.filter(|plan| plan.is_for(&page))) {
            let (above, encoded) = ((parent, Some(&bounds)), Some((plan.halves, plan.region)));
            return self.split_child(page, &plan.node, &plan.contents, above, encoded);
        }
        let node = Node::read(layout, &page)?;
        let division = line.map_or_else(|| self.tree.division(&node, &region), Division::Along);
        match (&division, &node.content) {
            (&Division::Along(line), Content::Inner(slots))
                if !slots.straddling(line).is_empty() =>
            {
                let split = Pending { node: block, parent };
                self.begin_split(page, node.header, split, line)?;
                self.finish_split(split, &bounds)
            }
            _ => {
                let level = node.header.level;
                self.divide(page, node, &division, Above::new(parent, &bounds))?;
                if level == 1 && layout.has_ellipsoids() {
                    self.halves_of(path)?.iter().try_for_each(|it| self.restore_ellipsoids(it))?;
                }
                Ok(())
            }
        }
    }

    /// The paths to the halves of the last page of `path`, which has just split.
    fn halves_of(&self, path: &[BlockNumber]) -> Result<Vec<Vec<BlockNumber>>> {
        let (above, halves) = match path {
            [] => return Ok(Vec::new()),
            [root] => (path, self.slots(*root)?.children()),
            [above @ .., left] => {
                (above, vec![*left, Header::of(&self.tree.store.read(*left)?)?.right])
            }
        };
        Ok(halves.into_iter().map(|half| [above, &[half]].concat()).collect())
    }

    /// Shares a node's content between its page and a new one. No child may straddle a line.
    /// If one side gets nothing, the region only gives that side up.
    pub(super) fn divide(
        &self,
        page: S::Write<'a>,
        mut node: Node,
        division: &Division,
        above: Above<'_>,
    ) -> Result<()> {
        node.header.set_cut(None);
        let Some(contents) = self.tree.divided(page.block(), &node.content, division)? else {
            return self.shrink(page, node, above).map(drop);
        };
        match above {
            Above::Nothing => self.split_root(page, &node, &contents),
            Above::Parent(parent, bounds) => {
                self.split_child(page, &node, &contents, (parent, Some(bounds)), None)
            }
            Above::Cutting(parent) => {
                self.split_child(page, &node, &contents, (parent, None), None)
            }
        }
    }

    /// `bounds` is the parent's region, or `None` if the parent is being cut. `encoded` has the
    /// halves if they are ready, and the node's region that they were made for.
    fn split_child(
        &self,
        mut page: S::Write<'a>,
        old: &Node,
        [left, right]: &[Content; 2],
        (parent, bounds): (BlockNumber, Option<&Polygon>),
        encoded: Option<([Half; 2], Polygon)>,
    ) -> Result<()> {
        let (store, space, block) = (self.tree.store, self.tree.space(), page.block());
        let (mut new_page, now) = (self.allocate()?, self.next_stamp()?);
        let new_block = new_page.block();
        let mut parent = self.lock_parent(parent, old.header.level, &[block, new_block])?;
        let region = parent.slots.region(block);
        let encode = |content| self.tree.encode_half(block, old, content, &region);
        let [mut left, mut right] = match encoded {
            Some((halves, made_for)) if made_for == region => halves,
            _ => [encode(left)?, encode(right)?],
        };

        *left.image.header_mut() = stamp_kept(*left.image.header(), now, new_block);
        let (kept, moved) =
            (Patch::between(page.bytes(), &left.image), new_page_for(&mut right, now));
        if let Some(bounds) = bounds {
            for (child, region) in [(block, left.region), (new_block, right.region)] {
                parent.slots.set_region(child, None, region);
            }
            for (child, ellipsoid) in [(block, left.ellipsoid), (new_block, right.ellipsoid)] {
                let refined =
                    self.refine(parent.slots.region(child), &parent.slots, &[child], bounds);
                self.note_if_grown(&mut parent, child, &region, &refined);
                parent.slots.set_region(child, None, refined);
                self.set_ellipsoid(&mut parent, child, ellipsoid);
            }
        } else {
            parent.slots.set_region(
                block,
                Some(new_block),
                old.content.needed_of(space, &region, block)?,
            );
        }
        // For predicate locks: the space that the node's region lately gained may now be the new
        // half's.
        if parent.node.header.growth().age_of(block).is_some() {
            self.note_growth(&mut parent, new_block);
        }
        let (mut parent, linked) = self.save_parent(parent, now)?;
        predicate::copy_on_split(store, block, &old.header, new_block);
        store.commit(&mut [(&mut parent, &linked), (&mut page, &kept), (&mut new_page, &moved)]);
        Ok(())
    }

    /// Moves both halves to new pages, and makes the root their parent, so that the root never
    /// moves.
    fn split_root(
        &self,
        mut root: S::Write<'a>,
        old: &Node,
        contents: &[Content; 2],
    ) -> Result<()> {
        let (store, space, block) = (self.tree.store, self.tree.space(), root.block());
        if old.header.level >= MAX_LEVEL {
            return Err(Error::corrupt(block, "the tree is impossibly tall"));
        }
        let (now, everything) = (self.next_stamp()?, Polygon::all(space.axes()));
        let mut slots = Slots::default();
        let mut move_out = |content: &Content| -> Result<_> {
            let page = self.allocate()?;
            let mut half = self.tree.encode_half(block, old, content, &everything)?;
            let patch = new_page_for(&mut half, now);
            let slot =
                |rect| Slot { ellipsoid: half.ellipsoid.clone(), ..Slot::new(rect, page.block()) };
            slots.0.extend(half.region.rects.into_iter().map(slot));
            Ok((page, patch))
        };
        let [left, right] = contents;
        let (mut left, mut right) = (move_out(left)?, move_out(right)?);
        let region = slots.others(&[]).cloned().collect();
        let node = Node::new(
            space,
            Header::new(old.header.level + 1, now),
            Content::Inner(slots),
            &region,
        );
        predicate::copy_on_new_root(store, block, &old.header);
        let raised = self.tree.rewrite(&root, node);
        store.commit(&mut [(&mut root, &raised), (&mut left.0, &left.1), (&mut right.0, &right.1)]);
        Ok(())
    }
}

/// The header of the half that stays in the node's page, while the other moves to page `right`.
pub(super) fn stamp_kept(mut header: Header, now: Stamp, right: BlockNumber) -> Header {
    (header.split, header.right, header.shrunk) = (now, right, now);
    header.version = header.version.wrapping_add(1);
    header
}

/// The header of a half in a new page. It inherits the right link and the record of merges.
pub(super) fn stamp_moved(mut header: Header, now: Stamp) -> Header {
    (header.born, header.shrunk) = (now, now);
    header
}

/// Makes a new page into a half.
fn new_page_for(half: &mut Half, now: Stamp) -> Patch {
    *half.image.header_mut() = stamp_moved(*half.image.header(), now);
    Patch::fresh(&half.image)
}
