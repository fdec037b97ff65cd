//! Algorithms 3 to 5: where a node is split, and how.

use std::array::from_fn;

use super::polygon::{Line, Polygon};
use super::{Branch, Node};
use crate::rivals::cheapest;
use crate::rivals::rect::Rect;

/// The points of a leaf, or the rectangles of a routing node's polygons.
fn contents<const D: usize>(node: &Node<D>) -> Vec<Rect<D>> {
    match node {
        Node::Leaf(data) => data.iter().map(|entry| entry.rect).collect(),
        Node::Routing(branches) => {
            branches.iter().flat_map(|branch| &branch.polygon.rects).copied().collect()
        }
    }
}

/// Algorithm 3, for the root. That of any other node is the polygon of its own branch: the printed
/// `N.parent.poly` would give the halves their siblings' space.
pub(super) fn reference_polygon<const D: usize>(root: &Node<D>) -> Polygon<D> {
    Polygon { rects: vec![contents(root).iter().fold(Rect::EMPTY, |all, rect| all.hull(rect))] }
}

/// Algorithm 5. The line runs through the mean, which the thesis calls the geometric median.
pub(super) fn partition_node<const D: usize>(node: &Node<D>) -> Line {
    let rects = contents(node);
    // Summing offsets from one of them keeps the mean of equal coordinates exact.
    let mean: [f64; D] = from_fn(|axis| {
        let first = rects[0].middle(axis);
        first + rects.iter().map(|rect| rect.middle(axis) - first).sum::<f64>() / rects.len() as f64
    });
    let variance = |d: usize| rects.iter().map(|p| (p.lo[d] - mean[d]).powi(2)).sum::<f64>();
    let crossed =
        |d: usize| rects.iter().filter(|r| r.lo[d] <= mean[d] && mean[d] <= r.hi[d]).count();
    let axis = match node {
        Node::Leaf(_) => cheapest((0..D).map(|axis| -variance(axis))),
        Node::Routing(_) => cheapest((0..D).map(crossed)),
    };
    Line { axis, at: mean[axis] }
}

/// Algorithm 4: the left and right halves of a branch. Children on the line are split along it too.
///
/// An empty half is dropped, as a deletion drops an empty node in section 4.4. The pseudo-code
/// keeps it, but Algorithm 1 has no way through a routing node with no branches.
pub(super) fn split_node<const D: usize>(branch: Branch<D>, line: Line) -> [Option<Branch<D>>; 2] {
    let [left, right] = branch.polygon.slice(line);
    let [left_node, right_node] = match branch.child {
        Node::Leaf(data) => {
            let mut halves = [Vec::new(), Vec::new()];
            for entry in data {
                let goes_right = match [&left, &right].map(|side| side.intersects(&entry.rect)) {
                    [true, true] => halves[1].len() < halves[0].len(),
                    [is_left, _] => !is_left,
                };
                halves[usize::from(goes_right)].push(entry);
            }
            halves.map(Node::Leaf)
        }
        Node::Routing(branches) => {
            let mut halves = [Vec::new(), Vec::new()];
            for branch in branches {
                if !branch.polygon.meets(&left) {
                    halves[1].push(branch);
                } else if !branch.polygon.meets(&right) {
                    halves[0].push(branch);
                } else {
                    let [on_left, on_right] = split_node(branch, line);
                    halves[0].extend(on_left);
                    halves[1].extend(on_right);
                }
            }
            halves.map(Node::Routing)
        }
    };
    [(left_node, left), (right_node, right)].map(|(child, mut polygon)| {
        polygon.refine();
        (child.len() > 0).then_some(Branch { child, polygon })
    })
}
