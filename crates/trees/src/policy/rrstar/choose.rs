//! Section 3: CSRevised.

use nirtree_geometry::{Frame, Interval, Rect, Space, measure};
use nirtree_pages::InnerView;
use smallvec::SmallVec;

use super::{Aggregate, Boxes};
use crate::policy::{GrowthRequest, HEADROOM};

/// In more dimensions nearly all space is clear, and headroom would swell every box.
const MOST_AXES_WITH_HEADROOM: usize = 3;

/// Among entries that cover the object, the least volume; if one has none, the least perimeter.
pub(super) fn smallest_covering(space: &Space, node: &InnerView<'_>, slots: &[usize]) -> usize {
    let mut rects: SmallVec<[(usize, Rect); 4]> = SmallVec::new();
    for &slot in slots {
        let rect = node.rect(slot);
        // Duplicates of one key give many slots the same rectangle. Measure it once.
        match rects.last_mut().filter(|(_, last)| *last == rect) {
            Some((last_slot, _)) => *last_slot = slot.max(*last_slot),
            None => rects.push((slot, rect)),
        }
    }
    let frame = Frame::around(space, rects.iter().map(|(_, rect)| rect));
    let flat = rects.iter().any(|(_, rect)| measure::volume(frame.spans(rect)) == 0.0);
    let f = if flat { Aggregate::Perimeter } else { Aggregate::Volume };
    let sizes = rects.iter().map(|(slot, rect)| (f.of(frame.spans(rect)), *slot));
    sizes.min_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1))).map_or(slots[0], |(_, slot)| slot)
}

/// The entry to enlarge when none covers the object.
pub(super) fn choose_subtree(request: &GrowthRequest<'_>) -> usize {
    let frame = request.frame();
    let growth = perimeter_growth(request, &frame);
    let by_growth = |a: &usize, b: &usize| growth[*a].total_cmp(&growth[*b]).then(a.cmp(b));
    let first =
        (1..growth.len()).fold(0, |best, i| if growth[i] < growth[best] { i } else { best });

    // The entries whose perimeter overlap with the first would grow. The last of them is E_p.
    let pair = |slot| [request.node.rect(slot), request.node.rect(slot).hull(request.key)];
    let spans = |rect: &Rect| frame.spans(rect).collect::<SmallVec<[_; 4]>>();
    let [before, after] = pair(first);
    let touched = request.touching(&after, first);
    let (before, after) = (spans(&before), spans(&after));
    let suffers = |slot: &usize| {
        let other = spans(&request.node.rect(*slot));
        Aggregate::Perimeter.overlap(&after, &other)
            != Aggregate::Perimeter.overlap(&before, &other)
    };
    let Some(last) = touched.into_iter().filter(suffers).max_by(by_growth) else { return first };

    let mut slots: Vec<usize> = (0..growth.len()).filter(|i| by_growth(i, &last).is_le()).collect();
    slots.sort_unstable_by(by_growth);
    let [boxes, enlarged] = [0, 1].map(|which| Boxes {
        axes: request.key.len(),
        spans: slots.iter().flat_map(|&slot| spans(&pair(slot)[which])).collect(),
    });
    let flat = (0..slots.len()).any(|i| measure::volume(enlarged.get(i).iter().copied()) == 0.0);
    let f = if flat { Aggregate::Perimeter } else { Aggregate::Volume };
    let mut search = OverlapSearch { boxes, enlarged, f, candidates: vec![None; slots.len()] };
    slots[search.check_comp(0).unwrap_or_else(|| search.least())]
}

/// A slot's box with the key added, and headroom beyond the key where no other box is in the way.
pub(super) fn enlarge(request: &GrowthRequest<'_>, slot: usize) -> Rect {
    let old = request.node.rect(slot);
    let mut rect = old.hull(request.key);
    if rect.len() > MOST_AXES_WITH_HEADROOM {
        return rect;
    }
    for axis in 0..rect.len() {
        let needed = rect[axis];
        let roomy =
            request.layout.space.widen(axis, needed, HEADROOM).intersection(request.bounds[axis]);
        let below = (needed.lo < old[axis].lo).then_some(Interval { hi: needed.lo, ..roomy });
        let above = (needed.hi > old[axis].hi).then_some(Interval { lo: needed.hi, ..roomy });
        for extra in [below, above].into_iter().flatten() {
            let mut slab = rect.clone();
            slab[axis] = extra;
            if request.touching(&slab, slot).is_empty() {
                rect.enclose(&slab);
            }
        }
    }
    rect
}

/// Δperim of each entry.
fn perimeter_growth(request: &GrowthRequest<'_>, frame: &Frame<'_>) -> Vec<f64> {
    let mut growth = vec![0.0; request.node.children().len()];
    for (axis, key) in frame.spans(request.key).enumerate() {
        let [lo, hi] = request.node.ends(axis);
        for (growth, (&lo, &hi)) in growth.iter_mut().zip(lo.iter().zip(hi)) {
            let span = frame.span(axis, Interval { lo, hi });
            let hull = span.hull(key);
            *growth += (span.lo - hull.lo) + (hull.hi - span.hi);
        }
    }
    growth
}

/// The first *p* entries in the order of their Δperim.
struct OverlapSearch {
    boxes: Boxes,
    /// Each with the object added.
    enlarged: Boxes,
    f: Aggregate,
    /// Δovlp of the entries in CAND.
    candidates: Vec<Option<f64>>,
}

impl OverlapSearch {
    /// Searches depth first, from entry `t`, for one whose enlargement adds no overlap.
    fn check_comp(&mut self, t: usize) -> Option<usize> {
        self.candidates[t] = Some(0.0);
        let mut total = 0.0;
        for j in (0..self.candidates.len()).filter(|&j| j != t) {
            let other = self.boxes.get(j);
            let added = self.f.overlap(self.enlarged.get(t), other)
                - self.f.overlap(self.boxes.get(t), other);
            total += added;
            if added != 0.0
                && self.candidates[j].is_none()
                && let Some(found) = self.check_comp(j)
            {
                return Some(found);
            }
        }
        self.candidates[t] = Some(total);
        (total == 0.0).then_some(t)
    }

    /// The first candidate with the least Δovlp.
    fn least(&self) -> usize {
        let candidates =
            self.candidates.iter().enumerate().filter_map(|(i, added)| Some((i, (*added)?)));
        candidates.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i)
    }
}
