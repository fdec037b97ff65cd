//! The eR-tree: Danko, *Elliptic Indexing of Multidimensional Databases* (Charles University,
//! 2008), variant 3. A leaf's region is the part of its box that lies in an ellipsoid.
//!
//! Above the leaves' parents the thesis takes the least enlargement, among the boxes that can grow
//! without overlap if there are any (Algorithm 2). For the split of an inner node it gives only
//! goals (section 3.4). Here the RR*-Tree does both, since its rules also avoid overlap.

mod khachiyan;
mod min_var;

use std::ops::Range;

use nirtree_geometry::{Coord, Ellipsoid, MAX_ELLIPSOID_DIMS, Polygon, Rect, Space};
use nirtree_pages::{Content, Entries, InnerView, Layout, Node};
use smallvec::SmallVec;

use super::rrstar::RrStar;
use super::{Division, Growth, GrowthRequest, Policy};

pub(super) struct Er;

impl Policy for Er {
    fn max_coords(&self) -> usize {
        MAX_ELLIPSOID_DIMS
    }

    fn is_disjoint(&self) -> bool {
        false
    }

    fn has_ellipsoids(&self) -> bool {
        true
    }

    fn max_rects(&self, _: &Layout) -> usize {
        1
    }

    fn choose_covering(
        &self,
        space: &Space,
        node: &InnerView<'_>,
        slots: &[usize],
        key: &Rect,
    ) -> usize {
        nearest_ellipsoid(node, slots, key)
            .unwrap_or_else(|| RrStar.choose_covering(space, node, slots, key))
    }

    fn grow(&self, request: &GrowthRequest<'_>) -> Growth {
        RrStar.grow(request)
    }

    fn split(&self, space: &Space, node: &Node, region: &Polygon) -> Division {
        match &node.content {
            Content::Leaf(entries) => Division::Groups(min_var::split(space, entries)),
            Content::Inner(_) => RrStar.split(space, node, region),
        }
    }

    fn refine(&self, region: Polygon, others: &[&Rect], bounds: &Polygon) -> Polygon {
        RrStar.refine(region, others, bounds)
    }

    fn fit(&self, entries: &Entries, range: Range<usize>) -> Option<Ellipsoid> {
        khachiyan::covering_ellipsoid(range.map(|index| entries.get(index).key))
    }
}

/// Algorithm 2's `getSubBranchEll`, by the distance of section 4.4.1. Gives `None` unless all of
/// `slots` have ellipsoids.
fn nearest_ellipsoid(node: &InnerView<'_>, slots: &[usize], key: &Rect) -> Option<usize> {
    let key: SmallVec<[Coord; MAX_ELLIPSOID_DIMS]> = key.iter().map(|side| side.lo).collect();
    let mut nearest = None;
    for &slot in slots {
        let ellipsoid = node.ellipsoid(slot)?;
        let distance = ellipsoid.distance(&key) / f64::from(ellipsoid.radius());
        if distance <= nearest.map_or(f64::MAX, |(least, _)| least) {
            nearest = Some((distance, slot));
        }
    }
    nearest.map(|(_, slot)| slot)
}
