//! Constructors, and casts to and from the built-in types.

use nirtree_values::{Error, NdBox, NdPoint};
use pgrx::PgSqlErrorCode::ERRCODE_ARRAY_ELEMENT_ERROR;
use pgrx::pg_sys::{BOX, Point};

use super::array::Float8Array;
use super::errors::wrong_dimensions;
use crate::pg::{SqlError, SqlResult, typed_functions};

typed_functions! {
    fn ndpoint_from_xy(x: f64, y: f64) -> NdPoint {
        Ok(NdPoint::new(&[x, y])?)
    }

    fn ndpoint_from_xyz(x: f64, y: f64, z: f64) -> NdPoint {
        Ok(NdPoint::new(&[x, y, z])?)
    }

    fn ndpoint_from_point(point: Point) -> NdPoint {
        Ok(NdPoint::new(&[point.x, point.y])?)
    }

    fn ndpoint_from_array(array: Float8Array) -> NdPoint {
        match array.shape[..] {
            [] | [_] => Ok(NdPoint::new(&array.values)?),
            _ => Err(SqlError::new(
                ERRCODE_ARRAY_ELEMENT_ERROR,
                "array for an ndpoint must be one-dimensional",
            )),
        }
    }

    fn ndpoint_to_point(point: NdPoint) -> Point {
        planar("point", point.coords())
    }

    fn ndpoint_to_array(point: NdPoint) -> Float8Array {
        Ok(Float8Array { shape: vec![point.dims()], values: point.coords().to_vec() })
    }

    fn ndbox_from_corners(a: NdPoint, b: NdPoint) -> NdBox {
        Ok(NdBox::new(a.coords(), b.coords())?)
    }

    fn ndbox_from_ndpoint(point: NdPoint) -> NdBox {
        Ok(point.into())
    }

    fn ndbox_from_box(bounds: BOX) -> NdBox {
        Ok(NdBox::new(&[bounds.low.x, bounds.low.y], &[bounds.high.x, bounds.high.y])?)
    }

    fn ndbox_from_array(array: Float8Array) -> NdBox {
        match array.shape[..] {
            [] => Err(Error::NoDimensions.into()),
            [2, dims] => Ok(NdBox::new(&array.values[..dims], &array.values[dims..])?),
            _ => Err(SqlError::new(
                ERRCODE_ARRAY_ELEMENT_ERROR,
                "array for an ndbox must have two rows",
            )
            .hint("Give a row for each corner, as in ARRAY[[0, 0], [1, 2]].")),
        }
    }

    fn ndbox_to_box(bounds: NdBox) -> BOX {
        Ok(BOX { low: planar("box", bounds.lo())?, high: planar("box", bounds.hi())? })
    }

    fn ndbox_to_array(bounds: NdBox) -> Float8Array {
        Ok(Float8Array { shape: vec![2, bounds.dims()], values: bounds.bounds().collect() })
    }
}

fn planar(type_name: &str, coords: &[f64]) -> SqlResult<Point> {
    match *coords {
        [x, y] => Ok(Point { x, y }),
        _ => Err(wrong_dimensions(type_name, coords.len(), 2)),
    }
}
