//! `float8[]` as an argument and as a result.

use nirtree_values::{Error, MAX_DIMS};
use pgrx::PgSqlErrorCode::ERRCODE_NULL_VALUE_NOT_ALLOWED;
use pgrx::pg_sys::Datum;

use crate::pg::{Argument, Array, Returned, SqlError, SqlResult};

/// A `float8[]` without NULLs, no larger than the two corners of a box.
pub struct Float8Array {
    /// The length along each of the array's own dimensions; none for an empty array.
    pub shape: Vec<usize>,
    /// The elements, row by row.
    pub values: Vec<f64>,
}

impl Argument for Float8Array {
    // The elements are copied out before the function's body runs.
    type Source = Array<'static>;

    fn new(array: Self::Source) -> SqlResult<Self> {
        let shape = array.shape();
        if shape.iter().product::<usize>() > 2 * MAX_DIMS {
            return Err(Error::TooManyDimensions.into());
        }
        let has_null =
            || SqlError::new(ERRCODE_NULL_VALUE_NOT_ALLOWED, "a coordinate cannot be NULL");
        Ok(Self { shape, values: array.float8s().ok_or_else(has_null)? })
    }
}

impl Returned for Float8Array {
    fn into_datum(self) -> Datum {
        Array::of_float8s(&self.shape, &self.values)
    }
}
