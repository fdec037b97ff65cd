//! SQL arrays, as arguments and results.

use std::ffi::c_char;
use std::marker::PhantomData;
use std::{ptr, slice};

use pgrx::pg_sys::{self, Datum};

use super::{FromDatum, Returned};

const FLOAT8_LENGTH: i32 = size_of::<f64>() as i32;
const FLOAT8_ALIGNMENT: c_char = pg_sys::TYPALIGN_DOUBLE as c_char;

/// An array that is not toasted.
pub struct Array<'a>(*mut pg_sys::ArrayType, PhantomData<&'a [u8]>);

impl FromDatum for Array<'_> {
    unsafe fn from_datum(datum: Datum) -> Self {
        // SAFETY: an array is a varlena. Any copy goes with the caller's memory context, as for the
        // built-in array functions.
        Self(unsafe { pg_sys::pg_detoast_datum(datum.cast_mut_ptr()) }.cast(), PhantomData)
    }
}

impl<'a> Array<'a> {
    /// The length along each of its dimensions; none for an empty array.
    pub fn shape(&self) -> Vec<usize> {
        // SAFETY: the header is followed by `ndim` lengths.
        let lengths =
            unsafe { slice::from_raw_parts(self.0.add(1).cast::<i32>(), (*self.0).ndim as usize) };
        lengths.iter().map(|&length| length as usize).collect()
    }

    /// The elements of a `float8[]`, row by row, unless one is NULL.
    pub fn float8s(&self) -> Option<Vec<f64>> {
        let (mut elements, mut nulls, mut count) = (ptr::null_mut(), ptr::null_mut(), 0);
        // SAFETY: the elements are `float8`s. The server fills in two arrays of `count` items.
        let (elements, nulls) = unsafe {
            assert_eq!((*self.0).elemtype, pg_sys::FLOAT8OID);
            pg_sys::deconstruct_array(
                self.0,
                pg_sys::FLOAT8OID,
                FLOAT8_LENGTH,
                true,
                FLOAT8_ALIGNMENT,
                &mut elements,
                &mut nulls,
                &mut count,
            );
            let count = count as usize;
            (slice::from_raw_parts(elements, count), slice::from_raw_parts(nulls, count))
        };
        let values = elements.iter().map(|element| f64::from_bits(element.value() as u64));
        (!nulls.contains(&true)).then(|| values.collect())
    }

    /// The integers in the brackets after a type's name, which arrive as a `cstring[]`.
    pub fn type_modifiers(&self) -> &'a [i32] {
        let mut count = 0;
        // SAFETY: the server checks the elements, and gives `count` integers in the current memory
        // context.
        unsafe {
            let values = pg_sys::ArrayGetIntegerTypmods(self.0, &mut count);
            slice::from_raw_parts(values, count as usize)
        }
    }

    /// A new `float8[]`.
    pub fn of_float8s(shape: &[usize], values: &[f64]) -> Datum {
        assert_eq!(shape.iter().product::<usize>(), values.len());
        let mut elements: Vec<Datum> = values.iter().map(|value| value.into_datum()).collect();
        let mut lengths: Vec<i32> = shape.iter().map(|&length| length as i32).collect();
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
                FLOAT8_LENGTH,
                true,
                FLOAT8_ALIGNMENT,
            )
        })
    }
}
