//! Packs entries in memory into leaves, and neighbouring subtrees into inner pages.

use std::ops::Range;

use nirtree_geometry::{Ellipsoid, Interval, Line, Polygon, Rect, Space};
use nirtree_pages::{
    Content, Entries, Header, Image, Node, Page, Patch, Result, Slot, Slots, Store,
};

use crate::index::Tree;
use crate::kd::Cutter;

/// A cut among more leaves than this goes by a sample. Its error evens out further down.
const EXACT_LEAVES: usize = 24;
const SAMPLE: usize = 1024;

/// Written subtrees of one height that have no parent yet. Together they fill a cell of the cuts,
/// so the box around them overlaps no other forest's.
#[derive(Default)]
pub struct Forest {
    level: u8,
    slots: Slots,
}

impl Forest {
    /// As words for another process: the level, then each subtree's page, box and ellipsoid. They
    /// take fewer bytes than two pages.
    pub fn to_words(&self) -> Vec<i64> {
        let slot = |slot: &Slot| {
            let corners = slot.rect.iter().flat_map(|side| [side.lo, side.hi]);
            let ellipsoid = slot.ellipsoid.as_ref().map_or(&[][..], |ellipsoid| &ellipsoid.0);
            let lead = (ellipsoid.len() as i64) << 32 | i64::from(slot.child);
            let ellipsoid = ellipsoid.iter().map(|&word| word.into());
            [lead].into_iter().chain(corners).chain(ellipsoid).collect::<Vec<_>>()
        };
        [self.level.into()].into_iter().chain(self.slots.0.iter().flat_map(slot)).collect()
    }

    /// The reverse of [`Forest::to_words`].
    pub fn from_words(space: &Space, words: &[i64]) -> Self {
        let Some((&level, mut rest)) = words.split_first() else { return Self::default() };
        let mut slots = Vec::new();
        while let Some((&lead, tail)) = rest.split_first() {
            let (corners, tail) = tail.split_at(2 * space.axes());
            let (ellipsoid, tail) = tail.split_at((lead >> 32) as usize);
            let rect = corners.as_chunks().0.iter().map(|&[lo, hi]| Interval { lo, hi }).collect();
            let ellipsoid = (!ellipsoid.is_empty())
                .then(|| Ellipsoid(ellipsoid.iter().map(|&word| word as u32).collect()));
            slots.push(Slot { ellipsoid, ..Slot::new(rect, lead as u32) });
            rest = tail;
        }
        Self { level: level as u8, slots: Slots(slots) }
    }
}

pub(super) struct Packer<'a, S> {
    pub tree: Tree<'a, S>,
    cutter: Cutter<'a>,
    fill: f64,
    progress: &'a mut dyn FnMut(usize),
}

impl<'a, S: Store> Packer<'a, S> {
    pub fn new(tree: Tree<'a, S>, fill: f64, progress: &'a mut dyn FnMut(usize)) -> Self {
        let cutter = Cutter::new(tree.space(), Entries::new(tree.layout).width());
        Self { tree, cutter, fill, progress }
    }

    /// Packs all of a tree's entries. If they make one leaf, that is the root and nothing is left.
    pub fn pack_all(&mut self, entries: &mut Entries) -> Result<Forest> {
        let all = 0..entries.len();
        if self.leaves_for(entries, all.clone()) > 1 {
            return self.pack(entries, all);
        }
        let (image, _) = self.leaf(entries, all);
        self.write_root(&image)?;
        Ok(Forest::default())
    }

    pub fn pack(&mut self, entries: &mut Entries, range: Range<usize>) -> Result<Forest> {
        self.tree.store.check_for_interrupts();
        let leaves = self.leaves_for(entries, range.clone());
        if leaves == 1 {
            let (image, rect) = self.leaf(entries, range.clone());
            let ellipsoid = self.tree.fit(entries, range, &rect);
            let mut forest = self.write(0, &image, rect)?;
            forest.slots.0[0].ellipsoid = ellipsoid;
            return Ok(forest);
        }
        let share = (leaves / 2) as f64 / leaves as f64;
        let sample = if leaves > EXACT_LEAVES { SAMPLE } else { usize::MAX };
        let records = entries.records_mut(range.clone());
        // Copies of one key are cut by the word after it, their rows, so that each leaf's rows lie
        // together in the table.
        let row_word = self.tree.space().coords();
        let line = self.cutter.cut(records, share, sample);
        let left = match line.or_else(|| self.cutter.cut_on(records, row_word, share, sample)) {
            Some(line) => self.partition(records, range.len(), line),
            None => ((range.len() as f64 * share) as usize).max(1),
        };
        let middle = range.start + left;
        let left = self.pack(entries, range.start..middle)?;
        let right = self.pack(entries, middle..range.end)?;
        self.join(left, right)
    }

    /// As [`Cutter::partition`], in steps, so that partitioning a gigabyte can be cancelled.
    fn partition(&self, records: &mut [i64], len: usize, line: Line) -> usize {
        const STEP: usize = 1 << 22;
        let (width, mut left) = (records.len() / len, 0);
        for start in (0..len).step_by(STEP) {
            self.tree.store.check_for_interrupts();
            let end = len.min(start + STEP);
            let found = self.cutter.partition(&mut records[start * width..end * width], line);
            // Swap the shorter of the two runs that are in each other's way.
            let moved = found.min(start - left) * width;
            let (front, back) = records.split_at_mut((start + found) * width - moved);
            front[left * width..][..moved].swap_with_slice(&mut back[..moved]);
            left += found;
        }
        left
    }

    fn leaves_for(&self, entries: &Entries, range: Range<usize>) -> usize {
        let (len, payload) = (range.len(), entries.payload_size(range));
        let full = self.tree.layout.leaf_fill(len, payload);
        let fewest = if self.tree.layout.leaf_holds(len, payload) {
            1
        } else {
            (full.ceil() as usize).max(2)
        };
        ((full / self.fill).round() as usize).max(fewest).min(len)
    }

    fn leaf(&mut self, entries: &mut Entries, range: Range<usize>) -> (Image, Rect) {
        (self.progress)(range.len());
        self.cutter.order_chunks(entries.records_mut(range.clone()));
        Node::leaf_image(self.tree.layout, entries, range)
    }

    /// One forest from two neighbouring ones.
    pub fn join(&self, mut left: Forest, mut right: Forest) -> Result<Forest> {
        if left.slots.0.is_empty() || right.slots.0.is_empty() {
            return Ok(if left.slots.0.is_empty() { right } else { left });
        }
        // Inner pages come out between half of their limit and all of it, which leaves room enough.
        while left.level != right.level
            || left.slots.0.len() + right.slots.0.len() > self.tree.inner_limit(left.level + 1)
        {
            if left.level <= right.level {
                left = self.raise(left)?;
            } else {
                right = self.raise(right)?;
            }
        }
        left.slots.0.append(&mut right.slots.0);
        self.tree.drop_excess_ellipsoids(&mut left.slots);
        Ok(left)
    }

    /// Gives a forest a parent.
    fn raise(&self, forest: Forest) -> Result<Forest> {
        let level = forest.level + 1;
        let (image, rect) = self.inner(forest);
        self.write(level, &image, rect)
    }

    /// Writes the root, with the subtrees of `forest` for its children.
    pub fn write_root_above(&self, forest: Forest) -> Result<()> {
        if forest.slots.0.is_empty() { Ok(()) } else { self.write_root(&self.inner(forest).0) }
    }

    fn inner(&self, forest: Forest) -> (Image, Rect) {
        let space = self.tree.space();
        let rect = Rect::around(space.axes(), forest.slots.0.iter().map(|slot| &slot.rect));
        let (header, content) = (Header::new(forest.level + 1, 0), Content::Inner(forest.slots));
        let node = Node::new(space, header, content, &Polygon { rects: vec![rect.clone()] });
        (node.image(self.tree.layout), rect)
    }

    fn write(&self, level: u8, image: &Image, rect: Rect) -> Result<Forest> {
        let mut page = self.tree.store.extend()?;
        self.tree.store.commit(&mut [(&mut page, &Patch::fresh(image))]);
        Ok(Forest { level, slots: Slots(vec![Slot::new(rect, page.block())]) })
    }

    fn write_root(&self, image: &Image) -> Result<()> {
        let mut page = self.tree.store.write(self.tree.root)?;
        self.tree.store.commit(&mut [(&mut page, &Patch::fresh(image))]);
        Ok(())
    }
}
