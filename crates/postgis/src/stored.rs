//! A `geometry` or `geography` as it lies in a row, after the server's length word. Numbers are in the machine's
//! byte order, but for the SRID.
//!
//! | Bytes | Content |
//! | --- | --- |
//! | 3 | The SRID in 21 bits, high byte first |
//! | 1 | Flags |
//! | 0 or 8 | Further flags, from version 2 on |
//! | 0, or 8 an axis | A stored box: the lower and the upper end on each axis, as `float4`. That of a `geography` has three axes. |
//! | 4 + 4 | The type, and its count of vertices, rings or members |
//! | | Vertices, as `float8`; each ring's count of vertices, padded to 8 bytes, and then the rings; or members, each starting at its type |

use nirtree_shapes::Rectangle;

use crate::{Bounds, Extent, PartialBounds, arc};

const HAS_Z: u8 = 0x01;
const HAS_M: u8 = 0x02;
const HAS_BOX: u8 = 0x04;
pub(crate) const IS_GEODETIC: u8 = 0x08;
/// In version 1 this bit and the next say nothing of the layout.
const HAS_FURTHER_FLAGS: u8 = 0x10;
const RESERVED: u8 = 0x20;
const VERSION_2: u8 = 0x40;
const LATER_VERSION: u8 = 0x80;
/// The further flags that are known to leave the layout alone: solidity and validity.
const KNOWN_FURTHER_FLAGS: u64 = 0x07;

pub(crate) const POINT: u32 = 1;
pub(crate) const LINE: u32 = 2;
pub(crate) const POLYGON: u32 = 3;
pub(crate) const COLLECTION: u32 = 7;
const ARCS: u32 = 8;
const COMPOUND_CURVE: u32 = 9;
const CURVEPOLYGON: u32 = 10;
const MULTISURFACE: u32 = 12;
pub(crate) const TRIANGLE: u32 = 14;
/// All other types up to this one are made of members.
const LAST_TYPE: u32 = 15;

/// More than the rounding error of a distance, as a share of the coordinates.
const ROUNDING: f64 = 1e-12;

/// So many bytes hold any header with its stored box, and the whole of any point.
pub const HEADER_BYTES: usize = 4 + 8 + 32 + 8 + 32;

/// Why some bytes are not a geometry that we can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// Its flags are those of a format that came after version 2.
    Version,
    /// It lies on the sphere and was read as a `geometry`, or the reverse.
    Geodetic,
    /// It ends before its counts say.
    Truncated,
}

/// How far PostGIS's distance to a geometry can fall below the distance to its box.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DistanceError {
    /// On arcs: from a point, and from any other shape.
    pub of_arcs: [f64; 2],
    /// By vertices outside the stored box. Some functions move vertices and keep the old box.
    pub of_stale_box: f64,
    /// Whether it has a `CURVEPOLYGON`. PostGIS 3.6 can miscount the crossings of a level ray with such a
    /// ring, and then gives 0 for a shape that lies at the ring's height, however far to its left.
    pub has_curved_ring: bool,
}

impl DistanceError {
    /// The whole of it: from a point, and from any other shape.
    #[inline]
    pub fn total(self) -> [f64; 2] {
        self.of_arcs.map(|error| error + self.of_stale_box)
    }
}

/// A geometry whose header has been read.
#[derive(Clone, Copy, Debug)]
pub struct Stored<'a> {
    srid: u32,
    pub(crate) vertex_bytes: usize,
    pub(crate) has_z_and_m: [bool; 2],
    /// Empty if there is none.
    pub(crate) stored_box: &'a [u8],
    pub(crate) shape: Cursor<'a>,
}

impl<'a> Stored<'a> {
    /// Reads the header of a value, of which the first [`HEADER_BYTES`] are enough for this.
    #[inline]
    pub fn read(bytes: &'a [u8]) -> Result<Self, Error> {
        Self::read_as(bytes, false)
    }

    #[inline]
    pub(crate) fn read_as(bytes: &'a [u8], is_geodetic: bool) -> Result<Self, Error> {
        let mut shape = Cursor(bytes);
        let [high, middle, low, flags] = shape.array()?;
        let has = |flag: u8| flags & flag != 0;
        if has(LATER_VERSION) || has(VERSION_2) && has(RESERVED) {
            return Err(Error::Version);
        }
        if has(VERSION_2)
            && has(HAS_FURTHER_FLAGS)
            && u64::from_ne_bytes(shape.array()?) & !KNOWN_FURTHER_FLAGS != 0
        {
            return Err(Error::Version);
        }
        if has(IS_GEODETIC) != is_geodetic {
            return Err(Error::Geodetic);
        }
        let vertex_bytes = 8 * (2 + usize::from(has(HAS_Z)) + usize::from(has(HAS_M)));
        let stored_box =
            shape.take(has(HAS_BOX).into(), if is_geodetic { 24 } else { vertex_bytes })?;
        Ok(Self {
            srid: u32::from_be_bytes([0, high, middle, low]),
            vertex_bytes,
            has_z_and_m: [HAS_Z, HAS_M].map(has),
            stored_box,
            shape,
        })
    }

    /// Its SRID, or 0.
    #[inline]
    pub fn srid(&self) -> u32 {
        self.srid
    }

    /// Whether it has neither Z nor M.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.vertex_bytes == 16
    }

    /// If it is a point: its X and Y, unless it is empty.
    #[inline]
    pub fn point(&self) -> Result<Option<Option<[f64; 2]>>, Error> {
        let mut shape = self.shape;
        Ok(match (shape.number()?, shape.number()?) {
            (POINT, 0) => Some(None),
            (POINT, _) => Some(Some(position(shape.take(1, self.vertex_bytes)?))),
            _ => None,
        })
    }

    /// Whether it has a stored box.
    #[inline]
    pub fn has_box(&self) -> bool {
        !self.stored_box.is_empty()
    }

    /// Whether its type is one that can hold an arc.
    #[inline]
    pub fn may_have_arcs(&self) -> Result<bool, Error> {
        Ok((COLLECTION..=MULTISURFACE).contains(&{ self.shape }.number()?))
    }

    /// The lower and the upper corner of the stored box.
    #[inline]
    fn corners(&self) -> Option<[[f32; 2]; 2]> {
        let [left, right, bottom, top] =
            self.stored_box.as_chunks().0.first_chunk()?.map(f32::from_ne_bytes);
        Some([[left, bottom], [right, top]])
    }

    /// Where it lies. Without a stored box, this takes the whole value.
    #[inline]
    pub fn extent(&self) -> Result<Extent, Error> {
        if let Some([lo, hi]) = self.corners() {
            return Ok(Extent::of(lo, hi));
        }
        let vertices = self.vertices()?;
        Ok(match vertices {
            Vertices { is_curved: true, .. } => Extent::Unknown,
            Vertices { count: 0, .. } => Extent::Empty,
            Vertices { has_nan: [false, false], lo, hi, .. } => Extent::rounded(lo, hi),
            _ => Extent::Unknown,
        })
    }

    /// Where the points within `distance` of it lie. This takes the whole value, since the stored box
    /// may have been left behind by the vertices.
    pub fn surroundings(&self, distance: f64) -> Result<Extent, Error> {
        let grown = |vertices: Rectangle| {
            let Rectangle { lo, hi } =
                vertices.grown(distance + (vertices.magnitude() + distance) * ROUNDING);
            Extent::rounded(lo, hi)
        };
        if let Some(Some(at)) = self.point()? {
            return Ok(grown(Rectangle::point(at)));
        }
        let Vertices { count, mut lo, mut hi, has_nan, is_curved, .. } = self.vertices()?;
        match self.extent()? {
            Extent::Within(bounds) if is_curved => {
                lo = [0, 1].map(|axis| lo[axis].min(bounds.lo[axis].into()));
                hi = [0, 1].map(|axis| hi[axis].max(bounds.hi[axis].into()));
            }
            _ if is_curved => return Ok(Extent::Unknown),
            _ if count == 0 => return Ok(Extent::Empty),
            _ => {}
        }
        Ok(if has_nan == [false; 2] { grown(Rectangle { lo, hi }) } else { Extent::Unknown })
    }

    /// What is known of its box, even if it is empty or has a NaN. Without a stored box, this takes
    /// the whole value.
    pub fn partial_bounds(&self) -> Result<Option<PartialBounds>, Error> {
        let (lo, hi, has_nan) = match self.corners() {
            Some([lo, hi]) if [0, 1].map(|a| lo[a].is_nan()) != hi.map(f32::is_nan) => {
                return Ok(None);
            }
            Some([lo, hi]) => (lo.map(f64::from), hi.map(f64::from), lo.map(f32::is_nan)),
            // PostGIS's box may leave out the vertices ahead of a NaN.
            None => match self.vertices()? {
                Vertices { is_curved: false, count: ..=2, lo, hi, has_nan, .. } => {
                    (lo, hi, has_nan)
                }
                _ => return Ok(None),
            },
        };
        let has_number = [0, 1].map(|axis| lo[axis] <= hi[axis]);
        let [lo, hi] =
            [lo, hi].map(|ends| [0, 1].map(|a| if has_number[a] { ends[a] } else { 0.0 }));
        let is_sure = [0, 1].map(|axis| has_number[axis] && !has_nan[axis]);
        Ok(match Extent::rounded(lo, hi) {
            Extent::Within(bounds) => Some(PartialBounds { bounds, is_sure }),
            _ => None,
        })
    }

    /// Its [`DistanceError`]. With a stored box, this takes the whole value.
    pub fn distance_error(&self) -> Result<DistanceError, Error> {
        let Some([lo, hi]) = self.corners() else { return Ok(DistanceError::default()) };
        let vertices = self.vertices()?;
        let outside = |axis: usize| {
            // A box that reaches the end of the range of `float4` may have been clamped.
            let below = f64::from(lo[axis]) - vertices.lo[axis].max(f32::MIN.into());
            let above = vertices.hi[axis].min(f32::MAX.into()) - f64::from(hi[axis]);
            below.max(above).max(0.0)
        };
        Ok(DistanceError {
            has_curved_ring: vertices.has_curved_ring,
            of_arcs: vertices.arc_error,
            of_stale_box: outside(0) + outside(1),
        })
    }

    /// Reads the vertices, up to any shape of an unknown type. A polygon's holes do not count.
    fn vertices(&self) -> Result<Vertices, Error> {
        let mut found =
            Vertices { lo: [f64::INFINITY; 2], hi: [f64::NEG_INFINITY; 2], ..Vertices::default() };
        // Members follow their collection, so any depth of nesting is one run of shapes.
        let (mut shape, mut shapes_left) = (self.shape, 1u64);
        while shapes_left > 0 {
            shapes_left -= 1;
            let (kind, count) = (shape.number()?, shape.number()?);
            found.has_curved_ring |= kind == CURVEPOLYGON;
            let run = match kind {
                POINT | LINE | TRIANGLE | ARCS => shape.take(count, self.vertex_bytes)?,
                POLYGON => shape.outer_ring(count, self.vertex_bytes)?,
                _ if (1..=LAST_TYPE).contains(&kind) => {
                    shapes_left += u64::from(count);
                    continue;
                }
                _ => return Ok(Vertices { is_curved: true, ..found }),
            };
            run.chunks_exact(self.vertex_bytes).map(position).for_each(|at| found.add(at));
            if kind == ARCS && count > 0 {
                found.is_curved = true;
                let vertex = |number: usize| position(&run[number * self.vertex_bytes..]);
                for end in (2..count as usize).step_by(2) {
                    let error =
                        arc::error([end - 2, end - 1, end].map(vertex), found.has_curved_ring);
                    found.arc_error = [0, 1].map(|from| found.arc_error[from].max(error[from]));
                }
            }
        }
        Ok(found)
    }
}

/// What a pass over a geometry's vertices finds.
#[derive(Clone, Copy, Default)]
struct Vertices {
    count: usize,
    /// The least and the greatest coordinate on each axis, NaNs aside.
    lo: [f64; 2],
    hi: [f64; 2],
    has_nan: [bool; 2],
    /// Whether it has an arc, or a shape of an unknown type, and so may reach beyond its vertices.
    is_curved: bool,
    has_curved_ring: bool,
    arc_error: [f64; 2],
}

impl Vertices {
    #[inline]
    fn add(&mut self, vertex: [f64; 2]) {
        self.count += 1;
        for (axis, at) in vertex.into_iter().enumerate() {
            self.lo[axis] = if at < self.lo[axis] { at } else { self.lo[axis] };
            self.hi[axis] = if at > self.hi[axis] { at } else { self.hi[axis] };
            self.has_nan[axis] |= at.is_nan();
        }
    }
}

/// A geometry that the operators on boxes take for `bounds`: a point at its corner, with that stored box.
pub fn write_box(srid: u32, Bounds { lo, hi }: Bounds) -> [u8; 44] {
    let (mut bytes, (point, _)) = ([0; 44], write_point(srid, Some(lo.map(f64::from))));
    bytes[..4].copy_from_slice(&point[..4]);
    bytes[3] |= HAS_BOX;
    bytes[4..20].copy_from_slice([lo[0], hi[0], lo[1], hi[1]].map(f32::to_ne_bytes).as_flattened());
    bytes[20..].copy_from_slice(&point[4..]);
    bytes
}

/// A `CURVEPOLYGON` of one arc, through these vertices, and its chord.
pub fn write_arc_and_chord(arc @ [start, _, end]: [[f64; 2]; 3]) -> Vec<u8> {
    write_shapes(&[
        (CURVEPOLYGON, 1, &[]),
        (COMPOUND_CURVE, 2, &[]),
        (ARCS, 3, &arc),
        (LINE, 2, &[end, start]),
    ])
}

/// A `LINESTRING` of one edge.
pub fn write_edge(ends: [[f64; 2]; 2]) -> Vec<u8> {
    write_shapes(&[(LINE, 2, &ends)])
}

/// A geometry without an SRID. Each shape, before its members, has a type, a count and vertices.
fn write_shapes(shapes: &[(u32, usize, &[[f64; 2]])]) -> Vec<u8> {
    let mut bytes = vec![0, 0, 0, VERSION_2];
    for &(kind, count, vertices) in shapes {
        bytes.extend([kind, count as u32].map(u32::to_ne_bytes).as_flattened());
        bytes.extend(vertices.as_flattened().iter().flat_map(|number| number.to_ne_bytes()));
    }
    bytes
}

/// A point without Z, M or a stored box, and how many of the bytes it takes.
#[inline]
pub fn write_point(srid: u32, position: Option<[f64; 2]>) -> ([u8; 28], usize) {
    let mut bytes = [0; 28];
    bytes[..3].copy_from_slice(&srid.to_be_bytes()[1..]);
    bytes[3] = VERSION_2;
    bytes[4..8].copy_from_slice(&POINT.to_ne_bytes());
    let Some(position) = position else { return (bytes, 12) };
    bytes[8..12].copy_from_slice(&1u32.to_ne_bytes());
    bytes[12..].copy_from_slice(position.map(f64::to_ne_bytes).as_flattened());
    (bytes, bytes.len())
}

#[inline]
fn position(vertex: &[u8]) -> [f64; 2] {
    let numbers = vertex.as_chunks().0;
    [numbers[0], numbers[1]].map(f64::from_ne_bytes)
}

/// The bytes that have not been read yet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline]
    pub fn take(&mut self, count: u32, size: usize) -> Result<&'a [u8], Error> {
        self.0.split_off(..(count as usize).saturating_mul(size)).ok_or(Error::Truncated)
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (&first, rest) = self.0.split_first_chunk().ok_or(Error::Truncated)?;
        self.0 = rest;
        Ok(first)
    }

    #[inline]
    pub fn number(&mut self) -> Result<u32, Error> {
        self.array().map(u32::from_ne_bytes)
    }

    /// Passes over a polygon's rings, and gives the vertices of the first: holes do not count.
    fn outer_ring(&mut self, rings: u32, vertex_bytes: usize) -> Result<&'a [u8], Error> {
        let (mut counts, mut outer) = (Self(self.take(rings.div_ceil(2), 8)?), None);
        for _ in 0..rings {
            outer.get_or_insert(self.take(counts.number()?, vertex_bytes)?);
        }
        Ok(outer.unwrap_or_default())
    }
}
