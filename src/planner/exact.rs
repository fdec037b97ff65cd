//! Plans exact searches: the index decides a call of `ST_Intersects`, one of its kin, or `nd_dwithin`.
//!
//! The function's own support derives a lossy condition on boxes, and the server makes paths with the
//! call as a filter. We then have it make them again, and put an operator of the column's class in place
//! of both. The executor calls that only for the rows that the scan marks for a recheck.

use pgrx::pg_sys::Oid;

use super::column::Column;
use super::index_sample::IndexSample;
use super::{estimate_cost, is_planned_as_ours, postgis, radius};
use crate::classes::{GeometryPredicate, NDPOINT_WITHIN_BALL, geometry_share_of_asks};
use crate::pg::planner::{
    Constant, Expr, IndexCondition, IndexPath, OperatorCall, PlannedIndex, PlannedTable, Planner,
    Restriction,
};
use crate::pg::{catalog, compat};
use crate::settings;

/// With more *asks* than this, other conditions should filter the rows before the function does.
const MOST_ASKS_BEFORE_FILTERS: f64 = 0.5;
/// An exact path always counts as a little cheaper than the same path with a filter.
const MOST_ASKS: f64 = 0.9;
/// An estimate of fewer rows is not worth a look at the index.
const FEW_ROWS: f64 = 16.0;

/// A call that one of an index's columns can decide.
struct ExactCall<'a> {
    column: usize,
    /// `None` for `nd_dwithin`.
    predicate: Option<GeometryPredicate>,
    /// The argument that is not the column.
    shape: Expr<'a>,
    /// PostGIS estimates such a call by a constant.
    has_distance: bool,
    /// The same condition, with an operator of the column's class.
    condition: OperatorCall<'a>,
}

impl<'a> ExactCall<'a> {
    fn of(planner: Planner<'a>, index: PlannedIndex<'a>, call: Expr<'a>) -> Option<Self> {
        let (function, arguments) = call.as_any_function_call()?;
        let (&sides, further) = arguments.split_first_chunk::<2>()?;
        let is_fixed = |value| index.can_search_by(planner, value);
        let mut places = (0..index.key_count()).flat_map(|column| [(column, 0), (column, 1)]);
        let (column, side) = places.find(|&(column, side)| {
            index.holds(column, sides[side]) && is_fixed(sides[1 - side])
        })?;
        let (type_oid, shape) = (index.input_type(column), sides[1 - side]);
        let predicate = GeometryPredicate::of_function(function, type_oid, side == 1);
        let strategy = match predicate {
            Some(predicate) => predicate.strategy(),
            None => radius::is_nd_dwithin(function, type_oid).then_some(NDPOINT_WITHIN_BALL)?,
        };
        if !further.iter().copied().all(is_fixed) || !compat::may_execute(function) {
            return None;
        }
        let (operator, right_type) = operator_of(index, column, strategy)?;
        let argument = match further {
            [] => shape,
            _ => planner.row(right_type, &[&[shape], further].concat()),
        };
        let condition = OperatorCall { operator, operands: [sides[side], argument] };
        Some(Self { column, predicate, shape, has_distance: !further.is_empty(), condition })
    }

    /// About what share of the candidates the function will have to test.
    fn share_of_asks(
        &self,
        planner: Planner<'a>,
        index: PlannedIndex<'a>,
        sample: &IndexSample,
    ) -> f64 {
        let Some(predicate) = self.predicate else { return 0.0 };
        let widths = || [self.condition.operands[0], self.shape].map(|it| width(planner, it));
        let is_planar = postgis::is_planar(index, self.column) != Some(false);
        sample
            .value_flags(self.column)
            .map_or(1.0, |flags| geometry_share_of_asks(predicate, is_planar, flags, widths))
    }
}

/// A class's operator and its right operand's type. It has none before `ALTER EXTENSION ... UPDATE`.
fn operator_of(index: PlannedIndex<'_>, column: usize, strategy: u16) -> Option<(Oid, Oid)> {
    // The planner's description names PostGIS's family.
    let family = index.open()?.rel().family(column);
    let member = catalog::family_operators(family)
        .into_iter()
        .find(|it| it.amopstrategy as u16 == strategy)?;
    let may_execute = compat::may_execute(catalog::operator_row(member.amopopr).oprcode);
    may_execute.then_some((member.amopopr, member.amoprighttype))
}

/// The usual size of an operand, in bytes. That of a parameter is not known.
fn width<'a>(planner: Planner<'a>, operand: Expr<'a>) -> Option<f64> {
    match planner.constant(operand) {
        Some(constant) => constant.value.map(|value| value.plain_size() as f64),
        None => Column::examine(planner, operand, 0).width(),
    }
}

/// Adds the paths of exact searches on a table's indexes.
pub fn add_exact_paths<'a>(planner: Planner<'a>, table: PlannedTable<'a>) {
    for index in
        table.indexes().filter(|&it| is_planned_as_ours(it) && settings::is_exact_enabled())
    {
        let conditions = || table.restrictions().chain(table.join_conditions());
        let calls_in = |condition: Restriction<'a>| {
            let call = |expr| ExactCall::of(planner, index, expr);
            let calls = match condition.expr().as_disjunction() {
                Some(arms) => arms.map(call).collect::<Option<Vec<_>>>()?,
                None => vec![call(condition.expr())?],
            };
            table.may_index(condition).then_some((condition, calls))
        };
        let served: Vec<_> = conditions().filter_map(calls_in).collect();
        let Some(sample) = (!served.is_empty()).then(|| IndexSample::open_any(index)).flatten()
        else {
            continue;
        };
        let mut discounts = Vec::new();
        for (condition, calls) in &served {
            let mut asks = calls
                .iter()
                .map(|call| call.share_of_asks(planner, index, &sample))
                .fold(0.0, f64::max);
            if let [call] = &calls[..]
                && let Some((passing, its_asks)) =
                    estimate_by_shape(planner, index, &sample, *condition, call)
            {
                table.set_selectivity(planner, *condition, passing);
                asks = asks.min(its_asks);
            }
            discounts.push((*condition, asks.min(MOST_ASKS)));
        }
        // A recheck comes before every filter.
        let has_filters = conditions().count() > served.len();
        if !has_filters || discounts.iter().any(|&(_, asks)| asks <= MOST_ASKS_BEFORE_FILTERS) {
            table.plan_again(planner, index, Some(estimate_cost::<true>), &discounts);
        }
    }
}

/// For a call with a known shape: the share of the table's rows that are *yes* or *ask*, and the
/// share of those that are *ask*. PostGIS's own estimate goes by the shape's box.
fn estimate_by_shape<'a>(
    planner: Planner<'a>,
    index: PlannedIndex<'a>,
    sample: &IndexSample,
    condition: Restriction<'a>,
    call: &ExactCall<'a>,
) -> Option<(f64, f64)> {
    let [column, argument] = call.condition.operands;
    let is_worth_a_look = call.predicate.is_some()
        && !index.is_partial()
        && (call.has_distance || condition.selectivity()? * index.table().all_rows() >= FEW_ROWS);
    let argument = is_worth_a_look.then(|| planner.constant(argument))??.value?;
    Column::examine(planner, column, 0).may_be_sampled().then_some(())?;
    sample.selectivity_by_shape(&[(call.column, call.condition.operator, argument)])
}

/// About what share of a path's entries its index cannot decide. Gives `None` if that is all of them.
pub fn share_left_open(path: &IndexPath<'_>, sample: &IndexSample) -> Option<f64> {
    let (planner, index) = (path.planner, path.index());
    path.conditions().try_fold(0.0, |most: f64, condition| {
        let its = match ExactCall::of(planner, index, condition.origin.expr()) {
            Some(call) => call.share_of_asks(planner, index, sample),
            None => {
                let is_decided =
                    |call: OperatorCall<'_>| sample.decides(condition.column, call.operator);
                condition.expr.as_operator_call().is_none_or(is_decided).then_some(0.0)?
            }
        };
        Some(most.max(its))
    })
}

/// A path's condition and its argument, if it has just one, which stands for a call with known arguments.
fn known_call<'a>(
    path: &IndexPath<'a>,
) -> Option<(IndexCondition<'a>, OperatorCall<'a>, Constant<'a>)> {
    let mut conditions = path.conditions();
    let only =
        conditions.next().filter(|it| it.stands_for_function && conditions.next().is_none())?;
    let call = only.expr.as_operator_call()?;
    Some((only, call, path.planner.constant(call.operands[1])?))
}

/// The selectivity of a path whose one condition stands for a call with known arguments.
pub fn known_selectivity(path: &IndexPath<'_>) -> Option<f64> {
    known_call(path)?.0.origin.selectivity()
}

/// Estimates the condition on boxes that PostGIS has derived from a call with known arguments. Its
/// own estimator unpacks the column's statistics each time, which takes several times as long as
/// a look at the index.
pub fn estimate_derived_condition(path: &IndexPath<'_>, is_exact: bool) -> Option<()> {
    let (index, (condition, call, argument)) = (path.index(), known_call(path)?);
    postgis::is_planar(index, condition.column).filter(|_| settings::is_exact_enabled())?;
    condition.settle_selectivity(|| {
        let by_index = || {
            let column = Column::examine(path.planner, call.operands[0], 0);
            (column.may_be_sampled() && !index.is_partial()).then_some(())?;
            IndexSample::open(index)?.selectivity(&[(
                condition.column,
                call.operator,
                argument.value?,
            )])
        };
        condition.origin.selectivity().filter(|_| is_exact).or_else(by_index)
    });
    Some(())
}

/// Gives a path the exact condition for each call that its index can decide.
///
/// Unless `is_exact`, it does so only for `geography` and n-D classes. There the conditions that PostGIS
/// derives would miss rows: on a pole or the antimeridian, on a small spheroid, or at another M.
pub fn make_exact(path: &mut IndexPath<'_>, is_exact: bool) {
    let index = path.index();
    let is_due = |column| {
        is_exact || settings::is_exact_enabled() && postgis::is_planar(index, column) == Some(false)
    };
    for condition in path.conditions().filter(|it| it.stands_for_function && is_due(it.column)) {
        let call = ExactCall::of(path.planner, path.index(), condition.origin.expr());
        if let Some(call) = call.filter(|call| call.column == condition.column) {
            path.make_exact(condition, call.condition);
        }
    }
}
