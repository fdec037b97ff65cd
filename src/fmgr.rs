//! Exports Rust functions under PostgreSQL's version-1 calling convention.
//!
//! The scripts in `sql/` declare them. That keeps the SQL interface in one readable place, and
//! lets `make install` work without `cargo-pgrx`.

use pgrx::pg_sys::{self, Datum};

/// The arguments of one call.
pub struct Call(pg_sys::FunctionCallInfo);

impl Call {
    /// # Safety
    /// `fcinfo` is what the function manager passed to the running function.
    pub unsafe fn new(fcinfo: pg_sys::FunctionCallInfo) -> Self {
        Self(fcinfo)
    }

    /// The raw call record.
    pub fn info(&self) -> pg_sys::FunctionCallInfo {
        self.0
    }

    /// Argument `n` of a `STRICT` function.
    #[inline]
    pub fn datum(&self, n: usize) -> Datum {
        // SAFETY: the record is live for the call, and holds `nargs` arguments.
        unsafe { (*self.0).args.as_slice((*self.0).nargs as usize)[n].value }
    }
}

/// Defines C-callable functions, each from a body that takes a [`Call`] and gives a
/// `SqlResult<Datum>`.
macro_rules! sql_functions {
    ($($(#[$doc:meta])* fn $name:ident($call:pat_param) $body:block)*) => {$(
        $(#[$doc])*
        #[unsafe(no_mangle)]
        unsafe extern "C-unwind" fn $name(
            fcinfo: pgrx::pg_sys::FunctionCallInfo,
        ) -> pgrx::pg_sys::Datum {
            #[inline]
            fn body($call: &$crate::fmgr::Call) -> $crate::error::SqlResult<pgrx::pg_sys::Datum> $body
            // SAFETY: only the function manager calls this, and the guard turns an unwind into
            // an ERROR before it reaches C.
            unsafe {
                pgrx::pg_sys::panic::pgrx_extern_c_guard(|| {
                    $crate::error::or_raise(body(&$crate::fmgr::Call::new(fcinfo)))
                })
            }
        }

        const _: () = {
            #[unsafe(export_name = concat!("pg_finfo_", stringify!($name)))]
            extern "C" fn info() -> &'static pgrx::pg_sys::Pg_finfo_record {
                &pgrx::pg_sys::Pg_finfo_record { api_version: 1 }
            }
        };
    )*};
}
pub(crate) use sql_functions;
