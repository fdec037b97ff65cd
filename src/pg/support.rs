//! The one support function of our operator classes, which gives the address of a Rust object.

use pgrx::pg_sys::{self, Datum};

use super::Rel;

/// Its number in a class.
pub const SUPPORT_FUNCTION: u16 = 1;

/// What it returns.
pub struct Support<T: ?Sized + 'static>(&'static T);

impl<T: ?Sized> Support<T> {
    pub const fn new(object: &'static T) -> Self {
        Self(object)
    }

    /// The function's result.
    pub fn datum(&'static self) -> Datum {
        Datum::from(std::ptr::from_ref(self))
    }

    /// Calls the function of a key column's class, if the class has one.
    ///
    /// # Safety
    /// `index` is of a method whose classes all return a `Support<T>`. Only a superuser can make a class.
    pub unsafe fn of_column(index: Rel, column: usize) -> Option<&'static T> {
        assert!(column < index.key_count());
        // SAFETY: the index has this column, and its method's functions return a `Support<T>`.
        unsafe {
            let (index, number) = (index.raw(), column as i16 + 1);
            (pg_sys::index_getprocid(index, number, SUPPORT_FUNCTION) != pg_sys::InvalidOid)
                .then_some(())?;
            // Every plan asks for this, so the function is taken from the relation cache.
            let function = pg_sys::index_getprocinfo(index, number, SUPPORT_FUNCTION);
            let result = pg_sys::FunctionCall1Coll(function, pg_sys::InvalidOid, Datum::null());
            Some((*result.cast_mut_ptr::<Self>()).0)
        }
    }

    /// Calls a class's function.
    ///
    /// # Safety
    /// It returns a `Support<T>`.
    pub unsafe fn of_function(function: pg_sys::Oid) -> &'static T {
        // SAFETY: the function ignores its argument, and gives the address of a static.
        unsafe {
            let result = pg_sys::OidFunctionCall1Coll(function, pg_sys::InvalidOid, Datum::null());
            (*result.cast_mut_ptr::<Self>()).0
        }
    }
}
