//! The cell around a new key: the space that a rectangle can grow into without crossing a line
//! which, so far, runs between the node's rectangles.
//!
//! Such lines are where the node will one day split for free. In many dimensions a rectangle that
//! crosses one is soon joined by others, until every partition line cuts nearly every child.

use nirtree_geometry::{Interval, Rect};

use super::expand::Cost;
use crate::policy::GrowthRequest;

pub(super) struct Cell {
    /// It lies within the parent's rectangle, and holds the key.
    pub rect: Rect,
    /// The slots inside, the cheapest to expand first. There is usually just one.
    pub slots: Vec<usize>,
}

/// Rectangles that no line on one axis passes between.
#[derive(Clone, Copy)]
struct Group {
    extent: Interval,
    cheapest: Cost,
    first: usize,
    end: usize,
}

impl Cell {
    pub fn around_key(request: &GrowthRequest<'_>, costs: &[Cost]) -> Self {
        let mut rect = request.bounds.clone();
        let is_inside =
            |slot: &usize| (0..rect.len()).all(|a| rect[a].contains(request.node.side(*slot, a)));
        let mut inside: Vec<usize> = (0..costs.len()).filter(is_inside).collect();
        let (mut axis, mut fruitless) = (0, 0);
        while inside.len() > 1 && fruitless < rect.len() {
            let before = inside.len();
            rect[axis] = rect[axis].intersection(narrow(request, costs, axis, &mut inside));
            fruitless = if inside.len() < before { 1 } else { fruitless + 1 };
            axis = (axis + 1) % rect.len();
        }
        let by_cost = |a: Cost, b: Cost| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1));
        inside.sort_unstable_by(|&a, &b| by_cost(costs[a], costs[b]).then(b.cmp(&a)));
        Self { rect, slots: inside }
    }
}

/// Keeps the group of `slots` that the key belongs with on one axis, and gives the room between
/// the groups on either side of it.
fn narrow(
    request: &GrowthRequest<'_>,
    costs: &[Cost],
    axis: usize,
    slots: &mut Vec<usize>,
) -> Interval {
    let [lo, hi] = request.node.ends(axis);
    slots.sort_unstable_by_key(|&slot| lo[slot]);
    let mut groups: Vec<Group> = Vec::new();
    for (index, &slot) in slots.iter().enumerate() {
        let (extent, cost) = (Interval { lo: lo[slot], hi: hi[slot] }, costs[slot]);
        match groups.last_mut().filter(|group| extent.lo <= group.extent.hi) {
            Some(group) => {
                (group.extent, group.end) = (group.extent.hull(extent), index + 1);
                group.cheapest = if cost < group.cheapest { cost } else { group.cheapest };
            }
            None => groups.push(Group { extent, cheapest: cost, first: index, end: index + 1 }),
        }
    }
    let key = request.key[axis].lo;
    let mut chosen = groups.partition_point(|group| group.extent.lo <= key).saturating_sub(1);
    let in_gap = key > groups[chosen].extent.hi;
    if in_gap && groups.get(chosen + 1).is_some_and(|next| next.cheapest < groups[chosen].cheapest)
    {
        chosen += 1;
    }
    slots.truncate(groups[chosen].end);
    slots.drain(..groups[chosen].first);
    let below = chosen.checked_sub(1).map(|before| groups[before].extent.hi + 1);
    let above = groups.get(chosen + 1).map(|next| next.extent.lo - 1);
    Interval { lo: below.unwrap_or(Interval::ALL.lo), hi: above.unwrap_or(Interval::ALL.hi) }
}
