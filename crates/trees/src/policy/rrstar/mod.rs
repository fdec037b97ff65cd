//! The RR*-Tree: Beckmann and Seeger, *A Revised R\*-tree in Comparison with Related Index
//! Structures* (SIGMOD 2009), sections 3 and 4.

mod choose;
mod split;

use nirtree_geometry::{Polygon, Rect, Space, Span, measure};
use nirtree_pages::{InnerView, Layout, Node};

use super::{Division, Growth, GrowthRequest, Policy};

pub(super) struct RrStar;

impl Policy for RrStar {
    fn max_coords(&self) -> usize {
        64
    }

    fn is_disjoint(&self) -> bool {
        false
    }

    fn max_rects(&self, _: &Layout) -> usize {
        1
    }

    fn choose_covering(
        &self,
        space: &Space,
        node: &InnerView<'_>,
        slots: &[usize],
        _: &Rect,
    ) -> usize {
        choose::smallest_covering(space, node, slots)
    }

    fn grow(&self, request: &GrowthRequest<'_>) -> Growth {
        let slot = choose::choose_subtree(request);
        Growth::Enlarge { slot, rect: choose::enlarge(request, slot) }
    }

    fn split(&self, space: &Space, node: &Node, _: &Polygon) -> Division {
        Division::Groups(split::split(space, &node.content, &node.centre))
    }

    fn refine(&self, region: Polygon, _: &[&Rect], _: &Polygon) -> Polygon {
        region.rects.into_iter().reduce(|hull, rect| hull.hull(&rect)).into_iter().collect()
    }
}

/// The paper's aggregate function *f*.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aggregate {
    Volume,
    Perimeter,
}

impl Aggregate {
    #[inline]
    fn of(self, spans: impl Iterator<Item = Span>) -> f64 {
        match self {
            Self::Volume => measure::volume(spans),
            Self::Perimeter => measure::perimeter(spans),
        }
    }

    /// *f* of the intersection of two boxes, or 0 if they are apart.
    #[inline]
    fn overlap(self, a: &[Span], b: &[Span]) -> f64 {
        let common = a.iter().zip(b).map(|(a, b)| a.intersection(*b));
        if common.clone().any(|span| span.length() < 0.0) { 0.0 } else { self.of(common) }
    }
}

/// Boxes as a frame sees them, one after another.
struct Boxes {
    axes: usize,
    spans: Vec<Span>,
}

impl Boxes {
    #[inline]
    fn get(&self, index: usize) -> &[Span] {
        &self.spans[index * self.axes..][..self.axes]
    }
}
