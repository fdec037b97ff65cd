//! `old_snapshot_threshold` lets VACUUM remove entries that an old snapshot still needs. A search
//! with such a snapshot must fail, rather than miss rows. PostgreSQL 17 drops the setting.

use pgrx::pg_sys;

use super::Pin;
use crate::pg::Rel;

/// Whether the setting is on.
#[inline]
pub(super) fn is_limited() -> bool {
    // SAFETY: it changes only at start-up.
    unsafe { pg_sys::old_snapshot_threshold >= 0 }
}

/// The server's `TestForOldSnapshot`, for the running query and a page that it has locked.
#[cold]
pub(super) fn check(index: Rel, page: &Pin) {
    // SAFETY: a page starts with the two halves of its LSN, which the lock keeps still. The active
    // snapshot lives as long as the query.
    unsafe {
        if !pg_sys::ActiveSnapshotSet() {
            return;
        }
        let (snapshot, [high, low]) =
            (pg_sys::GetActiveSnapshot(), page.page().cast::<[u32; 2]>().read());
        if (1..u64::from(high) << 32 | u64::from(low)).contains(&(*snapshot).lsn) {
            pg_sys::TestForOldSnapshot_impl(snapshot, index.raw());
        }
    }
}
