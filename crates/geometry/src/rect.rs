//! Closed intervals and rectangles of codes, and the lines that cut them.

use std::ops::{Deref, DerefMut};

use smallvec::SmallVec;

use crate::coord::{self, Coord};

/// The codes from `lo` to `hi`, both included. It is empty when `lo > hi`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    /// The lowest code inside.
    pub lo: Coord,
    /// The highest code inside.
    pub hi: Coord,
}

impl Interval {
    /// Every code, NULL included.
    pub const ALL: Self = Self { lo: Coord::MIN, hi: Coord::MAX };
    /// No code: the identity of [`Interval::hull`].
    pub const EMPTY: Self = Self { lo: Coord::MAX, hi: Coord::MIN };
    /// Every NaN.
    pub const NAN: Self = Self { lo: coord::INFINITY + 1, hi: coord::NULL - 1 };
    /// The codes of all NaNs but [`coord::EMPTY`].
    pub const NAN_BUT_EMPTY: Self = Self { lo: coord::EMPTY + 1, ..Self::NAN };

    /// One code.
    #[inline]
    pub const fn point(code: Coord) -> Self {
        Self { lo: code, hi: code }
    }

    /// The floats `v` for which `lo <= v && v <= hi` holds in IEEE arithmetic: both zeros or
    /// neither, never a NaN, and nothing at all if a bound is NaN.
    #[inline]
    pub fn between(lo: f64, hi: f64) -> Self {
        if lo.is_nan() || hi.is_nan() {
            return Self::EMPTY;
        }
        Self {
            lo: coord::from_float(if lo == 0.0 { -0.0 } else { lo }),
            hi: coord::from_float(if hi == 0.0 { 0.0 } else { hi }),
        }
    }

    /// The floats from `lo` up to `Infinity`.
    #[inline]
    pub fn at_least(lo: f64) -> Self {
        Self::between(lo, f64::INFINITY)
    }

    /// The floats from `-Infinity` up to `hi`.
    #[inline]
    pub fn at_most(hi: f64) -> Self {
        Self::between(f64::NEG_INFINITY, hi)
    }

    /// Whether no code lies inside.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    /// Whether `other` lies wholly inside.
    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    /// The codes in both.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self { lo: self.lo.max(other.lo), hi: self.hi.min(other.hi) }
    }

    /// The smallest interval that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }
}

/// A partition line. It runs between two neighbouring codes, so nothing lies on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    /// The axis that it cuts.
    pub axis: usize,
    /// The highest code on its left.
    pub last_left: Coord,
}

impl Line {
    /// The side that a point lies on.
    #[inline]
    pub fn side_of(self, point: &[Coord]) -> Side {
        if point[self.axis] <= self.last_left { Side::Left } else { Side::Right }
    }
}

/// One side of a [`Line`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The lower codes.
    Left,
    /// The higher codes.
    Right,
}

/// An interval on each axis.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Rect(SmallVec<[Interval; 4]>);

impl Rect {
    /// The whole space.
    pub fn all(axes: usize) -> Self {
        Self(SmallVec::from_elem(Interval::ALL, axes))
    }

    /// Nothing: the identity of [`Rect::enclose`].
    pub fn empty(axes: usize) -> Self {
        Self(SmallVec::from_elem(Interval::EMPTY, axes))
    }

    /// Makes it `side` on each of so many axes.
    #[inline]
    pub fn reset(&mut self, axes: usize, side: Interval) {
        self.0.clear();
        (0..axes).for_each(|_| self.0.push(side));
    }

    /// The bounding box of some rectangles.
    pub fn around<'a>(axes: usize, rects: impl IntoIterator<Item = &'a Rect>) -> Self {
        let mut hull = Self::empty(axes);
        rects.into_iter().for_each(|rect| hull.enclose(rect));
        hull
    }

    /// Whether it holds no point.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.iter().any(|side| side.is_empty())
    }

    /// Whether it holds exactly one point.
    pub fn is_point(&self) -> bool {
        self.iter().all(|side| side.lo == side.hi)
    }

    /// Whether `other` lies wholly inside.
    #[inline]
    pub fn contains(&self, other: &Rect) -> bool {
        self.iter().zip(other.iter()).all(|(a, b)| a.contains(*b))
    }

    /// Whether the two share a point, be it only on an edge.
    #[inline]
    pub fn intersects(&self, other: &Rect) -> bool {
        self.iter().zip(other.iter()).all(|(a, b)| a.lo <= b.hi && b.lo <= a.hi)
    }

    /// Grows to hold `other` as well.
    #[inline]
    pub fn enclose(&mut self, other: &Rect) {
        self.iter_mut().zip(other.iter()).for_each(|(a, b)| *a = a.hull(*b));
    }

    /// The bounding box of both.
    pub fn hull(&self, other: &Rect) -> Rect {
        self.iter().zip(other.iter()).map(|(a, b)| a.hull(*b)).collect()
    }

    /// The points in both.
    pub fn intersection(&self, other: &Rect) -> Rect {
        self.iter().zip(other.iter()).map(|(a, b)| a.intersection(*b)).collect()
    }

    /// The side of `line` that it lies on, or `None` if the line cuts it.
    pub fn side(&self, line: Line) -> Option<Side> {
        let interval = self[line.axis];
        if interval.hi <= line.last_left {
            Some(Side::Left)
        } else if interval.lo > line.last_left {
            Some(Side::Right)
        } else {
            None
        }
    }

    /// The part on one side of `line`, if there is any.
    pub fn slice(&self, line: Line, side: Side) -> Option<Rect> {
        let mut part = self.clone();
        match (self.side(line), side) {
            (Some(whole), _) => return (whole == side).then_some(part),
            (None, Side::Left) => part[line.axis].hi = line.last_left,
            (None, Side::Right) => part[line.axis].lo = line.last_left + 1,
        }
        Some(part)
    }
}

impl Clone for Rect {
    #[inline]
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Deref for Rect {
    type Target = [Interval];

    #[inline]
    fn deref(&self) -> &[Interval] {
        &self.0
    }
}

impl DerefMut for Rect {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Interval] {
        &mut self.0
    }
}

impl FromIterator<Interval> for Rect {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Interval>>(sides: I) -> Self {
        Self(sides.into_iter().collect())
    }
}
