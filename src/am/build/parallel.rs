//! Starts and ends a parallel build, on the server's own workers.

use std::slice;
use std::sync::atomic::Ordering::SeqCst;

use nirtree_geometry::Coord;
use nirtree_trees::{Forest, Part};
use pgrx::pg_guard;
use pgrx::pg_sys::{self, ParallelContext, shm_toc};

use super::Totals;
use super::share::{LEADER, Outcome, Participant, Shared};
use crate::am::{OpenIndex, Row};
use crate::pg::{IndexedRows, Rel, SqlResult, or_raise};

/// The entries of the shared memory segment.
const SHARED: u64 = 1;
const SAMPLE: u64 = 2;
const SCAN: u64 = 3;
const OUTCOMES: u64 = 4;

/// The sample takes every fourth row of its pages.
const SAMPLE_STEP: u16 = 4;

/// Loads the index with workers, if the server grants any. Otherwise it gives `None`.
pub(super) fn build(rows: IndexedRows, open: &mut OpenIndex) -> SqlResult<Option<Totals>> {
    // SAFETY: the calls are in the order of the server's own parallel builds. The segment stays
    // mapped until the context is destroyed.
    unsafe {
        if pg_sys::IsInParallelMode() || !pg_sys::ActiveSnapshotSet() {
            return Ok(None);
        }
        let workers = rows.build_workers();
        let sample = if workers > 0 { sample(rows, open) } else { Vec::new() };
        if sample.is_empty() {
            return Ok(None);
        }
        open.check(open.index().measure_units(&sample))?;
        pg_sys::EnterParallelMode();
        let context = pg_sys::CreateParallelContext(
            c"$libdir/nirtree".as_ptr(),
            c"nirtree_build_worker".as_ptr(),
            workers,
        );
        let is_concurrent = rows.is_concurrent();
        let snapshot = if is_concurrent {
            pg_sys::RegisterSnapshot(pg_sys::GetTransactionSnapshot())
        } else {
            &raw mut pg_sys::SnapshotAnyData
        };
        let mut totals = None;
        if set_up(context, rows.table, open.rel, snapshot, &sample) {
            totals = Some(lead(context, rows, open)?);
        }
        if is_concurrent {
            pg_sys::UnregisterSnapshot(snapshot);
        }
        pg_sys::DestroyParallelContext(context);
        pg_sys::ExitParallelMode();
        Ok(totals)
    }
}

/// Keys from all over the table, one after another.
fn sample(rows: IndexedRows, open: &mut OpenIndex) -> Vec<Coord> {
    let (mut row, mut keys) = (Row::default(), Vec::new());
    rows.sample(&mut |id, values| {
        if id.offset % SAMPLE_STEP == 1 {
            or_raise(open.prepare_row(values, &mut row));
            keys.extend(row.key().unwrap_or_default());
        }
    });
    keys
}

/// Makes and fills the shared segment. Says whether the server had one to give.
///
/// # Safety
/// `context` is new, and `snapshot` is registered or static.
unsafe fn set_up(
    context: *mut ParallelContext,
    table: Rel,
    index: Rel,
    snapshot: pg_sys::Snapshot,
    sample: &[Coord],
) -> bool {
    // SAFETY: each entry is allocated with the size of what goes in it. Zeros are valid for all.
    unsafe {
        let entries = [
            (SHARED, size_of::<Shared>()),
            (SAMPLE, size_of_val(sample)),
            (SCAN, pg_sys::table_parallelscan_estimate(table.raw(), snapshot)),
            (OUTCOMES, ((*context).nworkers as usize + 1) * size_of::<Outcome>()),
        ];
        for (_, size) in entries {
            (*context).estimator.space_for_chunks +=
                size.next_multiple_of(pg_sys::ALIGNOF_BUFFER as usize);
            (*context).estimator.number_of_keys += 1;
        }
        pg_sys::InitializeParallelDSM(context);
        if (*context).seg.is_null() {
            return false;
        }
        let toc = (*context).toc;
        for (key, size) in entries {
            let entry = pg_sys::shm_toc_allocate(toc, size);
            entry.cast::<u8>().write_bytes(0, size);
            pg_sys::shm_toc_insert(toc, key, entry);
        }
        let shared = &mut *entry::<Shared>(toc, SHARED);
        (shared.table, shared.index) = (table.data().rd_id, index.data().rd_id);
        (shared.is_concurrent, shared.sample_words) =
            (snapshot != &raw mut pg_sys::SnapshotAnyData, sample.len());
        shared.signal.init();
        shared.files.init((*context).seg);
        entry::<Coord>(toc, SAMPLE).copy_from(sample.as_ptr(), sample.len());
        pg_sys::table_parallelscan_initialize(table.raw(), entry(toc, SCAN), snapshot);
        true
    }
}

/// # Safety
/// `toc` is the table of contents of a mapped segment.
unsafe fn entry<T>(toc: *mut shm_toc, key: u64) -> *mut T {
    // SAFETY: the table is mapped, and the server raises an error for a bad key.
    unsafe { pg_sys::shm_toc_lookup(toc, key, false).cast() }
}

/// # Safety
/// `set_up` filled the segment, which outlives the results, and nobody else has this number.
unsafe fn participant<'a>(
    toc: *mut shm_toc,
    number: usize,
    [table, index]: [Rel; 2],
) -> (Participant<'a>, &'a mut Outcome) {
    // SAFETY: each entry has the type that `set_up` gave it, and this outcome is ours alone.
    unsafe {
        let shared = &*entry::<Shared>(toc, SHARED);
        let sample = slice::from_raw_parts(entry(toc, SAMPLE), shared.sample_words);
        let rows = IndexedRows::describe(table, index, shared.is_concurrent);
        (
            Participant { number, shared, sample, rows: rows.shared_through(entry(toc, SCAN)) },
            &mut *entry::<Outcome>(toc, OUTCOMES).add(number),
        )
    }
}

/// Starts the workers, takes part itself, and joins everybody's subtrees.
///
/// # Safety
/// [`set_up`] has filled the segment of `context`.
unsafe fn lead(
    context: *mut ParallelContext,
    rows: IndexedRows,
    open: &mut OpenIndex,
) -> SqlResult<Totals> {
    // SAFETY: the segment is set up. The workers' outcomes are read only after they have exited.
    unsafe {
        let (leader, outcome) = participant((*context).toc, LEADER, [rows.table, rows.index]);
        pg_sys::LaunchParallelWorkers(context);
        let (shared, participants) = (leader.shared, (*context).nworkers_launched as usize + 1);
        shared.participants.store(participants, SeqCst);
        shared.signal.wake_all();
        // A worker that fails to start says nothing, and would be waited for in vain.
        let shares =
            leader.run(open, outcome, || pg_sys::WaitForParallelWorkersToAttach(context))?;
        pg_sys::WaitForParallelWorkersToFinish(context);

        let outcomes =
            slice::from_raw_parts_mut(entry::<Outcome>((*context).toc, OUTCOMES), participants);
        for outcome in &mut outcomes[1..] {
            pg_sys::InstrAccumParallelQuery(&mut outcome.buffers, &mut outcome.wal);
        }
        let space =
            open.index().tree(Part::Keyed).expect("the sample has settled the dimensions").space();
        let forests = outcomes
            .iter()
            .map(|outcome| Forest::from_words(space, &outcome.forest[..outcome.forest_words]));
        open.check(open.index().join_shares(&shares, forests))?;
        if shared.saw_broken_hot_chain.load(SeqCst) {
            rows.note_broken_hot_chain();
        }
        Ok(Totals {
            table_rows: shared.table_rows.load(SeqCst) as f64,
            index_rows: shared.index_rows.load(SeqCst) as f64,
        })
    }
}

/// Where a worker starts.
#[pg_guard]
#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn nirtree_build_worker(
    segment: *mut pg_sys::dsm_segment,
    toc: *mut shm_toc,
) {
    // SAFETY: the server passes the segment that the leader set up. The locks are the leader's,
    // which its workers share.
    unsafe {
        let shared = &*entry::<Shared>(toc, SHARED);
        let (table_lock, index_lock) = match shared.is_concurrent {
            true => (pg_sys::ShareUpdateExclusiveLock as _, pg_sys::RowExclusiveLock as _),
            false => (pg_sys::ShareLock as _, pg_sys::AccessExclusiveLock as _),
        };
        let (table, index) = (
            pg_sys::table_open(shared.table, table_lock),
            pg_sys::index_open(shared.index, index_lock),
        );
        shared.files.attach(segment);
        pg_sys::InstrStartParallelQuery();
        let (worker, outcome) = participant(
            toc,
            pg_sys::ParallelWorkerNumber as usize + 1,
            [Rel::new(table), Rel::new(index)],
        );
        or_raise(
            OpenIndex::new(Rel::new(index))
                .and_then(|mut open| worker.run(&mut open, outcome, || ())),
        );
        pg_sys::InstrEndParallelQuery(&mut outcome.buffers, &mut outcome.wal);
        pg_sys::index_close(index, index_lock);
        pg_sys::table_close(table, table_lock);
    }
}
