//! The class of the built-in `circle`.

use std::marker::PhantomData;

use nirtree_trees::Slack;
use pgrx::pg_sys::{BOX, CIRCLE, Datum, Point};

use super::Support;
use super::outline::{Outline, OutlineClass, Outlined, has_nan_but_no_infinity};
use super::plane::ROUNDING;
use crate::fmgr::sql_functions;

pub struct Circle;

sql_functions! {
    fn nirtree_circle_support(_) {
        Ok(const { &Support(&OutlineClass::<Circle>(PhantomData)) }.datum())
    }
}

impl Outlined for Circle {
    const SLACK: Slack = ROUNDING;

    unsafe fn meets_nothing(value: Datum) -> bool {
        // SAFETY: the caller passes a circle.
        let CIRCLE { center, radius } = unsafe { *value.cast_mut_ptr() };
        has_nan_but_no_infinity(&[center.x, center.y, radius])
    }

    unsafe fn outline(value: Datum) -> Option<Outline> {
        // SAFETY: the caller passes a circle.
        let CIRCLE { center, radius } = unsafe { *value.cast_mut_ptr() };
        let corner = |by: f64| Point { x: center.x + by, y: center.y + by };
        // The text form has no negative radius, but `circle(point, float8)` accepts one.
        Outline::new(BOX { low: corner(-radius), high: corner(radius) }).filter(|_| radius >= 0.0)
    }
}
