//! The point quad-tree: each node is one point, and has a child for each orthant around it.

use super::rect::Rect;
use crate::data::Corners;
use crate::tree::{Tree, Visits};

/// The root is node 0, and nobody's child.
const NO_CHILD: u32 = 0;

#[derive(Default)]
pub(super) struct Quad<const D: usize> {
    points: Vec<([f64; D], u32)>,
    /// 2^D for each node.
    children: Vec<u32>,
    stack: Vec<usize>,
}

/// A bit for each axis on which `point` is not below `centre`.
fn orthant<const D: usize>(centre: &[f64; D], point: &[f64; D]) -> usize {
    (0..D).map(|axis| usize::from(point[axis] >= centre[axis]) << axis).sum()
}

impl<const D: usize> Tree for Quad<D> {
    fn insert(&mut self, object: Corners<'_>, id: u32) {
        debug_assert_eq!(object.lo, object.hi, "only points");
        let (point, new) = (Rect::<D>::from(object).lo, self.points.len());
        self.points.push((point, id));
        self.children.resize((new + 1) << D, NO_CHILD);
        let mut node = 0;
        while node != new {
            let child = &mut self.children[(node << D) + orthant(&self.points[node].0, &point)];
            if *child == NO_CHILD {
                *child = new as u32;
            }
            node = *child as usize;
        }
    }

    /// Every node holds data, and counts as a leaf.
    fn trace(&mut self, window: Corners<'_>, found: &mut Vec<u32>) -> Visits {
        let (window, mut visits) = (Rect::<D>::from(window), Visits::default());
        self.stack.extend((!self.points.is_empty()).then_some(0));
        while let Some(node) = self.stack.pop() {
            visits.leaves += 1;
            let (point, id) = self.points[node];
            if window.contains(&Rect { lo: point, hi: point }) {
                found.push(id);
            }
            // The window reaches the orthants that lie between those of its corners.
            let lowest = orthant(&point, &window.lo);
            let open = orthant(&point, &window.hi) & !lowest;
            let subsets = std::iter::successors(Some(open), |&s| Some(s.checked_sub(1)? & open));
            let children = subsets.map(|subset| self.children[(node << D) + (lowest | subset)]);
            self.stack.extend(children.filter(|&c| c != NO_CHILD).map(|child| child as usize));
        }
        visits
    }
}
