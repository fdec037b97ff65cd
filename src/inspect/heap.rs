//! Checks that every row of the table has exactly one entry, with the right key.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ptr::null_mut;

use nirtree_geometry::Coord;
use nirtree_pages::{Block, KEYLESS_ROOT, MakeRoom, ROOT, RowId, Store};
use nirtree_trees::{Finding, Hits, Part, Query, Search};
use pgrx::PgSqlErrorCode::ERRCODE_T_R_SERIALIZATION_FAILURE;
use pgrx::pg_sys;

use crate::am::{OpenIndex, Row};
use crate::error::{SqlError, SqlResult, or_raise};
use crate::pg::{Rel, RowSink};

/// More missing rows than this are only counted.
const MOST_NAMED: u64 = 1000;

/// Included columns are left out: the same value can be stored in more than one way.
fn fingerprint(row: RowId, key: Option<&[Coord]>) -> u64 {
    let mut hasher = DefaultHasher::new();
    (row, key).hash(&mut hasher);
    hasher.finish()
}

/// The snapshot is taken before the index is read, so every row that it sees must be in there.
/// If the fingerprints exceed `maintenance_work_mem`, each pass checks a share of the rows.
pub fn check_all_indexed(
    table: Rel,
    open: &mut OpenIndex,
    report: &mut impl FnMut(Finding),
) -> SqlResult<()> {
    // SAFETY: we are in a transaction, and a setting does not change during a statement.
    let (snapshot, memory) = unsafe {
        (
            pg_sys::RegisterSnapshot(pg_sys::GetTransactionSnapshot()),
            pg_sys::maintenance_work_mem as usize * 1024,
        )
    };
    refuse_older_snapshot(open.rel, snapshot)?;
    open.refresh()?;
    let per_page = open.store.page_size() / (8 * open.coords().max(1) + 6);
    let passes =
        (open.store.block_count() as usize * per_page * size_of::<u64>()).div_ceil(memory) as u32;
    let (index, mut row, mut missing) = (open.rel, Row::default(), 0);
    for pass in 0..passes {
        let is_due = |row: RowId| row.block % passes == pass;
        let entries = fingerprints(open, is_due)?;
        let mut check = |id: RowId, values: &[pg_sys::Datum], nulls: &[bool]| {
            if !is_due(id) {
                return;
            }
            let has_key = open.has_key(nulls);
            let copies = if has_key && !open.is_settled() {
                0
            } else {
                // SAFETY: the scan gives values of the index's columns' types.
                or_raise(unsafe { open.encode(values, nulls, &mut row) });
                let print = fingerprint(id, row.key());
                let first = entries.partition_point(|&entry| entry < print);
                entries[first..].iter().take(2).filter(|&&entry| entry == print).count()
            };
            let problem = match copies {
                0 => "has no entry with its key",
                1 => return,
                _ => "has more than one entry",
            };
            missing += 1;
            if missing <= MOST_NAMED {
                let block: Block = if has_key { ROOT } else { KEYLESS_ROOT };
                report(Finding {
                    block,
                    problem: format!("table row ({},{}) {problem}", id.block, id.offset),
                });
            }
        };
        // SAFETY: the table is open, and the snapshot registered.
        unsafe { scan_as_owner(table, index, snapshot, &mut check) };
    }
    if missing > MOST_NAMED {
        report(Finding {
            block: ROOT,
            problem: format!("{} more table rows are not indexed once", missing - MOST_NAMED),
        });
    }
    // SAFETY: we registered it.
    unsafe { pg_sys::UnregisterSnapshot(snapshot) };
    Ok(())
}

/// An index built over broken HOT chains does not serve snapshots from before it.
fn refuse_older_snapshot(index: Rel, snapshot: pg_sys::Snapshot) -> SqlResult<()> {
    // SAFETY: an open index has its row of `pg_index`, and the snapshot is registered.
    let is_older = unsafe {
        let made = pgrx::pg_sys::HeapTupleHeaderGetXmin((*index.data().rd_indextuple).t_data);
        (*index.data().rd_index).indcheckxmin
            && pg_sys::XactIsoLevel >= pg_sys::XACT_REPEATABLE_READ as i32
            && !pg_sys::TransactionIdPrecedes(made, (*snapshot).xmin)
    };
    if !is_older {
        return Ok(());
    }
    let message = format!("index \"{}\" is newer than the transaction's snapshot", index.name());
    Err(SqlError::new(ERRCODE_T_R_SERIALIZATION_FAILURE, message)
        .hint("Verify it in a new transaction."))
}

/// The sorted fingerprints of the entries that a scan would find.
fn fingerprints(open: &OpenIndex, is_due: impl Fn(RowId) -> bool) -> SqlResult<Vec<u64>> {
    let (mut search, mut hits, mut prints) = (Search::default(), Hits::with_values(), Vec::new());
    // SAFETY: it has no preconditions.
    search.skip_dead = !unsafe { pg_sys::TransactionStartedDuringRecovery() };
    for part in [Part::Keyed, Part::Keyless] {
        let Some(tree) = open.index().tree(part) else { continue };
        search.start(&tree, &Query::default());
        while open.check(search.next_leaf(&tree, &mut hits))?.is_some() {
            open.check(prints.make_room(hits.rows.len()))?;
            let due = hits.rows.iter().enumerate().filter(|(_, hit)| is_due(hit.row));
            prints.extend(
                due.map(|(i, hit)| {
                    fingerprint(hit.row, (part == Part::Keyed).then(|| hits.key(i)))
                }),
            );
        }
    }
    prints.sort_unstable();
    Ok(prints)
}

/// The index's expressions are its owner's code, and so run with the owner's rights.
///
/// # Safety
/// `index` is an index of `table`, and `snapshot` a registered MVCC snapshot.
unsafe fn scan_as_owner(
    table: Rel,
    index: Rel,
    snapshot: pg_sys::Snapshot,
    each: &mut RowSink<'_>,
) {
    let (mut user, mut security) = (pg_sys::InvalidOid, 0);
    // SAFETY: as the caller promises. After an error, the abort restores the user and settings.
    unsafe {
        pg_sys::GetUserIdAndSecContext(&mut user, &mut security);
        pg_sys::SetUserIdAndSecContext(
            table.class().relowner,
            security | pg_sys::SECURITY_RESTRICTED_OPERATION as i32,
        );
        let settings = pg_sys::NewGUCNestLevel();
        restrict_search_path();

        // A concurrent build is the kind that reads the table with an MVCC snapshot.
        let info = pg_sys::BuildIndexInfo(index.raw());
        (*info).ii_Concurrent = true;
        ((*info).ii_ExclusionOps, (*info).ii_ExclusionProcs, (*info).ii_ExclusionStrats) =
            (null_mut(), null_mut(), null_mut());
        let flags = pg_sys::ScanOptions::SO_TYPE_SEQSCAN
            | pg_sys::ScanOptions::SO_ALLOW_STRAT
            | pg_sys::ScanOptions::SO_ALLOW_PAGEMODE;
        let begin = (*table.data().rd_tableam).scan_begin.expect("it is mandatory");
        let scan = pg_sys::ffi::pg_guard_ffi_boundary(|| {
            begin(table.raw(), snapshot, 0, null_mut(), null_mut(), flags)
        });
        table.scan_for_index(index, info, scan, each);

        pg_sys::AtEOXact_GUC(false, settings);
        pg_sys::SetUserIdAndSecContext(user, security);
    }
}

/// Keeps the caller's search path from choosing what an index's expressions call.
///
/// # Safety
/// The caller has opened a level of settings, and closes it.
unsafe fn restrict_search_path() {
    // SAFETY: as the caller promises. This is what `RestrictSearchPath` does, from 17 on.
    unsafe {
        pg_sys::set_config_option(
            c"search_path".as_ptr(),
            c"pg_catalog, pg_temp".as_ptr(),
            pg_sys::GucContext::PGC_USERSET,
            pg_sys::GucSource::PGC_S_SESSION,
            pg_sys::GucAction::GUC_ACTION_SAVE,
            true,
            0,
            false,
        );
    }
}
