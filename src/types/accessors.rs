//! Functions that take a value apart.

use nirtree_values::{NdBox, NdPoint, Stored};
use pgrx::PgSqlErrorCode::{ERRCODE_ARRAY_ELEMENT_ERROR, ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE};

use super::datum::{BoxRef, PointRef};
use crate::pg::{SqlError, SqlResult, typed_functions};

typed_functions! {
    fn ndpoint_dims(point: PointRef) -> i32 {
        Ok(point.read()?.dims() as i32)
    }

    fn ndbox_dims(bounds: BoxRef) -> i32 {
        Ok(bounds.read()?.dims() as i32)
    }

    fn ndpoint_coord(point: PointRef, axis: i32) -> f64 {
        Ok(range_on(point.read()?, axis)?.0)
    }

    fn ndbox_lower_bound(bounds: BoxRef, axis: i32) -> f64 {
        Ok(range_on(bounds.read()?, axis)?.0)
    }

    fn ndbox_upper_bound(bounds: BoxRef, axis: i32) -> f64 {
        Ok(range_on(bounds.read()?, axis)?.1)
    }

    fn ndbox_lower_corner(bounds: NdBox) -> NdPoint {
        corner("lower", bounds.lo())
    }

    fn ndbox_upper_corner(bounds: NdBox) -> NdPoint {
        corner("upper", bounds.hi())
    }
}

/// The bounds on an axis, counted from 1.
fn range_on(value: Stored, axis: i32) -> SqlResult<(f64, f64)> {
    let index = usize::try_from(axis).ok().and_then(|axis| axis.checked_sub(1));
    index.and_then(|index| value.axes().nth(index)).ok_or_else(|| {
        let message = format!("axis {axis} is not between 1 and {}", value.dims());
        SqlError::new(ERRCODE_ARRAY_ELEMENT_ERROR, message)
    })
}

fn corner(side: &str, coords: &[f64]) -> SqlResult<NdPoint> {
    // A box's corner can fail to be a point in one way only.
    NdPoint::new(coords).map_err(|_| {
        let message = format!("{side} corner is infinite, so it is not an ndpoint");
        SqlError::new(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE, message)
            .hint(format!("Use nd_{side}(box, axis) to get each bound as a float8."))
    })
}
