//! Figures and regions, level by level.

use nirtree_geometry::{Rect, Space};
use nirtree_pages::{BlockNumber, Content, Result, Slots, Store};

use super::slots_of;
use crate::index::Tree;

/// One level of a tree.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LevelStats {
    /// Its pages.
    pub nodes: u64,
    /// Their entries, or their children.
    pub entries: u64,
    /// The mean share of a page's room that is taken.
    pub fill: f64,
    /// The mean number of rectangles in their regions. A root has no region.
    pub rects_per_region: Option<f64>,
    /// The volume that their regions share, summed over all pairs of siblings.
    pub overlap: f64,
}

/// One rectangle of a node's region.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// The node's level.
    pub level: u8,
    /// The node.
    pub node: BlockNumber,
    /// Its parent.
    pub parent: BlockNumber,
    /// The lower corner.
    pub lo: Vec<f64>,
    /// The upper corner.
    pub hi: Vec<f64>,
}

impl<S: Store> Tree<'_, S> {
    /// Figures for each level, the leaves first.
    pub fn stats(&self) -> Result<Vec<LevelStats>> {
        let mut levels: Vec<LevelStats> = Vec::new();
        let mut rects_below: Vec<usize> = Vec::new();
        self.each_node(|_, node| {
            let level = usize::from(node.header.level);
            levels.resize(levels.len().max(level + 1), LevelStats::default());
            rects_below.resize(levels.len(), 0);
            let (entries, fill) = match &node.content {
                Content::Leaf(all) => {
                    (all.len(), self.layout.leaf_fill(all.len(), all.payload_size(0..all.len())))
                }
                Content::Inner(stored) => {
                    let slots = slots_of(node);
                    rects_below[level] += slots.0.len();
                    levels[level - 1].overlap += overlap(self.space(), &slots);
                    (
                        slots.children().len(),
                        stored.0.len() as f64 / self.layout.capacity_at(node.header.level) as f64,
                    )
                }
            };
            levels[level].nodes += 1;
            levels[level].entries += entries as u64;
            levels[level].fill += fill;
        })?;
        for level in 0..levels.len() {
            levels[level].fill /= levels[level].nodes.max(1) as f64;
            let above = levels.get(level + 1).filter(|above| above.entries > 0);
            levels[level].rects_per_region =
                above.map(|above| rects_below[level + 1] as f64 / above.entries as f64);
        }
        Ok(levels)
    }

    /// Shows `each` every rectangle of every region, with no page locked.
    pub fn regions(&self, mut each: impl FnMut(Region)) -> Result<()> {
        let space = self.space();
        self.each_node(|stop, node| {
            for slot in slots_of(node).0 {
                let ends = slot.rect.iter().enumerate();
                let (lo, hi) = ends
                    .map(|(a, side)| (space.value(a, side.lo), space.value(a, side.hi)))
                    .unzip();
                each(Region {
                    level: node.header.level - 1,
                    node: slot.child,
                    parent: stop.link.block,
                    lo,
                    hi,
                });
            }
        })
    }
}

fn overlap(space: &Space, slots: &Slots) -> f64 {
    let pairs =
        slots.0.iter().enumerate().flat_map(|(i, a)| slots.0[..i].iter().map(move |b| (a, b)));
    let meeting = pairs.filter(|(a, b)| a.child != b.child && a.rect.intersects(&b.rect));
    meeting.fold(0.0, |sum, (a, b)| sum + volume(space, &a.rect.intersection(&b.rect)))
}

/// In the data's own units. A flat rectangle has none, however far it reaches.
fn volume(space: &Space, rect: &Rect) -> f64 {
    let ends =
        rect.iter().enumerate().map(|(a, side)| (space.value(a, side.lo), space.value(a, side.hi)));
    if ends.clone().any(|(lo, hi)| lo >= hi) {
        return 0.0;
    }
    ends.fold(1.0, |volume, (lo, hi)| (volume * (hi - lo)).max(f64::MIN_POSITIVE))
}
