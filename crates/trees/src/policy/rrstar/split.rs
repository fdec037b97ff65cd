//! Section 4: the split that minimises a goal function, weighted by how the node has grown.

use nirtree_geometry::coord::NULL;
use nirtree_geometry::{Coord, Frame, Interval, MAX_COORDS, Side, Space, Span, measure, unrolled};
use nirtree_pages::Content;

use super::{Aggregate, Boxes};
use crate::policy::ordered_insert_bias;

/// The paper's *m*, as a share of the entries.
const MIN_OCCUPATION: f64 = 0.2;
/// The paper's *s*: the width of the weighting function.
const S: f64 = 0.5;
/// A node whose *asym* is below this has hardly grown.
const STILL: f64 = 0.1;
const NOTHING: Span = Span { lo: f64::INFINITY, hi: f64::NEG_INFINITY };

pub(super) fn split(space: &Space, content: &Content, centre: &[Coord]) -> Vec<Side> {
    let sides: Vec<Vec<Interval>> =
        (0..space.axes()).map(|a| sides_on(space, content, a)).collect();
    let frame = Frame::new(space, |axis| sides[axis].iter().flat_map(|side| [side.lo, side.hi]));
    let count = content.len();
    let mut boxes = Boxes { axes: space.axes(), spans: vec![NOTHING; space.axes() * count] };
    for (axis, sides) in sides.iter().enumerate() {
        let pairs = boxes.spans.chunks_exact_mut(space.axes()).zip(sides);
        pairs.for_each(|(spans, &side)| spans[axis] = frame.span(axis, side));
    }
    let m = ((count as f64 * MIN_OCCUPATION) as usize).max(2).min(count / 2);

    let mut axes: Vec<Vec<Order>> =
        (0..space.axes()).map(|a| Order::all(&sides[a], &boxes, a)).collect();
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
        unrolled(
            space.axes(),
            #[inline(always)]
            |axes| {
                for i in m..count - m + 1 {
                    let (first, rest) = (&order.first(i)[..axes], &order.rest(i)[..axes]);
                    let (overlap, wf) = (f.overlap(first, rest), wf(i));
                    let perimeter = measure::perimeter(first.iter().chain(rest).copied());
                    let w =
                        if overlap == 0.0 { (perimeter - perim_max) * wf } else { overlap / wf };
                    if best.is_none_or(|(least, ..)| (w, -wf) < least) {
                        best = Some(((w, -wf), order, i));
                    }
                }
            },
        );
    }
    let mut sides = vec![Side::Right; count];
    if let Some((_, order, i)) = best {
        order.entries[..i].iter().for_each(|&entry| sides[entry] = Side::Left);
    }
    sides
}

/// The side of each entry's box on one axis.
fn sides_on(space: &Space, content: &Content, axis: usize) -> Vec<Interval> {
    match content {
        Content::Inner(slots) => slots.0.iter().map(|slot| slot.rect[axis]).collect(),
        Content::Leaf(entries) => {
            let mut sides = vec![Interval::EMPTY; entries.len()];
            for coord in (0..space.coords()).filter(|&coord| space.axis_of(coord) == axis) {
                let pairs = sides.iter_mut().zip(entries.codes(coord));
                pairs.for_each(|(side, code)| *side = side.hull(Interval::point(code)));
            }
            sides
        }
    }
}

/// Step 1, for leaves: the axis whose candidates have the least perimeter in all.
fn split_axis(axes: Vec<Vec<Order>>, m: usize) -> Option<Vec<Order>> {
    let sum = |order: &Order| {
        // The groups at either end have from m to all but m entries.
        let groups = |boxes: &Boxes| {
            let spans = &boxes.spans[(m - 1) * boxes.axes..(order.entries.len() - m) * boxes.axes];
            measure::perimeter(spans.iter().copied())
        };
        groups(&order.from_start) + groups(&order.from_end)
    };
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
    entries: Vec<usize>,
    /// The box of the first `i + 1` entries.
    from_start: Boxes,
    /// The box of the last `i + 1`.
    from_end: Boxes,
}

impl Order {
    /// By lower and by upper ends, or just one order if the two are the same.
    /// `sides` are those of their `boxes` on that axis.
    fn all(sides: &[Interval], boxes: &Boxes, axis: usize) -> Vec<Order> {
        let mut orders = vec![Order::new(boxes, axis, sides.iter().map(|side| side.lo))];
        if sides.iter().any(|side| side.lo != side.hi) {
            orders.push(Order::new(boxes, axis, sides.iter().map(|side| side.hi)));
        }
        orders
    }

    fn new(boxes: &Boxes, axis: usize, ends: impl Iterator<Item = Coord>) -> Self {
        let entries = ascending(&ends.collect::<Vec<_>>());
        let from_start = running_hulls(boxes, entries.iter().copied());
        let from_end = running_hulls(boxes, entries.iter().rev().copied());
        Self { axis, entries, from_start, from_end }
    }

    /// MBB(F_i).
    #[inline]
    fn first(&self, i: usize) -> &[Span] {
        self.from_start.get(i - 1)
    }

    /// MBB(S_i).
    #[inline]
    fn rest(&self, i: usize) -> &[Span] {
        self.from_end.get(self.entries.len() - i - 1)
    }

    /// Volume, unless the smallest group at either end has none.
    fn aggregate(&self, m: usize) -> Aggregate {
        let ends = [self.first(m), self.rest(self.entries.len() - m)];
        let flat = ends.iter().any(|end| measure::volume(end.iter().copied()) == 0.0);
        if flat { Aggregate::Perimeter } else { Aggregate::Volume }
    }
}

/// The places of `codes`, from that of the lowest up.
///
/// Single words sort much faster than pairs. So each place is put below the leading bits of its
/// code, and only codes that those bits do not tell apart are sorted again.
fn ascending(codes: &[Coord]) -> Vec<usize> {
    const PLACE_BITS: u32 = 16;
    let range =
        codes.iter().map(|&code| Interval::point(code)).fold(Interval::EMPTY, Interval::hull);
    let shift = PLACE_BITS.saturating_sub(range.hi.abs_diff(range.lo).leading_zeros());
    let word =
        |(code, place): (&Coord, u64)| code.abs_diff(range.lo) >> shift << PLACE_BITS | place;
    let mut words: Vec<u64> = codes.iter().zip(0..).map(word).collect();
    words.sort_unstable();
    let place = |word: &u64| usize::from(*word as u16);
    if shift > 0 {
        let alike = words.chunk_by_mut(|a, b| a >> PLACE_BITS == b >> PLACE_BITS);
        alike
            .filter(|run| run.len() > 1)
            .for_each(|run| run.sort_by_key(|word| codes[place(word)]));
    }
    words.iter().map(place).collect()
}

/// The box around the first of `boxes` in that order, around the first two, and so on.
fn running_hulls(boxes: &Boxes, order: impl Iterator<Item = usize>) -> Boxes {
    let mut spans = vec![NOTHING; boxes.spans.len()];
    unrolled(
        boxes.axes,
        #[inline(always)]
        |axes| {
            let hull = &mut [NOTHING; MAX_COORDS][..axes];
            for (group, entry) in spans.chunks_exact_mut(axes).zip(order) {
                for (hull, span) in hull.iter_mut().zip(&boxes.spans[entry * axes..][..axes]) {
                    *hull = hull.hull(*span);
                }
                group.copy_from_slice(hull);
            }
        },
    );
    Boxes { axes: boxes.axes, spans }
}

#[cfg(test)]
mod tests {
    use super::{ascending, weighting};

    #[test]
    fn codes_are_sorted_by_all_their_bits() {
        assert_eq!(ascending(&[7, 5, 6, 5]), [1, 3, 2, 0]);
        assert_eq!(ascending(&[i64::MAX, 7, 5, i64::MIN, 6, i64::MAX - 1]), [3, 2, 4, 1, 5, 0]);
    }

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
