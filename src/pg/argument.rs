//! The Rust types of the arguments and results of SQL functions.

use std::ffi::{CStr, CString};
use std::slice;

use pgrx::pg_sys::{self, Datum};

use super::{Layout, SqlResult, Value, Varlena, varlena_datum};

/// A type that is read straight from a datum. Only this layer implements it.
pub trait FromDatum {
    /// # Safety
    /// `datum` is a non-null value of the matching SQL type, and outlives the result.
    unsafe fn from_datum(datum: Datum) -> Self;
}

/// A type that an argument of [`super::typed_functions`] can have.
pub trait Argument: Sized {
    /// What the datum is read as first.
    type Source: FromDatum;

    /// Checks and converts that.
    fn new(source: Self::Source) -> SqlResult<Self>;
}

impl<T: FromDatum> Argument for T {
    type Source = Self;

    #[inline]
    fn new(source: Self) -> SqlResult<Self> {
        Ok(source)
    }
}

/// A type that the result of [`super::typed_functions`] can have.
pub trait Returned {
    /// The datum, allocated in the current memory context if it is passed by reference.
    fn into_datum(self) -> Datum;
}

/// The argument of a receive function: all that was unread in its buffer.
pub struct Message<'a>(pub &'a [u8]);

/// An argument of variable length, left as it is even if it is toasted.
pub struct Toastable<'a>(pub Value<'a>);

/// A `bytea` result.
pub struct Bytea(pub Vec<u8>);

macro_rules! arguments {
    ($($type:ty: |$datum:ident| $convert:expr;)*) => {$(
        impl FromDatum for $type {
            #[inline]
            unsafe fn from_datum($datum: Datum) -> Self {
                $convert
            }
        }
    )*};
}

arguments! {
    pg_sys::Oid: |datum| (datum.value() as u32).into();
    bool: |datum| datum.value() != 0;
    i16: |datum| datum.value() as i16;
    i32: |datum| datum.value() as i32;
    i64: |datum| datum.value() as i64;
    f64: |datum| f64::from_bits(datum.value() as u64);
    // SAFETY: the datum points to a varlena.
    Varlena<'_>: |datum| unsafe { Varlena::new(datum, None) };
    // SAFETY: the datum points to a varlena.
    Toastable<'_>: |datum| Toastable(unsafe { Value::new(datum, Layout::VARLENA) });
    // SAFETY: a `point` is passed as an aligned pointer.
    pg_sys::Point: |datum| unsafe { *datum.cast_mut_ptr() };
    // SAFETY: a `box` is passed as an aligned pointer.
    pg_sys::BOX: |datum| unsafe { *datum.cast_mut_ptr() };
    // SAFETY: a `cstring` ends in a zero byte.
    &CStr: |datum| unsafe { CStr::from_ptr(datum.cast_mut_ptr()) };
}

impl FromDatum for Message<'_> {
    unsafe fn from_datum(datum: Datum) -> Self {
        // SAFETY: a receive function gets a `StringInfo` to itself, with `len` bytes of data.
        let (buffer, data) = unsafe {
            let buffer = &mut *datum.cast_mut_ptr::<pg_sys::StringInfoData>();
            let data = slice::from_raw_parts(buffer.data.cast::<u8>(), buffer.len as usize);
            (buffer, data)
        };
        let unread = &data[buffer.cursor as usize..];
        buffer.cursor = buffer.len;
        Self(unread)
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
    Datum: |datum| datum;
    bool: |value| value.into();
    i32: |value| value.into();
    i64: |value| value.into();
    f64: |value| value.to_bits().into();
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
