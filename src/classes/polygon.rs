//! The class of the built-in `polygon`.

use std::marker::PhantomData;
use std::mem::offset_of;

use nirtree_trees::Slack;
use pgrx::pg_sys::{self, BOX, Datum, POLYGON, Point};

use super::Support;
use super::outline::{Outline, OutlineClass, Outlined, has_nan_but_no_infinity};
use super::plane::TOLERANCE;
use crate::fmgr::sql_functions;
use crate::types::Varlena;

pub struct Polygon;

sql_functions! {
    fn nirtree_polygon_support(_) {
        Ok(const { &Support(&OutlineClass::<Polygon>(PhantomData)) }.datum())
    }
}

impl Outlined for Polygon {
    const SLACK: Slack = TOLERANCE;

    unsafe fn meets_nothing(value: Datum) -> bool {
        // SAFETY: the caller passes a polygon.
        unsafe { corners(value) }
            .is_some_and(|corners| has_nan_but_no_infinity(corners.as_flattened()))
    }

    unsafe fn outline(value: Datum) -> Option<Outline> {
        // SAFETY: the caller passes a polygon.
        let [high, low] = unsafe { corners(value) }?.map(|[x, y]| Point { x, y });
        Outline::new(BOX { high, low })
    }
}

/// The upper and the lower corner of a polygon's box. A NaN in any vertex shows in the upper one.
///
/// # Safety
/// `value` is a non-null polygon.
#[inline]
unsafe fn corners(value: Datum) -> Option<[[f64; 2]; 2]> {
    // SAFETY: a polygon is a varlena.
    let value = unsafe { Varlena::new(value) };
    let stored = value.body().get(offset_of!(POLYGON, boundbox) - pg_sys::VARHDRSZ..)?;
    Some(bytemuck::pod_read_unaligned(stored.get(..size_of::<BOX>())?))
}
