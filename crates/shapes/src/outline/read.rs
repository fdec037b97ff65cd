//! Classifies boxes and small shapes against a stored outline.
//!
//! Lengths here are in cells of the grid. Whatever cannot be read gives `None`, and ends as *ask*.

use std::rc::Rc;

use nirtree_pages::PieceAddress;
use smallvec::SmallVec;

use super::format::{Head, IS_LINK, IS_PATH, IS_RUN, Item, Node, position};
use crate::locate::{MOST_RINGS, judge};
use crate::path::{Edge, Label, Role};
use crate::prepare::SHORT_EDGE;
use crate::probe::Probe;
use crate::relate::{Budget, Large, relate};
use crate::{RELATIVE_MARGIN, Rectangle, Relation, Shape, Verdict};

/// No sound outline nests its items this deep.
pub(super) const MOST_DEPTH: u8 = 16;
/// How many of its vertices are tried for one inside a small shape.
const MOST_VERTICES_TRIED: usize = 256;

/// Where the pieces of one outline come from.
pub trait Pieces {
    /// The bytes at an address, unless they are gone.
    fn get(&self, address: PieceAddress) -> Option<Rc<Vec<u8>>>;
}

/// An outline whose last piece has been read.
pub struct Outline<'a> {
    pieces: &'a dyn Pieces,
    last: Rc<Vec<u8>>,
    /// Where in that the root item starts.
    root_start: usize,
    pub(super) head: Head,
    pub(super) cell: f64,
    pub(super) scale: f64,
    /// That of a prepared shape, and one cell for the rounding to the grid.
    pub(super) margin: f64,
    /// A box around it, such that every point on or outside its sides is *no*.
    frame: Rectangle,
}

impl<'a> Outline<'a> {
    /// The outline whose last piece is at `address`.
    #[inline]
    pub fn open(pieces: &'a dyn Pieces, address: PieceAddress) -> Option<Self> {
        let last = pieces.get(address)?;
        let (head, _, mut rest) = Head::read(&last)?;
        let (root_start, bounds) = (last.len() - rest.len(), Item::take(&mut rest)?.bounds());
        let [cell, scale] = head.cell_and_scale();
        let magnitude =
            Rectangle::point(head.origin.map(f64::from)).magnitude() + bounds.magnitude() * cell;
        let margin = (RELATIVE_MARGIN * magnitude + SHORT_EDGE) * scale + 1.0;
        Some(Self {
            pieces,
            last,
            root_start,
            head,
            cell,
            scale,
            margin,
            frame: bounds.grown(2.0 * margin),
        })
    }

    /// That of its shape.
    #[inline]
    pub fn srid(&self) -> u32 {
        self.head.srid
    }

    /// At least half the number of its vertices.
    pub fn vertices(&self) -> usize {
        1 << self.head.vertex_bits.min(30)
    }

    /// As [`Shape::classify`], at a distance of 0.
    pub fn classify(&self, bounds: Rectangle) -> Verdict {
        if !bounds.has_points() {
            return Verdict::Ask;
        }
        let [lo, hi] = [bounds.lo, bounds.hi].map(|at| self.in_cells(at));
        self.locate(Rectangle { lo, hi }).map_or(Verdict::Ask, |(verdict, _)| verdict)
    }

    /// As [`Shape::relate`].
    pub fn relate(
        &self,
        small: &Shape<'_>,
        relation: Relation,
        between_tests: impl Fn(),
    ) -> Verdict {
        match self.classify(small.frame) {
            Verdict::Ask if relation == Relation::Intersects && self.has_vertex_in(small) => {
                Verdict::Yes
            }
            Verdict::Ask => relate(self, small, relation, between_tests),
            verdict => verdict,
        }
    }

    #[inline]
    pub(super) fn in_cells(&self, at: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| (at[axis] - f64::from(self.head.origin[axis])) * self.scale)
    }

    /// A box in the shape's own units around one in cells, which may be off by `error` and the margin.
    pub(super) fn in_units(&self, bounds: Rectangle, error: f64) -> Rectangle {
        let origin = self.head.origin.map(f64::from);
        let [lo, hi] =
            [bounds.lo, bounds.hi].map(|at| [0, 1].map(|axis| origin[axis] + at[axis] * self.cell));
        Rectangle { lo, hi }.grown((error + self.margin) * self.cell)
    }

    #[inline]
    pub(super) fn root(&self) -> Option<Item<'_>> {
        Item::take(&mut &self.last[self.root_start..])
    }

    /// The verdict on a box, and whether it lies in any ring.
    #[inline]
    pub(super) fn locate(&self, bounds: Rectangle) -> Option<(Verdict, bool)> {
        let bounds = bounds.intersection(self.frame);
        if !bounds.has_points() {
            return Some((Verdict::No, false));
        }
        let probe = Probe::new(bounds, self.margin, 0.0);
        let (Rectangle { lo, hi }, (_, mut short_edges, _)) = (probe.area, Head::read(&self.last)?);
        if self.head.has_rings
            && short_edges.any(|it| position(it)[0] <= hi[1] && position(it)[1] >= lo[1])
        {
            return None;
        }
        let mut rings = SmallVec::<[Label; MOST_RINGS]>::new();
        self.each_path(self.root()?, &probe.area, 0, &mut |path, (label, start), depth| {
            match self.winding_number(path, start, &probe, depth)? {
                _ if label.role() == Role::Line => {}
                0 => {}
                1 | -1 if rings.len() < MOST_RINGS => rings.push(label),
                _ => return None,
            }
            Some(())
        })?;
        Some((judge(rings.iter().copied()), !rings.is_empty()))
    }

    /// Shows `look` the body of an item at `depth`, which may take reading a piece.
    #[inline(always)]
    pub(super) fn with_body<T>(
        &self,
        item: Item<'_>,
        depth: u8,
        look: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Option<T> {
        let (mut body, piece) = (item.body().filter(|_| depth < MOST_DEPTH)?, &mut None);
        if item.has(IS_LINK) {
            body = piece.insert(self.pieces.get(PieceAddress::from_bytes(body.try_into().ok()?))?);
        }
        look(body)
    }

    /// Shows `each` every path under `item` whose box meets `area`, until it gives `None`.
    fn each_path(
        &self,
        item: Item<'_>,
        area: &Rectangle,
        depth: u8,
        each: &mut impl FnMut(Item<'_>, (Label, Node), u8) -> Option<()>,
    ) -> Option<()> {
        if !item.bounds().meets(*area) {
            return Some(());
        }
        if item.has(IS_PATH) {
            return each(item, item.path()?, depth);
        }
        self.with_body(item, depth, |mut body| {
            while !body.is_empty() {
                self.each_path(Item::take(&mut body)?, area, depth + 1, each)?;
            }
            Some(())
        })
    }

    /// What a stretch adds to its ring's winding number. Gives `None` if an edge comes near the box.
    pub(super) fn winding_number(
        &self,
        item: Item<'_>,
        mut start: Node,
        probe: &Probe,
        depth: u8,
    ) -> Option<i32> {
        self.with_body(item, depth, |mut body| {
            let mut winding = 0;
            if item.has(IS_RUN) {
                let probe = probe.widened(item.error());
                item.each_edge(start, body, |edge| probe.crossing(edge).map(|it| winding += it))?;
                return Some(winding);
            }
            while !body.is_empty() {
                let child = Item::take(&mut body)?;
                winding += if child.bounds().meets(probe.area) {
                    self.winding_number(child, start, probe, depth + 1)?
                } else if child.bounds().lo[0] > probe.area.hi[0] {
                    // The crossings of consecutive edges on the right cancel out, but for those of their ends.
                    probe.rise([start, child.end()].map(position))
                } else {
                    0
                };
                start = child.end();
            }
            Some(winding)
        })
    }

    /// Whether one of a few vertices of its lines and shells is found to lie inside `small`.
    fn has_vertex_in(&self, small: &Shape<'_>) -> bool {
        let [lo, hi] = [small.frame.lo, small.frame.hi].map(|at| self.in_cells(at));
        let (area, mut tried, mut is_found) = (Rectangle { lo, hi }, 0, false);
        let mut budget = Budget::for_vertices(0);
        let mut test = |[_, vertex]: Edge, error: f64| {
            if area.meets(Rectangle::point(vertex)) {
                tried += 1;
                match small.classify(self.in_units(Rectangle::point(vertex), error)) {
                    Verdict::Ask => budget.spend(1)?,
                    verdict => is_found = verdict == Verdict::Yes,
                }
            }
            (!is_found && tried < MOST_VERTICES_TRIED).then_some(())
        };
        if let Some(root) = self.root().filter(|_| small.prepared.has_rings) {
            self.each_path(root, &area, 0, &mut |path, (label, start), depth| match label.role() {
                Role::Hole => Some(()),
                Role::Line | Role::Shell => {
                    self.each_edge_near(path, start, &area, depth, &mut test)
                }
            });
        }
        is_found
    }

    /// Shows `each` the edges of every run of a stretch whose box meets `area`, each with its run's error.
    fn each_edge_near(
        &self,
        item: Item<'_>,
        mut start: Node,
        area: &Rectangle,
        depth: u8,
        each: &mut impl FnMut(Edge, f64) -> Option<()>,
    ) -> Option<()> {
        self.with_body(item, depth, |mut body| {
            if item.has(IS_RUN) {
                return item.each_edge(start, body, |edge| each(edge, item.error().iter().sum()));
            }
            while !body.is_empty() {
                let child = Item::take(&mut body)?;
                if child.bounds().meets(*area) {
                    self.each_edge_near(child, start, area, depth + 1, each)?;
                }
                start = child.end();
            }
            Some(())
        })
    }
}

impl Large for Outline<'_> {
    fn classify(&self, bounds: Rectangle) -> Verdict {
        Outline::classify(self, bounds)
    }

    fn budget(&self) -> Budget {
        Budget::for_vertices(if self.head.has_rings { self.vertices() } else { 0 })
    }

    fn each_vertex(
        &self,
        area: &Rectangle,
        mut each: impl FnMut(Rectangle) -> Option<()>,
    ) -> Option<()> {
        let [lo, hi] = [area.lo, area.hi].map(|at| self.in_cells(at));
        let area = Rectangle { lo, hi }.grown(self.margin);
        let mut test = |vertex: [f64; 2], error: f64| {
            let vertex = Rectangle::point(vertex);
            if vertex.grown(error).meets(area) {
                each(self.in_units(vertex, error))
            } else {
                Some(())
            }
        };
        self.each_path(self.root()?, &area, 0, &mut |path, (_, start), depth| {
            test(position(start), 0.0)?;
            self.each_edge_near(path, start, &area, depth, &mut |[_, to], error| test(to, error))
        })
    }

    fn all_starts(&self, area: &Rectangle, passes: impl Fn(Rectangle) -> bool) -> bool {
        let [lo, hi] = [area.lo, area.hi].map(|at| self.in_cells(at));
        let area = Rectangle { lo, hi }.grown(self.margin);
        let test = &mut |_: Item<'_>, (_, start), _| {
            passes(self.in_units(Rectangle::point(position(start)), 0.0)).then_some(())
        };
        self.root().and_then(|root| self.each_path(root, &area, 0, test)).is_some()
    }
}
