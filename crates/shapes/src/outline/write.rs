//! Makes an outline in one pass over the vertices, children first. The same shape always gives the same bytes.

use std::ops::Range;

use nirtree_pages::PieceAddress;

use super::LEAST_OUTLINED_VERTICES;
use super::format::{
    FANOUT, Head, IS_LINK, IS_PATH, IS_RUN, Item, LEAD, MAX_BODY, MAX_LEAD, Node, RUN, lost_bits,
};
use crate::Prepared;
use crate::path::{Path, Vertices};
use crate::prepare::IndexedPath;

/// The grid has at most 2^30 cells a side.
const GRID_BITS: i32 = 30;
/// A finer grid would be lost in the margin.
const LEAST_CELL_BITS: i32 = -60;
/// The most that an item takes once its body is a piece of its own.
const LINKED_ITEM: usize = MAX_LEAD + PieceAddress::SIZE;

/// An item that is being written. Its body goes on to the end of the output.
struct Open {
    start: usize,
    body: usize,
    flags: u16,
    corners: [Node; 2],
    end: Node,
}

struct Writer<'a, F> {
    vertices: Vertices<'a>,
    origin: [f64; 2],
    scale: f64,
    /// The items that are in no piece yet.
    out: Vec<u8>,
    store: F,
}

impl Prepared {
    /// Makes the outline of the shape whose paths `read` lists, and has `store` keep each piece. Gives the
    /// address of the last. A shape that is small or unusual, or has a lone point, gets none.
    pub fn write_outline<E>(
        &mut self,
        vertices: Vertices<'_>,
        srid: u32,
        read: impl FnOnce(&mut dyn FnMut(Path) -> Option<()>) -> Option<()>,
        store: impl FnMut(&[u8]) -> Result<PieceAddress, E>,
    ) -> Result<Option<PieceAddress>, E> {
        let Some(bounds) = self.survey(vertices, read) else { return Ok(None) };
        let lengths = || self.paths.iter().map(|it| it.path().len as usize);
        let count: usize = lengths().sum();
        if count < LEAST_OUTLINED_VERTICES || lengths().any(|len| len < 2) {
            return Ok(None);
        }
        let origin = bounds.lo.map(|edge| (edge as f32).next_down());
        let extent = (bounds.hi[0] - f64::from(origin[0])).max(bounds.hi[1] - f64::from(origin[1]));
        let extent_bits = (extent.to_bits() >> 52) as i32 - 1022;
        let head = Head {
            origin,
            srid,
            cell_bits: (extent_bits - GRID_BITS).max(LEAST_CELL_BITS) as i8,
            vertex_bits: count.ilog2() as u8,
            has_rings: self.has_rings,
            short_edges: self.short_edges.len().min(Head::MOST_SHORT_EDGES) as u8,
        };
        let (origin, [_, scale]) = (origin.map(f64::from), head.cell_and_scale());
        let mut writer =
            Writer { vertices, origin, scale, out: Vec::with_capacity(2 * MAX_BODY), store };
        head.write(&mut writer.out);
        // If there are too many ranges, the last one takes in all that follow it.
        for (number, &[lo, hi]) in self.short_edges.iter().enumerate().take(Head::MOST_SHORT_EDGES)
        {
            let is_last = number + 1 == Head::MOST_SHORT_EDGES;
            let hi = if is_last { self.short_edges[self.short_edges.len() - 1][1] } else { hi };
            let range = [lo, hi].map(|y| writer.on_grid([origin[0], y])[1]);
            writer.out.extend(range.map(i32::to_ne_bytes).as_flattened());
        }
        let root = writer.paths(&self.paths)?;
        writer.close(&root);
        (writer.store)(&writer.out).map(Some)
    }
}

impl<E, F: FnMut(&[u8]) -> Result<PieceAddress, E>> Writer<'_, F> {
    #[inline(always)]
    fn on_grid(&self, at: [f64; 2]) -> Node {
        [0, 1].map(|axis| ((at[axis] - self.origin[axis]) * self.scale + 0.5) as i32)
    }

    fn open(&mut self) -> Open {
        let start = self.out.len();
        self.out.resize(start + LEAD, 0);
        Open {
            start,
            body: start + LEAD,
            flags: 0,
            corners: [[i32::MAX; 2], [i32::MIN; 2]],
            end: [0; 2],
        }
    }

    fn close(&mut self, item: &Open) {
        Item::write_lead(&mut self.out[item.start..], item.flags, item.corners, item.end);
    }

    fn paths(&mut self, paths: &[IndexedPath]) -> Result<Open, E> {
        let mut item = self.open();
        let [only] = paths else {
            return self.children(item, 0..paths.len(), 1, |this, some| this.paths(&paths[some]));
        };
        let (path, len) = (only.path(), only.path().len as usize);
        self.out.extend(only.label.0.to_ne_bytes());
        self.out
            .extend(self.on_grid(self.vertices.get(path, 0)).map(i32::to_ne_bytes).as_flattened());
        (item.flags, item.body) = (IS_PATH, self.out.len());
        // A line, or a ring that repeats its first vertex, has a last edge of no length.
        let is_idle = self.vertices.get(path, len - 1) == self.vertices.get(path, len);
        self.stretch(item, path, 0..len - usize::from(is_idle))
    }

    /// Writes the body of `item`, which is made of some consecutive edges.
    fn stretch(&mut self, mut item: Open, path: Path, edges: Range<usize>) -> Result<Open, E> {
        if edges.len() > RUN {
            return self.children(item, edges, RUN, |this, some| {
                let child = this.open();
                this.stretch(child, path, some)
            });
        }
        let nodes = &mut [[0; 2]; RUN + 1][..=edges.len()];
        for (node, index) in nodes.iter_mut().zip(edges.start..) {
            *node = self.on_grid(self.vertices.get(path, index));
            item.corners = hull(item.corners, [*node; 2]);
        }
        let (lo, shift) = (item.corners[0], lost_bits(item.corners));
        for node in &nodes[1..edges.len()] {
            let offsets =
                [0, 1].map(|axis| (((node[axis] - lo[axis]) >> shift[axis]) as u16).to_ne_bytes());
            self.out.extend_from_slice(offsets.as_flattened());
        }
        Ok(Open { flags: item.flags | IS_RUN, end: nodes[edges.len()], ..item })
    }

    /// Divides `all` among the children of `item`, in multiples of `unit`. The body of a child that
    /// would leave too little room for the later ones becomes a piece.
    fn children(
        &mut self,
        mut item: Open,
        all: Range<usize>,
        unit: usize,
        mut write: impl FnMut(&mut Self, Range<usize>) -> Result<Open, E>,
    ) -> Result<Open, E> {
        let mut span = unit;
        while span * FANOUT < all.len() {
            span *= FANOUT;
        }
        for first in all.clone().step_by(span) {
            let last = all.end.min(first + span);
            let mut child = write(self, first..last)?;
            if self.out.len() - item.body + (all.end - last).div_ceil(span) * LINKED_ITEM > MAX_BODY
            {
                let address = (self.store)(&self.out[child.body..])?;
                self.out.truncate(child.body);
                self.out.extend(address.to_bytes());
                child.flags |= IS_LINK;
            }
            self.close(&child);
            (item.corners, item.end) = (hull(item.corners, child.corners), child.end);
        }
        Ok(item)
    }
}

#[inline(always)]
fn hull([lo, hi]: [Node; 2], [other_lo, other_hi]: [Node; 2]) -> [Node; 2] {
    [
        [0, 1].map(|axis| lo[axis].min(other_lo[axis])),
        [0, 1].map(|axis| hi[axis].max(other_hi[axis])),
    ]
}
