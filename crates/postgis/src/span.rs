//! One axis of a box of `float4`s, for the classes with more than two axes.

use nirtree_geometry::Coord;
use nirtree_geometry::coord::from_float;
use nirtree_shapes::LARGEST;

use crate::bounds::round_down;

/// A closed range of finite `float4`s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    /// Its lower end.
    pub lo: f32,
    /// Its upper end.
    pub hi: f32,
}

impl Span {
    /// The least one around two numbers. Gives `None` if they are NaN or the wrong way round, or are huge.
    /// PostGIS takes the end of the range of `float4` for an axis which a value lacks, and measures no farther.
    #[inline]
    pub fn around(lo: f64, hi: f64) -> Option<Self> {
        let span = Self { lo: round_down(lo), hi: -round_down(-hi) };
        (-LARGEST < lo && lo <= hi && hi < LARGEST).then_some(span)
    }

    /// The span that a stored box has for the axis of this number, if it has that many.
    #[inline]
    pub(crate) fn stored(stored_box: &[u8], axis: usize) -> Option<Self> {
        let ends = stored_box.as_chunks().0.get(2 * axis..)?.first_chunk()?;
        let [lo, hi] = ends.map(|end| f32::from_ne_bytes(end).into());
        Self::around(lo, hi)
    }

    /// Its ends as `float8`s.
    #[inline]
    pub fn ends(self) -> [f64; 2] {
        [self.lo.into(), self.hi.into()]
    }

    /// The codes of its ends. An axis without a span has the infinities.
    #[inline]
    pub fn codes(span: Option<Self>) -> [Coord; 2] {
        span.map_or([f64::NEG_INFINITY, f64::INFINITY], Self::ends).map(from_float)
    }
}
