//! Calls the function of an operator.

use pgrx::pg_sys::{
    self, Datum, FmgrInfo, FunctionCallInfoBaseData, NullableDatum, Oid, ScanKeyData,
};

/// A call record, and the arguments that follow it.
#[repr(C)]
struct Record(FunctionCallInfoBaseData, [NullableDatum; 2]);

/// As the server's `FunctionCall2Coll`, but a NULL result is `None` rather than an error.
///
/// # Safety
/// `value` and the key's argument are non-null values of the types that its operator takes.
#[inline]
pub unsafe fn call_operator(key: &mut ScanKeyData, value: Datum) -> Option<Datum> {
    // SAFETY: a key with an argument has its operator's function, which takes these values.
    unsafe { call(&mut key.sk_func, key.sk_collation, [value, key.sk_argument]) }
}

/// An argument of [`call_on_varlenas`].
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Value(Datum),
    /// What follows the header of a varlena.
    Body(&'a [u8]),
}

/// Calls a function that needs no collation. A NULL result is `None`.
///
/// # Safety
/// The operands are non-null values of the function's types, and its result is passed by value.
pub unsafe fn call_on_varlenas(function: Oid, operands: [Operand<'_>; 2]) -> Option<Datum> {
    let values = operands.map(|operand| match operand {
        Operand::Value(value) => value,
        Operand::Body(body) => pgrx::rust_byte_slice_to_bytea(body).into_pg().into(),
    });
    let mut info = FmgrInfo::default();
    // SAFETY: the function takes these values. Those made here are not part of its result.
    unsafe {
        pg_sys::fmgr_info(function, &mut info);
        let result = call(&mut info, Oid::INVALID, values);
        for (value, _) in
            values.iter().zip(operands).filter(|(_, it)| matches!(it, Operand::Body(_)))
        {
            pg_sys::pfree(value.cast_mut_ptr());
        }
        result
    }
}

/// # Safety
/// `values` are non-null values of the types that the function of `flinfo` takes.
#[inline]
unsafe fn call(flinfo: &mut FmgrInfo, fncollation: Oid, values: [Datum; 2]) -> Option<Datum> {
    let function = flinfo.fn_addr.expect("the function has been looked up");
    let mut record = Record(
        FunctionCallInfoBaseData { flinfo, fncollation, nargs: 2, ..Default::default() },
        values.map(|value| NullableDatum { value, isnull: false }),
    );
    let call = (&raw mut record).cast();
    // SAFETY: the record has room for both arguments. The closure holds nothing to drop.
    let result = unsafe { pg_sys::ffi::pg_guard_ffi_boundary(|| function(call)) };
    (!record.0.isnull).then_some(result)
}
