//! Finds groups of sibling leaves that lie together and would fit one page.
//!
//! Merging each leaf with its nearest neighbour soon ends in regions that no other can join. So the
//! siblings are cut top-down instead, along the lines that once split them where those still exist.

use nirtree_geometry::{Frame, Rect, Space, measure};
use nirtree_pages::BlockNumber;

/// A leaf, and the box around its region.
pub(super) struct Member {
    pub block: BlockNumber,
    pub percent_full: u8,
    pub bounds: Rect,
}

/// Divides `leaves` into groups that fill no more than `most` percent of a page, or have one member.
/// Within a group, the members up to any one make up few cells of the cuts.
pub(super) fn groups(space: &Space, leaves: &mut [Member], most: usize) -> Vec<Vec<BlockNumber>> {
    if leaves.len() < 2 {
        return leaves.iter().map(|leaf| vec![leaf.block]).collect();
    }
    let fits = leaves.iter().map(|leaf| usize::from(leaf.percent_full)).sum::<usize>() <= most;
    let middle = cut(space, leaves);
    let (left, right) = leaves.split_at_mut(middle);
    let both = [left, right].into_iter().flat_map(|half| groups(space, half, most));
    if fits { vec![both.flatten().collect()] } else { both.collect() }
}

/// Reorders two leaves or more, and gives the number on one side of the best cut: the most even one
/// that no region crosses, or else the one in the middle half that leaves the least perimeter.
fn cut(space: &Space, leaves: &mut [Member]) -> usize {
    let frame = Frame::around(space, leaves.iter().map(|leaf| &leaf.bounds));
    let count = leaves.len();
    let sort = |leaves: &mut [Member], axis: usize| {
        leaves.sort_unstable_by_key(|leaf| (space.middle(axis, leaf.bounds[axis]), leaf.block));
    };
    let mut best = ((true, f64::INFINITY), 0, count / 2);
    for axis in 0..space.axes() {
        sort(leaves, axis);
        let (before, after) = (hulls(space, leaves.iter()), hulls(space, leaves.iter().rev()));
        for place in 1..count {
            let (left, right) = (&before[place - 1], &after[count - place - 1]);
            let imbalance = (2 * place).abs_diff(count);
            let cost = match left.intersects(right) {
                false => (false, imbalance as f64),
                true if imbalance > count / 2 => continue,
                true => {
                    (true, [left, right].map(|it| measure::perimeter(frame.spans(it))).iter().sum())
                }
            };
            if cost < best.0 {
                best = (cost, axis, place);
            }
        }
    }
    sort(leaves, best.1);
    best.2
}

/// The box around the first leaf, the first two, and so on.
fn hulls<'a>(space: &Space, leaves: impl Iterator<Item = &'a Member>) -> Vec<Rect> {
    let mut hull = Rect::empty(space.axes());
    let grown = |leaf: &Member| {
        hull.enclose(&leaf.bounds);
        hull.clone()
    };
    leaves.map(grown).collect()
}
