//! Fragmentation and refinement.

use nirtree_geometry::{Frame, Line, Polygon, Rect, Side, measure};

/// Definition 14, for the one fragment that is needed: the ceiling or floor of `rect`, against
/// `obstacle`, that holds `key`. Any order of the axes is a valid fragmentation, so this starts
/// with the axis that leaves the largest piece. Gives `None` if the obstacle has the key.
pub(in crate::policy) fn fragment(
    frame: &Frame<'_>,
    rect: &Rect,
    obstacle: &Rect,
    key: &Rect,
) -> Option<Rect> {
    let piece = |axis: usize| {
        if key[axis].hi < obstacle[axis].lo {
            rect.slice(Line { axis, last_left: obstacle[axis].lo - 1 }, Side::Left)
        } else if key[axis].lo > obstacle[axis].hi {
            rect.slice(Line { axis, last_left: obstacle[axis].hi }, Side::Right)
        } else {
            None
        }
    };
    let size = |piece: &Rect| {
        let solid =
            frame.spans(piece).zip(frame.spans(rect)).filter(|(_, whole)| whole.length() > 0.0);
        (measure::volume(solid.map(|(span, _)| span)), measure::perimeter(frame.spans(piece)))
    };
    let pieces = (0..rect.len()).filter_map(piece).map(|piece| (size(&piece), piece));
    pieces.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, piece)| piece)
}

/// Replaces two rectangles by their bounding box wherever that stays within `bounds` and clear of
/// `others`. The three patterns of the thesis's Figure 4.3 are the cases in which the box adds no
/// point: a line on an edge, a rectangle inside another, and a row.
pub(super) fn refine(mut region: Polygon, others: &[&Rect], bounds: &Polygon) -> Polygon {
    while let Some(merged) = mergeable(&region.rects, others, bounds) {
        region.rects.retain(|rect| !merged.contains(rect));
        region.rects.push(merged);
    }
    region
}

fn mergeable(rects: &[Rect], others: &[&Rect], bounds: &Polygon) -> Option<Rect> {
    let mut pairs =
        rects.iter().enumerate().flat_map(|(i, a)| rects[..i].iter().map(move |b| (a, b)));
    pairs.find_map(|(a, b)| {
        let hull = a.hull(b);
        let clear = || {
            bounds.holds(&hull)
                && rects.iter().all(|own| hull.contains(own) || !hull.intersects(own))
                && !others.iter().any(|other| hull.intersects(other))
        };
        (a == b || clear()).then_some(hull)
    })
}
