//! The type modifier of both types: the number of dimensions.

use std::ffi::CString;
use std::slice;

use nirtree_values::{Kind, MAX_DIMS, NdBox, NdPoint};
use pgrx::PgSqlErrorCode::ERRCODE_INVALID_PARAMETER_VALUE;
use pgrx::pg_sys::{self, Datum};

use super::errors::wrong_dimensions;
use super::signature::{Argument, typed_functions};
use crate::error::{SqlError, SqlResult};

typed_functions! {
    fn nd_typmod_in(modifiers: Modifiers) -> i32 {
        match modifiers.0 {
            &[dims] if (1..=MAX_DIMS as i32).contains(&dims) => Ok(dims),
            _ => Err(SqlError::new(
                ERRCODE_INVALID_PARAMETER_VALUE,
                format!("type modifier must be one number of dimensions, from 1 to {MAX_DIMS}"),
            )),
        }
    }

    fn nd_typmod_out(typmod: i32) -> CString {
        let text = if typmod < 0 { String::new() } else { format!("({typmod})") };
        Ok(CString::new(text).expect("a number holds no zero byte"))
    }

    fn ndpoint_enforce_typmod(point: NdPoint, typmod: i32) -> NdPoint {
        check(Kind::Point, point.dims(), typmod).map(|()| point)
    }

    fn ndbox_enforce_typmod(bounds: NdBox, typmod: i32) -> NdBox {
        check(Kind::Box, bounds.dims(), typmod).map(|()| bounds)
    }
}

/// Refuses a value of `dims` dimensions if `typmod` demands another number.
pub fn check(kind: Kind, dims: usize, typmod: i32) -> SqlResult<()> {
    match usize::try_from(typmod) {
        Ok(expected) if expected != dims => {
            let error = wrong_dimensions(&format!("{}({expected})", kind.name()), dims, expected);
            Err(match kind {
                _ if dims < expected || dims > 2 * expected => error,
                Kind::Point => error.hint("Commas separate coordinates: write 1.5, not 1,5."),
                Kind::Box => error.hint("Put each corner in brackets, and write 1.5, not 1,5."),
            })
        }
        _ => Ok(()),
    }
}

/// The integers in the brackets after a type's name, which arrive as a `cstring[]`.
struct Modifiers<'a>(&'a [i32]);

impl Argument for Modifiers<'_> {
    unsafe fn from_datum(datum: Datum) -> SqlResult<Self> {
        let mut len = 0;
        // SAFETY: the datum is an array. The server checks its elements, and returns `len`
        // integers in the current memory context.
        unsafe {
            let array = pg_sys::pg_detoast_datum(datum.cast_mut_ptr());
            let values = pg_sys::ArrayGetIntegerTypmods(array.cast(), &mut len);
            Ok(Self(slice::from_raw_parts(values, len as usize)))
        }
    }
}
