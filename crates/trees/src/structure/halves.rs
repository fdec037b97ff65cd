//! Works out the two halves of a node. Nothing here needs the structure lock.

use nirtree_geometry::{Ellipsoid, Polygon, Side};
use nirtree_pages::{BlockNumber, Content, Error, Image, Node, Result, Slots, Store};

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

impl<S: Store> Tree<'_, S> {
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
        (Content::Leaf(entries), &Division::Along(line)) => {
            Content::Leaf(entries.filtered(move |_, key| line.side_of(key) == side))
        }
        (Content::Leaf(entries), Division::Groups(sides)) => {
            Content::Leaf(entries.filtered(|index, _| sides[index] == side))
        }
    }
}
