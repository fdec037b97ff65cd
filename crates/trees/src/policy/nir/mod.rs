//! The NIR-Tree: Langendoen, *A Non-Intersecting R-Tree* (University of Waterloo, 2021), chapter 4.
//!
//! It keeps a stricter form of the thesis's Definition 16. Each rectangle lies within a single
//! rectangle of the parent's polygon, and two rectangles of one level share no point at all, unless
//! both are the same single point.

mod cell;
mod expand;
mod partition;
pub(super) mod polygon;

use nirtree_geometry::{Polygon, Rect, Space};
use nirtree_pages::{InnerView, Layout, Node};

pub(crate) use partition::partition_rects;

use super::{Division, Growth, GrowthRequest, Policy};

pub(super) struct Nir;

impl Policy for Nir {
    fn max_coords(&self) -> usize {
        16
    }

    fn is_disjoint(&self) -> bool {
        true
    }

    fn max_rects(&self, layout: &Layout) -> usize {
        (layout.inner_capacity() / 6).clamp(2, 8)
    }

    fn choose_covering(&self, _: &Space, _: &InnerView<'_>, slots: &[usize], _: &Rect) -> usize {
        slots.iter().copied().fold(0, usize::max)
    }

    fn grow(&self, request: &GrowthRequest<'_>) -> Growth {
        expand::expand(request, self.max_rects(request.layout))
    }

    fn split(&self, space: &Space, node: &Node, region: &Polygon) -> Division {
        match partition::partition_node(space, node, region) {
            Some(line) => Division::Along(line),
            // Only overlapping rectangles have no line between any two. The page is damaged, and
            // an empty division says so.
            None => Division::Groups(Vec::new()),
        }
    }

    fn refine(&self, region: Polygon, others: &[&Rect], bounds: &Polygon) -> Polygon {
        polygon::refine(region, others, bounds)
    }
}
