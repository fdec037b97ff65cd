//! Plain, index-only, ordered and bitmap scans.

mod conditions;
mod ordered;
mod output;
pub(super) mod parallel;
mod prefetch;
mod recheck;
mod strays;
mod unordered;
mod visibility;

use std::ffi::c_int;
use std::slice;

use pgrx::pg_sys::{self, IndexScanDesc, IndexScanDescData, ScanKey, ScanKeyData};
use pgrx::{PgMemoryContexts, pg_guard};

use super::OpenIndex;
use crate::error::{SqlResult, or_raise};
use crate::pg::{self, Rel, RowFetcher, Scratch};
use conditions::Conditions;
use ordered::Ordered;
use output::Output;
use strays::Strays;
use unordered::Unordered;
use visibility::Visibility;

/// What both kinds of scan work with.
struct Context {
    open: OpenIndex,
    conditions: Conditions,
    output: Output,
    visibility: Visibility,
    fetcher: RowFetcher,
    scratch: Scratch,
    /// Whether entries are flagged dead, and passed over if they are. Not on a standby.
    kills: bool,
}

struct Scan {
    context: Context,
    strays: Strays,
    unordered: Unordered,
    ordered: Option<Box<Ordered>>,
    /// Whether the keys have changed since the search was started.
    is_stale: bool,
    /// Whether another process runs this ordered scan.
    is_idle: bool,
    /// Deleting this drops the scan, whether it ends or its transaction aborts.
    memory: pg_sys::MemoryContext,
}

/// # Safety
/// `begin` made `descriptor`, and `end` has not seen it.
#[inline]
unsafe fn parts<'a>(descriptor: IndexScanDesc) -> (&'a mut IndexScanDescData, &'a mut Scan) {
    // SAFETY: as the caller promises.
    unsafe { (&mut *descriptor, &mut *(*descriptor).opaque.cast()) }
}

/// # Safety
/// `keys` has `count` keys that outlive the result, or `count` is 0.
#[inline]
unsafe fn keys<'a>(keys: ScanKey, count: c_int) -> &'a mut [ScanKeyData] {
    // SAFETY: as the caller promises.
    if count > 0 { unsafe { slice::from_raw_parts_mut(keys, count as usize) } } else { &mut [] }
}

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn begin(
    index: pg_sys::Relation,
    keys: c_int,
    orders: c_int,
) -> IndexScanDesc {
    // SAFETY: the server keeps the index open until the scan ends. The state has a context of its
    // own, since one statement may begin and end millions of scans.
    unsafe {
        let descriptor = pg_sys::RelationGetIndexScan(index, keys, orders);
        let open = or_raise(OpenIndex::new(Rel::new(index)));
        let (least, first, most) =
            (0, pg_sys::ALLOCSET_SMALL_INITSIZE, pg_sys::ALLOCSET_SMALL_MAXSIZE);
        let parent = pg_sys::CurrentMemoryContext;
        let memory = pg_sys::AllocSetContextCreateInternal(
            parent,
            c"nirtree scan".as_ptr(),
            least,
            first as _,
            most as _,
        );
        (*descriptor).xs_itupdesc = (*index).rd_att;
        let context = Context {
            output: Output::default(),
            kills: (*descriptor).ignore_killed_tuples,
            open,
            conditions: Conditions::default(),
            visibility: Visibility::default(),
            fetcher: RowFetcher::new(memory),
            scratch: Scratch::new(memory),
        };
        let ordered = (orders > 0).then(|| Box::new(Ordered::new(&mut *descriptor)));
        let scan = Scan {
            context,
            strays: Strays::default(),
            unordered: Unordered::default(),
            ordered,
            is_stale: true,
            is_idle: false,
            memory,
        };
        (*descriptor).opaque = PgMemoryContexts::For(memory).leak_and_drop_on_delete(scan).cast();
        descriptor
    }
}

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn rescan(
    descriptor: IndexScanDesc,
    new_keys: ScanKey,
    _key_count: c_int,
    new_orders: ScanKey,
    _order_count: c_int,
) {
    // SAFETY: the server passes our descriptor, and as many keys as the scan began with, or none.
    unsafe {
        let (descriptor, scan) = parts(descriptor);
        or_raise(scan.stop());
        if !new_keys.is_null() && descriptor.numberOfKeys > 0 {
            new_keys.copy_to(descriptor.keyData, descriptor.numberOfKeys as usize);
        }
        if !new_orders.is_null() && descriptor.numberOfOrderBys > 0 {
            new_orders.copy_to(descriptor.orderByData, descriptor.numberOfOrderBys as usize);
        }
    }
}

pub(super) unsafe extern "C-unwind" fn next_tuple(
    descriptor: IndexScanDesc,
    _direction: pg_sys::ScanDirection::Type,
) -> bool {
    #[pg_guard]
    #[inline(never)]
    unsafe extern "C-unwind" fn guarded(descriptor: IndexScanDesc) -> bool {
        // SAFETY: the server passes our descriptor.
        let (descriptor, scan) = unsafe { parts(descriptor) };
        or_raise(scan.next_tuple(descriptor))
    }

    // SAFETY: the server passes our descriptor.
    unsafe {
        let (data, scan) = parts(descriptor);
        scan.unordered.next_if_ready(data) || guarded(descriptor)
    }
}

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn bitmap(
    descriptor: IndexScanDesc,
    bitmap: *mut pg_sys::TIDBitmap,
) -> i64 {
    // SAFETY: the server passes our descriptor.
    let (descriptor, scan) = unsafe { parts(descriptor) };
    or_raise(scan.start(descriptor));
    let mut count = 0;
    or_raise(scan.unordered.drain(&mut scan.context, descriptor, |tids, recheck| {
        count += tids.len() as i64;
        // SAFETY: the bitmap is the server's, and it only reads the TIDs.
        unsafe { pg_sys::tbm_add_tuples(bitmap, tids.as_mut_ptr(), tids.len() as c_int, recheck) }
    }));
    count
}

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn end(descriptor: IndexScanDesc) {
    // SAFETY: the server passes our descriptor, and uses nothing of the state afterwards.
    unsafe {
        let (descriptor, scan) = parts(descriptor);
        or_raise(scan.stop());
        scan.context.visibility.release();
        scan.context.fetcher.release();
        scan.context.open.remember();
        descriptor.opaque = std::ptr::null_mut();
        pg_sys::MemoryContextDelete(scan.memory);
    }
}

impl Scan {
    #[inline]
    fn next_tuple(&mut self, descriptor: &mut IndexScanDescData) -> SqlResult<bool> {
        if self.is_stale {
            self.start(descriptor)?;
        }
        match &mut self.ordered {
            None => self.unordered.next(&mut self.context, descriptor),
            Some(_) if self.is_idle => Ok(false),
            Some(ordered) => ordered.next(&mut self.context, descriptor),
        }
    }

    fn start(&mut self, descriptor: &mut IndexScanDescData) -> SqlResult<()> {
        let open = &mut self.context.open;
        let snapshot = descriptor.xs_snapshot;
        // SAFETY: a running scan has a snapshot and its keys. The statistics are null or live.
        let (is_mvcc, conditions_given) = unsafe {
            open.store.snapshot = Some(snapshot);
            if !open.is_settled() {
                // The keyed tree has no page to lock yet.
                pg::PredicateLockRelation(open.rel.raw(), snapshot);
                open.refresh()?;
            }
            pg::compat::count_index_scan(descriptor);
            let is_mvcc = (*snapshot).snapshot_type == pg_sys::SnapshotType::SNAPSHOT_MVCC;
            (is_mvcc, keys(descriptor.keyData, descriptor.numberOfKeys))
        };
        self.context.conditions.strays = self.strays.columns(&self.context, is_mvcc)?;
        let Context { open, conditions, .. } = &mut self.context;
        // SAFETY: the keys are of operators in their columns' classes.
        unsafe { conditions.set(open, conditions_given)? };
        // By the time a row is fetched, VACUUM may have given its place to another. An MVCC
        // snapshot cannot see that one. Any other snapshot can, so the row has to be checked.
        conditions.needs_recheck |= !is_mvcc && !conditions_given.is_empty();
        self.is_stale = false;
        let shared = parallel::Shared::of(descriptor);
        match (&mut self.ordered, shared) {
            (None, None) => self.unordered.start(&self.context, descriptor),
            (None, Some(shared)) => {
                self.unordered.start_shared(&self.context, descriptor, shared)?
            }
            (Some(ordered), _) => {
                // A best-first search does not divide. One participant does it all.
                self.is_idle = shared.is_some_and(|shared| !shared.is_first());
                ordered.start(&mut self.context, descriptor)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn stop(&mut self) -> SqlResult<()> {
        self.is_stale = true;
        match &mut self.ordered {
            None => self.unordered.leave_leaf(&self.context),
            Some(ordered) => ordered.stop(&self.context),
        }
    }
}
