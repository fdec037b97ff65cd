//! The type modifier of both types: the number of dimensions.

use std::ffi::CString;

use nirtree_values::{Kind, MAX_DIMS, NdBox, NdPoint};
use pgrx::PgSqlErrorCode::ERRCODE_INVALID_PARAMETER_VALUE;

use super::errors::wrong_dimensions;
use crate::pg::{Array, SqlError, SqlResult, typed_functions};

typed_functions! {
    fn nd_typmod_in(modifiers: Array) -> i32 {
        match modifiers.type_modifiers() {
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
