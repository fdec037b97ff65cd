//! The class of the built-in `polygon`.

use std::marker::PhantomData;
use std::mem::offset_of;

use nirtree_shapes::{Path, Role, Tolerance, Vertices};
use nirtree_trees::Slack;
use pgrx::pg_sys::{self, BOX, POLYGON, Point};

use super::bounded::{Bounded, BoundedClass, BoundingBox, has_nan_but_no_infinity};
use super::plane::TOLERANCE;
use super::shape_test::{PathFormat, Target};
use super::tolerance::EPSILON;
use super::{Condition, Support};
use crate::pg::{Value, Varlena, sql_functions};

pub struct Polygon;

sql_functions! {
    fn nirtree_polygon_support(_) {
        Ok(const { &Support::new(&BoundedClass::<Polygon>(PhantomData)) }.datum())
    }
}

impl Bounded for Polygon {
    const SLACK: Slack = TOLERANCE;

    fn meets_nothing(value: Value<'_>) -> bool {
        corners(value).is_some_and(|corners| has_nan_but_no_infinity(corners.as_flattened()))
    }

    fn bounding_box(value: Value<'_>) -> Option<BoundingBox> {
        let [high, low] = corners(value)?.map(|[x, y]| Point { x, y });
        BoundingBox::new(BOX { high, low })
    }
}

impl Polygon {
    /// The points that are `<@` a polygon. The server moves a vertex by up to its tolerance, to the
    /// height of the point, and takes a point to be on an edge if their cross product is that small.
    pub fn target(value: Value<'_>) -> Target {
        let tolerance = Tolerance { length: 4.0 * EPSILON, area: 2.0 * EPSILON };
        Target::Paths { format: &Self, bytes: value.plain_size(), distance: 0.0, tolerance }
    }
}

impl PathFormat for Polygon {
    fn stored<'a>(&self, condition: Condition<'a>) -> Option<Varlena<'a>> {
        Some(condition.argument.varlena())
    }

    fn vertices<'a>(&self, body: &'a [u8]) -> Option<Vertices<'a>> {
        let bytes = body.get(offset_of!(POLYGON, p) - pg_sys::VARHDRSZ..)?;
        Some(Vertices { bytes, stride: size_of::<Point>() })
    }

    fn paths(&self, body: &[u8], each: &mut dyn FnMut(Path) -> Option<()>) -> Option<()> {
        let (len, vertices) = (u32::from_ne_bytes(*body.first_chunk()?), self.vertices(body)?);
        vertices.bytes.get(..len as usize * vertices.stride)?;
        each(Path { start: 0, len, role: Role::Shell })
    }
}

/// The upper and the lower corner of a polygon's box. A NaN in any vertex shows in the upper one.
#[inline]
fn corners(value: Value<'_>) -> Option<[[f64; 2]; 2]> {
    let value = value.varlena();
    let stored = value.body().get(offset_of!(POLYGON, boundbox) - pg_sys::VARHDRSZ..)?;
    Some(bytemuck::pod_read_unaligned(stored.get(..size_of::<BOX>())?))
}
