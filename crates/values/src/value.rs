//! Points and boxes that own their coordinates.

use std::fmt;

use crate::{Error, same_dims};

/// The most dimensions that a value can have.
pub const MAX_DIMS: usize = 32;

/// Which of the two types a value has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `ndpoint`
    Point,
    /// `ndbox`
    Box,
}

impl Kind {
    /// The type's name in SQL.
    pub fn name(self) -> &'static str {
        match self {
            Self::Point => "ndpoint",
            Self::Box => "ndbox",
        }
    }

    /// How many coordinates the stored and binary forms hold for each axis.
    #[inline]
    pub fn corners(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Box => 2,
        }
    }
}

/// Up to [`MAX_DIMS`] numbers, inline.
#[derive(Clone, Copy, Default)]
pub(crate) struct Coords {
    len: usize,
    values: [f64; MAX_DIMS],
}

impl Coords {
    /// Takes the first [`MAX_DIMS`] values.
    #[inline]
    pub(crate) fn collect(values: impl Iterator<Item = f64>) -> Self {
        let mut coords = Self::default();
        for (slot, value) in coords.values.iter_mut().zip(values) {
            *slot = value;
            coords.len += 1;
        }
        coords
    }

    pub(crate) fn push(&mut self, value: f64) -> Result<(), Error> {
        *self.values.get_mut(self.len).ok_or(Error::TooManyDimensions)? = value;
        self.len += 1;
        Ok(())
    }

    #[inline]
    pub(crate) fn as_slice(&self) -> &[f64] {
        &self.values[..self.len]
    }
}

impl fmt::Debug for Coords {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_slice().fmt(f)
    }
}

/// A point of 1 to [`MAX_DIMS`] finite coordinates.
#[derive(Clone, Copy, Debug)]
pub struct NdPoint {
    pub(crate) coords: Coords,
}

impl NdPoint {
    /// The point with these coordinates.
    pub fn new(coords: &[f64]) -> Result<Self, Error> {
        check_corner(coords)?;
        if coords.iter().any(|x| x.is_infinite()) {
            return Err(Error::InfinitePoint);
        }
        Ok(Self { coords: Coords::collect(coords.iter().copied()) })
    }

    /// The number of dimensions.
    #[inline]
    pub fn dims(&self) -> usize {
        self.coords.len
    }

    /// One coordinate for each axis.
    #[inline]
    pub fn coords(&self) -> &[f64] {
        self.coords.as_slice()
    }
}

/// A closed box of 1 to [`MAX_DIMS`] dimensions. Its bounds may be infinite, and are never NaN.
#[derive(Clone, Copy, Debug)]
pub struct NdBox {
    pub(crate) lo: Coords,
    pub(crate) hi: Coords,
}

impl NdBox {
    /// The box between any two opposite corners.
    pub fn new(a: &[f64], b: &[f64]) -> Result<Self, Error> {
        check_corner(a)?;
        check_corner(b)?;
        same_dims(a.len(), b.len())?;
        // Not `min` and `max`, which may turn 0 into -0: equal bounds keep their places.
        let axes = a.iter().zip(b).map(|(&a, &b)| if a > b { (b, a) } else { (a, b) });
        Ok(Self {
            lo: Coords::collect(axes.clone().map(|(lo, _)| lo)),
            hi: Coords::collect(axes.map(|(_, hi)| hi)),
        })
    }

    /// The number of dimensions.
    #[inline]
    pub fn dims(&self) -> usize {
        self.lo.len
    }

    /// The lower bound on each axis.
    #[inline]
    pub fn lo(&self) -> &[f64] {
        self.lo.as_slice()
    }

    /// The upper bound on each axis.
    #[inline]
    pub fn hi(&self) -> &[f64] {
        self.hi.as_slice()
    }

    /// The lower bounds, then the upper bounds.
    pub fn bounds(&self) -> impl Iterator<Item = f64> {
        self.lo().iter().chain(self.hi()).copied()
    }
}

impl From<NdPoint> for NdBox {
    fn from(point: NdPoint) -> Self {
        Self { lo: point.coords, hi: point.coords }
    }
}

pub(crate) fn check_dims(dims: usize) -> Result<(), Error> {
    match dims {
        0 => Err(Error::NoDimensions),
        1..=MAX_DIMS => Ok(()),
        _ => Err(Error::TooManyDimensions),
    }
}

fn check_corner(coords: &[f64]) -> Result<(), Error> {
    check_dims(coords.len())?;
    if coords.iter().any(|x| x.is_nan()) { Err(Error::NotANumber) } else { Ok(()) }
}
