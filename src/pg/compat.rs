//! Everything whose form depends on the server's major version.

use std::ffi::{CStr, c_void};

use pgrx::pg_sys::{self, Buffer, ForkNumber, Oid};

use super::planner::{Expr, Planner};
use super::{IndexScan, Rel};

/// Whether changes to a relation's main fork go to WAL: the server's `RelationNeedsWAL`.
#[inline]
pub fn needs_wal(relation: Rel) -> bool {
    let data = relation.data();
    let new_file = cfg_select! {
        feature = "pg15" => data.rd_firstRelfilenodeSubid,
        _ => data.rd_firstRelfilelocatorSubid,
    };
    let is_new = data.rd_createSubid != 0 || new_file != 0;
    // SAFETY: the setting changes only at start-up.
    let archived = unsafe { pg_sys::wal_level } >= pg_sys::WalLevel::WAL_LEVEL_REPLICA as i32;
    relation.class().relpersistence as u8 == pg_sys::RELPERSISTENCE_PERMANENT
        && (archived || !is_new)
}

/// Adds a page of zeros to a fork, and gives it pinned and exclusively locked.
///
/// # Safety
/// The caller holds the relation's extension lock.
pub unsafe fn extend(relation: Rel, fork: ForkNumber::Type) -> Buffer {
    let (raw, ring) = (relation.raw(), std::ptr::null_mut());
    // SAFETY: the relation is open, and nobody else extends it.
    unsafe {
        cfg_select! {
            feature = "pg15" => {
                let mode = pg_sys::ReadBufferMode::RBM_ZERO_AND_LOCK;
                pg_sys::ReadBufferExtended(raw, fork, pg_sys::InvalidBlockNumber, mode, ring)
            }
            _ => {
                use pg_sys::ExtendBufferedFlags::{EB_LOCK_FIRST, EB_SKIP_EXTENSION_LOCK};
                let target = pg_sys::BufferManagerRelation { rel: raw, ..Default::default() };
                pg_sys::ExtendBufferedRel(target, fork, ring, EB_LOCK_FIRST | EB_SKIP_EXTENSION_LOCK)
            }
        }
    }
}

/// What names a relation's files.
pub type RelationFile = cfg_select! {
    feature = "pg15" => { pg_sys::RelFileNode }
    _ => { pg_sys::RelFileLocator }
};

/// Pins `buffer` if it still holds that block, and counts the hit as `ReadBuffer` would.
///
/// # Safety
/// `buffer` is the number of a shared buffer. `read_recent` is the server's `ReadRecentBuffer`, guarded or not.
#[inline(always)]
pub unsafe fn pin_recent(
    read_recent: impl FnOnce(RelationFile, ForkNumber::Type, pg_sys::BlockNumber, Buffer) -> bool,
    relation: Rel,
    fork: ForkNumber::Type,
    block: pg_sys::BlockNumber,
    buffer: Buffer,
) -> bool {
    let file = cfg_select! {
        feature = "pg15" => relation.data().rd_node,
        _ => relation.data().rd_locator,
    };
    // A temporary relation's file can have the number of a shared one.
    let is_shared = relation.class().relpersistence as u8 != pg_sys::RELPERSISTENCE_TEMP;
    // SAFETY: the relation is open, and its counters are null or live.
    unsafe {
        let status = relation.data().pgstat_info;
        let is_counted = !status.is_null() || !relation.data().pgstat_enabled;
        let is_pinned = is_shared && is_counted && read_recent(file, fork, block, buffer);
        if let Some(status) = status.as_mut().filter(|_| is_pinned) {
            let counters = cfg_select! {
                feature = "pg15" => [&mut status.t_counts.t_blocks_fetched, &mut status.t_counts.t_blocks_hit],
                _ => [&mut status.counts.blocks_fetched, &mut status.counts.blocks_hit],
            };
            counters.into_iter().for_each(|counter| *counter += 1);
        }
        is_pinned
    }
}

/// A command that keeps to the cost limit of VACUUM.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Maintenance {
    Vacuum,
    Analyze,
}

impl Maintenance {
    /// Sleeps if the command has used up its cost budget, and checks for interrupts.
    pub fn delay_point(self) {
        // SAFETY: it has no preconditions.
        unsafe {
            cfg_select! {
                feature = "pg18" => pg_sys::vacuum_delay_point(self == Self::Analyze),
                _ => pg_sys::vacuum_delay_point(),
            }
        }
    }
}

/// Appends to a temporary file.
///
/// # Safety
/// `file` is open.
pub unsafe fn write_file(file: *mut pg_sys::BufFile, bytes: &[u8]) {
    // SAFETY: the server only reads them.
    unsafe { pg_sys::BufFileWrite(file, bytes.as_ptr().cast_mut().cast::<c_void>(), bytes.len()) }
}

/// The attributes of a tuple descriptor.
///
/// # Safety
/// `descriptor` outlives the result.
pub unsafe fn attributes<'a>(descriptor: pg_sys::TupleDesc) -> &'a [pg_sys::FormData_pg_attribute] {
    // SAFETY: a descriptor ends in an array of `natts` attributes. From 18 on, as many compact
    // ones come before it.
    unsafe {
        let count = (*descriptor).natts as usize;
        let first = cfg_select! {
            feature = "pg18" => (*descriptor).compact_attrs.as_ptr().add(count).cast(),
            _ => (*descriptor).attrs.as_ptr(),
        };
        std::slice::from_raw_parts(first, count)
    }
}

/// Counts a search in `pg_stat_all_indexes` and, from 18 on, in `EXPLAIN ANALYZE`.
#[inline]
pub fn count_index_scan(scan: IndexScan<'_>) {
    let index = scan.index();
    // SAFETY: a scan has its index open, and each set of counters is null or live.
    unsafe {
        if index.data().pgstat_info.is_null() && index.data().pgstat_enabled {
            pg_sys::pgstat_assoc_relation(index.raw());
        }
        if let Some(status) = index.data().pgstat_info.as_mut() {
            cfg_select! {
                feature = "pg15" => { status.t_counts.t_numscans += 1; }
                _ => { status.counts.numscans += 1; }
            }
        }
        #[cfg(feature = "pg18")]
        if let Some(instrument) = scan.data().instrument.as_mut() {
            instrument.nsearches += 1;
        }
    }
}

/// Adds to `idx_tup_read` some entries that a scan has not returned.
pub fn count_index_entries(index: Rel, entries: u64) {
    // SAFETY: the index is open, and its counters are null or live.
    if let Some(status) = unsafe { index.data().pgstat_info.as_mut() } {
        cfg_select! {
            feature = "pg15" => { status.t_counts.t_tuples_returned += entries as i64; }
            _ => { status.counts.tuples_returned += entries as i64; }
        }
    }
}

/// Says that a method builds in parallel, and that its parallel scans share a `Shared`.
pub fn declare_parallelism<Shared>(routine: &mut pg_sys::IndexAmRoutine) {
    extern "C-unwind" fn size<Shared>(
        #[cfg(feature = "pg18")] _index: pg_sys::Relation,
        #[cfg(any(feature = "pg17", feature = "pg18"))] _keys: std::ffi::c_int,
        #[cfg(any(feature = "pg17", feature = "pg18"))] _orders: std::ffi::c_int,
    ) -> pg_sys::Size {
        size_of::<Shared>()
    }

    routine.amcanparallel = true;
    routine.amestimateparallelscan = Some(size::<Shared>);
    #[cfg(any(feature = "pg17", feature = "pg18"))]
    {
        routine.amcanbuildparallel = true;
    }
}

/// Where the `Shared` of [`declare_parallelism`] is, if the scan is parallel.
#[inline]
pub fn parallel_scan_state(scan: IndexScan<'_>) -> Option<*mut c_void> {
    let scan = scan.data();
    // SAFETY: it is null, or in a segment that stays mapped while the scan runs.
    let header = unsafe { scan.parallel_scan.as_ref() }?;
    let offset = cfg_select! {
        feature = "pg18" => header.ps_offset_am,
        _ => header.ps_offset,
    };
    Some(scan.parallel_scan.wrapping_byte_add(offset).cast())
}

/// How many workers the build of an index on `table` should ask for.
pub fn build_workers(table: Rel, index: Rel, info: &pg_sys::IndexInfo) -> i32 {
    if cfg!(any(feature = "pg15", feature = "pg16")) {
        // These plan workers for B-trees only.
        // SAFETY: both relations are open and locked.
        unsafe { pg_sys::plan_create_index_workers(table.data().rd_id, index.data().rd_id) }
    } else {
        info.ii_ParallelWorkers
    }
}

/// Whether the current user may call a function.
pub fn may_execute(function: Oid) -> bool {
    let mode = pg_sys::ACL_EXECUTE as _;
    // SAFETY: these only look up the catalog.
    let verdict = unsafe {
        let user = pg_sys::GetUserId();
        cfg_select! {
            feature = "pg15" => pg_sys::pg_proc_aclcheck(function, user, mode),
            _ => pg_sys::object_aclcheck(pg_sys::ProcedureRelationId, function, user, mode),
        }
    };
    verdict == pg_sys::AclResult::ACLCHECK_OK
}

/// Whether an operator is one of a B-tree's, or the negation of its equality.
pub fn is_comparison(operator: Oid) -> bool {
    // SAFETY: these only look up the catalog.
    let meanings = unsafe {
        cfg_select! {
            feature = "pg18" => pg_sys::get_op_index_interpretation(operator),
            _ => pg_sys::get_op_btree_interpretation(operator),
        }
    };
    !meanings.is_null()
}

/// The statistics target that a column has been given, if any.
pub fn statistics_target(table: Oid, column: pg_sys::AttrNumber) -> Option<u32> {
    // SAFETY: these only look up the catalog, and the value is copied before its row is released.
    let target = unsafe {
        cfg_select! {
            any(feature = "pg15", feature = "pg16") => pg_sys::get_attstattarget(table, column),
            _ => {{
                let (cache, mut is_null) = (pg_sys::SysCacheIdentifier::ATTNUM as i32, false);
                let row = pg_sys::SearchSysCache2(cache, table.into(), column.into());
                if row.is_null() {
                    return None;
                }
                let field = pg_sys::Anum_pg_attribute_attstattarget as pg_sys::AttrNumber;
                let target = pg_sys::SysCacheGetAttr(cache, row, field, &mut is_null);
                pg_sys::ReleaseSysCache(row);
                if is_null { -1 } else { target.value() as i16 }
            }}
        }
    };
    target.try_into().ok()
}

/// The statistics target of the column that ANALYZE is working on.
///
/// # Safety
/// `stats` is the record of a running ANALYZE.
pub unsafe fn analyze_target(stats: *const pg_sys::VacAttrStats) -> usize {
    // SAFETY: the record is live, and so is its attribute.
    let target = unsafe {
        cfg_select! {
            any(feature = "pg15", feature = "pg16") => (*(*stats).attr).attstattarget,
            _ => (*stats).attstattarget,
        }
    };
    target.try_into().unwrap_or(0)
}

/// Whether `old_snapshot_threshold`, which 17 drops, is on. It lets VACUUM remove entries that an
/// old snapshot still needs. A search with such a snapshot must fail, rather than miss rows.
#[inline]
pub fn snapshots_expire() -> bool {
    cfg_select! {
        // SAFETY: it changes only at start-up.
        any(feature = "pg15", feature = "pg16") => unsafe { pg_sys::old_snapshot_threshold >= 0 },
        _ => false,
    }
}

/// The server's `TestForOldSnapshot`, for the running query.
///
/// # Safety
/// `page` is a page of `index`, and is locked.
#[cold]
#[cfg_attr(any(feature = "pg17", feature = "pg18"), expect(unused_variables))]
pub unsafe fn check_snapshot_age(index: Rel, page: *const u8) {
    #[cfg(any(feature = "pg15", feature = "pg16"))]
    // SAFETY: a page starts with the two halves of its LSN, which the lock keeps still. The active
    // snapshot lives as long as the query.
    unsafe {
        if !pg_sys::ActiveSnapshotSet() {
            return;
        }
        let (snapshot, [high, low]) = (pg_sys::GetActiveSnapshot(), page.cast::<[u32; 2]>().read());
        if (1..u64::from(high) << 32 | u64::from(low)).contains(&(*snapshot).lsn) {
            pg_sys::TestForOldSnapshot_impl(snapshot, index.raw());
        }
    }
}

/// Hands an input function's error to a caller that goes on after it, as `pg_input_is_valid` and
/// `COPY ... ON_ERROR` do from 16 on. Says whether the caller is of that kind.
///
/// # Safety
/// `call` is the running call.
#[cfg_attr(feature = "pg15", expect(unused_variables))]
pub unsafe fn save_error(
    call: pg_sys::FunctionCallInfo,
    state: pgrx::PgSqlErrorCode,
    message: &CStr,
    [detail, hint]: [Option<&CStr>; 2],
) -> bool {
    #[cfg(not(feature = "pg15"))]
    // SAFETY: the context is null or a node, and the server copies the strings. The guarded
    // closure holds nothing that needs dropping.
    unsafe {
        use std::ffi::{c_char, c_int};
        unsafe extern "C-unwind" {
            fn errcode(state: c_int) -> c_int;
            fn errmsg(format: *const c_char, ...) -> c_int;
            fn errdetail(format: *const c_char, ...) -> c_int;
            fn errhint(format: *const c_char, ...) -> c_int;
        }
        let context = (*call).context;
        if !context.is_null() && (*context).type_ == pg_sys::NodeTag::T_ErrorSaveContext {
            if pg_sys::errsave_start(context, std::ptr::null()) {
                pg_sys::ffi::pg_guard_ffi_boundary(|| {
                    errcode(state as c_int);
                    errmsg(c"%s".as_ptr(), message.as_ptr());
                    detail.map(|text| errdetail(c"%s".as_ptr(), text.as_ptr()));
                    hint.map(|text| errhint(c"%s".as_ptr(), text.as_ptr()))
                });
                pg_sys::errsave_finish(context, c"compat.rs".as_ptr(), 0, c"nirtree".as_ptr());
            }
            return true;
        }
    }
    false
}

/// The server's `make_simple_restrictinfo`.
pub(super) fn restriction_of<'a>(
    planner: Planner<'a>,
    condition: Expr<'a>,
) -> *mut pg_sys::RestrictInfo {
    let (root, clause, none) = (planner.raw(), condition.raw().cast(), std::ptr::null_mut());
    // SAFETY: the condition is of the planner's query.
    unsafe {
        cfg_select! {
            feature = "pg15" => pg_sys::make_restrictinfo(root, clause, true, false, false, 0, none, none, none),
            _ => pg_sys::make_restrictinfo(root, clause, true, false, false, false, 0, none, none, none),
        }
    }
}
