//! Lines 6 to 12 of Algorithm 1: expand a polygon, fragment it, clip it to its parent, refine it.

use nirtree_geometry::{Frame, Interval, Polygon, Rect};

use super::cell::Cell;
use super::polygon::{fragment, refine};
use crate::policy::{Growth, Scene};

/// What an expansion adds: volume, and perimeter to break ties.
pub(super) type Cost = (f64, f64);

/// A rectangle that has to grow takes this share of its length on top, so that keys which arrive
/// in order do not each change the parent.
const HEADROOM: f64 = 0.125;

/// In the plane, a node takes one fragment that it could avoid for so many children.
const CHILDREN_PER_FRAGMENT: usize = 6;

pub(super) fn expand(scene: &Scene<'_>, max_rects: usize) -> Growth {
    let frame = scene.frame();
    let costs = additional_area(scene, &frame);
    let least = (1..costs.len()).fold(0, |best, i| if costs[i] < costs[best] { i } else { best });
    let cell = Cell::around_key(scene, &costs);

    // The thesis always takes the least additional area. Here a rectangle from outside the cell
    // yields to the cell's own once the node has its share of fragments.
    let preferred = Some(least).filter(|&slot| cell.owner == Some(slot) || may_fragment(scene));
    let mut too_large = least;
    for slot in [preferred, cell.owner.or(Some(least))].into_iter().flatten() {
        let child = scene.node.children()[slot];
        let old = scene.node.rect(slot);
        let expanded = with_headroom(scene, &old, &cell.rect);
        let obstacles = scene.touching(&expanded, slot);
        if obstacles.is_empty() && expanded.contains(&old) {
            return Growth::Enlarge { slot, rect: expanded };
        }
        let region = with_fragment(scene, &frame, slot, expanded, &obstacles);
        if region.rects.len() <= max_rects {
            return Growth::Reshape { child, region };
        }
        too_large = slot;
    }
    Growth::SplitFirst { child: scene.node.children()[too_large] }
}

/// Whether the node can afford another fragment. Each one may later force a downward split, and
/// the pages that such a split cuts grow quickly in number with the dimensions.
fn may_fragment(scene: &Scene<'_>) -> bool {
    let mut children = scene.node.children().to_vec();
    children.sort_unstable();
    children.dedup();
    let fragments = scene.node.children().len() - children.len();
    let rarity = CHILDREN_PER_FRAGMENT * (scene.key.len().max(2) - 1).pow(2);
    (fragments + 1) * rarity <= children.len() + CHILDREN_PER_FRAGMENT
}

/// What each rectangle would gain by enclosing the key.
/// Axes on which the whole node is flat are left out, or every volume would be zero.
fn additional_area(scene: &Scene<'_>, frame: &Frame<'_>) -> Vec<Cost> {
    let mut sizes = vec![[1.0, 1.0, 0.0]; scene.node.children().len()];
    for (axis, key) in frame.spans(scene.key).enumerate() {
        let [lo, hi] = scene.node.ends(axis);
        if lo.iter().chain(hi).all(|&code| code == scene.key[axis].lo) {
            continue;
        }
        for ([before, after, gain], (&lo, &hi)) in sizes.iter_mut().zip(lo.iter().zip(hi)) {
            let span = frame.span(axis, Interval { lo, hi });
            let (old, new) = (span.length(), span.hull(key).length());
            (*before, *after, *gain) = (*before * old, *after * new, *gain + (new - old));
        }
    }
    sizes.into_iter().map(|[before, after, gain]| (after - before, gain)).collect()
}

/// `old` expanded to the key and a little beyond, and clipped to the cell, which lies within the
/// parent. A narrow gap to the edge of the cell is closed on the way.
fn with_headroom(scene: &Scene<'_>, old: &Rect, cell: &Rect) -> Rect {
    let side = |axis: usize| {
        let (needed, room) = (old[axis].hull(scene.key[axis]), cell[axis]);
        let roomy = scene.layout.space.widen(axis, needed, HEADROOM);
        let lo = if needed.lo < old[axis].lo || roomy.lo <= room.lo { roomy.lo } else { needed.lo };
        let hi = if needed.hi > old[axis].hi || roomy.hi >= room.hi { roomy.hi } else { needed.hi };
        Interval { lo, hi }.intersection(room)
    };
    (0..old.len()).map(side).collect()
}

/// The child's polygon, and the fragment of `piece` that holds the key. The other fragments
/// would cover either what the polygon has already, or space with no data in it.
fn with_fragment(
    scene: &Scene<'_>,
    frame: &Frame<'_>,
    slot: usize,
    mut piece: Rect,
    obstacles: &[usize],
) -> Polygon {
    for obstacle in obstacles.iter().chain([&slot]).map(|&other| scene.node.rect(other)) {
        if piece.intersects(&obstacle) {
            piece = fragment(frame, &piece, &obstacle, scene.key).unwrap_or(piece);
        }
    }
    let (slots, child) = (scene.node.slots(), [scene.node.children()[slot]]);
    let mut region = slots.region(child[0]);
    region.rects.push(piece);
    let bounds = Polygon { rects: vec![scene.bounds.clone()] };
    refine(region, &slots.others(&child).collect::<Vec<_>>(), &bounds)
}
