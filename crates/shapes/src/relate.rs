//! Classifies a whole small shape, whose box was *ask*, by its own vertices and edges.

use crate::path::{Edge, Role};
use crate::{Rectangle, Shape, Verdict};

/// The shortest piece of an edge is 2^-14 of it.
const MOST_HALVINGS: u32 = 14;
/// The most boxes that one edge may take. An edge that runs beside another would need thousands.
const MOST_BOXES: u32 = 64;

/// What is asked of a small shape and a large one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// They share a point.
    Intersects,
    /// The small one lies in the large one.
    Within,
}

impl Shape<'_> {
    /// Whether `small` stands in a relation to this shape. Both have a distance of 0. `between_tests`
    /// runs before each test, any of which can take a pass over all edges. It may unwind, to cancel.
    pub fn relate(
        &self,
        small: &Shape<'_>,
        relation: Relation,
        between_tests: impl Fn(),
    ) -> Verdict {
        relate(self, small, relation, between_tests)
    }
}

/// The large shape of a relation: one that is prepared, or an outline.
pub(crate) trait Large {
    /// As [`Shape::classify`], at a distance of 0.
    fn classify(&self, bounds: Rectangle) -> Verdict;

    /// Whether `passes` holds for a box around the first vertex of each path that may meet `area`.
    fn all_starts(&self, area: &Rectangle, passes: impl Fn(Rectangle) -> bool) -> bool;
}

impl Large for Shape<'_> {
    #[inline]
    fn classify(&self, bounds: Rectangle) -> Verdict {
        Shape::classify(self, bounds)
    }

    fn all_starts(&self, area: &Rectangle, passes: impl Fn(Rectangle) -> bool) -> bool {
        let prepared = self.prepared;
        let searched = prepared.path_tree.search::<false>(&prepared.nodes, area, |_, run| {
            let mut starts = prepared.paths[run].iter().map(|it| self.vertices.get(it.path(), 0));
            starts.all(|start| passes(Rectangle::point(start))).then_some(())
        });
        searched.is_some()
    }
}

pub(crate) fn relate(
    large: &impl Large,
    small: &Shape<'_>,
    relation: Relation,
    between_tests: impl Fn(),
) -> Verdict {
    // One vertex, or one piece of an edge, settles it one way. The other way takes all of the shape.
    let (by_one, by_all) = match relation {
        Relation::Intersects => (Verdict::Yes, Verdict::No),
        Relation::Within => (Verdict::No, Verdict::Yes),
    };
    // The halves of an edge stray from it by rounding, which the small shape's own margin covers.
    let classify = |bounds: Rectangle| {
        between_tests();
        large.classify(bounds.grown(small.margin))
    };
    let paths = || small.prepared.paths.iter().map(|indexed| indexed.path());
    let mut vertices =
        paths().filter(|it| it.role != Role::Hole).flat_map(|it| small.vertices.of(it));
    if vertices.any(|vertex| classify(Rectangle::point(vertex)) == by_one) {
        return by_one;
    }
    let mut are_edges_clear = true;
    let is_unsettled = paths().all(|path| {
        let mut note = |found: Verdict| {
            are_edges_clear &= found == by_all;
            (found != by_one || path.role == Role::Hole).then_some(())
        };
        let test =
            |edge| classify_pieces(edge, MOST_HALVINGS, &mut { MOST_BOXES }, &classify, &mut note);
        small.vertices.each_edge(path, 0..path.len as usize, test).is_some()
    });
    // A path that meets no edge of the small shape can still lie inside it.
    let is_outside = |start| {
        between_tests();
        small.classify(start) == Verdict::No
    };
    match is_unsettled {
        false => by_one,
        true if are_edges_clear && large.all_starts(&small.frame, is_outside) => by_all,
        true => Verdict::Ask,
    }
}

/// Gives `each` the verdicts on pieces that make up an edge, until it gives `None`. A piece whose box is
/// *ask* is halved, while `halvings` and `boxes` last.
fn classify_pieces(
    [from, to]: Edge,
    halvings: u32,
    boxes: &mut u32,
    classify: &impl Fn(Rectangle) -> Verdict,
    each: &mut impl FnMut(Verdict) -> Option<()>,
) -> Option<()> {
    *boxes = boxes.saturating_sub(1);
    match classify(Rectangle::point(from).hull(Rectangle::point(to))) {
        Verdict::Ask if halvings > 0 && *boxes > 0 => {
            let middle = [0, 1].map(|axis| from[axis].midpoint(to[axis]));
            let mut halves = [[from, middle], [middle, to]].into_iter();
            halves.try_for_each(|half| classify_pieces(half, halvings - 1, boxes, classify, each))
        }
        found => each(found),
    }
}
