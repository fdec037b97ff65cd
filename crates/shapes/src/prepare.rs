//! Prepares a shape: a tree of boxes over its paths, and one over the edges of each path.

use std::ops::Range;

use nirtree_pages::MakeRoom;
use wide::f64x2;

use crate::box_tree::{BoxTree, Node};
use crate::path::{Edge, Label, Path, Role, Vertices};
use crate::{LARGEST, RELATIVE_MARGIN, Rectangle};

/// A run has at least 2^3 edges.
const LEAST_RUN_BITS: u32 = 3;
/// PostGIS 3.3 leaves an edge shorter than this out of its winding number, once it has cached the polygon.
pub(crate) const SHORT_EDGE: f64 = 1e-12;
/// An edge that moves by less than this on an axis, but not by 0, could make a product underflow.
const LEAST_STEP: f64 = 1e-100;

/// How far the function that defines a search departs from exact geometry, apart from rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tolerance {
    /// It may take a vertex to lie so far from its place, on each axis.
    pub length: f64,
    /// It may take a point in an edge's box to be on the edge, if their cross product is no larger.
    pub area: f64,
}

/// A path and its tree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IndexedPath {
    start: u32,
    len: u32,
    pub label: Label,
    /// The root of its tree. Until that is built, its place on a Z-order curve.
    root: u32,
}

impl IndexedPath {
    #[inline(always)]
    pub fn path(self) -> Path {
        Path { start: self.start, len: self.len, role: self.label.role() }
    }
}

/// The trees of one shape at a time. It keeps its memory for the next shape.
#[derive(Debug, Default)]
pub struct Prepared {
    pub(crate) paths: Vec<IndexedPath>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) path_tree: BoxTree,
    edge_run_bits: u32,
    pub(crate) bounds: Option<Rectangle>,
    pub(crate) has_rings: bool,
    /// The ranges of Y that its edges shorter than [`SHORT_EDGE`] span, apart and in order.
    pub(crate) short_edges: Vec<[f64; 2]>,
}

/// A prepared shape, ready to classify.
#[derive(Clone, Copy, Debug)]
pub struct Shape<'a> {
    pub(crate) prepared: &'a Prepared,
    pub(crate) vertices: Vertices<'a>,
    /// The distance within which points pass. It is 0 for the shape itself.
    pub(crate) distance: f64,
    pub(crate) margin: f64,
    pub(crate) area_tolerance: f64,
    /// A box around it, such that every point on or outside its sides is *no*.
    pub(crate) frame: Rectangle,
}

impl Prepared {
    /// Prepares the shape whose paths `read` lists, in no more than `memory` bytes. With less
    /// memory the runs are longer. `read` gives `None` if it cannot list them all.
    pub fn prepare(
        &mut self,
        vertices: Vertices<'_>,
        memory: usize,
        read: impl FnOnce(&mut dyn FnMut(Path) -> Option<()>) -> Option<()>,
    ) {
        self.bounds = self.list_paths(memory, read).and_then(|()| self.build(vertices, memory));
    }

    /// As [`Self::prepare`], but builds no tree, and so leaves no shape to classify by. Gives the box
    /// around the vertices, unless they are unusual.
    pub(crate) fn survey(
        &mut self,
        vertices: Vertices<'_>,
        read: impl FnOnce(&mut dyn FnMut(Path) -> Option<()>) -> Option<()>,
    ) -> Option<Rectangle> {
        self.bounds = None;
        self.list_paths(usize::MAX, read)?;
        sort_by_place(&mut self.paths, vertices);
        let mut survey = Survey { vertices, is_usual: true, short_edges: &mut self.short_edges };
        let of_paths = self.paths.iter().map(|it| survey.bounds(it.path(), 0..it.len as usize));
        let bounds = of_paths.fold(Rectangle::EMPTY, Rectangle::hull);
        survey.finish(bounds)
    }

    /// The points within `distance` of the shape that was prepared from `vertices`. Gives `None` if
    /// everything is *ask*: a number is NaN, huge or tiny, or memory was short.
    #[inline]
    pub fn shape<'a>(
        &'a self,
        vertices: Vertices<'a>,
        distance: f64,
        tolerance: Tolerance,
    ) -> Option<Shape<'a>> {
        let bounds = self.bounds.filter(|_| (0.0..LARGEST).contains(&distance))?;
        let margin =
            RELATIVE_MARGIN * (bounds.magnitude() + distance) + tolerance.length + SHORT_EDGE;
        let frame = bounds.grown(distance + 2.0 * margin);
        Some(Shape {
            prepared: self,
            vertices,
            distance,
            margin,
            area_tolerance: tolerance.area,
            frame,
        })
    }

    /// The bytes that the last shape takes.
    pub fn size(&self) -> usize {
        size_of_val(&self.paths[..]) + size_of_val(&self.nodes[..])
    }

    #[inline(always)]
    pub(crate) fn edge_tree(&self, path: IndexedPath) -> BoxTree {
        BoxTree { root: path.root, items: path.len as usize, run_bits: self.edge_run_bits }
    }

    fn list_paths(
        &mut self,
        memory: usize,
        read: impl FnOnce(&mut dyn FnMut(Path) -> Option<()>) -> Option<()>,
    ) -> Option<()> {
        self.paths.clear();
        self.nodes.clear();
        self.short_edges.clear();
        self.has_rings = false;
        let mut part = 0;
        read(&mut |Path { start, len, role }| {
            let fits = self.size() + size_of::<IndexedPath>() <= memory;
            self.paths.make_room(1).ok().filter(|()| fits && len > 0)?;
            part += u32::from(role == Role::Shell);
            self.has_rings |= role != Role::Line;
            self.paths.push(IndexedPath { start, len, label: Label::new(role, part), root: 0 });
            Some(())
        })?;
        (!self.paths.is_empty()).then_some(())
    }

    fn build(&mut self, vertices: Vertices<'_>, memory: usize) -> Option<Rectangle> {
        let node_count = self.choose_runs((memory - self.size()) / size_of::<Node>());
        self.nodes.make_room(node_count).ok()?;
        if self.path_tree.node_count() > 1 {
            sort_by_place(&mut self.paths, vertices);
        }
        let (paths, run_bits) = (&mut self.paths, self.edge_run_bits);
        let mut survey = Survey { vertices, is_usual: true, short_edges: &mut self.short_edges };
        let bounds = self.path_tree.build(&mut self.nodes, &mut |nodes, run| {
            paths[run].iter_mut().fold(Rectangle::EMPTY, |whole, indexed| {
                let mut tree = BoxTree { root: 0, items: indexed.len as usize, run_bits };
                let its = tree.build(nodes, &mut |_, edges| survey.bounds(indexed.path(), edges));
                indexed.root = tree.root;
                whole.hull(its)
            })
        });
        survey.finish(bounds)
    }

    /// Takes the shortest runs with which the trees have no more than `most` nodes, and counts those.
    fn choose_runs(&mut self, most: usize) -> usize {
        for extra_bits in 0.. {
            self.edge_run_bits = LEAST_RUN_BITS + extra_bits;
            self.path_tree = BoxTree { root: 0, items: self.paths.len(), run_bits: extra_bits };
            let of_edges: usize =
                self.paths.iter().map(|&it| self.edge_tree(it).node_count()).sum();
            if let count = of_edges + self.path_tree.node_count()
                && count <= most
            {
                return count;
            }
        }
        unreachable!("a tree of one run has no node")
    }
}

/// Puts paths whose first vertices lie close together next to each other.
fn sort_by_place(paths: &mut [IndexedPath], vertices: Vertices<'_>) {
    let first = |path: &IndexedPath| vertices.get(path.path(), 0);
    let around =
        paths.iter().map(first).map(Rectangle::point).fold(Rectangle::EMPTY, Rectangle::hull);
    let spread = |bits: u32| {
        let steps = [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)];
        steps.into_iter().fold(bits, |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    for path in paths.iter_mut() {
        let [x, y] = [0, 1].map(|axis| {
            let share = (first(path)[axis] - around.lo[axis]) / (around.hi[axis] - around.lo[axis]);
            spread(((share * 65_535.0) as u16).into())
        });
        path.root = x << 1 | y;
    }
    paths.sort_unstable_by_key(|path| (path.root, path.start));
}

/// The one pass over the edges.
struct Survey<'a> {
    vertices: Vertices<'a>,
    /// Whether no vertex has a NaN, and no edge a step below [`LEAST_STEP`].
    is_usual: bool,
    short_edges: &'a mut Vec<[f64; 2]>,
}

impl Survey<'_> {
    /// More ranges than this are replaced by one around them all.
    const MOST_SHORT_EDGES: usize = 1024;

    /// Gives back the box around all edges, unless they are unusual.
    fn finish(self, bounds: Rectangle) -> Option<Rectangle> {
        merge(self.short_edges);
        (self.is_usual && bounds.magnitude() < LARGEST).then_some(bounds)
    }

    /// The box around some edges.
    #[inline]
    fn bounds(&mut self, path: Path, edges: Range<usize>) -> Rectangle {
        let first = f64x2::from_array(self.vertices.get(path, edges.start));
        let (mut lo, mut hi, mut are_ordinary) = (first, first, f64x2::ZERO.simd_eq(f64x2::ZERO));
        self.vertices.each_edge(path, edges.clone(), |edge| {
            let [from, to] = edge.map(f64x2::from_array);
            (lo, hi) = (lo.fast_min(to), hi.fast_max(to));
            // A NaN fails both comparisons.
            let step = (to - from).abs();
            are_ordinary &= step.simd_ge(f64x2::splat(SHORT_EDGE)) | step.simd_eq(f64x2::ZERO);
            Some(())
        });
        if !are_ordinary.all() {
            let vertices = self.vertices;
            self.is_usual &= vertices.each_edge(path, edges, |edge| self.examine(edge)).is_some();
        }
        Rectangle { lo: lo.to_array(), hi: hi.to_array() }
    }

    /// Notes an edge if it is short. Gives `None` if it is unusual.
    #[cold]
    fn examine(&mut self, [from, to]: Edge) -> Option<()> {
        let steps = [0, 1].map(|axis| (to[axis] - from[axis]).abs());
        if steps[1] > 0.0 && steps.iter().all(|&step| step < SHORT_EDGE) {
            let mut range = [from[1].min(to[1]), from[1].max(to[1])];
            if self.short_edges.len() == Self::MOST_SHORT_EDGES {
                let hull = |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a.min(c), b.max(d)];
                range = self.short_edges.drain(..).fold(range, hull);
            }
            self.short_edges.push(range);
        }
        steps.iter().all(|&step| step == 0.0 || step >= LEAST_STEP).then_some(())
    }
}

/// Sorts ranges, and joins those that overlap.
fn merge(ranges: &mut Vec<[f64; 2]>) {
    ranges.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    ranges.dedup_by(|next, last| {
        let overlaps = next[0] <= last[1];
        if overlaps {
            last[1] = last[1].max(next[1]);
        }
        overlaps
    });
}
