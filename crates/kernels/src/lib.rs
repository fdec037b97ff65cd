//! Node scans: compare whole columns of coordinates with a query, and give a bit per row.
//!
//! After Fossum, *Efficient Spatial Search using Memory Resident R-trees* (NTNU, 2017), chapter 5.
//! The kernels read a page in place, and neither copy nor allocate.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod distance;
mod kernel;
#[cfg(target_arch = "aarch64")]
mod neon;
mod prefetch;
mod scalar;
mod select;

pub use distance::{Norm, Term};
pub use kernel::{Isa, Kernel};
pub use prefetch::{prefetch, prefetch_address};
pub use select::{Columns, MAX_ROWS, Test, all_of, ones};
