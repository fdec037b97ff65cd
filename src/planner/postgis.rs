//! Lets `ST_Intersects` and its kin use our indexes.
//!
//! PostGIS derives an index condition from such a call only for an operator family of GiST, SP-GiST
//! or BRIN. So the planner's description of our index names PostGIS's GiST family in place of ours.
//! A plan holds operators and no family, and the executor looks those up in the index's own.

use std::ffi::CStr;

use pgrx::pg_sys::{self, FormData_pg_amop, Oid};

use super::is_planned_as_ours;
use crate::classes::{GEOMETRY_OVERLAPS, geometry_containment_passes_empties};
use crate::pg::Operator;
use crate::pg::catalog::{self, family_operators};
use crate::pg::planner::{IndexCondition, IndexPath, PlannedTable};

const TYPE: &str = "geometry";
const GIST_FAMILY: &CStr = c"gist_geometry_ops_2d";

/// Names PostGIS's family in the planner's description of each `geometry` column of our indexes.
pub fn substitute_gist_families(table: PlannedTable<'_>) {
    for index in table.indexes().filter(|&index| is_planned_as_ours(index)) {
        for column in 0..index.key_count() {
            if let Some(family) = substitute(index.input_type(column), index.family(column)) {
                index.set_family(column, family);
            }
        }
    }
}

/// PostGIS's family for a type, if `ours` has each of its operators under the same number. The
/// planner could otherwise choose one that the executor does not find.
fn substitute(type_oid: Oid, ours: Oid) -> Option<Oid> {
    let theirs = gist_family(type_oid)?;
    let role = |operator: &FormData_pg_amop| {
        (operator.amopopr, operator.amopstrategy, operator.amopsortfamily)
    };
    let served = family_operators(ours);
    let is_served = |operator| served.iter().any(|other| role(other) == role(operator));
    family_operators(theirs).iter().all(is_served).then_some(theirs)
}

/// The family lies in the schema of its type, whatever the search path.
fn gist_family(type_oid: Oid) -> Option<Oid> {
    if type_oid.to_u32() < pg_sys::FirstNormalObjectId {
        return None;
    }
    let row =
        Some(catalog::type_row(type_oid)).filter(|row| catalog::text_of(&row.typname) == TYPE)?;
    catalog::family_named(pg_sys::GIST_AM_OID, GIST_FAMILY, row.typnamespace)
}

/// Adds `&&` beside each `~` or `@` that PostGIS has derived from `ST_Contains` or one of its kin, if
/// those operators are true for an empty geometry. The functions are not, and every search would
/// otherwise fetch all empty rows.
pub fn exclude_empties(path: &mut IndexPath<'_>) {
    let index = path.index();
    let overlap_for = |condition: IndexCondition<'_>| {
        let (type_oid, family) =
            (index.input_type(condition.column), index.family(condition.column));
        let operator = condition.expr.as_operator_call()?.operator;
        let strategy = catalog::strategy(operator, family)?;
        let passes_empties = gist_family(type_oid) == Some(family)
            && geometry_containment_passes_empties(strategy, Operator::look_up(operator));
        passes_empties
            .then(|| catalog::family_operator(family, [type_oid; 2], GEOMETRY_OVERLAPS))?
    };
    for condition in path.conditions().filter(|condition| condition.stands_for_function) {
        if let Some(overlaps) = overlap_for(condition) {
            path.add_beside(condition, overlaps);
        }
    }
}
