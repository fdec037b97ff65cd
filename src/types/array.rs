//! `float8[]` as an argument and as a result.

use std::ffi::c_char;
use std::{ptr, slice};

use nirtree_values::{Error, MAX_DIMS};
use pgrx::PgSqlErrorCode::ERRCODE_NULL_VALUE_NOT_ALLOWED;
use pgrx::pg_sys::{self, Datum};

use super::signature::{Argument, Returned};
use crate::error::{SqlError, SqlResult};

const ELEMENT_LEN: i32 = size_of::<f64>() as i32;
const ELEMENT_ALIGN: c_char = pg_sys::TYPALIGN_DOUBLE as c_char;

/// A `float8[]` without NULLs, no larger than the two corners of a box.
pub struct Float8Array {
    /// The length along each of the array's own dimensions; none for an empty array.
    pub shape: Vec<usize>,
    /// The elements, row by row.
    pub values: Vec<f64>,
}

impl Argument for Float8Array {
    unsafe fn from_datum(datum: Datum) -> SqlResult<Self> {
        // SAFETY: the datum is an array, whose header is followed by `ndim` lengths. Any copy goes
        // with the caller's memory context, as for the built-in array functions.
        let (array, lengths) = unsafe {
            let array = pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).cast::<pg_sys::ArrayType>();
            (array, slice::from_raw_parts(array.add(1).cast::<i32>(), (*array).ndim as usize))
        };
        let shape: Vec<usize> = lengths.iter().map(|&len| len as usize).collect();
        if shape.iter().product::<usize>() > 2 * MAX_DIMS {
            return Err(Error::TooManyDimensions.into());
        }

        let (mut elements, mut nulls, mut len) = (ptr::null_mut(), ptr::null_mut(), 0);
        // SAFETY: the elements are `float8`s. The server fills in two arrays of `len` items.
        let (elements, nulls) = unsafe {
            pg_sys::deconstruct_array(
                array,
                pg_sys::FLOAT8OID,
                ELEMENT_LEN,
                true,
                ELEMENT_ALIGN,
                &mut elements,
                &mut nulls,
                &mut len,
            );
            let len = len as usize;
            (slice::from_raw_parts(elements, len), slice::from_raw_parts(nulls, len))
        };
        if nulls.contains(&true) {
            let message = "a coordinate cannot be NULL";
            return Err(SqlError::new(ERRCODE_NULL_VALUE_NOT_ALLOWED, message));
        }
        let values = elements.iter().map(|element| f64::from_bits(element.value() as u64));
        Ok(Self { shape, values: values.collect() })
    }
}

impl Returned for Float8Array {
    fn into_datum(self) -> Datum {
        assert_eq!(self.shape.iter().product::<usize>(), self.values.len());
        let mut elements: Vec<Datum> = self.values.into_iter().map(f64::into_datum).collect();
        let mut lengths: Vec<i32> = self.shape.iter().map(|&len| len as i32).collect();
        let mut lower_bounds = vec![1; lengths.len()];
        // SAFETY: there are as many elements as the lengths say, and the server copies them.
        Datum::from(unsafe {
            pg_sys::construct_md_array(
                elements.as_mut_ptr(),
                ptr::null_mut(),
                lengths.len() as i32,
                lengths.as_mut_ptr(),
                lower_bounds.as_mut_ptr(),
                pg_sys::FLOAT8OID,
                ELEMENT_LEN,
                true,
                ELEMENT_ALIGN,
            )
        })
    }
}
