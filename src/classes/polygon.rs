//! The class of the built-in `polygon`.

use std::marker::PhantomData;
use std::mem::offset_of;

use nirtree_trees::Slack;
use pgrx::pg_sys::{self, BOX, POLYGON, Point};

use super::Support;
use super::bounded::{Bounded, BoundedClass, BoundingBox, has_nan_but_no_infinity};
use super::plane::TOLERANCE;
use crate::pg::{Value, sql_functions};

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

/// The upper and the lower corner of a polygon's box. A NaN in any vertex shows in the upper one.
#[inline]
fn corners(value: Value<'_>) -> Option<[[f64; 2]; 2]> {
    let value = value.varlena();
    let stored = value.body().get(offset_of!(POLYGON, boundbox) - pg_sys::VARHDRSZ..)?;
    Some(bytemuck::pod_read_unaligned(stored.get(..size_of::<BOX>())?))
}
