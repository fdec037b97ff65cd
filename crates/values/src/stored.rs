//! The form that a value has in a row, after its varlena header.
//!
//! | Bytes | Content |
//! | --- | --- |
//! | 1 | [`STORED_VERSION`] |
//! | 1 | the number of dimensions |
//! | 8 each | a point's coordinates, or a box's lower and then upper bounds, little-endian |
//!
//! Nothing is aligned, so a value is read where it lies, whichever header it has.

use crate::value::Coords;
use crate::{Error, Kind, MAX_DIMS, NdBox, NdPoint};

/// The first byte of every stored value.
pub const STORED_VERSION: u8 = 1;

/// Appends the stored form of a point's coordinates, or of a box's lower and then upper bounds.
///
/// The coordinates are not checked here: those that no value can have are refused on reading.
pub fn write_stored(dims: usize, coords: impl Iterator<Item = f64>, out: &mut Vec<u8>) {
    assert!((1..=MAX_DIMS).contains(&dims), "a value cannot have {dims} dimensions");
    out.reserve(2 + 8 * coords.size_hint().0);
    out.extend([STORED_VERSION, dims as u8]);
    coords.for_each(|x| out.extend(x.to_le_bytes()));
}

/// A valid point or box, borrowed from its stored form. A point acts as a box with no extent.
#[derive(Clone, Copy, Debug)]
pub struct Stored<'a> {
    dims: usize,
    /// `dims` numbers for a point, twice as many for a box.
    coords: &'a [[u8; 8]],
}

impl<'a> Stored<'a> {
    /// Checks that `body` is a value of this kind.
    #[inline]
    pub fn read(kind: Kind, body: &'a [u8]) -> Result<Self, Error> {
        let (dims, (coords, rest)) = match body {
            [STORED_VERSION, dims, coords @ ..] => (usize::from(*dims), coords.as_chunks()),
            [version, _, ..] => return Err(Error::UnknownVersion(kind, *version)),
            _ => return Err(Error::Damaged(kind)),
        };
        let value = Self { dims, coords };
        let valid = (1..=MAX_DIMS).contains(&dims)
            && coords.len() == dims * kind.corners()
            && rest.is_empty()
            && match kind {
                Kind::Point => value.coords().all(f64::is_finite),
                Kind::Box => value.axes().all(|(lo, hi)| lo <= hi),
            };
        if valid { Ok(value) } else { Err(Error::Damaged(kind)) }
    }

    /// The number of dimensions.
    #[inline]
    pub fn dims(self) -> usize {
        self.dims
    }

    /// The lower and upper bound on each axis.
    #[inline]
    pub fn axes(self) -> impl Iterator<Item = (f64, f64)> + Clone {
        let lo = &self.coords[..self.dims];
        let hi = &self.coords[self.coords.len() - self.dims..];
        lo.iter().zip(hi).map(|(lo, hi)| (f64::from_le_bytes(*lo), f64::from_le_bytes(*hi)))
    }

    /// The numbers in their stored order.
    #[inline]
    pub(crate) fn coords(self) -> impl Iterator<Item = f64> {
        self.coords.iter().map(|bytes| f64::from_le_bytes(*bytes))
    }
}

impl NdPoint {
    /// Copies a point out of its stored form.
    #[inline]
    pub fn from_stored(body: &[u8]) -> Result<Self, Error> {
        Ok(Self { coords: Coords::collect(Stored::read(Kind::Point, body)?.coords()) })
    }

    /// The stored form.
    pub fn to_stored(&self) -> Vec<u8> {
        let mut body = Vec::new();
        write_stored(self.dims(), self.coords().iter().copied(), &mut body);
        body
    }
}

impl NdBox {
    /// Copies a box out of its stored form.
    #[inline]
    pub fn from_stored(body: &[u8]) -> Result<Self, Error> {
        let axes = Stored::read(Kind::Box, body)?.axes();
        Ok(Self {
            lo: Coords::collect(axes.clone().map(|(lo, _)| lo)),
            hi: Coords::collect(axes.map(|(_, hi)| hi)),
        })
    }

    /// The stored form.
    pub fn to_stored(&self) -> Vec<u8> {
        let mut body = Vec::new();
        write_stored(self.dims(), self.bounds(), &mut body);
        body
    }
}
