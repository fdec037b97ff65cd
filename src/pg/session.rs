//! The settings and the state of the running backend.

use pgrx::pg_sys;

/// `maintenance_work_mem`, in bytes.
pub fn maintenance_memory() -> usize {
    // SAFETY: only this backend's one thread writes a setting.
    unsafe { pg_sys::maintenance_work_mem as usize * 1024 }
}

/// `work_mem`, in bytes.
pub fn work_memory() -> usize {
    // SAFETY: only this backend's one thread writes a setting.
    unsafe { pg_sys::work_mem as usize * 1024 }
}

/// `cpu_operator_cost`.
pub fn cpu_operator_cost() -> f64 {
    // SAFETY: only this backend's one thread writes a setting.
    unsafe { pg_sys::cpu_operator_cost }
}

/// `default_statistics_target`.
pub fn default_statistics_target() -> u32 {
    // SAFETY: only this backend's one thread writes a setting.
    unsafe { pg_sys::default_statistics_target as u32 }
}

/// Whether the transaction is at least at this level, one of the `XACT_` constants.
#[inline]
pub fn has_isolation(level: u32) -> bool {
    // SAFETY: only this backend's one thread writes a setting.
    unsafe { pg_sys::XactIsoLevel >= level as i32 }
}

/// Whether the server is a standby.
pub fn is_in_recovery() -> bool {
    // SAFETY: it has no preconditions.
    unsafe { pg_sys::RecoveryInProgress() }
}

/// Whether the server was a standby when the transaction began.
pub fn began_in_recovery() -> bool {
    // SAFETY: it has no preconditions.
    unsafe { pg_sys::TransactionStartedDuringRecovery() }
}

/// How many pages this backend has had to read into shared buffers.
#[inline]
pub fn buffer_misses() -> i64 {
    // SAFETY: only this backend writes the counter.
    unsafe { pg_sys::pgBufferUsage.shared_blks_read }
}

/// Sets a column of the running command's progress view, by one of the `PROGRESS_` constants.
pub fn report_progress(parameter: u32, value: i64) {
    assert!(parameter < pg_sys::PGSTAT_NUM_PROGRESS_PARAM);
    // SAFETY: the view has this parameter.
    unsafe { pg_sys::pgstat_progress_update_param(parameter as i32, value) }
}

/// Raises an error if the statement has been cancelled.
#[inline]
pub fn check_for_interrupts() {
    pgrx::check_for_interrupts!();
}

/// `cpu_tuple_cost`.
pub fn cpu_tuple_cost() -> f64 {
    // SAFETY: only this backend's one thread writes a setting.
    unsafe { pg_sys::cpu_tuple_cost }
}

/// `enable_indexscan`.
pub fn is_index_scan_enabled() -> bool {
    // SAFETY: only this backend's one thread writes a setting.
    unsafe { pg_sys::enable_indexscan }
}
