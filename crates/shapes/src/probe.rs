//! A box that is being classified, and its tests against one edge.

use crate::Rectangle;
use crate::path::Edge;
use crate::rectangle::{greatest, least};

/// A box, with what the tests of edges need.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub centre: [f64; 2],
    /// Half its width and height.
    pub half: [f64; 2],
    /// The box with the margin around it.
    pub area: Rectangle,
    margin: f64,
    /// As [`crate::Tolerance::area`].
    area_tolerance: f64,
}

impl Probe {
    #[inline]
    pub fn new(bounds: Rectangle, margin: f64, area_tolerance: f64) -> Self {
        let [centre, half] = bounds.centre_and_half();
        Self { centre, half, area: bounds.grown(margin), margin, area_tolerance }
    }

    /// With each side moved outward, by an amount for each axis.
    #[inline]
    pub fn widened(self, by: [f64; 2]) -> Self {
        let moved = |ends: [f64; 2], sign: f64| [0, 1].map(|axis| ends[axis] + sign * by[axis]);
        let area = Rectangle { lo: moved(self.area.lo, -1.0), hi: moved(self.area.hi, 1.0) };
        Self { half: moved(self.half, 1.0), area, ..self }
    }

    /// What an edge adds to the winding number, by crossing a ray from the centre to the right. Gives
    /// `None` if it comes near the box.
    #[inline(always)]
    pub fn crossing(&self, edge @ [from, to]: Edge) -> Option<i32> {
        let Rectangle { lo, hi } = self.area;
        let misses = (least(from[1], to[1]) > hi[1])
            | (greatest(from[1], to[1]) < lo[1])
            | (greatest(from[0], to[0]) < lo[0]);
        if misses {
            return Some(0);
        }
        let rise = self.rise(edge);
        if least(from[0], to[0]) > hi[0] {
            return Some(rise);
        }
        let (side, spread) = self.side_of(edge);
        let is_crossed = (side > 0.0) == (rise > 0);
        (side.abs() > spread + self.area_tolerance).then_some(if is_crossed { rise } else { 0 })
    }

    /// 1 if an edge passes the height of the centre going up, -1 going down, and else 0.
    #[inline(always)]
    pub fn rise(&self, [from, to]: Edge) -> i32 {
        i32::from(from[1] <= self.centre[1]) - i32::from(to[1] <= self.centre[1])
    }

    /// The cross product that is positive if the centre lies left of an edge's line, and the most by
    /// which it differs for any other point of the box and its margin.
    #[inline(always)]
    fn side_of(&self, [from, to]: Edge) -> (f64, f64) {
        let [dx, dy] = [to[0] - from[0], to[1] - from[1]];
        let side = dx * (self.centre[1] - from[1]) - dy * (self.centre[0] - from[0]);
        (side, dx.abs() * (self.half[1] + self.margin) + dy.abs() * (self.half[0] + self.margin))
    }
}
