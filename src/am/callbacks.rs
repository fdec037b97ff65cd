//! The methods' table of callbacks, and those outside scans. Each wraps its arguments and calls safe code.

use std::ffi::{c_char, c_int, c_void};
use std::ptr::null_mut;

use nirtree_pages::{Method, RowId};
use pgrx::pg_sys::{
    self, Datum, IndexAmRoutine, IndexBulkDeleteResult, IndexInfo, IndexVacuumInfo,
};
use pgrx::{PgBox, pg_guard};

use super::{build, insert, options, properties, scan, vacuum, validate};
use crate::pg::{
    IndexedRows, Rel, SUPPORT_FUNCTION, StatementCache, Values, or_raise, row_id, tid,
};
use crate::storage::BufferRing;

/// What a method's handler returns. Only the build differs between the methods. After that, the
/// metapage says which one it is.
pub fn routine(method: Method, estimate_cost: pg_sys::amcostestimate_function) -> Datum {
    // SAFETY: a routine of zeros has no capability and no callback.
    let mut routine =
        unsafe { PgBox::<IndexAmRoutine>::alloc_node(pg_sys::NodeTag::T_IndexAmRoutine) };
    routine.amsupport = SUPPORT_FUNCTION;
    routine.amcanorderbyop = true;
    routine.amcanmulticol = method != Method::Er;
    routine.amoptionalkey = true;
    routine.amsearchnulls = true;
    routine.amclusterable = true;
    routine.ampredlocks = true;
    routine.amcaninclude = true;
    routine.amparallelvacuumoptions = (pg_sys::VACUUM_OPTION_PARALLEL_BULKDEL
        | pg_sys::VACUUM_OPTION_PARALLEL_COND_CLEANUP) as u8;

    match method {
        Method::Nir => set_build::<0>(&mut routine),
        Method::RrStar => set_build::<1>(&mut routine),
        Method::Er => set_build::<2>(&mut routine),
    }
    routine.ambuildphasename = Some(build_phase_name);
    routine.aminsert = Some(insert);
    routine.ambulkdelete = Some(bulk_delete);
    routine.amvacuumcleanup = Some(vacuum_cleanup);
    routine.amcanreturn = Some(can_return);
    routine.amproperty = Some(property);
    routine.amcostestimate = estimate_cost;
    routine.amoptions = Some(options::parse);
    routine.amvalidate = Some(validate);
    scan::set_callbacks(&mut routine);
    Datum::from(routine.into_pg())
}

const METHODS: [Method; 3] = [Method::Nir, Method::RrStar, Method::Er];

/// Sets the callbacks that build an index of `METHODS[METHOD]`.
fn set_build<const METHOD: usize>(routine: &mut IndexAmRoutine) {
    routine.ambuild = Some(build::<METHOD>);
    routine.ambuildempty = Some(build_empty::<METHOD>);
}

#[pg_guard]
unsafe extern "C-unwind" fn build<const METHOD: usize>(
    table: pg_sys::Relation,
    index: pg_sys::Relation,
    info: *mut IndexInfo,
) -> *mut pg_sys::IndexBuildResult {
    // SAFETY: the server has both open, and `info` describes the index.
    let rows = unsafe { IndexedRows::new(Rel::new(table), Rel::new(index), info) };
    let totals = or_raise(build::build(METHODS[METHOD], rows));
    // SAFETY: the result is two plain numbers.
    let mut result = unsafe { PgBox::<pg_sys::IndexBuildResult>::alloc0() };
    (result.heap_tuples, result.index_tuples) = (totals.table_rows, totals.index_rows);
    result.into_pg()
}

#[pg_guard]
unsafe extern "C-unwind" fn build_empty<const METHOD: usize>(index: pg_sys::Relation) {
    // SAFETY: the server has it open.
    or_raise(build::build_empty(METHODS[METHOD], unsafe { Rel::new(index) }));
}

#[pg_guard]
extern "C-unwind" fn build_phase_name(phase: i64) -> *mut c_char {
    build::phase_name(phase).map_or(null_mut(), |name| name.as_ptr().cast_mut())
}

#[pg_guard]
#[allow(clippy::too_many_arguments)]
unsafe extern "C-unwind" fn insert(
    index: pg_sys::Relation,
    values: *mut Datum,
    nulls: *mut bool,
    tid: pg_sys::ItemPointer,
    table: pg_sys::Relation,
    _check_unique: pg_sys::IndexUniqueCheck::Type,
    _unchanged: bool,
    info: *mut IndexInfo,
) -> bool {
    // SAFETY: the executor keeps both relations open and locked for as long as `info`, so nothing can
    // empty or replace the index in between. It passes a value for each of the index's columns.
    unsafe {
        let (index, table) = (Rel::new(index), Rel::new(table));
        let values = Values::new(index.attributes(), values, nulls);
        or_raise(insert::insert(index, table, row_id(*tid), values, StatementCache::new(info)));
    }
    false
}

/// Wraps the arguments of either step of VACUUM.
///
/// # Safety
/// They are the server's: `stats` is null, or the result of an earlier step of the same VACUUM.
unsafe fn vacuum_step<'a>(
    info: &IndexVacuumInfo,
    stats: *mut IndexBulkDeleteResult,
) -> vacuum::Step<'a> {
    // SAFETY: the server has the index open, and keeps the ring. The statistics are plain numbers.
    unsafe {
        let new = || &mut *PgBox::<IndexBulkDeleteResult>::alloc0().into_pg();
        let (index, ring) = (Rel::new(info.index), BufferRing::new(info.strategy));
        vacuum::Step { index, ring, stats: stats.as_mut().unwrap_or_else(new) }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn bulk_delete(
    info: *mut IndexVacuumInfo,
    stats: *mut IndexBulkDeleteResult,
    callback: pg_sys::IndexBulkDeleteCallback,
    state: *mut c_void,
) -> *mut IndexBulkDeleteResult {
    let callback = callback.expect("the server says which rows are dead");
    let find_dead = |rows: &[RowId], dead: &mut [bool]| {
        // SAFETY: the callback takes its own state. One guard serves a whole leaf, and the loop
        // holds nothing that needs dropping.
        unsafe {
            pg_sys::ffi::pg_guard_ffi_boundary(|| {
                for (row, dead) in rows.iter().zip(dead) {
                    *dead = callback(&mut tid(*row), state);
                }
            });
        }
    };
    // SAFETY: the arguments are the server's.
    let mut step = unsafe { vacuum_step(&*info, stats) };
    or_raise(step.bulk_delete(find_dead));
    step.stats
}

#[pg_guard]
unsafe extern "C-unwind" fn vacuum_cleanup(
    info: *mut IndexVacuumInfo,
    stats: *mut IndexBulkDeleteResult,
) -> *mut IndexBulkDeleteResult {
    // SAFETY: the server describes the running VACUUM.
    let info = unsafe { &*info };
    if info.analyze_only {
        return stats;
    }
    // SAFETY: the arguments are the server's.
    let mut step = unsafe { vacuum_step(info, stats) };
    let table_rows = (!info.estimated_count).then_some(info.num_heap_tuples);
    or_raise(step.clean_up(!stats.is_null(), table_rows));
    step.stats
}

#[pg_guard]
unsafe extern "C-unwind" fn can_return(index: pg_sys::Relation, column: c_int) -> bool {
    // SAFETY: the server has the index open.
    or_raise(properties::can_return(unsafe { Rel::new(index) }, column as usize - 1))
}

/// The server answers for every property but `distance_orderable`.
#[pg_guard]
unsafe extern "C-unwind" fn property(
    index: pg_sys::Oid,
    column: c_int,
    property: pg_sys::IndexAMProperty::Type,
    _name: *const c_char,
    result: *mut bool,
    _is_null: *mut bool,
) -> bool {
    let is_ours = property == pg_sys::IndexAMProperty::AMPROP_DISTANCE_ORDERABLE && column > 0;
    if is_ours {
        // SAFETY: the server passes a place for the result.
        unsafe { *result = properties::is_distance_orderable(index, column as usize - 1) };
    }
    is_ours
}

#[pg_guard]
extern "C-unwind" fn validate(class: pg_sys::Oid) -> bool {
    validate::validate(class)
}
