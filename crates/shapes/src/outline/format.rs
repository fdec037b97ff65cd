//! The bytes of an outline. `docs/design.md` has them as a table.

use crate::Rectangle;
use crate::path::{Edge, Label};

/// Edges in a run.
pub(super) const RUN: usize = 32;
/// The most items in another.
pub(super) const FANOUT: usize = 16;
/// The most bytes in an item's body. It holds [`FANOUT`] runs, and three of them fit a page.
pub(super) const MAX_BODY: usize = 2640;
/// The bytes ahead of an item's body, and those ahead of a path's.
pub(super) const LEAD: usize = 26;
pub(super) const MAX_LEAD: usize = LEAD + 12;

/// An item starts with these flags, and the number of bytes that follow its first [`LEAD`].
pub(super) const IS_RUN: u16 = 1 << 12;
/// The body is a piece of its own, whose address stands in its place.
pub(super) const IS_LINK: u16 = 1 << 13;
pub(super) const IS_PATH: u16 = 1 << 14;
const LENGTH: u16 = IS_RUN - 1;

/// A place on the grid.
pub(super) type Node = [i32; 2];

#[inline(always)]
pub(super) fn position(node: Node) -> [f64; 2] {
    node.map(f64::from)
}

#[inline(always)]
fn node_at(bytes: &[u8], start: usize) -> Node {
    let words = bytes[start..start + 8].as_chunks().0;
    [words[0], words[1]].map(i32::from_ne_bytes)
}

/// The bits that a run's vertices lose on each axis, if its box has these corners.
#[inline(always)]
pub(super) fn lost_bits([lo, hi]: [Node; 2]) -> [u32; 2] {
    [0, 1].map(|axis| u16::BITS.saturating_sub(hi[axis].abs_diff(lo[axis]).leading_zeros()))
}

/// What the last piece starts with. The ranges of short edges follow, and then one item.
#[derive(Clone, Copy)]
pub(super) struct Head {
    /// Where the grid starts.
    pub origin: [f32; 2],
    pub srid: u32,
    /// The base-2 logarithm of the side of a cell.
    pub cell_bits: i8,
    /// That of the number of vertices, rounded down.
    pub vertex_bits: u8,
    pub has_rings: bool,
    /// How many ranges of Y follow, each of which has edges that PostGIS may skip.
    pub short_edges: u8,
}

impl Head {
    const SIZE: usize = 16;
    pub const MOST_SHORT_EDGES: usize = 32;
    pub const MAX_SIZE: usize = Self::SIZE + 8 * Self::MOST_SHORT_EDGES;

    pub fn write(self, out: &mut Vec<u8>) {
        out.extend(self.origin.map(f32::to_ne_bytes).as_flattened());
        out.extend(self.srid.to_ne_bytes());
        out.extend([
            self.cell_bits as u8,
            self.vertex_bits,
            self.has_rings.into(),
            self.short_edges,
        ]);
    }

    /// Also gives the ranges of short edges, and the rest.
    #[inline]
    pub fn read(bytes: &[u8]) -> Option<(Self, impl Iterator<Item = Node>, &[u8])> {
        let (head, rest) = bytes.split_first_chunk::<{ Self::SIZE }>()?;
        let &[x, y, srid, [cell_bits, vertex_bits, has_rings, short_edges]] = head.as_chunks().0
        else {
            return None;
        };
        let (ranges, rest) = rest.split_at_checked(8 * usize::from(short_edges))?;
        let head = Self {
            origin: [x, y].map(f32::from_ne_bytes),
            srid: u32::from_ne_bytes(srid),
            cell_bits: cell_bits as i8,
            vertex_bits,
            has_rings: has_rings != 0,
            short_edges,
        };
        Some((head, ranges.chunks_exact(8).map(|range| node_at(range, 0)), rest))
    }

    /// The side of a cell, and its inverse. Both are exact.
    #[inline]
    pub fn cell_and_scale(self) -> [f64; 2] {
        let power = |bits: i64| f64::from_bits(((1023 + bits) as u64) << 52);
        [power(self.cell_bits.into()), power(-i64::from(self.cell_bits))]
    }
}

/// An item, read in place.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    flags: u16,
    lead: &'a [u8; LEAD],
    rest: &'a [u8],
}

impl<'a> Item<'a> {
    /// Fills the first [`LEAD`] bytes of an item, which `bytes` hold whole.
    pub fn write_lead(bytes: &mut [u8], flags: u16, [lo, hi]: [Node; 2], end: Node) {
        let first = flags | (bytes.len() - LEAD) as u16;
        bytes[..2].copy_from_slice(&first.to_ne_bytes());
        for (place, number) in bytes[2..LEAD].chunks_exact_mut(4).zip([lo, hi, end].as_flattened())
        {
            place.copy_from_slice(&number.to_ne_bytes());
        }
    }

    /// Takes the next item off `bytes`. Gives `None` if it is cut short.
    #[inline(always)]
    pub fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let (lead, rest) = bytes.split_first_chunk::<LEAD>()?;
        let flags = u16::from_ne_bytes([lead[0], lead[1]]);
        let own;
        (own, *bytes) = rest.split_at_checked((flags & LENGTH).into())?;
        Some(Self { flags, lead, rest: own })
    }

    #[inline(always)]
    pub fn has(self, flag: u16) -> bool {
        self.flags & flag != 0
    }

    #[inline(always)]
    fn corners(self) -> [Node; 2] {
        [node_at(self.lead, 2), node_at(self.lead, 10)]
    }

    /// Its box, in cells.
    #[inline(always)]
    pub fn bounds(self) -> Rectangle {
        let [lo, hi] = self.corners().map(position);
        Rectangle { lo, hi }
    }

    /// The last vertex of a path or of a stretch.
    #[inline(always)]
    pub fn end(self) -> Node {
        node_at(self.lead, 18)
    }

    /// The label and the first vertex of a path.
    #[inline]
    pub fn path(self) -> Option<(Label, Node)> {
        let lead = self.rest.first_chunk::<{ MAX_LEAD - LEAD }>().filter(|_| self.has(IS_PATH))?;
        Some((Label(u32::from_ne_bytes(*lead.first_chunk()?)), node_at(lead, 4)))
    }

    /// Its body, or the address of that.
    #[inline]
    pub fn body(self) -> Option<&'a [u8]> {
        self.rest.get(if self.has(IS_PATH) { MAX_LEAD - LEAD } else { 0 }..)
    }

    /// For a run: how far a vertex can lie from its place on the grid, on each axis.
    #[inline]
    pub fn error(self) -> [f64; 2] {
        lost_bits(self.corners()).map(|bits| f64::from(1_u32 << bits))
    }

    /// Shows `each` the edges of a run that starts at `start`, until it gives `None`.
    #[inline(always)]
    pub fn each_edge(
        self,
        start: Node,
        body: &[u8],
        mut each: impl FnMut(Edge) -> Option<()>,
    ) -> Option<()> {
        let (lo, step, mut from) = (self.bounds().lo, self.error(), position(start));
        for &[a, b, c, d] in body.as_chunks().0 {
            let [x, y] = [[a, b], [c, d]].map(|it| f64::from(u16::from_ne_bytes(it)));
            let to = [lo[0] + x * step[0], lo[1] + y * step[1]];
            each([from, to])?;
            from = to;
        }
        each([from, position(self.end())])
    }
}
