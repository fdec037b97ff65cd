//! Tightens regions, merges sparse leaves and retires empty pages, from the leaves up.
//!
//! It takes the structure lock for one step at a time, so that inserts go on. A page that a split
//! moves away meanwhile is left for the next vacuum.

use nirtree_geometry::{Frame, Rect, measure};
use nirtree_pages::{Block, Header, InnerView, Kind, Result, Slots, Store};

use super::Survey;
use crate::index::Tree;
use crate::link::{Link, Odometer};
use crate::structure::Editor;

/// Two leaves merge if together they fill no more than this percentage of a page. Updating every
/// row doubles a leaf's entries until the next vacuum, so a fuller one would only split again.
const MERGED_FILL: u8 = 50;
/// A leaf this empty joins a fuller one too, up to [`ADOPTED_FILL`].
const SLIVER_FILL: u8 = 15;
const ADOPTED_FILL: u8 = 75;
/// How many of its nearest neighbours a leaf tries.
const PARTNERS: usize = 3;

struct Tidy<'a, S> {
    tree: Tree<'a, S>,
    survey: &'a Survey,
    path: Vec<Block>,
    odometer: Odometer,
    retired: u32,
}

/// Gives the number of pages retired.
pub(super) fn tidy<S: Store>(tree: Tree<'_, S>, survey: &Survey) -> Result<u32> {
    let mut tidy =
        Tidy { tree, survey, path: Vec::new(), odometer: Odometer::default(), retired: 0 };
    tidy.subtree(Link::root(tree.root))?;
    Ok(tidy.retired + Editor::lock(tree)?.lower_root()?)
}

impl<'a, S: Store> Tidy<'a, S> {
    /// Says whether the page's content may have shrunk.
    fn subtree(&mut self, link: Link) -> Result<bool> {
        self.odometer.count(self.tree.store, link.block)?;
        self.path.push(link.block);
        let shrunk = match link.level {
            Some(0) => {
                let note = self.survey.get(link.block);
                note.lost_entries || note.percent_full == 0
            }
            _ => self.children(link)?,
        };
        if shrunk && let Some(editor) = self.editor()? {
            self.retired += u32::from(editor.tighten(&self.path)?);
        }
        self.path.pop();
        Ok(shrunk)
    }

    fn children(&mut self, link: Link) -> Result<bool> {
        self.tree.store.pause();
        let page = self.tree.store.read(link.block)?;
        // A vacuum holds back no horizon, so the page may even have been reused.
        let header = *Header::of(&page)?;
        if header.kind() == Kind::Leaf || header.born > link.seen || header.is_retired() {
            return Ok(false);
        }
        link.arrive(&page)?;
        let children = InnerView::new(self.tree.layout, &page)?.slots().children();
        drop(page);
        let mut shrunk = children.is_empty();
        for &child in &children {
            shrunk |= self.subtree(Link::down(&header, child))?;
        }
        if header.level == 1 {
            self.merge_leaves(children)?;
        }
        Ok(shrunk)
    }

    /// The structure lock, if the last three pages of the path are still parents and children.
    fn editor(&self) -> Result<Option<Editor<'a, S>>> {
        self.tree.store.pause();
        let editor = Editor::lock(self.tree)?;
        for pair in self.path.windows(2).rev().take(2) {
            if !self.slots_hold(pair[0], &pair[1..])? {
                return Ok(None);
            }
        }
        Ok(Some(editor))
    }

    fn slots_hold(&self, parent: Block, children: &[Block]) -> Result<bool> {
        let page = self.tree.store.read(parent)?;
        let header = Header::of(&page)?;
        if header.kind() == Kind::Leaf || header.is_retired() || !self.tree.owns(header) {
            return Ok(false);
        }
        let present = InnerView::new(self.tree.layout, &page)?.children();
        Ok(children.iter().all(|child| present.contains(child)))
    }

    /// Merges the sparse children of the last page of the path.
    ///
    /// A leaf that has taken in a merge cannot take another yet, but it can itself be merged into
    /// a third. So a group of leaves becomes one by passing their entries along.
    fn merge_leaves(&mut self, children: Vec<Block>) -> Result<()> {
        let fills = children.into_iter().map(|leaf| (self.survey.get(leaf).percent_full, leaf));
        let mut waiting: Vec<(u8, Block)> =
            fills.filter(|leaf| (1..ADOPTED_FILL).contains(&leaf.0)).collect();
        waiting.sort_unstable_by(|a, b| b.cmp(a));
        while let Some(mut source) = waiting.pop() {
            while let Some(index) = self.merge_into_one(source, &waiting)? {
                let target = waiting.remove(index);
                source = (source.0 + target.0, target.1);
                self.retired += 1;
            }
        }
        Ok(())
    }

    /// Merges `source` into the nearest of `targets` that will have it.
    fn merge_into_one(
        &self,
        source: (u8, Block),
        targets: &[(u8, Block)],
    ) -> Result<Option<usize>> {
        let limit = if source.0 <= SLIVER_FILL { ADOPTED_FILL } else { MERGED_FILL };
        let mut partners: Vec<usize> =
            (0..targets.len()).filter(|&i| source.0 + targets[i].0 <= limit).collect();
        let (Some(&parent), false) = (self.path.last(), partners.is_empty()) else {
            return Ok(None);
        };
        let Some(editor) = self.editor()? else { return Ok(None) };
        if !self.slots_hold(parent, &[source.1])?
            || Header::of(&self.tree.store.read(parent)?)?.level != 1
        {
            return Ok(None);
        }
        let slots = editor.slots(parent)?;
        let spans = self.joint_perimeters(&slots, source.1);
        let span =
            |index: &usize| spans.iter().find(|(leaf, _)| *leaf == targets[*index].1).map(|s| s.1);
        partners.retain(|index| span(index).is_some());
        partners.sort_by_cached_key(|index| span(index).map(f64::to_bits));
        for index in partners.into_iter().take(PARTNERS) {
            if editor.merge(&self.path, source.1, targets[index].1)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// The perimeter of the box around `leaf` and each rectangle, with that rectangle's child.
    fn joint_perimeters(&self, slots: &Slots, leaf: Block) -> Vec<(Block, f64)> {
        let space = self.tree.space();
        let frame = Frame::around(space, slots.others(&[]));
        let own = Rect::around(space.axes(), &slots.region(leaf).rects);
        slots
            .0
            .iter()
            .map(|slot| (slot.child, measure::perimeter(frame.spans(&own.hull(&slot.rect)))))
            .collect()
    }
}
