//! Calls a function of another extension by its name.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Datum, FmgrInfo, Oid};

use super::operator::call;
use super::{Layout, Operand, Scratch, Value, catalog};

/// Calls the function that takes so many values of `type_oid`, which is a varlena, and then `last`. It
/// lies in the type's schema. Shows `look` the result, and gives `None` if that is NULL or there is no such function.
pub fn call_named<T, const N: usize>(
    name: &CStr,
    type_oid: Oid,
    values: &[Operand<'_>],
    last: Scalar,
    look: impl FnOnce(Value<'_>) -> T,
) -> Option<T> {
    assert!(values.len() + 1 == N && Layout::of_type(type_oid) == Layout::VARLENA);
    let (last_type, last) = match last {
        Scalar::Float(number) => (pg_sys::FLOAT8OID, Datum::from(number.to_bits())),
        Scalar::Bool(flag) => (pg_sys::BOOLOID, Datum::from(flag)),
    };
    // SAFETY: the current context outlives this call. The arguments have the types by which the
    // function was found, and the result has its own. It is looked at before its memory is freed.
    unsafe {
        let mut scratch = Scratch::new(pg_sys::CurrentMemoryContext);
        let result = scratch.run(|| {
            let types: [Oid; N] =
                std::array::from_fn(|n| if n < values.len() { type_oid } else { last_type });
            let function =
                catalog::function_named(name, &types, catalog::type_row(type_oid).typnamespace)?;
            let (mut info, layout) =
                (FmgrInfo::default(), Layout::of_type(catalog::function(function).result));
            pg_sys::fmgr_info(function, &mut info);
            let datums: [Datum; N] =
                std::array::from_fn(|n| values.get(n).map_or(last, |it| it.to_datum()));
            Some(look(Value::new(call(&mut info, Oid::INVALID, datums)?.into(), layout)))
        });
        scratch.delete();
        result
    }
}

/// A last argument of [`call_named`].
#[derive(Clone, Copy)]
pub enum Scalar {
    Float(f64),
    Bool(bool),
}
