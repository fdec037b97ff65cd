//! Section 4: the split that minimises a goal function, weighted by how the node has grown.

use nirtree_geometry::coord::NULL;
use nirtree_geometry::{Coord, Frame, Rect, Side, Space, Span, measure};
use nirtree_pages::Content;

use super::{Aggregate, Boxes};
use crate::policy::ordered_insert_bias;

/// The paper's *m*, as a share of the entries.
const MIN_OCCUPATION: f64 = 0.2;
/// The paper's *s*: the width of the weighting function.
const S: f64 = 0.5;
/// A node whose *asym* is below this has hardly grown.
const STILL: f64 = 0.1;

pub(super) fn split(space: &Space, content: &Content, centre: &[Coord]) -> Vec<Side> {
    let rects: Vec<Rect> = content.rects(space).collect();
    let frame = Frame::around(space, rects.iter());
    let boxes =
        Boxes { axes: space.axes(), spans: rects.iter().flat_map(|r| frame.spans(r)).collect() };
    let count = rects.len();
    let m = ((count as f64 * MIN_OCCUPATION) as usize).max(2).min(count / 2);

    let mut axes: Vec<Vec<Order>> =
        (0..space.axes()).map(|a| Order::all(&rects, &boxes, a)).collect();
    if matches!(content, Content::Leaf(_)) {
        axes = split_axis(axes, m).into_iter().collect();
    }
    let mut best: Option<((f64, f64), &Order, usize)> = None;
    for order in axes.iter().flatten() {
        let whole = order.first(count);
        let span = whole[order.axis];
        let shift = span.lo.midpoint(span.hi) - frame.place(order.axis, centre[order.axis]);
        // A node that began empty has no original centre, and has drifted nowhere.
        let can_drift = span.length() > 0.0 && centre[order.axis] != NULL;
        let asym = if can_drift { 2.0 * shift / span.length() } else { 0.0 };
        let asym = match content {
            // The weighting peaks at a share of (1 + mu) / 2.
            Content::Leaf(entries) if space.coords() == space.axes() && asym.abs() < STILL => {
                ordered_insert_bias(entries, order.axis)
                    .map_or(asym, |bias| bias / (0.5 - MIN_OCCUPATION))
            }
            _ => asym,
        };
        let wf = weighting(asym.clamp(-1.0, 1.0), m, count);
        let (f, perim_max) = (order.aggregate(m), max_perimeter(whole));
        for i in m..=count - m {
            let (overlap, wf) = (f.overlap(order.first(i), order.rest(i)), wf(i));
            let w =
                if overlap == 0.0 { (order.perimeter(i) - perim_max) * wf } else { overlap / wf };
            if best.is_none_or(|(least, ..)| (w, -wf) < least) {
                best = Some(((w, -wf), order, i));
            }
        }
    }
    let mut sides = vec![Side::Right; count];
    if let Some((_, order, i)) = best {
        order.entries[..i].iter().for_each(|&(_, entry)| sides[entry] = Side::Left);
    }
    sides
}

/// Step 1, for leaves: the axis whose candidates have the least perimeter in all.
fn split_axis(axes: Vec<Vec<Order>>, m: usize) -> Option<Vec<Order>> {
    let sum =
        |order: &Order| (m..=order.entries.len() - m).map(|i| order.perimeter(i)).sum::<f64>();
    let mean = |orders: &[Order]| orders.iter().map(sum).sum::<f64>() / orders.len() as f64;
    let axes = axes.into_iter().map(|orders| (mean(&orders), orders));
    axes.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, orders)| orders)
}

/// The weighting function *wf* of section 4.2.1, for a node of `count` entries.
fn weighting(asym: f64, m: usize, count: usize) -> impl Fn(usize) -> f64 {
    let mu = (1.0 - 2.0 * m as f64 / count as f64) * asym;
    let sigma = S * (1.0 + mu.abs());
    let y1 = (-1.0 / (S * S)).exp();
    move |i| {
        let x = 2.0 * i as f64 / count as f64 - 1.0;
        ((-((x - mu) / sigma).powi(2)).exp() - y1) / (1.0 - y1)
    }
}

/// perim_max of Lemma 1.
fn max_perimeter(whole: &[Span]) -> f64 {
    let shortest = whole.iter().map(|span| span.length()).fold(f64::INFINITY, f64::min);
    2.0 * measure::perimeter(whole.iter().copied()) - shortest
}

/// The entries sorted by one of their ends on an axis, with the boxes of every split candidate.
struct Order {
    axis: usize,
    entries: Vec<(Coord, usize)>,
    /// The box of the first `i + 1` entries.
    from_start: Boxes,
    /// The box of the last `i + 1`.
    from_end: Boxes,
}

impl Order {
    /// By lower and by upper ends, or just one order if the two are the same.
    fn all(rects: &[Rect], boxes: &Boxes, axis: usize) -> Vec<Order> {
        let mut orders = vec![Order::new(boxes, axis, rects.iter().map(|rect| rect[axis].lo))];
        if rects.iter().any(|rect| rect[axis].lo != rect[axis].hi) {
            orders.push(Order::new(boxes, axis, rects.iter().map(|rect| rect[axis].hi)));
        }
        orders
    }

    fn new(boxes: &Boxes, axis: usize, ends: impl Iterator<Item = Coord>) -> Self {
        let mut entries: Vec<(Coord, usize)> = ends.zip(0..).collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        let from_start = running_hulls(boxes, entries.iter().map(|entry| entry.1));
        let from_end = running_hulls(boxes, entries.iter().rev().map(|entry| entry.1));
        Self { axis, entries, from_start, from_end }
    }

    /// MBB(F_i).
    fn first(&self, i: usize) -> &[Span] {
        self.from_start.get(i - 1)
    }

    /// MBB(S_i).
    fn rest(&self, i: usize) -> &[Span] {
        self.from_end.get(self.entries.len() - i - 1)
    }

    fn perimeter(&self, i: usize) -> f64 {
        measure::perimeter(self.first(i).iter().chain(self.rest(i)).copied())
    }

    /// Volume, unless the smallest group at either end has none.
    fn aggregate(&self, m: usize) -> Aggregate {
        let ends = [self.first(m), self.rest(self.entries.len() - m)];
        let flat = ends.iter().any(|end| measure::volume(end.iter().copied()) == 0.0);
        if flat { Aggregate::Perimeter } else { Aggregate::Volume }
    }
}

fn running_hulls(boxes: &Boxes, order: impl Iterator<Item = usize>) -> Boxes {
    let mut spans: Vec<Span> = Vec::with_capacity(boxes.spans.len());
    order.for_each(|entry| spans.extend(boxes.get(entry).iter().copied()));
    for index in boxes.axes..spans.len() {
        spans[index] = spans[index].hull(spans[index - boxes.axes]);
    }
    Boxes { axes: boxes.axes, spans }
}

#[cfg(test)]
mod tests {
    use super::weighting;

    #[test]
    fn the_weighting_peaks_at_mu_and_vanishes_at_the_far_end() {
        for (asym, peak, root) in [(0.0, 50, 0), (1.0, 80, 0), (-0.5, 35, 100)] {
            let wf = weighting(asym, 20, 100);
            assert!((wf(peak) - 1.0).abs() < 1e-12, "asym {asym}");
            assert!(wf(root).abs() < 1e-12, "asym {asym}");
            assert!((20..=80).all(|i| wf(i) > 0.0));
        }
    }
}
