//! Lets a SQL function be written with typed arguments and a typed result.

use std::ffi::{CStr, CString};
use std::slice;

use nirtree_values::{Error, Kind, NdBox, NdPoint, Stored};
use pgrx::pg_sys::{self, Datum};

use super::datum::{Varlena, varlena_datum};
use super::{ndbox_from_datum, ndpoint_from_datum};
use crate::error::SqlResult;

/// Defines `STRICT` SQL functions. The types must be those of the declaration in `sql/`; trailing
/// arguments may be left out. A body gives a [`SqlResult`] of the stated type.
macro_rules! typed_functions {
    ($($(#[$doc:meta])* fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty $body:block)*) => {
        $crate::fmgr::sql_functions! {$(
            $(#[$doc])*
            fn $name(call) {
                use $crate::types::signature::{Argument, Returned};
                let mut position = 0..;
                $(
                    let datum = call.datum(position.next().unwrap_or_default());
                    // SAFETY: the SQL declaration gives the argument this type, and is `STRICT`.
                    let $arg = unsafe { <$type as Argument>::from_datum(datum) }?;
                )*
                let result: $crate::error::SqlResult<$result> = $body;
                Ok(result?.into_datum())
            }
        )*}
    };
}
pub(super) use typed_functions;

/// The Rust form of a SQL argument.
pub trait Argument: Sized {
    /// # Safety
    /// `datum` is a non-null value of the matching SQL type, and outlives the result.
    unsafe fn from_datum(datum: Datum) -> SqlResult<Self>;
}

/// The Rust form of a SQL result.
pub trait Returned {
    /// The datum, allocated in the current memory context if it is passed by reference.
    fn into_datum(self) -> Datum;
}

/// An `ndpoint` argument, left where it lies.
pub struct PointRef(Varlena);

impl PointRef {
    /// The point, checked.
    #[inline]
    pub fn read(&self) -> Result<Stored<'_>, Error> {
        self.0.read(Kind::Point)
    }
}

/// An `ndbox` argument, left where it lies.
pub struct BoxRef(Varlena);

impl BoxRef {
    /// The box, checked.
    #[inline]
    pub fn read(&self) -> Result<Stored<'_>, Error> {
        self.0.read(Kind::Box)
    }
}

/// The argument of a receive function: all that was unread in its buffer.
pub struct Message<'a>(pub &'a [u8]);

/// A `bytea` result.
pub struct Bytea(pub Vec<u8>);

macro_rules! arguments {
    ($($type:ty: |$datum:ident| $convert:expr;)*) => {$(
        impl Argument for $type {
            #[inline]
            unsafe fn from_datum($datum: Datum) -> SqlResult<Self> {
                Ok($convert)
            }
        }
    )*};
}

arguments! {
    pg_sys::Oid: |datum| (datum.value() as u32).into();
    i32: |datum| datum.value() as i32;
    i64: |datum| datum.value() as i64;
    f64: |datum| f64::from_bits(datum.value() as u64);
    // SAFETY: the datum is an `ndpoint`.
    NdPoint: |datum| unsafe { ndpoint_from_datum(datum) }?;
    // SAFETY: the datum is an `ndbox`.
    NdBox: |datum| unsafe { ndbox_from_datum(datum) }?;
    // SAFETY: an `ndpoint` is a varlena.
    PointRef: |datum| PointRef(unsafe { Varlena::new(datum) });
    // SAFETY: an `ndbox` is a varlena.
    BoxRef: |datum| BoxRef(unsafe { Varlena::new(datum) });
    // SAFETY: a `point` is passed as an aligned pointer.
    pg_sys::Point: |datum| unsafe { *datum.cast_mut_ptr() };
    // SAFETY: a `box` is passed as an aligned pointer.
    pg_sys::BOX: |datum| unsafe { *datum.cast_mut_ptr() };
    // SAFETY: a `cstring` ends in a zero byte.
    &CStr: |datum| unsafe { CStr::from_ptr(datum.cast_mut_ptr()) };
}

impl Argument for Message<'_> {
    unsafe fn from_datum(datum: Datum) -> SqlResult<Self> {
        // SAFETY: a receive function gets a `StringInfo` to itself, with `len` bytes of data.
        let (buffer, data) = unsafe {
            let buffer = &mut *datum.cast_mut_ptr::<pg_sys::StringInfoData>();
            let data = slice::from_raw_parts(buffer.data.cast::<u8>(), buffer.len as usize);
            (buffer, data)
        };
        let unread = &data[buffer.cursor as usize..];
        buffer.cursor = buffer.len;
        Ok(Self(unread))
    }
}

macro_rules! results {
    ($($type:ty: |$value:ident| $convert:expr;)*) => {$(
        impl Returned for $type {
            #[inline]
            fn into_datum(self) -> Datum {
                let $value = self;
                $convert
            }
        }
    )*};
}

results! {
    bool: |value| value.into();
    i32: |value| value.into();
    i64: |value| value.into();
    f64: |value| value.to_bits().into();
    NdPoint: |point| varlena_datum(&point.to_stored());
    NdBox: |bounds| varlena_datum(&bounds.to_stored());
    Bytea: |bytes| varlena_datum(&bytes.0);
    pg_sys::Point: |point| by_reference(point);
    pg_sys::BOX: |bounds| by_reference(bounds);
    // SAFETY: a `CString` ends in a zero byte.
    CString: |text| unsafe { pg_sys::pstrdup(text.as_ptr()) }.into();
}

fn by_reference<T: Copy>(value: T) -> Datum {
    const { assert!(align_of::<T>() <= pg_sys::MAXIMUM_ALIGNOF as usize) };
    // SAFETY: the allocation has the size of a `T`, and at least its alignment.
    unsafe {
        let copy = pg_sys::palloc(size_of::<T>()).cast::<T>();
        copy.write(value);
        Datum::from(copy)
    }
}
