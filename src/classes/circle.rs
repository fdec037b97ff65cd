//! The class of the built-in `circle`.

use std::marker::PhantomData;

use nirtree_trees::Slack;
use pgrx::pg_sys::{BOX, CIRCLE, Point};

use super::Support;
use super::bounded::{Bounded, BoundedClass, BoundingBox, has_nan_but_no_infinity};
use super::plane::ROUNDING;
use crate::pg::{Value, sql_functions};

pub struct Circle;

sql_functions! {
    fn nirtree_circle_support(_) {
        Ok(const { &Support::new(&BoundedClass::<Circle>(PhantomData)) }.datum())
    }
}

impl Bounded for Circle {
    const SLACK: Slack = ROUNDING;

    fn meets_nothing(value: Value<'_>) -> bool {
        let CIRCLE { center, radius } = value.read();
        has_nan_but_no_infinity(&[center.x, center.y, radius])
    }

    fn bounding_box(value: Value<'_>) -> Option<BoundingBox> {
        let CIRCLE { center, radius } = value.read();
        let corner = |by: f64| Point { x: center.x + by, y: center.y + by };
        // The text form has no negative radius, but `circle(point, float8)` accepts one.
        BoundingBox::new(BOX { low: corner(-radius), high: corner(radius) })
            .filter(|_| radius >= 0.0)
    }
}
