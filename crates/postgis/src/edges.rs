//! Operators on boxes, as exact ranges on the keys of boxes and of points.

use nirtree_geometry::coord::from_float;
use nirtree_geometry::{Coord, Interval};

use crate::Bounds;

/// How a row's box must lie towards the argument's. The number in each is an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `&&`
    Overlaps,
    /// `~=`
    Same,
    /// `~`
    Contains,
    /// `@`
    Within,
    /// `<<` and `<<|`
    Before(usize),
    /// `&<` and `&<|`
    NotBeyond(usize),
    /// `>>` and `|>>`
    After(usize),
    /// `&>` and `|&>`
    NotShortOf(usize),
}

impl Relation {
    /// A box that stands in this relation to `bounds`, if any does.
    pub fn example(self, bounds: Bounds) -> Bounds {
        match self {
            Self::Before(_) => LOWEST,
            Self::After(_) => HIGHEST,
            _ => bounds,
        }
    }

    /// A box that stands in this relation to next to no other.
    pub fn counterexample(self) -> Bounds {
        if matches!(self, Self::After(_) | Self::NotShortOf(_)) { LOWEST } else { HIGHEST }
    }
}

const LOWEST: Bounds = Bounds { lo: [f32::MIN; 2], hi: [f32::MIN; 2] };
const HIGHEST: Bounds = Bounds { lo: [f32::MAX; 2], hi: [f32::MAX; 2] };

/// The least and the greatest `float4` that an edge may be.
type Range = (f32, f32);

/// A range for the left, bottom, right and top edges of a box.
#[derive(Clone, Copy, Debug)]
pub struct Edges([Range; 4]);

impl Edges {
    /// The edges of the boxes that stand in `relation` to a box.
    #[inline]
    pub fn new(relation: Relation, Bounds { lo, hi }: Bounds) -> Self {
        let (any, from, up_to) = ((f32::MIN, f32::MAX), |a| (a, f32::MAX), |b| (f32::MIN, b));
        let on = |axis: usize| {
            let (lo, hi) = (lo[axis], hi[axis]);
            match relation {
                Relation::Overlaps => (up_to(hi), from(lo)),
                Relation::Same => ((lo, lo), (hi, hi)),
                Relation::Contains => (up_to(lo), from(hi)),
                Relation::Within => (from(lo), up_to(hi)),
                Relation::Before(its) if its == axis => (any, up_to(lo.next_down())),
                Relation::NotBeyond(its) if its == axis => (any, up_to(hi)),
                Relation::After(its) if its == axis => (from(hi.next_up()), any),
                Relation::NotShortOf(its) if its == axis => (from(lo), any),
                _ => (any, any),
            }
        };
        let ((left, right), (bottom, top)) = (on(0), on(1));
        Self([left, bottom, right, top])
    }

    /// The same, with any edges on the axes that are not set in `axes`.
    pub fn only_on(self, axes: [bool; 2]) -> Self {
        Self(std::array::from_fn(
            |edge| if axes[edge % 2] { self.0[edge] } else { (f32::MIN, f32::MAX) },
        ))
    }

    /// The ranges that hold the [`box_key`] of those boxes, and of no other.
    #[inline(always)]
    pub fn of_boxes(self) -> impl Iterator<Item = Interval> {
        self.0.into_iter().map(|(least, most)| {
            if least > most {
                return Interval::EMPTY;
            }
            Interval::between(unclamped(least), unclamped(most))
        })
    }

    /// The ranges that hold the `float8` points whose rounded boxes those are, and no other.
    #[inline]
    pub fn of_points(self) -> [Interval; 2] {
        [0, 1].map(|axis| {
            let (least, most) = self.0[2 + axis];
            // Rounding up is rounding down in a mirror.
            let (lower, mirrored) =
                (rounding_down_to(self.0[axis]), rounding_down_to((-most, -least)));
            lower
                .zip(mirrored)
                .map_or(Interval::EMPTY, |((a, b), (c, d))| Interval::between(a.max(-d), b.min(-c)))
        })
    }
}

/// The least and the greatest `float8` that rounds down into a range, unless that is empty.
#[inline]
fn rounding_down_to((least, most): Range) -> Option<(f64, f64)> {
    let first = if least == f32::MIN { f64::NEG_INFINITY } else { least.into() };
    let last = if most == f32::MAX { f64::INFINITY } else { f64::from(most.next_up()).next_down() };
    (least <= most).then_some((first, last))
}

/// The key of a box: its lower corner, then its upper one.
#[inline]
pub fn box_key(Bounds { lo, hi }: Bounds) -> [Coord; 4] {
    [lo[0], lo[1], hi[0], hi[1]].map(|edge| from_float(unclamped(edge)))
}

/// The ends of the range of `float4` become infinities, which a tree keeps out of its arithmetic.
#[inline]
fn unclamped(edge: f32) -> f64 {
    if edge.abs() == f32::MAX { f64::INFINITY.copysign(edge.into()) } else { edge.into() }
}
