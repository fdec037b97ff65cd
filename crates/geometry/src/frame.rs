//! Lengths, perimeters and volumes that cannot overflow or turn NaN.

use smallvec::SmallVec;

use crate::coord::Coord;
use crate::rect::{Interval, Rect};
use crate::space::Space;

/// From this magnitude on a value is a marker such as `Infinity` or `1e308`, not a position.
pub(crate) const EXTREME: f64 = 1e307;

/// An interval as a [`Frame`] sees it: both ends are finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    /// The lower end.
    pub lo: f64,
    /// The upper end.
    pub hi: f64,
}

impl Span {
    /// The distance between its ends.
    #[inline]
    pub fn length(self) -> f64 {
        self.hi - self.lo
    }

    /// The smallest span that holds both.
    #[inline]
    pub fn hull(self, other: Span) -> Span {
        Span { lo: min(self.lo, other.lo), hi: max(self.hi, other.hi) }
    }

    /// What both hold. Its length is negative if they are apart.
    #[inline]
    pub fn intersection(self, other: Span) -> Span {
        Span { lo: max(self.lo, other.lo), hi: min(self.hi, other.hi) }
    }
}

// No NaN gets here, and without the care that `f64::min` takes of one these are one instruction.
#[inline(always)]
fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A view of one node's contents in which they are about one unit across, once each column has
/// been weighed by the space's [`crate::Units`].
///
/// Infinite, NaN, NULL and extreme coordinates appear one unit outside the ordinary ones. They
/// stay apart from those, and the distances among those keep their precision.
pub struct Frame<'a> {
    space: &'a Space,
    axes: SmallVec<[Axis; 4]>,
}

#[derive(Clone, Copy)]
struct Axis {
    /// With one column it is a power of two, so that scaling is exact.
    scale: f64,
    /// The range to which infinite, NaN, NULL and extreme coordinates are clamped.
    limits: Span,
}

impl<'a> Frame<'a> {
    /// A frame for contents that have the codes `codes(axis)` on each axis.
    pub fn new<I: Iterator<Item = Coord>>(space: &'a Space, codes: impl Fn(usize) -> I) -> Self {
        let mut axes: SmallVec<[Axis; 4]> = SmallVec::new();
        for axis in 0..space.axes() {
            let ordinary = codes(axis)
                .map(|code| space.value(axis, code))
                .filter(|value| value.abs() < EXTREME)
                .map(|value| Span { lo: value, hi: value })
                .reduce(Span::hull);
            let Span { lo, hi } = ordinary.unwrap_or(Span { lo: 0.0, hi: 0.0 });
            let weight = space.units.weight(space.column_of(axis));
            axes.push(Axis { scale: weight, limits: Span { lo: lo * weight, hi: hi * weight } });
        }
        let spans = axes.iter().map(|axis| axis.limits);
        let widest = spans.clone().map(Span::length).fold(0.0, max);
        let farthest = spans.map(|span| max(-span.lo, span.hi)).fold(0.0, max);
        // A constant axis far from zero must not overflow when a narrow one is magnified.
        let unit = max(if widest > 0.0 { widest } else { 1.0 }, max(farthest * 1e-300, 1e-300));
        let scale = 1.0 / f64::from_bits(unit.to_bits() & f64::INFINITY.to_bits());
        for axis in &mut axes {
            let Span { lo, hi } = axis.limits;
            axis.limits = Span { lo: lo * scale - 1.0, hi: hi * scale + 1.0 };
            // An infinity times zero would be NaN.
            axis.scale = max(axis.scale * scale, f64::from_bits(1));
        }
        Self { space, axes }
    }

    /// A frame for some rectangles.
    pub fn around<'r>(space: &'a Space, rects: impl Iterator<Item = &'r Rect> + Clone) -> Self {
        Self::new(space, |axis| rects.clone().flat_map(move |rect| [rect[axis].lo, rect[axis].hi]))
    }

    /// The position of a coordinate in the frame.
    #[inline]
    pub fn place(&self, axis: usize, code: Coord) -> f64 {
        let Axis { scale, limits } = self.axes[axis];
        min(max(self.space.value(axis, code) * scale, limits.lo), limits.hi)
    }

    /// The position of an interval in the frame.
    #[inline]
    pub fn span(&self, axis: usize, side: Interval) -> Span {
        Span { lo: self.place(axis, side.lo), hi: self.place(axis, side.hi) }
    }

    /// The position of a rectangle in the frame, axis by axis.
    #[inline]
    pub fn spans<'r>(&'r self, rect: &'r Rect) -> impl Iterator<Item = Span> + Clone + 'r {
        rect.iter().enumerate().map(|(axis, side)| self.span(axis, *side))
    }
}

/// The size of a box, given as its span on each axis.
pub mod measure {
    use super::Span;

    /// The sum of its lengths.
    #[inline]
    pub fn perimeter(spans: impl IntoIterator<Item = Span>) -> f64 {
        spans.into_iter().map(Span::length).sum()
    }

    /// The product of its lengths.
    #[inline]
    pub fn volume(spans: impl IntoIterator<Item = Span>) -> f64 {
        spans.into_iter().map(Span::length).product()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coord::from_float;
    use crate::{Column, Form, Number};

    fn places(values: &[f64]) -> Vec<f64> {
        let column = Column { form: Form::Point, number: Number::Float, dims: 1 };
        let space = Space::new(&[column], false).unwrap();
        let frame = Frame::new(&space, |_| values.iter().map(|&value| from_float(value)));
        values.iter().map(|&value| frame.place(0, from_float(value))).collect()
    }

    #[test]
    fn extremes_sit_just_outside_the_ordinary_values() {
        let seen = places(&[f64::NEG_INFINITY, -1e308, 0.0, 2.0, 8.0, 1e308, f64::NAN]);
        assert_eq!(seen, [-1.0, -1.0, 0.0, 0.25, 1.0, 2.0, 2.0]);
    }

    #[test]
    fn huge_and_tiny_values_come_out_about_one_across() {
        for unit in [1e-290, 1.0, 1e300] {
            let seen = places(&[-unit, unit]);
            assert!((1.0..2.0).contains(&(seen[1] - seen[0])), "{unit}: {seen:?}");
        }
    }
}
