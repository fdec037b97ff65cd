//! Lets `ST_Intersects` and its kin use our indexes.
//!
//! PostGIS derives an index condition from such a call only for an operator family of GiST, SP-GiST
//! or BRIN. So the planner's description of our index names PostGIS's GiST family in place of ours.
//! A plan holds operators and no family, and the executor looks those up in the index's own.

use std::ffi::CStr;
use std::sync::OnceLock;

use pgrx::pg_guard;
use pgrx::pg_sys::{
    self, Datum, FormData_pg_amop, IndexOptInfo, NodeTag, Oid, OpExpr, SysCacheIdentifier,
};

use super::nodes::{downcast, members};
use crate::am::{is_planned_as_ours, operators};
use crate::classes::{GEOMETRY_OVERLAPS, geometry_containment_passes_empties};

const TYPE: &CStr = c"geometry";
const GIST_FAMILY: &CStr = c"gist_geometry_ops_2d";

static EARLIER_HOOK: OnceLock<pg_sys::get_relation_info_hook_type> = OnceLock::new();

/// The server opens a table's indexes, which loads this library, before it looks for the hook. So
/// even the query that causes the loading is served.
pub fn install_hook() {
    let hook = &raw mut pg_sys::get_relation_info_hook;
    // SAFETY: a backend has one thread.
    EARLIER_HOOK.get_or_init(|| unsafe { hook.replace(Some(relation_info)) });
}

#[pg_guard]
unsafe extern "C-unwind" fn relation_info(
    root: *mut pg_sys::PlannerInfo,
    table: Oid,
    is_parent: bool,
    relation: *mut pg_sys::RelOptInfo,
) {
    // SAFETY: the arguments are the planner's. Each index has its own arrays, with a member for
    // each key column.
    unsafe {
        if let Some(&Some(earlier)) = EARLIER_HOOK.get() {
            pg_sys::ffi::pg_guard_ffi_boundary(|| earlier(root, table, is_parent, relation));
        }
        let indexes = members::<IndexOptInfo>((*relation).indexlist).map(|index| &*index);
        for index in indexes.filter(|index| is_planned_as_ours(index)) {
            for column in 0..index.nkeycolumns as usize {
                let family = &mut *index.opfamily.add(column);
                *family = stand_in(*index.opcintype.add(column), *family).unwrap_or(*family);
            }
        }
    }
}

/// PostGIS's family for a type, if `ours` has each of its operators under the same number. The
/// planner could otherwise choose one that the executor does not find.
fn stand_in(kind: Oid, ours: Oid) -> Option<Oid> {
    let theirs = gist_family(kind)?;
    let role = |operator: &FormData_pg_amop| {
        (operator.amopopr, operator.amopstrategy, operator.amopsortfamily)
    };
    let served = operators(ours);
    let is_served = |operator| served.iter().any(|other| role(other) == role(operator));
    operators(theirs).iter().all(is_served).then_some(theirs)
}

/// The family lies in the schema of its type, whatever the search path.
fn gist_family(kind: Oid) -> Option<Oid> {
    if kind.to_u32() < pg_sys::FirstNormalObjectId {
        return None;
    }
    // SAFETY: an index's type exists, and its row is copied before release. The keys of the second
    // cache are a method, a name and a schema.
    unsafe {
        let tuple = pg_sys::SearchSysCache1(SysCacheIdentifier::TYPEOID as _, kind.into());
        assert!(!tuple.is_null(), "cache lookup failed for type {kind}");
        let row: pg_sys::FormData_pg_type = *pg_sys::heap_tuple_get_struct(tuple);
        pg_sys::ReleaseSysCache(tuple);
        if CStr::from_ptr(row.typname.data.as_ptr()) != TYPE {
            return None;
        }
        let family = pg_sys::GetSysCacheOid(
            SysCacheIdentifier::OPFAMILYAMNAMENSP as _,
            pg_sys::Anum_pg_opfamily_oid as _,
            pg_sys::GIST_AM_OID.into(),
            GIST_FAMILY.as_ptr().into(),
            row.typnamespace.into(),
            Datum::null(),
        );
        (family != pg_sys::InvalidOid).then_some(family)
    }
}

/// Adds `&&` beside each `~` or `@` that PostGIS has derived from `ST_Contains` or one of its kin, if
/// those operators are true for an empty geometry. The functions are not, and every search would
/// otherwise fetch all empty rows.
///
/// # Safety
/// The planner has just costed `path`, which is on one of our indexes.
pub unsafe fn exclude_empties(path: &mut pg_sys::IndexPath) {
    // SAFETY: the lists are the planner's, with members of these types. Other paths share them, so
    // what changes is copied first.
    unsafe {
        let index = &*path.indexinfo;
        for (place, clause) in members::<pg_sys::IndexClause>(path.indexclauses).enumerate() {
            let (column, derived) = ((*clause).indexcol as usize, (*clause).indexquals);
            let mut conditions = members::<pg_sys::RestrictInfo>(derived);
            let (true, Some(condition), None) =
                ((*clause).lossy, conditions.next(), conditions.next())
            else {
                continue;
            };
            let (kind, family) = (*index.opcintype.add(column), *index.opfamily.add(column));
            let Some(call) = downcast::<OpExpr>((*condition).clause.cast(), NodeTag::T_OpExpr)
            else {
                continue;
            };
            let strategy = pg_sys::get_op_opfamily_strategy(call.opno, family) as u16;
            if gist_family(kind) != Some(family)
                || !geometry_containment_passes_empties(strategy, pg_sys::get_opcode(call.opno))
            {
                continue;
            }
            let overlap: *mut pg_sys::RestrictInfo =
                pg_sys::copyObjectImpl(condition.cast()).cast();
            let call = &mut *(*overlap).clause.cast::<OpExpr>();
            call.opno = pg_sys::get_opfamily_member(family, kind, kind, GEOMETRY_OVERLAPS as i16);
            call.opfuncid = pg_sys::get_opcode(call.opno);

            let both: *mut pg_sys::IndexClause = pg_sys::palloc(size_of_val(&*clause)).cast();
            both.write(*clause);
            (*both).indexquals = pg_sys::lappend(pg_sys::list_copy(derived), overlap.cast());
            path.indexclauses = pg_sys::list_copy(path.indexclauses);
            (*(*path.indexclauses).elements.add(place)).ptr_value = both.cast();
        }
    }
}
