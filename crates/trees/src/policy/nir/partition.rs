//! Algorithm 5: the partition line of a node.

use nirtree_geometry::{Coord, Frame, Line, Polygon, Rect, Side, Space};
use nirtree_pages::{Content, Entries, Node, Slot};

use crate::kd::Cutter;
use crate::policy::ordered_insert_bias;

/// The most that a leaf keeps on the side that inserts have left behind.
const MOST_BEHIND: f64 = 0.9;
/// How far from half of a leaf's entries its line may be, to run between the rectangles of its
/// region, or through a gap between entries.
const SEAM_LEEWAY: f64 = 0.15;
const GAP_LEEWAY: f64 = 0.1;
/// The entries by whose variance a leaf's axis is chosen.
const AXIS_SAMPLE: usize = 96;

pub(super) fn partition_node(space: &Space, node: &Node, region: &Polygon) -> Option<Line> {
    match &node.content {
        Content::Leaf(entries) => {
            // The leaf last changed by a split, rather than by a build or a merge.
            let is_growing = node.header.born.max(node.header.split) > node.header.clock;
            seam(entries, region).or_else(|| partition_leaf(space, entries, is_growing))
        }
        Content::Inner(slots) => {
            let rects: Vec<&Rect> = slots.0.iter().map(|slot| &slot.rect).collect();
            let mut by_child: Vec<&Slot> = slots.0.iter().collect();
            by_child.sort_unstable_by_key(|slot| slot.child);
            let hull = |own: &[&Slot]| Rect::around(space.axes(), own.iter().map(|it| &it.rect));
            let children: Vec<Rect> =
                by_child.chunk_by(|a, b| a.child == b.child).map(hull).collect();
            partition_rects(space, &rects, &children)
        }
    }
}

/// A line between the rectangles of a leaf's region that about halves its entries. Any other line
/// would pass the polygon's corners on to the halves, which then could not merge again.
fn seam(entries: &Entries, region: &Polygon) -> Option<Line> {
    let edges = region.rects.iter().flat_map(|rect| rect.iter().enumerate());
    let lines = edges.map(|(axis, side)| Line { axis, last_left: side.hi }).filter(|&line| {
        region.rects.len() > 1 && region.rects.iter().all(|rect| rect.side(line).is_some())
    });
    let imbalance = |line: Line| {
        let left = entries.iter().filter(|entry| line.side_of(entry.key) == Side::Left).count();
        (left as f64 / entries.len() as f64 - 0.5).abs()
    };
    let best = lines.map(|line| (imbalance(line), line)).min_by(|a, b| a.0.total_cmp(&b.0))?;
    (best.0 < SEAM_LEEWAY).then_some(best.1)
}

/// The median on the axis of highest variance. If the newest entries are all on one side of that
/// and heading into empty space, the line follows them, so as to leave a fuller page behind.
fn partition_leaf(space: &Space, entries: &Entries, is_growing: bool) -> Option<Line> {
    let (records, len) = (entries.records(), entries.len());
    let mut cutter = Cutter::new(space, entries.width());
    let axis = cutter.widest(records, AXIS_SAMPLE)?;
    let codes: Vec<Coord> = entries.codes(axis).collect();
    let code = |index: usize| codes[index];
    let share_below =
        |limit: Coord| codes.iter().filter(|&&code| code < limit).count() as f64 / len as f64;
    let oldest_of_newest = len - (len / 12).max(6).min(len);
    let newest = (oldest_of_newest..len).map(code);
    let (lowest, highest) = (share_below(newest.clone().min()?), share_below(newest.max()?));
    let (head, tail) = (share_below(code(len - 1)), share_below(code(oldest_of_newest)));
    let share = if lowest >= 0.5 && head >= tail {
        (head - 0.05).clamp(0.5, MOST_BEHIND)
    } else if highest < 0.5 && head <= tail {
        (head + 0.05).clamp(1.0 - MOST_BEHIND, 0.5)
    } else {
        0.5
    };
    let evenly = |cutter: &mut Cutter<'_>| {
        let bias = ordered_insert_bias(entries, axis);
        let codes = (is_growing && bias.is_none()).then(|| codes.clone());
        let gap = codes.and_then(|codes| widest_gap(space, axis, codes));
        gap.or_else(|| cutter.cut_on(records, axis, 0.5 + bias.unwrap_or(0.0), len))
    };
    if share == 0.5 {
        return evenly(&mut cutter);
    }
    let line = cutter.cut_on(records, axis, share, len)?;
    // Inserts that move across old entries, as an update's do, will not go on past the leaf.
    let is_ahead = |index: &usize| (code(*index) > line.last_left) == (share > 0.5);
    let (ahead, old) = ((0..len).filter(is_ahead).count(), (0..len / 2).filter(is_ahead).count());
    if 5 * old < ahead { Some(line) } else { evenly(&mut cutter) }
}

/// The line through the widest gap among the middle `codes`, unless those are all the same.
///
/// Growing leaves that are all halved exactly fill up together and split together, and are then
/// only half full together.
fn widest_gap(space: &Space, axis: usize, mut codes: Vec<Coord>) -> Option<Line> {
    let outer = (codes.len().checked_sub(1)? as f64 * (0.5 - GAP_LEEWAY)) as usize;
    codes.select_nth_unstable(outer);
    let rest = &mut codes[outer..];
    let last = rest.len() - 1 - outer;
    rest.select_nth_unstable(last);
    let middle = &mut rest[..=last];
    middle.sort_unstable();
    let width = |pair: &&[Coord]| space.value(axis, pair[1]) - space.value(axis, pair[0]);
    let gaps = middle.windows(2).filter(|pair| pair[0] < pair[1]);
    let widest = gaps.max_by(|a, b| width(a).total_cmp(&width(b)))?;
    Some(Line { axis, last_left: widest[0] })
}

/// A line with at least one of `rects` wholly on each side. It weighs an even division against
/// the `children` that it passes through, each of which costs a downward split.
///
/// The thesis tries one line on each axis, through the mean. A line along an edge can pass
/// between the children where that one cuts a whole row of them, so this tries every edge.
pub(crate) fn partition_rects(space: &Space, rects: &[&Rect], children: &[Rect]) -> Option<Line> {
    let frame = Frame::around(space, rects.iter().copied());
    let whole = Rect::around(space.axes(), rects.iter().copied());
    let lengths: Vec<f64> = frame.spans(&whole).map(|span| span.length()).collect();
    let longest = lengths.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let mut best: Option<(f64, Line)> = None;
    for (axis, length) in lengths.into_iter().enumerate() {
        let (of_rects, of_children) =
            (Edges::new(rects.iter().copied(), axis), Edges::new(children.iter(), axis));
        for &last_left in &of_rects.upper {
            let (left, right) = of_rects.wholly_beside(last_left);
            let spared = of_children.wholly_beside(last_left);
            let cut = children.len().saturating_sub(spared.0 + spared.1);
            // Rises steeply as one side dwindles.
            let imbalance = rects.len() as f64 / (3 * left.min(right)) as f64;
            let cost = cut as f64 + imbalance + (1.0 - length / longest);
            if right > 0 && best.is_none_or(|(least, _)| cost < least) {
                best = Some((cost, Line { axis, last_left }));
            }
        }
    }
    best.map(|(_, line)| line)
}

/// The edges of some rectangles on one axis, sorted.
struct Edges {
    lower: Vec<Coord>,
    upper: Vec<Coord>,
}

impl Edges {
    fn new<'a>(rects: impl Iterator<Item = &'a Rect>, axis: usize) -> Self {
        let (mut lower, mut upper): (Vec<_>, Vec<_>) =
            rects.map(|rect| (rect[axis].lo, rect[axis].hi)).unzip();
        lower.sort_unstable();
        upper.sort_unstable();
        Self { lower, upper }
    }

    /// How many rectangles lie wholly on the left of a line, and how many on the right.
    fn wholly_beside(&self, last_left: Coord) -> (usize, usize) {
        let up_to = |edges: &[Coord]| edges.partition_point(|&edge| edge <= last_left);
        (up_to(&self.upper), self.lower.len() - up_to(&self.lower))
    }
}
