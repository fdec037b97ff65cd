//! Packed trees of bounding boxes over consecutive items: the edges of a path, or a shape's paths.
//!
//! Neighbours in a path lie close together, so such a tree needs no sorting, and is built in one pass.

use std::ops::Range;

use nirtree_kernels::ones;
use wide::f64x4;

use crate::Rectangle;

/// The children of a node. One SIMD comparison of each edge covers them all.
const FANOUT: usize = 8;

/// The boxes of up to [`FANOUT`] children.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    lo: [[f64; FANOUT]; 2],
    hi: [[f64; FANOUT]; 2],
    /// The node of the first child, unless the children are runs. The others' follow it.
    children: u32,
}

impl Node {
    const EMPTY: Self = Self {
        lo: [[f64::INFINITY; FANOUT]; 2],
        hi: [[f64::NEG_INFINITY; FANOUT]; 2],
        children: 0,
    };

    /// A bit for each child that meets `area`, and one for each that lies wholly to the right of
    /// it and meets it on the Y axis.
    #[inline(always)]
    fn select(&self, area: &Rectangle) -> (u64, u64) {
        let at_most = |edges, limit| mask(edges, |four| four.simd_le(f64x4::splat(limit)));
        let at_least = |edges, limit| mask(edges, |four| four.simd_ge(f64x4::splat(limit)));
        let level = at_most(&self.lo[1], area.hi[1]) & at_least(&self.hi[1], area.lo[1]);
        let starts_in_time = at_most(&self.lo[0], area.hi[0]);
        (level & starts_in_time & at_least(&self.hi[0], area.lo[0]), level & !starts_in_time)
    }
}

#[inline(always)]
fn mask(edges: &[f64; FANOUT], compare: impl Fn(f64x4) -> f64x4) -> u64 {
    let halves = edges.as_chunks().0;
    let bits = |half: usize| u64::from(compare(f64x4::from_array(halves[half])).to_bitmask());
    bits(0) | bits(1) << 4
}

/// Where some consecutive items lie, as seen from an area.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Position {
    /// They are one run, whose box meets the area.
    Meeting,
    /// Their box lies wholly to the right of it, and meets it on the Y axis.
    Right,
}

/// A tree whose lowest boxes are each around a *run* of `1 << run_bits` items. A tree of one run has no node.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BoxTree {
    pub root: u32,
    pub items: usize,
    pub run_bits: u32,
}

impl BoxTree {
    /// How many nodes it has.
    pub fn node_count(self) -> usize {
        let (mut boxes, mut nodes) = (self.items.div_ceil(1 << self.run_bits), 0);
        while boxes > 1 {
            boxes = boxes.div_ceil(FANOUT);
            nodes += boxes;
        }
        nodes
    }

    /// The base-2 logarithm of the items under each child of the root, if it has a root.
    #[inline(always)]
    fn child_bits(self) -> Option<u32> {
        let last_run = (self.items - 1) >> self.run_bits;
        Some(self.run_bits + last_run.checked_ilog2()? / FANOUT.ilog2() * FANOUT.ilog2())
    }

    /// Appends its nodes to `nodes`, and gives the box around all of it. `bounds` gives that of a run,
    /// and may append nodes of other trees.
    pub fn build(
        &mut self,
        nodes: &mut Vec<Node>,
        bounds: &mut impl FnMut(&mut Vec<Node>, Range<usize>) -> Rectangle,
    ) -> Rectangle {
        let Some(bits) = self.child_bits() else { return bounds(nodes, 0..self.items) };
        self.root = nodes.len() as u32;
        nodes.push(Node::EMPTY);
        self.fill(nodes, self.root as usize, 0, bits, bounds)
    }

    fn fill(
        self,
        nodes: &mut Vec<Node>,
        place: usize,
        first: usize,
        bits: u32,
        bounds: &mut impl FnMut(&mut Vec<Node>, Range<usize>) -> Rectangle,
    ) -> Rectangle {
        let (count, children) = ((self.items - first).div_ceil(1 << bits).min(FANOUT), nodes.len());
        if bits > self.run_bits {
            nodes.resize(children + count, Node::EMPTY);
        }
        let (mut node, mut whole) =
            (Node { children: children as u32, ..Node::EMPTY }, Rectangle::EMPTY);
        for child in 0..count {
            let items = self.under(first, child, bits);
            let its = if bits > self.run_bits {
                self.fill(nodes, children + child, items.start, bits - FANOUT.ilog2(), bounds)
            } else {
                bounds(nodes, items)
            };
            for axis in 0..2 {
                (node.lo[axis][child], node.hi[axis][child]) = (its.lo[axis], its.hi[axis]);
            }
            whole = whole.hull(its);
        }
        nodes[place] = node;
        whole
    }

    #[inline(always)]
    fn under(self, first: usize, child: usize, bits: u32) -> Range<usize> {
        first + (child << bits)..self.items.min(first + ((child + 1) << bits))
    }

    /// Shows `each` the items that are [`Position::Meeting`] and, if `RIGHT`, those that are
    /// [`Position::Right`], until it gives `None`. A lone run always counts as meeting.
    #[inline(always)]
    pub fn search<const RIGHT: bool>(
        self,
        nodes: &[Node],
        area: &Rectangle,
        mut each: impl FnMut(Position, Range<usize>) -> Option<()>,
    ) -> Option<()> {
        match self.child_bits() {
            None => each(Position::Meeting, 0..self.items),
            Some(bits) => self.descend::<RIGHT>(nodes, (self.root, 0, bits), area, &mut each),
        }
    }

    fn descend<const RIGHT: bool>(
        &self,
        nodes: &[Node],
        (place, first, bits): (u32, usize, u32),
        area: &Rectangle,
        each: &mut impl FnMut(Position, Range<usize>) -> Option<()>,
    ) -> Option<()> {
        let node = &nodes[place as usize];
        let (meeting, right) = node.select(area);
        for child in ones(if RIGHT { right } else { 0 }) {
            each(Position::Right, self.under(first, child, bits))?;
        }
        for child in ones(meeting) {
            let items = self.under(first, child, bits);
            if bits == self.run_bits {
                each(Position::Meeting, items)?;
            } else {
                let below = (node.children + child as u32, items.start, bits - FANOUT.ilog2());
                self.descend::<RIGHT>(nodes, below, area, each)?;
            }
        }
        Some(())
    }
}
