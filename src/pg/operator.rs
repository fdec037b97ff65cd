//! Calls the function of an operator.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Datum, FmgrInfo, FunctionCallInfoBaseData, NullableDatum, Oid};

use super::{Layout, Value, catalog};

/// A binary operator that needs no collation, and whose result is passed by value.
#[derive(Clone, Copy)]
pub struct Operator {
    pub(super) function: Oid,
    /// The types of its operands.
    pub(super) types: [Oid; 2],
}

/// An operand of [`Operator::call_on_varlenas`].
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Value(Value<'a>),
    /// What follows the header of a varlena.
    Body(&'a [u8]),
}

impl Operand<'_> {
    /// A body is copied into the current memory context.
    pub(super) fn to_datum(self) -> Datum {
        match self {
            Self::Value(value) => value.datum_for(Layout::VARLENA),
            Self::Body(body) => pgrx::rust_byte_slice_to_bytea(body).into_pg().into(),
        }
    }
}

impl Operator {
    /// The operator with this OID in `pg_operator`.
    pub fn look_up(oid: Oid) -> Self {
        let row = catalog::operator_row(oid);
        Self { function: row.oprcode, types: [row.oprleft, row.oprright] }
    }

    /// The function of this name on two values of the left operand's type, from that type's schema.
    pub fn sibling(self, function: &CStr) -> Option<Self> {
        let types = [self.types[0]; 2];
        let function =
            catalog::function_named(function, &types, catalog::type_row(types[0]).typnamespace)?;
        Some(Self { function, types })
    }

    /// The bits of its result for two varlenas, or `None` if that is NULL.
    pub fn call_on_varlenas(self, operands: [Operand<'_>; 2]) -> Option<usize> {
        assert_eq!(self.types.map(Layout::of_type), [Layout::VARLENA; 2]);
        let values = operands.map(Operand::to_datum);
        let mut info = FmgrInfo::default();
        // SAFETY: the function takes two varlenas. Those made here are not part of its result.
        unsafe {
            pg_sys::fmgr_info(self.function, &mut info);
            let result = call(&mut info, Oid::INVALID, values);
            for (value, operand) in values.iter().zip(operands) {
                if let Operand::Body(_) = operand {
                    pg_sys::pfree(value.cast_mut_ptr());
                }
            }
            result
        }
    }
}

/// A call record, and the arguments that follow it.
#[repr(C)]
struct Record<const N: usize>(FunctionCallInfoBaseData, [NullableDatum; N]);

/// As the server's `FunctionCall2Coll` and its kin, but a NULL result is `None` rather than an error.
///
/// # Safety
/// `flinfo` is a function that has been looked up, and `values` are non-null values of its types.
#[inline]
pub(super) unsafe fn call<const N: usize>(
    flinfo: *mut FmgrInfo,
    fncollation: Oid,
    values: [Datum; N],
) -> Option<usize> {
    let mut record = Record(
        FunctionCallInfoBaseData { flinfo, fncollation, nargs: N as i16, ..Default::default() },
        values.map(|value| NullableDatum { value, isnull: false }),
    );
    let call = (&raw mut record).cast();
    // SAFETY: the record has room for the arguments. The closure holds nothing to drop.
    let result = unsafe {
        let function = (*flinfo).fn_addr.expect("the function has been looked up");
        pg_sys::ffi::pg_guard_ffi_boundary(|| function(call))
    };
    (!record.0.isnull).then_some(result.value())
}
