//! Splits a node in two.

use nirtree_geometry::{Line, Polygon, Rect, Side};
use nirtree_pages::{
    BlockNumber, Content, Entries, Error, Header, InnerView, MAX_LEVEL, Node, Page, Patch, Pending,
    Result, Slot, Slots, Stamp, Store,
};

use super::Editor;
use crate::policy::{Division, partition_rects};
use crate::predicate;

/// When a node holds only duplicates of one key, the share that stays. New copies go to the new
/// page.
const DUPLICATES_SHARE: f64 = 0.9;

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
    pub fn split(&self, path: &[BlockNumber]) -> Result<()> {
        self.split_along(path, None)
    }

    /// As [`Editor::split`], along a line that parts the rectangles of the page's own region.
    pub fn split_region(&self, path: &[BlockNumber]) -> Result<()> {
        let region = self.region(path)?;
        let rects: Vec<&Rect> = region.rects.iter().collect();
        self.split_along(path, partition_rects(self.tree.space(), &rects, &region.rects))
    }

    fn split_along(&self, path: &[BlockNumber], line: Option<Line>) -> Result<()> {
        let (store, layout) = (self.tree.store, self.tree.layout);
        let Some((&block, ancestors)) = path.split_last() else { return Ok(()) };
        let parent = ancestors.last().copied();
        if let Some(parent) = parent {
            let header = *InnerView::new(layout, &store.read(parent)?)?.header;
            if header.count() > self.tree.inner_limit(header.level) {
                return self.split(ancestors);
            }
        }
        let (bounds, region) = (self.region(ancestors)?, self.region(path)?);
        let page = store.write(block)?;
        let node = Node::read(layout, &page)?;
        let division = line.map_or_else(|| self.division(&node, &region), Division::Along);
        match (&division, &node.content) {
            (&Division::Along(line), Content::Inner(slots))
                if !slots.straddling(line).is_empty() =>
            {
                let split = Pending { node: block, parent };
                self.begin_split(page, node.header, split, line)?;
                self.finish_split(split, &bounds)
            }
            _ => self.divide(page, node, &division, Above::new(parent, &bounds)),
        }
    }

    /// How to split a node: as the policy says, unless it holds only duplicates.
    fn division(&self, node: &Node, region: &Polygon) -> Division {
        let (space, len) = (self.tree.space(), node.content.len());
        let mut rects = node.content.rects(space);
        let first = rects.next();
        let all_duplicates = first.is_none_or(|first| {
            (first.is_point() || !self.tree.policy.is_disjoint()) && rects.all(|rect| rect == first)
        });
        if !all_duplicates {
            return self.tree.policy.split(space, node, region);
        }
        let stay = (len as f64 * DUPLICATES_SHARE) as usize;
        Division::Groups(
            (0..len).map(|i| if i < stay { Side::Left } else { Side::Right }).collect(),
        )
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
        if matches!(division, Division::Groups(sides) if sides.len() != node.content.len()) {
            return Err(Error::corrupt(page.block(), "regions overlap"));
        }
        node.header.set_cut(None);
        let mut halves =
            [Side::Left, Side::Right].map(|side| self.half(&node.content, division, side));
        if halves.iter().any(Content::is_empty) {
            return self.shrink(page, node, above).map(drop);
        }
        halves.iter_mut().for_each(|half| self.tree.arrange(half));
        match above {
            Above::Nothing => self.split_root(page, &node, halves),
            Above::Parent(parent, bounds) => {
                self.split_child(page, &node, halves, parent, Some(bounds))
            }
            Above::Cutting(parent) => self.split_child(page, &node, halves, parent, None),
        }
    }

    fn half(&self, content: &Content, division: &Division, side: Side) -> Content {
        match (content, division) {
            (Content::Inner(slots), Division::Along(line)) => {
                Content::Inner(slots.half(*line, side))
            }
            (Content::Inner(slots), Division::Groups(sides)) => {
                let chosen = slots.0.iter().zip(sides).filter(|(_, its)| **its == side);
                Content::Inner(Slots(chosen.map(|(slot, _)| slot.clone()).collect()))
            }
            (Content::Leaf(entries), _) => {
                let chosen = entries.iter().enumerate().filter(|(index, entry)| match division {
                    Division::Along(line) => line.side_of(entry.key) == side,
                    Division::Groups(sides) => sides[*index] == side,
                });
                let mut half = Entries::new(self.tree.layout);
                half.reserve(entries.len());
                half.extend(chosen.map(|(_, entry)| entry));
                Content::Leaf(half)
            }
        }
    }

    /// `bounds` is the parent's region, or `None` if the parent is being cut.
    fn split_child(
        &self,
        mut page: S::Write<'a>,
        old: &Node,
        [left, right]: [Content; 2],
        parent: BlockNumber,
        bounds: Option<&Polygon>,
    ) -> Result<()> {
        let (store, space, block) = (self.tree.store, self.tree.space(), page.block());
        let ellipsoids = [&left, &right].map(|half| self.tree.fit(half));
        let (mut new_page, now) = (self.allocate()?, self.next_stamp()?);
        let new_block = new_page.block();
        let mut parent = self.lock_parent(parent, old.header.level, &[block, new_block])?;
        let region = parent.slots.region(block);
        let left_region = left.needed_of(space, &region, block)?;
        let right_region = right.needed_of(space, &region, block)?;

        let mut header = old.header;
        (header.split, header.right, header.shrunk) = (now, new_block, now);
        let kept = self.tree.rewrite(&page, Node::new(space, header, left, &left_region));
        let moved = self.new_half(old, right, &right_region, now);
        if let Some(bounds) = bounds {
            for (child, region) in [(block, left_region), (new_block, right_region)] {
                parent.slots.set_region(child, None, region);
            }
            for (child, ellipsoid) in [block, new_block].into_iter().zip(ellipsoids) {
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
    fn split_root(&self, mut root: S::Write<'a>, old: &Node, halves: [Content; 2]) -> Result<()> {
        let (store, space, block) = (self.tree.store, self.tree.space(), root.block());
        if old.header.level >= MAX_LEVEL {
            return Err(Error::corrupt(block, "the tree is impossibly tall"));
        }
        let (now, everything) = (self.next_stamp()?, Polygon::all(space.axes()));
        let mut slots = Slots::default();
        let mut move_out = |half: Content| -> Result<_> {
            let (page, region) = (self.allocate()?, half.needed_of(space, &everything, block)?);
            let ellipsoid = self.tree.fit(&half);
            let patch = self.new_half(old, half, &region, now);
            let slot =
                |rect| Slot { ellipsoid: ellipsoid.clone(), ..Slot::new(rect, page.block()) };
            slots.0.extend(region.rects.into_iter().map(slot));
            Ok((page, patch))
        };
        let [left, right] = halves;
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

    /// A new page for half of `old`. It inherits the right link and the record of merges.
    fn new_half(&self, old: &Node, half: Content, region: &Polygon, now: Stamp) -> Patch {
        let mut header = old.header;
        (header.born, header.shrunk) = (now, now);
        Patch::fresh(&Node::new(self.tree.space(), header, half, region).image(self.tree.layout))
    }
}
