//! The settings `nirtree.kernel`, `nirtree.enable_exact` and `nirtree.enable_count`.

use std::ffi::{CStr, c_int, c_void};

use nirtree_kernels::{Isa, Kernel};
use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, PostgresGucEnum, pg_guard, pg_sys};

#[derive(Clone, Copy, PostgresGucEnum)]
enum Choice {
    #[name = c"auto"]
    Auto,
    #[name = c"scalar"]
    Scalar,
    #[name = c"avx2"]
    Avx2,
    #[name = c"avx512"]
    Avx512,
    #[name = c"neon"]
    Neon,
}

static KERNEL: GucSetting<Choice> = GucSetting::<Choice>::new(Choice::Auto);
static ENABLE_EXACT: GucSetting<bool> = GucSetting::<bool>::new(true);
static ENABLE_COUNT: GucSetting<bool> = GucSetting::<bool>::new(true);

impl Choice {
    fn kernel(self) -> Option<Kernel> {
        match self {
            Self::Auto => Some(Kernel::best()),
            Self::Scalar => Kernel::new(Isa::Scalar),
            Self::Avx2 => Kernel::new(Isa::Avx2),
            Self::Avx512 => Kernel::new(Isa::Avx512),
            Self::Neon => Kernel::new(Isa::Neon),
        }
    }
}

/// The kernel that the session has chosen.
#[inline]
pub fn kernel() -> Kernel {
    KERNEL.get().kernel().unwrap_or(Kernel::SCALAR)
}

/// Whether searches go by the argument's shape, and not only by its box.
#[inline]
pub fn is_exact_enabled() -> bool {
    ENABLE_EXACT.get()
}

/// Whether the planner may have an index count rows.
pub fn is_count_enabled() -> bool {
    ENABLE_COUNT.get()
}

pub fn define() {
    GucRegistry::define_bool_guc(
        c"nirtree.enable_count",
        c"Lets nirtree, rrstar and ertree indexes answer count(*) without returning each row.",
        c"If off, an aggregate counts the rows of a scan.",
        &ENABLE_COUNT,
        GucContext::Userset,
        GucFlags::EXPLAIN,
    );
    GucRegistry::define_bool_guc(
        c"nirtree.enable_exact",
        c"Lets nirtree, rrstar and ertree indexes search by a shape, and not only by its box.",
        c"If off, the index finds candidates, and the query's function tests each of them.",
        &ENABLE_EXACT,
        GucContext::Userset,
        GucFlags::EXPLAIN,
    );
    // SAFETY: the hook is guarded, and the strings are static.
    unsafe {
        GucRegistry::define_enum_guc_with_hooks(
            c"nirtree.kernel",
            c"Instruction set with which nirtree, rrstar and ertree indexes are scanned.",
            c"auto takes the fastest one that the CPU has.",
            &KERNEL,
            GucContext::Userset,
            GucFlags::default(),
            Some(check_kernel),
            None,
            None,
        );
        pg_sys::MarkGUCPrefixReserved(c"nirtree".as_ptr());
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn check_kernel(
    value: *mut c_int,
    _extra: *mut *mut c_void,
    _source: pg_sys::GucSource::Type,
) -> bool {
    const DETAIL: &CStr = c"This CPU lacks that instruction set.";
    // SAFETY: the server passes the ordinal of one of the choices, and only reads the detail.
    unsafe {
        let present = <Choice as pgrx::GucEnum>::from_ordinal(*value).kernel().is_some();
        if !present {
            pg_sys::GUC_check_errdetail_string = pg_sys::pstrdup(DETAIL.as_ptr());
        }
        present
    }
}
