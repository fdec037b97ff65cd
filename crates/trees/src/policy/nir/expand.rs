//! Lines 6 to 12 of Algorithm 1: expand a polygon, fragment it, clip it to its parent, refine it.

use nirtree_geometry::{Frame, Interval, Polygon, Rect};

use super::cell::Cell;
use super::polygon::{fragment, refine};
use crate::policy::{Growth, GrowthRequest, HEADROOM};

/// What an expansion adds: volume, and perimeter to break ties.
pub(super) type Cost = (f64, f64);

/// In the plane, a node takes one fragment that it could avoid for so many children.
const CHILDREN_PER_FRAGMENT: usize = 6;

/// How many of a cell's rectangles are tried for one that can grow without fragmenting.
const CANDIDATES: usize = 4;

pub(super) fn expand(request: &GrowthRequest<'_>, max_rects: usize) -> Growth {
    let frame = request.frame();
    let costs = additional_area(request, &frame);
    let least = (1..costs.len()).fold(0, |best, i| if costs[i] < costs[best] { i } else { best });
    let cell = Cell::around_key(request, &costs);
    let enlarged = |slot: usize| enlarge(request, &frame, slot, &cell.rect);
    let fragmented = |slot: usize| {
        let region = with_fragment(request, &frame, slot, &cell.rect);
        let child = request.node.children()[slot];
        (region.rects.len() <= max_rects).then_some(Growth::Reshape { child, region })
    };

    // The thesis always takes the least additional area. Here that rectangle yields to those of
    // the key's own cell once the node has its share of fragments.
    let owner = cell.slots.first().copied().unwrap_or(least);
    enlarged(least)
        .or_else(|| may_fragment(request).then(|| fragmented(least)).flatten())
        .or_else(|| cell.slots.iter().take(CANDIDATES).find_map(|&slot| enlarged(slot)))
        .or_else(|| fragmented(owner))
        .unwrap_or(Growth::SplitFirst { child: request.node.children()[owner] })
}

/// Expands a rectangle to the key, if that keeps it within the cell and clear of all others.
fn enlarge(
    request: &GrowthRequest<'_>,
    frame: &Frame<'_>,
    slot: usize,
    cell: &Rect,
) -> Option<Growth> {
    let old = request.node.rect(slot);
    let needed = old.hull(request.key);
    if !cell.contains(&needed) {
        return None;
    }
    let roomy = with_headroom(request, &old, cell);
    let obstacles = request.touching(&roomy, slot);
    Some(Growth::Enlarge { slot, rect: clear_of(request, frame, roomy, &obstacles, &needed)? })
}

/// The fragment of `rect` that holds `needed`, after fragmenting it against each of `obstacles`.
fn clear_of(
    request: &GrowthRequest<'_>,
    frame: &Frame<'_>,
    rect: Rect,
    obstacles: &[usize],
    needed: &Rect,
) -> Option<Rect> {
    obstacles.iter().map(|&slot| request.node.rect(slot)).try_fold(rect, |piece, obstacle| {
        if piece.intersects(&obstacle) {
            fragment(frame, &piece, &obstacle, needed)
        } else {
            Some(piece)
        }
    })
}

/// Whether the node can afford another fragment. Each one may later force a downward split, and
/// the pages that such a split cuts grow quickly in number with the dimensions.
fn may_fragment(request: &GrowthRequest<'_>) -> bool {
    let mut children = request.node.children().to_vec();
    children.sort_unstable();
    children.dedup();
    let fragments = request.node.children().len() - children.len();
    let rarity = CHILDREN_PER_FRAGMENT * (request.key.len().max(2) - 1).pow(2);
    (fragments + 1) * rarity <= children.len() + CHILDREN_PER_FRAGMENT
}

/// What each rectangle would gain by enclosing the key.
/// Axes on which the whole node is flat are left out, or every volume would be zero.
fn additional_area(request: &GrowthRequest<'_>, frame: &Frame<'_>) -> Vec<Cost> {
    let mut sizes = vec![[1.0, 1.0, 0.0]; request.node.children().len()];
    for (axis, key) in frame.spans(request.key).enumerate() {
        let [lo, hi] = request.node.ends(axis);
        if lo.iter().chain(hi).all(|&code| code == request.key[axis].lo) {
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
fn with_headroom(request: &GrowthRequest<'_>, old: &Rect, cell: &Rect) -> Rect {
    let side = |axis: usize| {
        let (needed, room) = (old[axis].hull(request.key[axis]), cell[axis]);
        let roomy = request.layout.space.widen(axis, needed, HEADROOM);
        let lo = if needed.lo < old[axis].lo || roomy.lo <= room.lo { roomy.lo } else { needed.lo };
        let hi = if needed.hi > old[axis].hi || roomy.hi >= room.hi { roomy.hi } else { needed.hi };
        Interval { lo, hi }.intersection(room)
    };
    (0..old.len()).map(side).collect()
}

/// A slot's polygon, and the fragment of its expansion that holds the key. The other fragments
/// would cover either what the polygon has already, or space with no data in it.
fn with_fragment(
    request: &GrowthRequest<'_>,
    frame: &Frame<'_>,
    slot: usize,
    cell: &Rect,
) -> Polygon {
    let expanded = with_headroom(request, &request.node.rect(slot), cell);
    let mut obstacles = request.touching(&expanded, slot);
    obstacles.push(slot);
    let piece = clear_of(request, frame, expanded, &obstacles, request.key)
        .unwrap_or_else(|| request.key.clone());
    let (slots, child) = (request.node.slots(), [request.node.children()[slot]]);
    let mut region = slots.region(child[0]);
    region.rects.push(piece);
    let bounds = Polygon { rects: vec![request.bounds.clone()] };
    refine(region, &slots.others(&child).collect::<Vec<_>>(), &bounds)
}
