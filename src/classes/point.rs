//! The class of the built-in `point`.

use nirtree_geometry::coord::{from_float, to_float};
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_kernels::Term;
use nirtree_trees::Metric;
use pgrx::pg_sys::{BOX, Datum, Point};

use super::{Condition, Dims, Fit, KeyClass, Slack, Support, narrow, unknown_strategy};
use crate::error::SqlResult;
use crate::fmgr::sql_functions;

const OVERLAPS_BOX: u16 = 3;
const SAME: u16 = 6;
const DISTANCE: u16 = 15;
const WITHIN_BOX: u16 = 28;

/// The tolerance of the built-in geometric operators.
const EPSILON: f64 = 1e-6;

struct PointClass;

sql_functions! {
    fn nirtree_point_support(_) {
        Ok(const { &Support(&PointClass) }.datum())
    }
}

impl KeyClass for PointClass {
    fn form(&self) -> Form {
        Form::Point
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(2)
    }

    unsafe fn key(&self, value: Datum, key: &mut Vec<Coord>) -> SqlResult<()> {
        // SAFETY: the caller passes a point.
        let point = unsafe { *value.cast_mut_ptr::<Point>() };
        key.extend([point.x, point.y].map(from_float));
        Ok(())
    }

    unsafe fn restrict(&self, condition: Condition, ranges: &mut [Interval]) -> SqlResult<Fit> {
        match condition.strategy {
            OVERLAPS_BOX | WITHIN_BOX => {
                // SAFETY: these operators take a box.
                let BOX { low, high } = unsafe { *condition.argument.cast_mut_ptr::<BOX>() };
                narrow(
                    ranges,
                    [Interval::between(low.x, high.x), Interval::between(low.y, high.y)],
                );
                Ok(Fit::Exact)
            }
            SAME => {
                // SAFETY: this operator takes a point.
                let point = unsafe { *condition.argument.cast_mut_ptr::<Point>() };
                let margin = EPSILON * 1.000001;
                let near = |v: f64| {
                    if v.is_nan() {
                        Interval::NAN
                    } else {
                        Interval::between((v - margin).next_down(), (v + margin).next_up())
                    }
                };
                narrow(ranges, [point.x, point.y].map(near));
                Ok(Fit::Lossy)
            }
            _ => Err(unknown_strategy(condition)),
        }
    }

    unsafe fn metric(
        &self,
        condition: Condition,
        _: usize,
        metric: &mut Metric,
    ) -> SqlResult<Slack> {
        if condition.strategy != DISTANCE {
            return Err(unknown_strategy(condition));
        }
        // SAFETY: this operator takes a point.
        let point = unsafe { *condition.argument.cast_mut_ptr::<Point>() };
        let terms = [point.x, point.y].into_iter().enumerate();
        metric.terms.extend(terms.map(|(c, at)| Term { lo: c, hi: c, min: at, max: at }));
        // The server's `hypot` rounds differently.
        Ok(Slack { relative: 8.0 * f64::EPSILON, absolute: 0.0 })
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        value.extend_from_slice(
            [key[0], key[1]].map(|code| to_float(code).to_ne_bytes()).as_flattened(),
        );
    }
}
