//! A tree's polygons as plain data, to measure them or to copy the tree.

use std::mem::take;

use super::polygon::Polygon;
use super::{Branch, NirTree, Node};
use crate::data::Boxes;
use crate::rivals::rect::Rect;
use crate::tree::Tree;

/// The polygon of one node, in a list that has each parent before its children.
pub struct NirPolygon {
    /// The place of the parent's polygon in the list. The root has none.
    pub parent: Option<usize>,
    /// Its rectangles.
    pub rects: Boxes,
}

impl<const D: usize> NirTree<D> {
    /// The polygon of every node but the root, level by level from the top.
    pub fn polygons(&self) -> Vec<NirPolygon> {
        let (mut polygons, mut level) = (Vec::new(), vec![(None, &self.root)]);
        while !level.is_empty() {
            for (parent, node) in take(&mut level) {
                let Node::Routing(branches) = node else { continue };
                for Branch { child, polygon: Polygon { rects } } in branches {
                    let side = |at: usize, axis: usize| [rects[at].lo[axis], rects[at].hi[axis]];
                    let rects = Boxes::from_sides(D, rects.len(), side);
                    level.push((Some(polygons.len()), child));
                    polygons.push(NirPolygon { parent, rects });
                }
            }
        }
        polygons
    }

    /// A tree with the `polygons` of another tree of `points`. Its nodes never split.
    pub fn copy_of(polygons: &[NirPolygon], points: &Boxes) -> Self {
        let node = |branches: Vec<Branch<D>>| match branches.len() {
            0 => Node::Leaf(Vec::new()),
            _ => Node::Routing(branches.into_iter().rev().collect()),
        };
        let mut of_root = Vec::new();
        let mut branches: Vec<Vec<Branch<D>>> = polygons.iter().map(|_| Vec::new()).collect();
        for (at, NirPolygon { parent, rects }) in polygons.iter().enumerate().rev() {
            let polygon = Polygon { rects: rects.iter().map(Rect::from).collect() };
            let branch = Branch { child: node(take(&mut branches[at])), polygon };
            parent.map_or(&mut of_root, |parent| &mut branches[parent]).push(branch);
        }
        let mut tree = Self { root: node(of_root), most: usize::MAX };
        tree.insert_all(points);
        tree
    }
}
