//! Whether any other process could be in the middle of an index scan.

use pgrx::pg_sys::{self, InvalidTransactionId};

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
