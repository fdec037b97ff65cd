//! The result of a set-returning function.

use pgrx::pg_sys::{self, Datum, Oid};
use pgrx::{IntoDatum, PgMemoryContexts};

use super::{Call, compat, varlena_datum};

/// A value in a result row, with its type.
pub struct Field(Oid, Option<Datum>);

impl<T: IntoDatum> From<T> for Field {
    fn from(value: T) -> Self {
        Self(T::type_oid(), value.into_datum())
    }
}

impl Field {
    /// A `regclass`.
    pub fn regclass(relation: Oid) -> Self {
        Self(pg_sys::REGCLASSOID, Some(relation.into()))
    }

    /// A `text` in the server's encoding, or NULL.
    pub fn text(bytes: Option<Vec<u8>>) -> Self {
        Self(pg_sys::TEXTOID, bytes.as_deref().map(varlena_datum))
    }
}

/// Rows on their way to a tuple store, which spills to disk past `work_mem`.
pub struct ResultRows {
    info: *mut pg_sys::ReturnSetInfo,
    scratch: PgMemoryContexts,
}

impl ResultRows {
    /// For the running call of a function that returns a set of rows.
    pub fn new(call: &Call) -> Self {
        // SAFETY: the server checks that the caller takes a set, and raises an error if not.
        let info = unsafe {
            pg_sys::InitMaterializedSRF(call.info(), 0);
            (*call.info()).resultinfo.cast()
        };
        Self { info, scratch: PgMemoryContexts::new("nirtree result row") }
    }

    /// Adds the row that `make` gives, and frees what that allocated.
    pub fn push<const N: usize>(&mut self, make: impl FnOnce() -> [Field; N]) {
        // SAFETY: the values are of the types that the function declares. The store copies them
        // before their memory is reset.
        unsafe {
            let row = self.scratch.switch_to(|_| make());
            let declared = compat::attributes((*self.info).setDesc).iter().map(|it| it.atttypid);
            assert!(declared.eq(row.iter().map(|it| it.0)), "the SQL script is of another release");
            let mut values = row.each_ref().map(|field| field.1.unwrap_or(Datum::null()));
            let mut nulls = row.each_ref().map(|field| field.1.is_none());
            let (store, descriptor) = ((*self.info).setResult, (*self.info).setDesc);
            pg_sys::tuplestore_putvalues(
                store,
                descriptor,
                values.as_mut_ptr(),
                nulls.as_mut_ptr(),
            );
            self.scratch.reset();
        }
    }
}
