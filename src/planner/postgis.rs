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
use crate::pg::planner::{IndexCondition, IndexPath, PlannedIndex, PlannedTable};

const PLANAR: &CStr = c"gist_geometry_ops_2d";
/// PostGIS's GiST families, each with its type.
const GIST_FAMILIES: [(&str, &CStr); 3] = [
    ("geometry", PLANAR),
    ("geometry", c"gist_geometry_ops_nd"),
    ("geography", c"gist_geography_ops"),
];

/// Names PostGIS's family in the planner's description of each `geometry` or `geography` column of our indexes.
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
    let mut theirs = gist_families(type_oid).map(|(_, family)| family).peekable();
    theirs.peek()?;
    let role = |operator: &FormData_pg_amop| {
        (operator.amopopr, operator.amopstrategy, operator.amopsortfamily)
    };
    let served = family_operators(ours);
    let is_served =
        |operator: &FormData_pg_amop| served.iter().any(|other| role(other) == role(operator));
    theirs.find(|&family| family_operators(family).iter().all(is_served))
}

/// Those for a type, with their names. They lie in its schema, whatever the search path.
fn gist_families(type_oid: Oid) -> impl Iterator<Item = (&'static CStr, Oid)> {
    let row =
        (type_oid.to_u32() >= pg_sys::FirstNormalObjectId).then(|| catalog::type_row(type_oid));
    GIST_FAMILIES.into_iter().filter_map(move |(type_name, name)| {
        let row = row.filter(|row| catalog::text_of(&row.typname) == type_name)?;
        Some((name, catalog::family_named(pg_sys::GIST_AM_OID, name, row.typnamespace)?))
    })
}

/// Whether a column's class is that of `geometry` in the plane, if it is one of PostGIS's types.
pub fn is_planar(index: PlannedIndex<'_>, column: usize) -> Option<bool> {
    let own = gist_families(index.input_type(column)).find(|&(_, it)| it == index.family(column));
    own.map(|(name, _)| name == PLANAR)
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
        let passes_empties = is_planar(index, condition.column) == Some(true)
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
