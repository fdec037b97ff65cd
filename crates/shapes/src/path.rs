//! A shape's vertices, read where they are stored.

use std::ops::Range;

use wide::f64x2;

use crate::Rectangle;

/// What a path is to its shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A line, or a point if it has one vertex.
    Line,
    /// The outer ring of a polygon.
    Shell,
    /// An inner ring of the polygon whose shell came last.
    Hole,
}

/// A run of vertices. A ring's last vertex leads back to its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Path {
    /// Where its first vertex is, in bytes.
    pub start: u32,
    /// How many vertices it has: at least one.
    pub len: u32,
    /// What it is.
    pub role: Role,
}

/// From the lowest bits up: a path's [`Role`] in two bits, then the number of its polygon.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label(pub u32);

impl Label {
    #[inline]
    pub fn new(role: Role, part: u32) -> Self {
        Self(part << 2 | role as u32)
    }

    #[inline(always)]
    pub fn role(self) -> Role {
        [Role::Line, Role::Shell, Role::Hole, Role::Hole][self.0 as usize & 3]
    }

    /// The number of the polygon that the path is a ring of.
    #[inline]
    pub fn part(self) -> u32 {
        self.0 >> 2
    }
}

/// The bytes that hold a shape's paths. A vertex starts with its X and Y, as `float8`.
#[derive(Clone, Copy, Debug)]
pub struct Vertices<'a> {
    /// They need no alignment.
    pub bytes: &'a [u8],
    /// Bytes from one vertex to the next: at least 16.
    pub stride: usize,
}

/// The two ends of an edge.
pub(crate) type Edge = [[f64; 2]; 2];

#[inline(always)]
fn position(vertex: &[u8]) -> [f64; 2] {
    let numbers = vertex[..16].as_chunks().0;
    [numbers[0], numbers[1]].map(f64::from_ne_bytes)
}

impl<'a> Vertices<'a> {
    /// One vertex of a path. That after the last is the first in a ring, and the last again in a
    /// line. So a path has as many edges as vertices.
    #[inline(always)]
    pub fn get(self, path: Path, index: usize) -> [f64; 2] {
        let index = match path.role {
            _ if index < path.len as usize => index,
            Role::Line => index - 1,
            Role::Shell | Role::Hole => 0,
        };
        position(&self.bytes[path.start as usize + index * self.stride..])
    }

    /// The vertices of a path.
    #[inline]
    pub fn of(self, path: Path) -> impl Iterator<Item = [f64; 2]> + 'a {
        let bytes = &self.bytes[path.start as usize..][..path.len as usize * self.stride];
        bytes.chunks_exact(self.stride).map(position)
    }

    /// The box around a path, and how many of its vertices differ from the one before. Gives `None` for a NaN.
    #[inline]
    pub fn bounds_and_distinct(self, path: Path) -> Option<(Rectangle, u32)> {
        let first = f64x2::from_array(self.get(path, 0));
        let (mut lo, mut hi, mut last) = (first, first, first);
        let (mut nans, mut distinct) = (f64x2::ZERO, 1);
        for at in self.of(path).map(f64x2::from_array) {
            distinct += u32::from(!at.simd_eq(last).all());
            (lo, hi, last, nans) = (lo.fast_min(at), hi.fast_max(at), at, nans | at.is_nan());
        }
        nans.none().then(|| (Rectangle { lo: lo.to_array(), hi: hi.to_array() }, distinct))
    }

    /// Shows `each` some consecutive edges of a path, until it gives `None`.
    #[inline(always)]
    pub(crate) fn each_edge(
        self,
        path: Path,
        edges: Range<usize>,
        mut each: impl FnMut(Edge) -> Option<()>,
    ) -> Option<()> {
        let start = path.start as usize + edges.start * self.stride;
        let mut rest = &self.bytes[start..][..edges.len() * self.stride];
        let mut from = position(rest);
        while rest.len() > self.stride {
            rest = &rest[self.stride..];
            let to = position(rest);
            each([from, to])?;
            from = to;
        }
        each([from, self.get(path, edges.end)])
    }
}
