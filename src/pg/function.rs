//! Exports Rust functions under PostgreSQL's version-1 calling convention.
//!
//! The scripts in `sql/` declare them. That keeps the SQL interface in one readable place, and
//! lets `make install` work without `cargo-pgrx`.

use pgrx::pg_sys::{self, Datum, Oid};

use super::{Layout, SqlResult, Value, catalog, operator};

/// One of the server's selectivity estimators.
#[derive(Clone, Copy)]
pub enum Estimator {
    Equal,
    Unequal,
    EqualJoin,
    UnequalJoin,
}

/// The arguments of one call.
pub struct Call(pg_sys::FunctionCallInfo);

impl Call {
    /// # Safety
    /// `fcinfo` is what the function manager passed to the running function.
    pub unsafe fn new(fcinfo: pg_sys::FunctionCallInfo) -> Self {
        Self(fcinfo)
    }

    /// The raw call record.
    pub(super) fn info(&self) -> pg_sys::FunctionCallInfo {
        self.0
    }

    /// Argument `n` of a `STRICT` function.
    #[inline]
    pub fn datum(&self, n: usize) -> Datum {
        // SAFETY: the record is live for the call, and holds `nargs` arguments.
        unsafe { (*self.0).args.as_slice((*self.0).nargs as usize)[n].value }
    }

    fn nullable(&self, n: usize) -> Option<Datum> {
        // SAFETY: the record is live for the call, and holds `nargs` arguments.
        let argument = unsafe { (*self.0).args.as_slice((*self.0).nargs as usize)[n] };
        (!argument.isnull).then_some(argument.value)
    }

    /// Argument `n`, an `oid` or one of its aliases, unless it is NULL.
    pub fn oid_argument(&self, n: usize) -> Option<Oid> {
        self.nullable(n).map(|datum| (datum.value() as u32).into())
    }

    /// Argument `n`, a `name`, unless it is NULL.
    pub fn name_argument(&self, n: usize) -> Option<String> {
        // SAFETY: the SQL declaration makes it a `name`, which is passed by reference.
        self.nullable(n).map(|datum| catalog::text_of(unsafe { &*datum.cast_mut_ptr() }))
    }

    /// The result NULL.
    pub fn null(&self) -> Datum {
        // SAFETY: the record is live for the call.
        unsafe { (*self.0).isnull = true };
        Datum::null()
    }

    /// Calls another function, and gives its result as this call's. At the first call from one place in
    /// a query, `look_up` gets the running function and gives that other one, which has to take `arguments`.
    #[inline]
    pub fn delegate<const N: usize>(
        &self,
        look_up: impl FnOnce(Oid) -> SqlResult<Oid>,
        arguments: [Value<'_>; N],
    ) -> SqlResult<Datum> {
        // SAFETY: only this function sets `fn_extra`. What it points to lives as long as the record
        // that has it, as does all that the other function caches there.
        let result = unsafe {
            let own = (*self.0).flinfo;
            if (*own).fn_extra.is_null() {
                let (function, memory) = (look_up((*own).fn_oid)?, (*own).fn_mcxt);
                let layouts = catalog::argument_types(function).into_iter().map(Layout::of_type);
                assert!(layouts.eq(arguments.map(Value::layout)), "a function takes other types");
                let other = pg_sys::MemoryContextAlloc(memory, size_of::<pg_sys::FmgrInfo>());
                pg_sys::fmgr_info_cxt(function, other.cast(), memory);
                (*own).fn_extra = other;
            }
            let datums = arguments.map(|value| value.datum_for(value.layout()));
            operator::call((*own).fn_extra.cast(), Oid::INVALID, datums)
        };
        Ok(result.map_or_else(|| self.null(), Datum::from))
    }

    /// Passes the arguments on to `estimator`. The running function is declared as that one is.
    pub fn forward_to(&self, estimator: Estimator) -> Datum {
        // SAFETY: the SQL declaration gives the call the arguments that the estimator takes.
        unsafe {
            match estimator {
                Estimator::Equal => pg_sys::eqsel(self.0),
                Estimator::Unequal => pg_sys::neqsel(self.0),
                Estimator::EqualJoin => pg_sys::eqjoinsel(self.0),
                Estimator::UnequalJoin => pg_sys::neqjoinsel(self.0),
            }
        }
    }
}

/// Defines C-callable functions, each from a body that takes a [`Call`] and gives a
/// `SqlResult<Datum>`.
macro_rules! sql_functions {
    ($($(#[$doc:meta])* fn $name:ident($call:pat_param) $body:block)*) => {$(
        const _: () = {
            $(#[$doc])*
            #[inline]
            fn body($call: &$crate::pg::Call) -> $crate::pg::SqlResult<pgrx::pg_sys::Datum> $body

            #[allow(unsafe_code)]
            #[unsafe(no_mangle)]
            unsafe extern "C-unwind" fn $name(
                fcinfo: pgrx::pg_sys::FunctionCallInfo,
            ) -> pgrx::pg_sys::Datum {
                // SAFETY: only the function manager calls this, and the guard turns an unwind into
                // an ERROR before it reaches C.
                unsafe {
                    pgrx::pg_sys::panic::pgrx_extern_c_guard(|| {
                        $crate::pg::or_raise(body(&$crate::pg::Call::new(fcinfo)))
                    })
                }
            }

            #[allow(unsafe_code)]
            #[unsafe(export_name = concat!("pg_finfo_", stringify!($name)))]
            extern "C" fn info() -> &'static pgrx::pg_sys::Pg_finfo_record {
                &pgrx::pg_sys::Pg_finfo_record { api_version: 1 }
            }
        };
    )*};
}
pub(crate) use sql_functions;

/// Defines `STRICT` SQL functions with typed arguments. The types must be those of the declaration in
/// `sql/`; trailing arguments may be left out. A body gives a `SqlResult` of the stated type. To get
/// the [`Call`] too, name it in brackets after the function.
macro_rules! typed_functions {
    ($(
        $(#[$doc:meta])*
        fn $name:ident $([$call:ident])? ($($arg:ident: $type:ty),*) -> $result:ty $body:block
    )*) => {
        $crate::pg::sql_functions! {$(
            $(#[$doc])*
            fn $name(call) {
                $(let $call = call;)?
                let mut position = 0..;
                $(
                    let datum = call.datum(position.next().unwrap_or_default());
                    #[allow(unsafe_code)]
                    // SAFETY: the SQL declaration gives the argument this type, and is `STRICT`.
                    let source = unsafe { $crate::pg::FromDatum::from_datum(datum) };
                    let $arg = <$type as $crate::pg::Argument>::new(source)?;
                )*
                let result: $crate::pg::SqlResult<$result> = $body;
                Ok($crate::pg::Returned::into_datum(result?))
            }
        )*}
    };
}
pub(crate) use typed_functions;
