//! Turns a refusal of memory into an error. Rust would abort the process, and the server would then
//! restart every session.
//!
//! An allocator may not unwind. So a large allocation goes through `MakeRoom`, which can fail. Any
//! other is served by giving up a reserve, and the next [`check_memory`] raises the `ERROR`. If even
//! that is not enough, the error is `FATAL`, which cleans up and exits where it is raised.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::{c_char, c_int};
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use nirtree_pages::allocation_may_fail;
use pgrx::PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY;
use pgrx::pg_sys;

use super::SqlError;

/// More than the trees allocate from one [`check_memory`] to the next. It is never written to, so
/// it takes only address space.
const RESERVE_SIZE: Layout = Layout::new::<[u8; 1 << 20]>();

/// Null before its first use, and once it has been given up.
static RESERVE: AtomicPtr<u8> = AtomicPtr::new(null_mut());

/// Raises an error if the reserve has been given up and cannot be had again.
#[inline]
pub fn check_memory() {
    if RESERVE.load(Relaxed).is_null() {
        take_reserve();
    }
}

#[cold]
fn take_reserve() {
    // SAFETY: the size is not 0.
    RESERVE.store(unsafe { System.alloc(RESERVE_SIZE) }, Relaxed);
    if RESERVE.load(Relaxed).is_null() {
        SqlError::out_of_memory().raise();
    }
}

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: each call goes to the system's allocator, and gives its result or does not return.
// A refused call changes nothing, and so can be made again.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the system's allocator has the same contract as this one.
        checked(|| unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the system's allocator has the same contract as this one.
        checked(|| unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the system's allocator has the same contract as this one.
        checked(|| unsafe { System.realloc(old, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: the system's allocator has the same contract as this one.
        unsafe { System.dealloc(old, layout) }
    }
}

#[inline]
fn checked(allocate: impl Fn() -> *mut u8, size: usize) -> *mut u8 {
    let memory = allocate();
    if memory.is_null() { after_refusal(&allocate, size) } else { memory }
}

#[cold]
fn after_refusal(allocate: &dyn Fn() -> *mut u8, size: usize) -> *mut u8 {
    if allocation_may_fail() {
        return null_mut();
    }
    let reserve = RESERVE.swap(null_mut(), Relaxed);
    if !reserve.is_null() {
        // SAFETY: `take_reserve` allocated it with this layout, and nothing else points to it.
        unsafe { System.dealloc(reserve, RESERVE_SIZE) };
    }
    let memory = allocate();
    if memory.is_null() {
        end_session(size);
    }
    memory
}

#[cold]
fn end_session(size: usize) {
    // pgrx's own reports allocate.
    unsafe extern "C-unwind" {
        fn errstart(level: c_int, domain: *const c_char) -> bool;
        fn errcode(state: c_int) -> c_int;
        fn errmsg(format: *const c_char, ...) -> c_int;
        fn errdetail(format: *const c_char, ...) -> c_int;
        fn errfinish(file: *const c_char, line: c_int, function: *const c_char);
    }
    // SAFETY: only the backend's own thread runs this library, and the server keeps memory in
    // reserve for a report. Its cleanup is that after `pg_terminate_backend`.
    unsafe {
        errstart(pg_sys::FATAL as c_int, null());
        errcode(ERRCODE_OUT_OF_MEMORY as c_int);
        errmsg(c"out of memory".as_ptr());
        errdetail(c"Failed on request of size %zu in extension \"nirtree\".".as_ptr(), size);
        errfinish(c"allocator.rs".as_ptr(), 0, c"nirtree".as_ptr());
    }
}
