//! Classifies a whole small shape, whose box was *ask*, by its own vertices and edges.

use crate::path::{Edge, Role};
use crate::{Rectangle, Shape, Verdict};

/// An edge whose box is *ask* is halved, up to so many times.
const MOST_HALVINGS: u32 = 12;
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
    /// Whether `small` stands in a relation to this shape. Both have a distance of 0.
    pub fn relate(&self, small: &Shape<'_>, relation: Relation) -> Verdict {
        // One vertex settles it one way. The other way takes all of the shape.
        let (by_one, by_all) = match relation {
            Relation::Intersects => (Verdict::Yes, Verdict::No),
            Relation::Within => (Verdict::No, Verdict::Yes),
        };
        let paths = || small.prepared.paths.iter().map(|indexed| indexed.path());
        let mut vertices =
            paths().filter(|it| it.role != Role::Hole).flat_map(|it| small.vertices.of(it));
        if vertices.any(|vertex| self.classify(Rectangle::point(vertex)) == by_one) {
            return by_one;
        }
        let are_edges_clear = paths().all(|path| {
            let test =
                |edge| self.is_all(edge, by_all, MOST_HALVINGS, &mut { MOST_BOXES }).then_some(());
            small.vertices.each_edge(path, 0..path.len as usize, test).is_some()
        });
        if are_edges_clear && !self.may_have_path_in(small) { by_all } else { Verdict::Ask }
    }

    /// Whether every point of an edge has this verdict.
    fn is_all(&self, [from, to]: Edge, verdict: Verdict, halvings: u32, boxes: &mut u32) -> bool {
        *boxes = boxes.saturating_sub(1);
        match self.classify(Rectangle::point(from).hull(Rectangle::point(to))) {
            Verdict::Ask if halvings > 0 && *boxes > 0 => {
                let middle = [0, 1].map(|axis| from[axis].midpoint(to[axis]));
                [[from, middle], [middle, to]]
                    .into_iter()
                    .all(|half| self.is_all(half, verdict, halvings - 1, boxes))
            }
            found => found == verdict,
        }
    }

    /// Whether one of its paths, none of which meets an edge of `small`, may lie inside that.
    fn may_have_path_in(&self, small: &Shape<'_>) -> bool {
        let prepared = self.prepared;
        let are_all_outside =
            prepared.path_tree.search::<false>(&prepared.nodes, &small.frame, |_, run| {
                let mut starts =
                    prepared.paths[run].iter().map(|it| self.vertices.get(it.path(), 0));
                starts
                    .all(|start| small.classify(Rectangle::point(start)) == Verdict::No)
                    .then_some(())
            });
        are_all_outside.is_none()
    }
}
