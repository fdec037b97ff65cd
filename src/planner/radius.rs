//! Planner support for `nd_dwithin`: `column && nd_dwithin_box(centre, distance)` as a lossy index
//! condition, and an estimate.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Datum, Oid};

use super::is_planned_as_ours;
use super::selectivity::{Clause, DEFAULT};
use crate::pg::planner::{
    Expr, IndexConditionRequest, OperatorCall, SelectivityRequest, SupportRequest,
};
use crate::pg::{catalog, compat, typed_functions};

const BOX_FUNCTION: &CStr = c"nd_dwithin_box";
/// The strategy of `&&` in the classes of `ndpoint`.
const OVERLAPS: u16 = 3;

typed_functions! {
    fn nd_dwithin_support(request: SupportRequest) -> Datum {
        Ok(match request {
            SupportRequest::Selectivity(request) => {
                let share = selectivity(&request).unwrap_or(DEFAULT);
                request.answer(share)
            }
            SupportRequest::IndexCondition(request) => {
                index_condition(&request).map_or(Datum::null(), |call| request.answer(call))
            }
            SupportRequest::Other => Datum::null(),
        })
    }
}

fn selectivity(request: &SelectivityRequest<'_>) -> Option<f64> {
    let clause = Clause::near(request.planner, request.arguments()?)?;
    match request.join {
        Some(join) => Some(clause.join(join)),
        None => clause.restriction(request.table_number),
    }
}

fn index_condition<'a>(request: &IndexConditionRequest<'a>) -> Option<OperatorCall<'a>> {
    let &IndexConditionRequest { planner, index, .. } = request;
    let (nd_dwithin, arguments) = request.call.as_function_call()?;
    let (column, centre, distance) = match (request.argument, arguments) {
        (0, [column, centre, distance]) | (1, [centre, column, distance]) => {
            (column, centre, distance)
        }
        _ => return None,
    };
    let is_fixed = |value| index.can_search_by(planner, value);
    if !(is_planned_as_ours(index) && is_fixed(centre) && is_fixed(distance)) {
        return None;
    }
    let point_type = index.input_type(request.column);
    let function = box_function(nd_dwithin, point_type)?;
    let types = [point_type, catalog::function(function).result];
    let operator = catalog::family_operator(request.family, types, OVERLAPS)?;
    let window = planner.function_call(function, &[centre, distance]);
    Some(OperatorCall { operator, operands: [column, window] })
}

/// Finds `nd_dwithin_box` beside `nd_dwithin`, whatever the search path, if the user may call it.
fn box_function(nd_dwithin: Oid, point_type: Oid) -> Option<Oid> {
    let (types, schema) = ([point_type, pg_sys::FLOAT8OID], catalog::function(nd_dwithin).schema);
    catalog::function_named(BOX_FUNCTION, &types, schema).filter(|&it| compat::may_execute(it))
}

/// Whether a function is the `nd_dwithin` of a column of this type.
pub fn is_nd_dwithin(function: Oid, point_type: Oid) -> bool {
    let (types, schema) =
        ([point_type, point_type, pg_sys::FLOAT8OID], catalog::type_row(point_type).typnamespace);
    catalog::function_named(c"nd_dwithin", &types, schema) == Some(function)
}

/// The centre and the distance, if `expr` is a call of `nd_dwithin_box`.
pub fn box_arguments(expr: Expr<'_>) -> Option<[Expr<'_>; 2]> {
    let (function, [centre, distance]) = expr.as_function_call()?;
    let is_ours = catalog::function(function).name.as_bytes() == BOX_FUNCTION.to_bytes();
    (is_ours && distance.type_oid() == pg_sys::FLOAT8OID).then_some([centre, distance])
}
