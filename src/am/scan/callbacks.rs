//! The callbacks of a scan. Each wraps its arguments and calls [`Scan`].

use std::ffi::{c_int, c_void};

use pgrx::pg_sys::{self, IndexAmRoutine, IndexScanDesc, ScanKey};
use pgrx::{PgMemoryContexts, pg_guard};

use super::parallel::Shared;
use super::{Scan, Tally};
use crate::pg::{IndexScan, Rel, RowFetcher, Scratch, compat, or_raise};

/// Fills in the part of a method's routine that is for scans.
pub fn set_callbacks(routine: &mut IndexAmRoutine) {
    routine.ambeginscan = Some(begin);
    routine.amrescan = Some(rescan);
    routine.amgettuple = Some(get_tuple);
    routine.amgetbitmap = Some(get_bitmap);
    routine.amendscan = Some(end);
    compat::declare_parallelism::<Shared>(routine);
    routine.aminitparallelscan = Some(init_parallel);
    routine.amparallelrescan = Some(rescan_parallel);
}

/// Whether a relation is an index, or a partitioned index, of one of our methods.
#[inline]
pub fn is_ours(relation: Rel) -> bool {
    relation.scan_function() == Some(begin as *const ())
}

/// What a descriptor's `opaque` points to.
struct Opaque {
    state: Scan,
    /// Deleting this drops the state, whether the scan ends or its transaction aborts.
    memory: pg_sys::MemoryContext,
}

/// # Safety
/// [`begin`] made `descriptor`, and [`end`] has not seen it. No earlier result is still in use.
#[inline(always)]
unsafe fn parts<'a>(descriptor: IndexScanDesc) -> (IndexScan<'a>, &'a mut Scan) {
    // SAFETY: `begin` set the pointer, and only `end` frees what it points to.
    unsafe { (IndexScan::new(descriptor), &mut (*(*descriptor).opaque.cast::<Opaque>()).state) }
}

/// What a scan has tallied since the last call.
///
/// # Safety
/// `descriptor` is of a scan of one of our indexes, which has not ended and is in no callback.
pub unsafe fn take_tally(descriptor: IndexScanDesc) -> Tally {
    // SAFETY: [`begin`] makes every such descriptor.
    let (scan, state) = unsafe { parts(descriptor) };
    let tally = std::mem::take(&mut state.unordered.tally);
    compat::count_index_entries(scan.index(), tally.counted);
    tally
}

#[pg_guard]
unsafe extern "C-unwind" fn begin(
    index: pg_sys::Relation,
    keys: c_int,
    order_bys: c_int,
) -> IndexScanDesc {
    let (name, first, most) =
        (c"nirtree scan".as_ptr(), pg_sys::ALLOCSET_SMALL_INITSIZE, pg_sys::ALLOCSET_SMALL_MAXSIZE);
    // SAFETY: the server keeps the index open until the scan ends, and calls `rescan` before it asks
    // for rows. The state has a context of its own, since one statement may begin millions of scans.
    unsafe {
        let scan = IndexScan::begin(Rel::new(index), keys, order_bys);
        let parent = pg_sys::CurrentMemoryContext;
        let memory = pg_sys::AllocSetContextCreateInternal(parent, name, 0, first as _, most as _);
        let state = or_raise(Scan::new(scan, RowFetcher::new(memory), Scratch::new(memory)));
        let opaque =
            PgMemoryContexts::For(memory).leak_and_drop_on_delete(Opaque { state, memory });
        (*scan.raw()).opaque = opaque.cast();
        scan.raw()
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn rescan(
    descriptor: IndexScanDesc,
    keys: ScanKey,
    _key_count: c_int,
    order_bys: ScanKey,
    _order_by_count: c_int,
) {
    // SAFETY: the server passes our descriptor, and as many keys as the scan began with, or none.
    unsafe {
        let (scan, state) = parts(descriptor);
        or_raise(state.stop());
        scan.set_keys(keys, order_bys);
    }
}

/// Most rows are ready to return. For those this skips pgrx's guard, which costs as much as they do.
unsafe extern "C-unwind" fn get_tuple(
    descriptor: IndexScanDesc,
    _direction: pg_sys::ScanDirection::Type,
) -> bool {
    #[pg_guard]
    #[inline(never)]
    unsafe extern "C-unwind" fn guarded(descriptor: IndexScanDesc) -> bool {
        // SAFETY: the server passes our descriptor.
        let (scan, state) = unsafe { parts(descriptor) };
        or_raise(state.next_row(scan))
    }

    // SAFETY: the server passes our descriptor. This frame has nothing to drop.
    unsafe {
        let (scan, state) = parts(descriptor);
        let prefetcher = state.context.row_prefetcher;
        prefetcher.inspect(|it| it.learn(scan));
        let has_row = state.unordered.next_if_ready(scan) || guarded(descriptor);
        if let Some(prefetcher) = prefetcher.filter(|_| has_row) {
            prefetcher.pin_page(scan);
        }
        has_row
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn get_bitmap(
    descriptor: IndexScanDesc,
    bitmap: *mut pg_sys::TIDBitmap,
) -> i64 {
    // SAFETY: the server passes our descriptor.
    let (scan, state) = unsafe { parts(descriptor) };
    let mut count = 0;
    or_raise(state.all_rows(scan, |tids, recheck| {
        count += tids.len() as i64;
        // SAFETY: the bitmap is the server's, and it only reads the TIDs.
        unsafe { pg_sys::tbm_add_tuples(bitmap, tids.as_mut_ptr(), tids.len() as c_int, recheck) }
    }));
    count
}

#[pg_guard]
unsafe extern "C-unwind" fn end(descriptor: IndexScanDesc) {
    // SAFETY: the server passes our descriptor, and uses nothing of the state afterwards.
    unsafe {
        or_raise(parts(descriptor).1.end());
        let opaque = std::mem::take(&mut (*descriptor).opaque);
        pg_sys::MemoryContextDelete((*opaque.cast::<Opaque>()).memory);
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn init_parallel(target: *mut c_void) {
    // SAFETY: the server passes aligned room of the size that we declared.
    unsafe { Shared::init(target.cast()) }
}

#[pg_guard]
unsafe extern "C-unwind" fn rescan_parallel(descriptor: IndexScanDesc) {
    // SAFETY: the server passes the leader's descriptor.
    if let Some(shared) = Shared::of(unsafe { IndexScan::new(descriptor) }) {
        shared.reset();
    }
}
