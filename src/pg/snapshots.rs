//! Snapshots: this transaction's, and whether any other process has one.

use pgrx::pg_sys::{self, InvalidTransactionId};

/// A snapshot that stays in use for as long as this is.
#[derive(Clone, Copy)]
pub struct Snapshot(pg_sys::Snapshot);

impl Snapshot {
    /// # Safety
    /// `snapshot` stays active or registered for as long as the result, or any copy of it, is used.
    #[inline]
    pub(super) unsafe fn new(snapshot: pg_sys::Snapshot) -> Self {
        Self(snapshot)
    }

    /// For the server's functions.
    #[inline]
    pub fn raw(self) -> pg_sys::Snapshot {
        self.0
    }

    /// Whether it sees the rows of one moment. Other kinds see rows that are added during a scan.
    #[inline]
    pub fn is_mvcc(self) -> bool {
        // SAFETY: the snapshot is in use.
        unsafe { (*self.0).snapshot_type == pg_sys::SnapshotType::SNAPSHOT_MVCC }
    }
}

/// The transaction's snapshot, kept until this is dropped.
pub struct RegisteredSnapshot(Snapshot);

impl RegisteredSnapshot {
    /// Takes it.
    pub fn take() -> Self {
        // SAFETY: we are in a transaction, and the snapshot stays registered until the drop.
        Self(unsafe { Snapshot::new(pg_sys::RegisterSnapshot(pg_sys::GetTransactionSnapshot())) })
    }

    /// The snapshot, which must not be used after this is dropped.
    pub fn get(&self) -> Snapshot {
        self.0
    }
}

impl Drop for RegisteredSnapshot {
    fn drop(&mut self) {
        // An aborting transaction lets go of it.
        if !std::thread::panicking() {
            // SAFETY: we registered it.
            unsafe { pg_sys::UnregisterSnapshot(self.0.raw()) }
        }
    }
}

/// Whether no other process in this database has a snapshot or a transaction ID, lazy VACUUMs aside,
/// and no standby reports a snapshot through `hot_standby_feedback`.
///
/// It takes no lock, and can miss a snapshot that is being taken. A caller that has a page locked sees
/// that of every process which has had the page locked before.
pub fn no_other_snapshot() -> bool {
    // SAFETY: the array of processes is set up at start-up. Each field that is read is a single word.
    unsafe {
        let (mut of_slots, mut for_catalogs) = (InvalidTransactionId, InvalidTransactionId);
        pg_sys::ProcArrayGetReplicationSlotXmin(&mut of_slots, &mut for_catalogs);
        let (processes, count) =
            ((*pg_sys::ProcGlobal).allProcs, (*pg_sys::ProcGlobal).allProcCount);
        let may_be_scanning = |process: *mut pg_sys::PGPROC| {
            let ids = [&raw const (*process).xmin, &raw const (*process).xid]
                .map(|id| id.read_volatile());
            // The WAL sender of a standby has no database.
            let database = (&raw const (*process).databaseId).read_volatile();
            let flags = u32::from((&raw const (*process).statusFlags).read_volatile());
            process != pg_sys::MyProc
                && (&raw const (*process).pid).read_volatile() != 0
                && ids != [InvalidTransactionId; 2]
                && [pg_sys::MyDatabaseId, pg_sys::InvalidOid].contains(&database)
                && flags & pg_sys::PROC_IN_VACUUM == 0
        };
        of_slots == InvalidTransactionId
            && !(0..count as usize).map(|n| processes.add(n)).any(may_be_scanning)
    }
}
