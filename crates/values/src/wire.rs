//! The binary form of the client protocol and of `COPY`.
//!
//! The number of dimensions in four bytes, then a point's coordinates or a box's two corners, all
//! big-endian.

use crate::value::{Coords, check_dims};
use crate::{Error, Kind, NdBox, NdPoint};

impl NdPoint {
    /// Reads a whole message.
    pub fn from_wire(message: &[u8]) -> Result<Self, Error> {
        Self::new(corner(numbers(Kind::Point, message)?).as_slice())
    }

    /// The binary form.
    pub fn to_wire(&self) -> Vec<u8> {
        write(self.dims(), self.coords().iter().copied())
    }
}

impl NdBox {
    /// Reads a whole message, whose corners may come in any order.
    pub fn from_wire(message: &[u8]) -> Result<Self, Error> {
        let numbers = numbers(Kind::Box, message)?;
        let (a, b) = numbers.split_at(numbers.len() / 2);
        Self::new(corner(a).as_slice(), corner(b).as_slice())
    }

    /// The binary form, with the lower corner first.
    pub fn to_wire(&self) -> Vec<u8> {
        write(self.dims(), self.bounds())
    }
}

fn write(dims: usize, coords: impl Iterator<Item = f64>) -> Vec<u8> {
    (dims as u32).to_be_bytes().into_iter().chain(coords.flat_map(f64::to_be_bytes)).collect()
}

/// What follows the dimension, once its length is known to be right.
fn numbers(kind: Kind, message: &[u8]) -> Result<&[[u8; 8]], Error> {
    let wrong_length = || Error::WireLength(message.len());
    let (dims, rest) = message.split_first_chunk().ok_or_else(wrong_length)?;
    let dims = u32::from_be_bytes(*dims) as usize;
    check_dims(dims)?;
    match rest.as_chunks() {
        (numbers, []) if numbers.len() == dims * kind.corners() => Ok(numbers),
        _ => Err(wrong_length()),
    }
}

fn corner(numbers: &[[u8; 8]]) -> Coords {
    Coords::collect(numbers.iter().map(|bytes| f64::from_be_bytes(*bytes)))
}
