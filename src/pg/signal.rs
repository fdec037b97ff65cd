//! Waiting for another process of a parallel operation.

use std::cell::UnsafeCell;

use pgrx::pg_sys;

/// A condition variable in shared memory.
#[repr(transparent)]
pub struct Signal(UnsafeCell<pg_sys::ConditionVariable>);

impl Signal {
    /// Readies one that no other process can see yet.
    pub fn init(&self) {
        // SAFETY: it is ours alone.
        unsafe { pg_sys::ConditionVariableInit(self.0.get()) }
    }

    /// Sleeps until `is_done`. A cancel, or an error in another participant, ends the wait.
    pub fn wait_until(&self, is_done: impl Fn() -> bool) {
        // SAFETY: the variable is ready, and stays mapped while the operation runs.
        unsafe {
            while !is_done() {
                pg_sys::ConditionVariableSleep(self.0.get(), pg_sys::PG_WAIT_EXTENSION);
            }
            pg_sys::ConditionVariableCancelSleep();
        }
    }

    /// Wakes every waiter.
    pub fn wake_all(&self) {
        // SAFETY: the variable is ready, and stays mapped while the operation runs.
        unsafe { pg_sys::ConditionVariableBroadcast(self.0.get()) }
    }
}
