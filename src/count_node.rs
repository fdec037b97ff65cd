//! The plan node `Index Count`, which gives `count(*)` over plain index scans, or a nested loop over one.
//!
//! It marks each scan with [`COUNT_ONLY`]. The scan then tallies the entries that need no look at the table,
//! and returns only the others. The server fetches and rechecks those as usual, and this node counts what is left.

use std::ffi::{CStr, c_int};
use std::ptr::null_mut;

use pgrx::pg_guard;
use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, CustomScan, CustomScanState, List, NodeTag, PlanState, TupleTableSlot};

use crate::am::{self, Tally};
use crate::pg::{COUNT_ONLY, Rel, list_of, members};

const NAME: &CStr = c"Index Count";

/// A table of callbacks, which nobody writes to.
struct Methods<T>(T);

// SAFETY: its pointers are to functions and to a static string.
unsafe impl<T> Sync for Methods<T> {}

static PATH: Methods<pg_sys::CustomPathMethods> = Methods(pg_sys::CustomPathMethods {
    CustomName: NAME.as_ptr(),
    PlanCustomPath: Some(plan),
    ReparameterizeCustomPathByChild: None,
});
static PLAN: Methods<pg_sys::CustomScanMethods> = Methods(pg_sys::CustomScanMethods {
    CustomName: NAME.as_ptr(),
    CreateCustomScanState: Some(create_state),
});
static EXECUTION: Methods<pg_sys::CustomExecMethods> = Methods(pg_sys::CustomExecMethods {
    CustomName: NAME.as_ptr(),
    BeginCustomScan: Some(begin),
    ExecCustomScan: Some(next_row),
    EndCustomScan: Some(end),
    ReScanCustomScan: Some(rescan),
    ExplainCustomScan: Some(explain),
    // SAFETY: the other callbacks are optional, and zero stands for none.
    ..unsafe { std::mem::zeroed() }
});

#[repr(C)]
struct State {
    server: CustomScanState,
    /// Whether it has given its one row.
    is_done: bool,
    /// That of all its runs.
    total: Tally,
}

/// Lets a parallel worker read a plan that has the node.
pub fn register() {
    // SAFETY: the table is static.
    unsafe { pg_sys::RegisterCustomScanMethods(&PLAN.0) }
}

/// For the node's path, whose target is just the aggregate and whose children give the rows. Its private list is the `HAVING` clause.
pub fn path_methods() -> *const pg_sys::CustomPathMethods {
    &PATH.0
}

#[pg_guard]
unsafe extern "C-unwind" fn plan(
    _root: *mut pg_sys::PlannerInfo,
    _table: *mut pg_sys::RelOptInfo,
    path: *mut pg_sys::CustomPath,
    target: *mut List,
    _conditions: *mut List,
    scans: *mut List,
) -> *mut pg_sys::Plan {
    // SAFETY: the node is made in the planner's memory, and a zero is valid in each other field.
    unsafe {
        let node = &mut *pg_sys::palloc0(size_of::<CustomScan>()).cast::<CustomScan>();
        (node.scan.plan.type_, node.scan.plan.targetlist) = (NodeTag::T_CustomScan, target);
        node.custom_scan_tlist = pg_sys::copyObjectImpl(target.cast()).cast();
        node.scan.plan.qual = (*path).custom_private;
        (node.custom_plans, node.methods) = (scans, &PLAN.0);
        (&raw mut *node).cast()
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn create_state(_plan: *mut CustomScan) -> *mut pg_sys::Node {
    // SAFETY: zeros are a valid state, which starts with the server's.
    unsafe {
        let state = pg_sys::palloc0(size_of::<State>()).cast::<CustomScanState>();
        ((*state).ss.ps.type_, (*state).methods) = (NodeTag::T_CustomScanState, &EXECUTION.0);
        state.cast()
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn begin(
    node: *mut CustomScanState,
    executor: *mut pg_sys::EState,
    flags: c_int,
) {
    // SAFETY: the node's plan is ours, and its children are plans. A scan has as many keys as it says.
    unsafe {
        let slot = (*node).ss.ss_ScanTupleSlot;
        assert!((*node).ss.ps.ps_ProjInfo.is_null() && (*(*slot).tts_tupleDescriptor).natts == 1);
        let plans = members((*(*node).ss.ps.plan.cast::<CustomScan>()).custom_plans);
        (*node).custom_ps = list_of(plans.map(|plan| pg_sys::ExecInitNode(plan, executor, flags)));
        for scan in members((*node).custom_ps).filter_map(|child| countable(child)) {
            (*(*scan).iss_ScanKeys).sk_flags |= COUNT_ONLY;
        }
    }
}

/// The scan of one of our indexes in a child, if each row that it finds is one that the child returns.
///
/// # Safety
/// `child` is an initialized node.
unsafe fn countable(child: *mut PlanState) -> Option<*mut pg_sys::IndexScanState> {
    // SAFETY: the tag tells the node's type. A join has an inner side. A scan's index is open, or null in a
    // mere `EXPLAIN`.
    unsafe {
        (*child).qual.is_null().then_some(())?;
        if (*child).type_ == NodeTag::T_NestLoopState {
            let (join, inner) = (&*child.cast::<pg_sys::JoinState>(), (*child).righttree);
            let returns_all = join.jointype == pg_sys::JoinType::JOIN_INNER
                && join.joinqual.is_null()
                && !join.single_match;
            return returns_all.then(|| countable(inner))?;
        }
        let scan = ((*child).type_ == NodeTag::T_IndexScanState)
            .then_some(child.cast::<pg_sys::IndexScanState>())?;
        let index = (*scan).iss_RelationDesc;
        ((*scan).iss_NumScanKeys > 0 && !index.is_null() && am::is_ours(Rel::new(index)))
            .then_some(scan)
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn next_row(node: *mut CustomScanState) -> *mut TupleTableSlot {
    // SAFETY: the node is one of ours, and its slot is a virtual one with a column of `int8`.
    unsafe {
        let (state, slot) = (node.cast::<State>(), (*node).ss.ss_ScanTupleSlot);
        if std::mem::replace(&mut (*state).is_done, true) {
            return null_mut();
        }
        let mut count = 0;
        for child in members::<PlanState>((*node).custom_ps) {
            count += rows_of(child);
            let descriptor = countable(child).map(|scan| (*scan).iss_ScanDesc);
            if let Some(descriptor) = descriptor.filter(|it| !it.is_null()) {
                let Tally { counted, fetched } = am::take_tally(descriptor);
                count += counted;
                (*state).total.counted += counted;
                (*state).total.fetched += fetched;
            }
        }
        (*(*slot).tts_values, *(*slot).tts_isnull) = (count.into(), false);
        (*slot).tts_flags |= pg_sys::TTS_FLAG_EMPTY as u16;
        pg_sys::ExecStoreVirtualTuple(slot);
        if passes_having(node) { slot } else { null_mut() }
    }
}

/// The server's `ExecQual`, on the node's row.
///
/// # Safety
/// `node` is initialized, and its slot is filled.
unsafe fn passes_having(node: *mut CustomScanState) -> bool {
    // SAFETY: a node has a context for expressions, and a condition gives no NULL.
    unsafe {
        let (condition, context) = ((*node).ss.ps.qual, (*node).ss.ps.ps_ExprContext);
        condition.is_null() || {
            pg_sys::MemoryContextReset((*context).ecxt_per_tuple_memory);
            (*context).ecxt_scantuple = (*node).ss.ss_ScanTupleSlot;
            let (evaluate, mut is_null) = ((*condition).evalfunc.expect("it is ready"), false);
            let outer = pg_sys::MemoryContextSwitchTo((*context).ecxt_per_tuple_memory);
            let result = pg_guard_ffi_boundary(|| evaluate(condition, context, &mut is_null));
            pg_sys::MemoryContextSwitchTo(outer);
            result.value() != 0
        }
    }
}

/// Runs a child to its end, as the server's `ExecProcNode` would.
///
/// # Safety
/// `child` is an initialized node.
unsafe fn rows_of(child: *mut PlanState) -> u64 {
    // SAFETY: a node has this callback, which gives null or a slot. The closure holds nothing to drop.
    unsafe {
        if !(*child).chgParam.is_null() {
            pg_sys::ExecReScan(child);
        }
        pg_guard_ffi_boundary(|| {
            let is_row =
                |slot: &TupleTableSlot| u32::from(slot.tts_flags) & pg_sys::TTS_FLAG_EMPTY == 0;
            let mut rows = 0;
            while (*child).ExecProcNode.and_then(|next| next(child).as_ref()).is_some_and(is_row) {
                rows += 1;
            }
            rows
        })
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn rescan(node: *mut CustomScanState) {
    // SAFETY: the node is one of ours. A child with changed parameters is rescanned when it next runs.
    unsafe {
        (*node.cast::<State>()).is_done = false;
        for child in members::<PlanState>((*node).custom_ps) {
            if !(*node).ss.ps.chgParam.is_null() {
                pg_sys::UpdateChangedParamSet(child, (*node).ss.ps.chgParam);
            }
            if (*child).chgParam.is_null() {
                pg_sys::ExecReScan(child);
            }
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn end(node: *mut CustomScanState) {
    // SAFETY: the children are initialized nodes.
    unsafe { members((*node).custom_ps).for_each(|child| pg_sys::ExecEndNode(child)) }
}

#[pg_guard]
unsafe extern "C-unwind" fn explain(
    node: *mut CustomScanState,
    _ancestors: *mut List,
    output: *mut pg_sys::ExplainState,
) {
    // SAFETY: the node is one of ours, and the strings are static.
    unsafe {
        let Tally { counted, fetched } = (*node.cast::<State>()).total;
        for (label, rows) in [(c"Rows Counted in Index", counted), (c"Heap Fetches", fetched)] {
            if (*output).analyze {
                pg_sys::ExplainPropertyInteger(
                    label.as_ptr(),
                    std::ptr::null(),
                    rows as i64,
                    output,
                );
            }
        }
    }
}
