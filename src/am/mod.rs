//! The access methods: their table of callbacks, and a file for each job.

mod build;
mod columns;
mod cost;
mod dimensions;
mod insert;
mod open;
pub mod options;
mod payload;
mod properties;
mod row;
mod scan;
mod vacuum;
mod validate;

use nirtree_pages::Method;
use pgrx::pg_sys::{self, Datum, IndexAmRoutine};
use pgrx::{PgBox, pg_guard};

pub use cost::is_planned_as_ours;
pub use open::OpenIndex;
pub use row::Row;
pub use validate::operators;

use crate::classes::SUPPORT_FUNCTION;
use crate::fmgr::sql_functions;
use crate::pg::{Rel, compat};

sql_functions! {
    fn nirtree_handler(_) {
        Ok(routine::<{ Method::Nir as u8 }>())
    }

    fn rrstar_handler(_) {
        Ok(routine::<{ Method::RrStar as u8 }>())
    }

    fn ertree_handler(_) {
        Ok(routine::<{ Method::Er as u8 }>())
    }
}

const METHODS: [Method; 3] = [Method::Nir, Method::RrStar, Method::Er];

/// The name under which `CREATE INDEX` knows a method.
pub fn method_name(method: Method) -> &'static str {
    match method {
        Method::Nir => "nirtree",
        Method::RrStar => "rrstar",
        Method::Er => "ertree",
    }
}

/// Whether a relation is an index, or a partitioned index, of one of our methods.
pub fn is_ours(relation: Rel) -> bool {
    let ours: unsafe extern "C-unwind" fn(_, _, _) -> _ = scan::begin;
    // SAFETY: the routine is null, or lives as long as the relation is open.
    let routine = unsafe { relation.data().rd_indam.as_ref() };
    routine
        .and_then(|routine| routine.ambeginscan)
        .is_some_and(|its| std::ptr::fn_addr_eq(its, ours))
}

/// Only the build differs between the methods. After that, the metapage says which one it is.
fn routine<const METHOD: u8>() -> Datum {
    #[pg_guard]
    unsafe extern "C-unwind" fn build<const METHOD: u8>(
        table: pg_sys::Relation,
        index: pg_sys::Relation,
        info: *mut pg_sys::IndexInfo,
    ) -> *mut pg_sys::IndexBuildResult {
        // SAFETY: the server has both open, and `info` describes the index.
        unsafe {
            build::build(METHODS[usize::from(METHOD)], Rel::new(table), Rel::new(index), info)
        }
    }

    #[pg_guard]
    unsafe extern "C-unwind" fn build_empty<const METHOD: u8>(index: pg_sys::Relation) {
        // SAFETY: the server has it open.
        build::build_empty(METHODS[usize::from(METHOD)], unsafe { Rel::new(index) });
    }

    // SAFETY: a routine of zeros has no capability and no callback.
    let mut routine =
        unsafe { PgBox::<IndexAmRoutine>::alloc_node(pg_sys::NodeTag::T_IndexAmRoutine) };
    routine.amsupport = SUPPORT_FUNCTION;
    routine.amcanorderbyop = true;
    routine.amcanmulticol = METHOD != Method::Er as u8;
    routine.amoptionalkey = true;
    routine.amsearchnulls = true;
    routine.amclusterable = true;
    routine.ampredlocks = true;
    routine.amcaninclude = true;
    routine.amparallelvacuumoptions = (pg_sys::VACUUM_OPTION_PARALLEL_BULKDEL
        | pg_sys::VACUUM_OPTION_PARALLEL_COND_CLEANUP) as u8;

    routine.ambuild = Some(build::<METHOD>);
    routine.ambuildempty = Some(build_empty::<METHOD>);
    routine.ambuildphasename = Some(build::phase_name);
    routine.aminsert = Some(insert::insert);
    routine.ambulkdelete = Some(vacuum::bulk_delete);
    routine.amvacuumcleanup = Some(vacuum::cleanup);
    routine.amcanreturn = Some(properties::can_return);
    routine.amproperty = Some(properties::property);
    routine.amcostestimate = Some(cost::estimate);
    routine.amoptions = Some(options::parse);
    routine.amvalidate = Some(validate::validate);
    routine.ambeginscan = Some(scan::begin);
    routine.amrescan = Some(scan::rescan);
    routine.amgettuple = Some(scan::next_tuple);
    routine.amgetbitmap = Some(scan::bitmap);
    routine.amendscan = Some(scan::end);
    compat::declare_parallelism::<scan::parallel::Shared>(&mut routine);
    routine.aminitparallelscan = Some(scan::parallel::initialize);
    routine.amparallelrescan = Some(scan::parallel::restart);
    Datum::from(routine.into_pg())
}
