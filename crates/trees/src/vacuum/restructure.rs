//! Tightens regions, merges sparse leaves and retires empty pages, from the leaves up.
//!
//! It takes the structure lock for one step at a time, so that inserts go on. A page that a split
//! moves away meanwhile is left for the next vacuum.

use std::collections::BTreeSet;

use nirtree_geometry::{Frame, Polygon, Rect, measure};
use nirtree_pages::{
    BlockNumber, Header, InnerView, Kind, OutlineView, Result, Slot, Slots, Store,
};

use super::LeafNotes;
use super::groups::{Member, groups};
use crate::index::Tree;
use crate::link::{CycleGuard, Link};
use crate::structure::{Editor, RegionLimits};

/// Two leaves merge if together they fill no more than this percentage of a page. Updating every
/// row doubles a leaf's entries until the next vacuum, and one split then mostly suffices.
const MERGED_FILL: u8 = 88;
/// A leaf emptier than any build leaves it merges even if it lost nothing, and even if that makes
/// its neighbour's region more complex.
const SLIVER_FILL: u8 = 8;
/// A leaf is thin if it has no more than this share of what a build would give it.
const THIN_SHARE: f64 = 0.5;
/// The fewest leaves that merge as a group, whatever that does to their regions on the way.
const LEAST_GROUP: usize = 3;
/// How many of its nearest neighbours a leaf tries.
const PARTNERS: usize = 8;

/// Compacting fills a leaf up to this percentage.
const COMPACT_FILL: u8 = 99;
/// A leaf with less room than this percentage is not worth a rectangle more.
const LEAST_ROOM: u8 = 6;
/// Compacting looks among so many nearest neighbours, for so many targets at most.
const NEIGHBOURS: usize = 24;
const MOST_TARGETS: usize = 8;
/// How often it tries again without one of them.
const RETRIES: usize = 3;

/// A leaf that may merge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Leaf {
    percent_full: u8,
    block: BlockNumber,
}

struct Restructuring<'a, S> {
    tree: Tree<'a, S>,
    notes: &'a LeafNotes,
    /// A leaf no fuller than this percentage is thin.
    thin: u8,
    compacts: bool,
    path: Vec<BlockNumber>,
    cycle_guard: CycleGuard,
    retired: u32,
}

/// Gives the number of pages retired.
pub(super) fn run<S: Store>(
    tree: Tree<'_, S>,
    notes: &LeafNotes,
    fill: f64,
    compacts: bool,
) -> Result<u32> {
    let mut restructuring = Restructuring {
        tree,
        notes,
        thin: (fill * THIN_SHARE * 100.0) as u8,
        compacts,
        path: Vec::new(),
        cycle_guard: CycleGuard::default(),
        retired: 0,
    };
    restructuring.subtree(Link::root(tree.root))?;
    Ok(restructuring.retired + Editor::lock(tree)?.lower_root()?)
}

impl<'a, S: Store> Restructuring<'a, S> {
    /// Restructures a subtree, children first. Says whether its content may have shrunk.
    fn subtree(&mut self, link: Link) -> Result<bool> {
        self.cycle_guard.count(self.tree.store, link.block)?;
        self.path.push(link.block);
        let shrunk = match link.level {
            Some(0) => {
                let note = self.notes.get(link.block);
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
        self.tree.store.check_for_interrupts();
        let page = self.tree.store.read(link.block)?;
        // VACUUM has no snapshot to delay reuse, so the page may even have been reused.
        if OutlineView::new(&page)?.is_some() {
            return Ok(false);
        }
        let header = *Header::of(&page)?;
        if header.kind() == Kind::Leaf || header.born > link.seen || header.is_retired() {
            return Ok(false);
        }
        link.check_page(&page)?;
        let slots = InnerView::new(self.tree.layout, &page)?.slots();
        let children = slots.children();
        drop(page);
        let mut shrunk = children.is_empty();
        for &child in &children {
            shrunk |= self.subtree(Link::down(&header, child))?;
        }
        if header.level == 1 {
            let rest = self.merge_groups(&slots)?;
            let untouched = self.merge_leaves(rest)?;
            if self.compacts {
                self.compact(untouched)?;
            }
        }
        Ok(shrunk)
    }

    /// The structure lock, if the last three pages of the path are still parents and children.
    fn editor(&self) -> Result<Option<Editor<'a, S>>> {
        self.tree.store.check_for_interrupts();
        let editor = Editor::lock(self.tree)?;
        for pair in self.path.windows(2).rev().take(2) {
            if !self.slots_hold(pair[0], &pair[1..])? {
                return Ok(None);
            }
        }
        Ok(Some(editor))
    }

    /// Whether `parent` is still a live inner page of this tree, with all of `children`.
    fn slots_hold(&self, parent: BlockNumber, children: &[BlockNumber]) -> Result<bool> {
        let page = self.tree.store.read(parent)?;
        if OutlineView::new(&page)?.is_some() {
            return Ok(false);
        }
        let header = Header::of(&page)?;
        if header.kind() == Kind::Leaf || header.is_retired() || !self.tree.owns(header) {
            return Ok(false);
        }
        let present = InnerView::new(self.tree.layout, &page)?.children();
        Ok(children.iter().all(|child| present.contains(child)))
    }

    /// Whether a leaf is worth merging: it is thin, or has just lost entries.
    fn is_sparse(&self, block: BlockNumber) -> bool {
        let note = self.notes.get(block);
        note.lost_entries || note.percent_full <= self.thin.max(SLIVER_FILL)
    }

    /// Makes one leaf of each group of three or more sparse ones among `slots`, those of the last page
    /// of the path. Gives the other children.
    ///
    /// A leaf that has taken in a merge cannot take another yet, but it can itself be merged into
    /// a third. So a group of leaves becomes one by passing their entries along.
    fn merge_groups(&mut self, slots: &Slots) -> Result<Vec<BlockNumber>> {
        let (space, children) = (self.tree.space(), slots.children());
        if children.iter().filter(|&&child| self.is_sparse(child)).count() < LEAST_GROUP {
            return Ok(children);
        }
        let member = |block| Member {
            block,
            percent_full: self.notes.get(block).percent_full,
            bounds: Rect::around(space.axes(), &slots.region(block).rects),
        };
        // The empty ones have just been retired.
        let mut leaves: Vec<Member> =
            children.into_iter().map(member).filter(|it| it.percent_full > 0).collect();
        let mut rest = Vec::new();
        for group in groups(space, &mut leaves, MERGED_FILL.into()) {
            if group.len() < LEAST_GROUP
                || group.iter().filter(|&&leaf| !self.is_sparse(leaf)).count() > 1
            {
                rest.extend(group);
                continue;
            }
            for (&source, &target) in group.iter().zip(&group[1..]) {
                if let Some((editor, _)) = self.editor_for(&[source, target])? {
                    self.retired += u32::from(editor.merge(
                        &self.path,
                        source,
                        &[target],
                        RegionLimits::Relaxed,
                    )?);
                }
            }
        }
        Ok(rest)
    }

    /// Merges the sparse ones among `children` with their neighbours, passing entries along in the
    /// same way, and gives those it left alone.
    fn merge_leaves(&mut self, children: Vec<BlockNumber>) -> Result<Vec<Leaf>> {
        let leaf = |block| Leaf { percent_full: self.notes.get(block).percent_full, block };
        let mut waiting: Vec<Leaf> = children.into_iter().map(leaf).collect();
        waiting.retain(|leaf| (1..MERGED_FILL).contains(&leaf.percent_full));
        waiting.sort_unstable_by(|a, b| b.cmp(a));
        let (mut targets, mut untouched) = (waiting.clone(), waiting.clone());
        while let Some(mut source) = waiting.pop() {
            if !self.is_sparse(source.block) {
                continue;
            }
            targets.retain(|target| *target != source);
            while let Some(target) = self.merge_into_one(source, &targets)? {
                waiting.retain(|leaf| *leaf != target);
                targets.retain(|leaf| *leaf != target);
                untouched.retain(|leaf| ![source, target].contains(leaf));
                source = Leaf { percent_full: source.percent_full + target.percent_full, ..target };
                self.retired += 1;
            }
        }
        Ok(untouched)
    }

    /// Distributes each leaf that is too full for any one neighbour among several, the emptiest
    /// first. Splits leave leaves about two thirds full, so no two of them fit one page.
    ///
    /// A leaf that lost over a quarter of its entries takes no part: where rows come and go it
    /// would soon split again, and its region would be more ragged each time.
    fn compact(&mut self, mut leaves: Vec<Leaf>) -> Result<()> {
        leaves.retain(|leaf| self.notes.get(leaf.block).is_quiet);
        let mut waiting = leaves.clone();
        while let Some(source) = waiting.pop() {
            if let Some(targets) = self.merge_into_several(source, &leaves)? {
                waiting.retain(|leaf| !targets.contains(&leaf.block));
                leaves.retain(|leaf| *leaf != source && !targets.contains(&leaf.block));
                self.retired += 1;
            }
        }
        Ok(())
    }

    /// Merges `source` into as many of the nearest of `leaves` as it needs, and gives those.
    fn merge_into_several(
        &self,
        source: Leaf,
        leaves: &[Leaf],
    ) -> Result<Option<Vec<BlockNumber>>> {
        let Some((editor, slots)) = self.editor_for(&[source.block])? else { return Ok(None) };
        let room = |leaf: &Leaf| COMPACT_FILL.saturating_sub(leaf.percent_full);
        let near = self.by_nearness(&slots, source.block).into_iter().take(NEIGHBOURS);
        let near = near.filter_map(|block| leaves.iter().find(|leaf| leaf.block == block));
        let near: Vec<&Leaf> = near.filter(|leaf| room(leaf) >= LEAST_ROOM).collect();
        // If the nearest will not do, one of them at a time is left out.
        for left_out in [None].into_iter().chain(near.iter().take(RETRIES).map(Some)) {
            let (mut targets, mut rest) = (Vec::new(), source.percent_full);
            for leaf in near.iter().filter(|&leaf| Some(leaf) != left_out).take(MOST_TARGETS) {
                if rest > 0 {
                    rest = rest.saturating_sub(room(leaf));
                    targets.push(leaf.block);
                }
            }
            if rest == 0
                && editor.merge(&self.path, source.block, &targets, RegionLimits::Strict)?
            {
                return Ok(Some(targets));
            }
        }
        Ok(None)
    }

    /// The structure lock and the slots of the last page of the path, if that still has `leaves`.
    fn editor_for(&self, leaves: &[BlockNumber]) -> Result<Option<(Editor<'a, S>, Slots)>> {
        let (Some(&parent), Some(editor)) = (self.path.last(), self.editor()?) else {
            return Ok(None);
        };
        if !self.slots_hold(parent, leaves)?
            || Header::of(&self.tree.store.read(parent)?)?.level != 1
        {
            return Ok(None);
        }
        let slots = editor.slots(parent)?;
        Ok(Some((editor, slots)))
    }

    /// Merges `source` into the nearest of `targets` that will have it.
    fn merge_into_one(&self, source: Leaf, targets: &[Leaf]) -> Result<Option<Leaf>> {
        let fits = |target: &&Leaf| source.percent_full + target.percent_full <= MERGED_FILL;
        if !targets.iter().any(|target| fits(&target)) {
            return Ok(None);
        }
        let Some((editor, slots)) = self.editor_for(&[source.block])? else { return Ok(None) };
        let neighbours = self.by_nearness(&slots, source.block);
        let partners = neighbours
            .iter()
            .filter_map(|&block| targets.iter().filter(fits).find(|t| t.block == block));
        for &target in partners.take(PARTNERS) {
            let pair = [source.block, target.block];
            if (source.percent_full <= SLIVER_FILL || self.union_is_simple(&slots, &pair))
                && editor.merge(&self.path, source.block, &[target.block], RegionLimits::Strict)?
            {
                return Ok(Some(target));
            }
        }
        Ok(None)
    }

    /// The other children, by the perimeter of the box around each and `leaf`.
    fn by_nearness(&self, slots: &Slots, leaf: BlockNumber) -> Vec<BlockNumber> {
        let space = self.tree.space();
        let frame = Frame::around(space, slots.others(&[]));
        let own = Rect::around(space.axes(), &slots.region(leaf).rects);
        let joint =
            |slot: &Slot| (measure::perimeter(frame.spans(&own.hull(&slot.rect))), slot.child);
        let mut children: Vec<(f64, BlockNumber)> =
            slots.0.iter().filter(|slot| slot.child != leaf).map(joint).collect();
        children.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut seen = BTreeSet::new();
        children.into_iter().map(|(_, child)| child).filter(|&child| seen.insert(child)).collect()
    }

    /// Whether two regions together need two rectangles at most, or fewer than apart. Merging others would make
    /// polygons more ragged with every vacuum.
    fn union_is_simple(&self, slots: &Slots, pair: &[BlockNumber]) -> bool {
        let both: Polygon = pair.iter().flat_map(|&child| slots.region(child).rects).collect();
        let (apart, others) = (both.rects.len(), slots.others(pair).collect::<Vec<_>>());
        self.tree.policy.refine(both, &others, &Polygon::all(self.tree.space().axes())).rects.len()
            < apart.max(3)
    }
}
