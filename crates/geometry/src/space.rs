//! How the coordinates of a key map to the axes of a tree.

use serde::{Deserialize, Serialize};

use crate::coord::{self, Coord};
use crate::rect::{Interval, Rect};
use crate::units::Units;

/// The most coordinates that a key can have.
pub const MAX_COORDS: usize = 64;
/// The most columns that a key can have.
pub const MAX_COLUMNS: usize = 32;
/// So many codes at each end of an axis of integers count as infinite.
const INFINITE_CODES: Coord = 5;

/// What one column contributes to a key. The metapage stores its position here, so only append.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Form {
    /// A coordinate per dimension.
    Point,
    /// The lower corner, then the upper one.
    Box,
}

/// What a column's codes stand for. The metapage stores its position here, so only append.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Number {
    /// Floats, coded by [`coord::from_float`].
    Float,
    /// Integers, which are their own codes.
    Integer,
    /// Integers that are hashes. A search wants one of them or all, so nearness means nothing.
    Hash,
}

/// One column of a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    /// Point or box.
    pub form: Form,
    /// Float or integer.
    pub number: Number,
    /// Its dimensions.
    pub dims: u8,
}

impl Column {
    /// How many coordinates it takes.
    pub fn coords(self) -> usize {
        usize::from(self.dims) * if self.form == Form::Box { 2 } else { 1 }
    }
}

/// The axes of a tree, and the axis that each coordinate of a key lies on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    coords: u8,
    axes: u8,
    axis_of: [u8; MAX_COORDS],
    integer_axes: u64,
    /// The last axis of each column.
    last_axes: u64,
    leads_with_hash: bool,
    /// How a [`crate::Frame`] weighs the columns.
    pub units: Units,
}

impl Space {
    /// With `fold_boxes`, both corners of a box lie on the same axes, as in an R-tree. Without,
    /// a box is a point of twice its dimensions. Gives `None` for no coordinates or too many.
    pub fn new(columns: &[Column], fold_boxes: bool) -> Option<Self> {
        let total: usize = columns.iter().map(|column| column.coords()).sum();
        if total > MAX_COORDS
            || !(1..=MAX_COLUMNS).contains(&columns.len())
            || columns.iter().any(|column| column.dims == 0)
        {
            return None;
        }
        let mut space = Self {
            coords: 0,
            axes: 0,
            axis_of: [0; MAX_COORDS],
            integer_axes: 0,
            last_axes: 0,
            leads_with_hash: columns[0].number == Number::Hash,
            units: Units::default(),
        };
        for column in columns {
            let coords = column.coords() as u8;
            let axes = if fold_boxes { column.dims } else { coords };
            for i in 0..coords {
                let axis = space.axes + i % axes;
                space.axis_of[usize::from(space.coords + i)] = axis;
                space.integer_axes |= u64::from(column.number != Number::Float) << axis;
            }
            space.coords += coords;
            space.axes += axes;
            space.last_axes |= 1 << (space.axes - 1);
        }
        Some(space)
    }

    /// Coordinates in a key.
    #[inline]
    pub fn coords(&self) -> usize {
        self.coords.into()
    }

    /// Intervals in a region's rectangle.
    #[inline]
    pub fn axes(&self) -> usize {
        self.axes.into()
    }

    /// The axis that a key's coordinate lies on.
    #[inline]
    pub fn axis_of(&self, coord: usize) -> usize {
        self.axis_of[coord].into()
    }

    /// Columns in a key.
    #[inline]
    pub fn columns(&self) -> usize {
        self.last_axes.count_ones() as usize
    }

    /// Whether the first column is of hashes. The tree then divides its keys by that column before
    /// any other, so that a search for one hash reads few entries of others.
    #[inline]
    pub fn leads_with_hash(&self) -> bool {
        self.leads_with_hash
    }

    /// The column that an axis belongs to.
    #[inline]
    pub(crate) fn column_of(&self, axis: usize) -> usize {
        (self.last_axes & !(u64::MAX << axis)).count_ones() as usize
    }

    /// The smallest rectangle that holds a key.
    #[inline]
    pub fn rect_of(&self, key: &[Coord]) -> Rect {
        let mut rect = Rect::empty(self.axes());
        self.enclose(&mut rect, key);
        rect
    }

    /// Grows `rect` to hold a key.
    #[inline]
    pub fn enclose(&self, rect: &mut [Interval], key: &[Coord]) {
        for (&axis, &code) in self.axis_of.iter().zip(key) {
            let side = &mut rect[usize::from(axis)];
            *side = side.hull(Interval::point(code));
        }
    }

    /// How a key's coordinate is coded. A hash is an integer.
    #[inline]
    pub fn number(&self, coord: usize) -> Number {
        if self.is_integer(self.axis_of(coord)) { Number::Integer } else { Number::Float }
    }

    /// Whether an axis holds integers.
    #[inline]
    fn is_integer(&self, axis: usize) -> bool {
        self.integer_axes >> axis & 1 == 1
    }

    /// The number that a code stands for. NaN and NULL count as `Infinity`, and so do the
    /// extremes of an integer, which is where dates and ranges keep their infinities.
    #[inline]
    pub fn value(&self, axis: usize, code: Coord) -> f64 {
        if !self.is_integer(axis) {
            return coord::to_float(code.min(coord::INFINITY));
        }
        match code {
            _ if code < Coord::MIN + INFINITE_CODES => f64::NEG_INFINITY,
            _ if code >= coord::NULL - INFINITE_CODES => f64::INFINITY,
            _ => code as f64,
        }
    }

    /// An interval with `share` of its length added at each end. It is unchanged if the result
    /// would not be finite.
    pub fn widen(&self, axis: usize, side: Interval, share: f64) -> Interval {
        let (lo, hi) = (self.value(axis, side.lo), self.value(axis, side.hi));
        let margin = (hi - lo) * share;
        let (lo, hi) = (lo - margin, hi + margin);
        if !(lo.is_finite() && hi.is_finite()) {
            return side;
        }
        let code =
            |value| if self.is_integer(axis) { value as Coord } else { coord::from_float(value) };
        side.hull(Interval { lo: code(lo), hi: code(hi) })
    }

    /// The code halfway along an interval.
    pub fn middle(&self, axis: usize, side: Interval) -> Coord {
        if self.is_integer(axis) {
            return side.lo.midpoint(side.hi);
        }
        let finite = |code| self.value(axis, code).clamp(f64::MIN, f64::MAX);
        coord::from_float(finite(side.lo).midpoint(finite(side.hi)))
    }
}
