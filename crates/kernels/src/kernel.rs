//! Chooses among the instruction sets at run time.

use nirtree_geometry::NarrowCoord;

use crate::distance::{self, Norm, Term};
use crate::scalar;
use crate::select::{Columns, Test};

/// An instruction set that there is a kernel for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Isa {
    /// Plain Rust: the reference.
    Scalar,
    /// x86-64, four lanes.
    Avx2,
    /// x86-64, eight lanes.
    Avx512,
    /// 64-bit ARM, two lanes.
    Neon,
}

/// A kernel that this CPU can run. There is no way to make one that it cannot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Isa);

/// Calls a plain function's namesake in the kernel's own module.
macro_rules! dispatch {
    ($kernel:expr, $plain:ident::$function:ident($($argument:expr),*)) => {
        match $kernel.0 {
            // SAFETY: `new` saw AVX2 on this CPU.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe { crate::avx2::$function($($argument),*) },
            // SAFETY: `new` saw AVX-512F on this CPU.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { crate::avx512::$function($($argument),*) },
            // SAFETY: `new` saw NEON on this CPU.
            #[cfg(target_arch = "aarch64")]
            Isa::Neon => unsafe { crate::neon::$function($($argument),*) },
            _ => $plain::$function($($argument),*),
        }
    };
}

impl Kernel {
    /// The reference kernel.
    pub const SCALAR: Self = Self(Isa::Scalar);

    /// The kernel for `isa`, if this CPU has it.
    pub fn new(isa: Isa) -> Option<Self> {
        let present = match isa {
            Isa::Scalar => true,
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => is_x86_feature_detected!("avx2"),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => is_x86_feature_detected!("avx512f"),
            #[cfg(target_arch = "aarch64")]
            Isa::Neon => std::arch::is_aarch64_feature_detected!("neon"),
            _ => false,
        };
        present.then_some(Self(isa))
    }

    /// Every kernel that this CPU has, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Isa::Avx512, Isa::Avx2, Isa::Neon, Isa::Scalar].into_iter().filter_map(Self::new)
    }

    /// The fastest kernel that this CPU has.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::SCALAR)
    }

    /// Its instruction set.
    pub fn isa(self) -> Isa {
        self.0
    }

    /// A bit for each row of `columns` that passes every test whose bit is set in `active`.
    ///
    /// Clearing a bit of `active` is Fossum's pruning: the caller knows that all rows pass.
    #[inline]
    pub fn select(self, columns: Columns<'_>, tests: &[Test], active: u64) -> u64 {
        dispatch!(self, scalar::select(columns, tests, active))
    }

    /// As [`Kernel::select`], on narrow codes, of which a register holds twice as many.
    #[inline]
    pub fn select_narrow(
        self,
        columns: Columns<'_, NarrowCoord>,
        tests: &[Test<NarrowCoord>],
        active: u64,
    ) -> u64 {
        dispatch!(self, scalar::select_narrow(columns, tests, active))
    }

    /// Writes the distance of each row of `columns` to `out`, which has a place for each.
    #[inline]
    pub fn distances(self, columns: Columns<'_>, terms: &[Term], norm: Norm, out: &mut [f64]) {
        dispatch!(self, distance::distances(columns, terms, norm, out))
    }

    /// Where the first of the least distances is, unless all are `Infinity`.
    #[inline]
    pub fn least(self, distances: &[f64]) -> Option<usize> {
        dispatch!(self, distance::least(distances))
    }
}
