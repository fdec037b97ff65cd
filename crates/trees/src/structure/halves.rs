//! Works out the two halves of a node. Nothing here needs the structure lock, so an insert does it
//! for a full leaf before it takes that lock.

use nirtree_geometry::{Ellipsoid, Polygon, Side};
use nirtree_pages::{
    BlockNumber, Content, Error, Header, Image, InnerView, Kind, Node, Page, Result, Slots, Store,
};

use crate::index::Tree;
use crate::policy::Division;

/// When a node holds only duplicates of one key, the share that stays. New copies go to the new
/// page.
const DUPLICATES_SHARE: f64 = 0.9;

/// One half of a node, encoded. Its header is still the node's.
pub(super) struct Half {
    pub image: Image,
    /// The part of the node's region that it needs.
    pub region: Polygon,
    pub ellipsoid: Option<Ellipsoid>,
}

/// The split of a leaf, worked out from a copy. It holds for as long as the leaf and its region are
/// as they were.
pub(crate) struct PlannedSplit {
    block: BlockNumber,
    /// The page as it was.
    bytes: Vec<u8>,
    pub(super) node: Node,
    pub(super) region: Polygon,
    pub(super) contents: [Content; 2],
    pub(super) halves: [Half; 2],
}

impl PlannedSplit {
    /// Whether it was worked out from just this content.
    pub fn is_for(&self, page: &impl Page) -> bool {
        page.block() == self.block && Image::body_of(page.bytes()) == self.bytes
    }

    /// Whether the leaf is unchanged. This waits for any writer that is splitting it.
    pub fn is_current(&self, store: &impl Store) -> Result<bool> {
        Ok(self.is_for(&store.read(self.block)?))
    }
}

impl<S: Store> Tree<'_, S> {
    /// Works out the split of the last page of `path`, if that is a leaf below a parent. The pages
    /// may have changed since the path was taken, so damage is left for the split itself to report.
    pub(crate) fn plan_split(&self, path: &[BlockNumber]) -> Option<PlannedSplit> {
        let &[.., parent, block] = path else { return None };
        let page = self.store.read(block).ok()?;
        Header::of(&page).ok().filter(|header| header.kind() == Kind::Leaf && self.owns(header))?;
        let (node, bytes) =
            (Node::read(self.layout, &page).ok()?, Image::body_of(page.bytes()).to_vec());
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
        let contents =
            self.divided(block, &node.content, &self.division(&node, &region)).ok()??;
        let [left, right] =
            contents.each_ref().map(|it| self.encode_half(block, &node, it, &region).ok());
        Some(PlannedSplit { block, bytes, halves: [left?, right?], node, region, contents })
    }

    /// How to split a node: as the policy says, unless it holds only duplicates.
    pub(super) fn division(&self, node: &Node, region: &Polygon) -> Division {
        let (space, len) = (self.space(), node.content.len());
        let mut rects = node.content.rects(space);
        let first = rects.next();
        let all_duplicates = first.is_none_or(|first| {
            (first.is_point() || !self.policy.is_disjoint()) && rects.all(|rect| rect == first)
        });
        if !all_duplicates {
            return self.policy.split(space, node, region);
        }
        let stay = (len as f64 * DUPLICATES_SHARE) as usize;
        Division::Groups(
            (0..len).map(|i| if i < stay { Side::Left } else { Side::Right }).collect(),
        )
    }

    /// The content of each side of page `block`, unless one of them gets nothing.
    pub(super) fn divided(
        &self,
        block: BlockNumber,
        content: &Content,
        division: &Division,
    ) -> Result<Option<[Content; 2]>> {
        if matches!(division, Division::Groups(sides) if sides.len() != content.len()) {
            return Err(Error::corrupt(block, "regions overlap"));
        }
        let mut contents = [Side::Left, Side::Right].map(|side| on_side(content, division, side));
        if contents.iter().any(Content::is_empty) {
            return Ok(None);
        }
        contents.iter_mut().for_each(|half| self.arrange(half));
        Ok(Some(contents))
    }

    /// Encodes part of the content of `old`, which is page `block` and has `region`.
    pub(super) fn encode_half(
        &self,
        block: BlockNumber,
        old: &Node,
        content: &Content,
        region: &Polygon,
    ) -> Result<Half> {
        let region = content.needed_of(self.space(), region, block)?;
        let image = content.image(self.layout, old.header, &Node::centre_of(self.space(), &region));
        Ok(Half { image, region, ellipsoid: self.ellipsoid_for(content) })
    }
}

fn on_side(content: &Content, division: &Division, side: Side) -> Content {
    match (content, division) {
        (Content::Inner(slots), Division::Along(line)) => Content::Inner(slots.half(*line, side)),
        (Content::Inner(slots), Division::Groups(sides)) => {
            let chosen = slots.0.iter().zip(sides).filter(|(_, its)| **its == side);
            Content::Inner(Slots(chosen.map(|(slot, _)| slot.clone()).collect()))
        }
        (Content::Leaf(entries), Division::Along(line)) => {
            Content::Leaf(entries.filtered(|_, key| line.side_of(key) == side))
        }
        (Content::Leaf(entries), Division::Groups(sides)) => {
            Content::Leaf(entries.filtered(|index, _| sides[index] == side))
        }
    }
}
