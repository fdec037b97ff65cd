//! The box that PostGIS's operators see in place of a geometry.

/// A box of finite `float4`s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// Its left and bottom edges.
    pub lo: [f32; 2],
    /// Its right and top edges.
    pub hi: [f32; 2],
}

/// Where a geometry lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extent {
    /// It has no vertex.
    Empty,
    /// The operators compare this box.
    Within(Bounds),
    /// Only PostGIS can say how it compares: it has a NaN, or no stored box and an arc or a type
    /// that came after PostGIS 3.6.
    Unknown,
}

/// The box of a geometry that is empty or has a NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PartialBounds {
    /// The box around the coordinates that are numbers. It is at 0 on an axis that has none.
    pub bounds: Bounds,
    /// For each axis, whether the operators are sure to see those ends. If not, they may see NaNs.
    pub is_sure: [bool; 2],
}

impl Extent {
    /// The extent between two corners, rounded outward and clamped to the range of `float4`.
    #[inline]
    pub fn rounded(lo: [f64; 2], hi: [f64; 2]) -> Self {
        Self::of(lo.map(round_down), hi.map(|edge| -round_down(-edge)))
    }

    #[inline]
    pub(crate) fn of(lo: [f32; 2], hi: [f32; 2]) -> Self {
        let is_finite = lo.iter().chain(&hi).all(|edge| edge.is_finite());
        if is_finite { Self::Within(Bounds { lo, hi }) } else { Self::Unknown }
    }
}

impl Bounds {
    /// Whether it could be the box of one point, rounded outward.
    #[inline]
    pub fn is_tiny(self) -> bool {
        (0..2).all(|axis| self.hi[axis] <= self.lo[axis].next_up())
    }

    /// The greatest magnitude of an edge.
    #[inline]
    pub fn reach(self) -> f64 {
        self.lo.iter().chain(&self.hi).fold(0.0, |most, edge| edge.abs().max(most)).into()
    }
}

#[inline]
pub(crate) fn round_down(value: f64) -> f32 {
    let value = value.clamp(f32::MIN.into(), f32::MAX.into());
    let nearest = value as f32;
    // Half of all values round up, so a branch would be mispredicted. A 0 that is too high has a sign.
    let (bits, steps) = (nearest.to_bits(), i32::from(f64::from(nearest) > value));
    f32::from_bits(bits.wrapping_add_signed(if nearest.is_sign_negative() {
        steps
    } else {
        -steps
    }))
}
