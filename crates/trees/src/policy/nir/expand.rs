//! Lines 6 to 12 of Algorithm 1: expand a polygon, fragment it, clip it to its parent, refine it.

use nirtree_geometry::{Frame, Polygon, Rect};

use super::polygon::{fragment, refine};
use crate::policy::{Growth, Scene};

/// How many of the cheapest rectangles are tried before a polygon that is too large gets split.
const CANDIDATES: usize = 3;

pub(super) fn expand(scene: &Scene<'_>, max_rects: usize) -> Growth {
    let frame = scene.frame();
    let mut costs = additional_area(scene, &frame);
    let mut nearest = None;
    for _ in 0..CANDIDATES.min(costs.len()) {
        let slot =
            (1..costs.len()).fold(0, |best, i| if costs[i] < costs[best] { i } else { best });
        costs[slot] = (f64::INFINITY, f64::INFINITY);
        let child = scene.node.children()[slot];
        let expanded = scene.node.rect(slot).hull(scene.key);
        let obstacles = scene.touching(&expanded, slot);
        if obstacles.is_empty() && scene.bounds.contains(&expanded) {
            return Growth::Enlarge { slot, rect: expanded };
        }
        let region = with_fragment(scene, &frame, slot, &expanded, &obstacles);
        if region.rects.len() <= max_rects {
            return Growth::Reshape { child, region };
        }
        nearest.get_or_insert(child);
    }
    Growth::SplitFirst { child: nearest.expect("the page has children") }
}

/// What each rectangle would gain by enclosing the key: volume, and perimeter to break ties.
/// Axes on which the whole node is flat are left out, or every volume would be zero.
fn additional_area(scene: &Scene<'_>, frame: &Frame<'_>) -> Vec<(f64, f64)> {
    let mut sizes = vec![[1.0, 1.0, 0.0]; scene.node.children().len()];
    for (axis, key) in frame.spans(scene.key).enumerate() {
        let [lo, hi] = scene.node.ends(axis);
        if lo.iter().chain(hi).all(|&code| code == scene.key[axis].lo) {
            continue;
        }
        for ([before, after, gain], (&lo, &hi)) in sizes.iter_mut().zip(lo.iter().zip(hi)) {
            let span = frame.span(axis, nirtree_geometry::Interval { lo, hi });
            let (old, new) = (span.length(), span.hull(key).length());
            (*before, *after, *gain) = (*before * old, *after * new, *gain + (new - old));
        }
    }
    sizes.into_iter().map(|[before, after, gain]| (after - before, gain)).collect()
}

/// The child's polygon, and the fragment of `expanded` that holds the key. The other fragments
/// would cover either what the polygon has already, or space with no data in it.
fn with_fragment(
    scene: &Scene<'_>,
    frame: &Frame<'_>,
    slot: usize,
    expanded: &Rect,
    obstacles: &[usize],
) -> Polygon {
    let mut piece = expanded.intersection(scene.bounds);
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
