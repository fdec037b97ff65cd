//! Estimates from a few pages of one of our indexes.

use nirtree_geometry::Interval;
use nirtree_pages::{HAS_OUTLINE, ValueFlags};
use nirtree_shapes::Verdict;
use nirtree_trees::{Part, Query, RegionTest};
use pgrx::pg_sys::{self, Oid};

use super::column::Column;
use super::is_planned_as_ours;
use crate::am::OpenIndex;
use crate::classes::{Condition, ShapeSearch};
use crate::pg::planner::{IndexPath, OperatorCall, PlannedIndex};
use crate::pg::{Opened, Operator, Value, catalog, compat};
use crate::settings;

/// One of our indexes, open for estimates.
pub struct IndexSample {
    open: OpenIndex,
    table_rows: f64,
    _relation: Opened,
}

impl IndexSample {
    /// An index that has all of a column's rows, and serves `operator` on it as its first column.
    pub fn of(column: &Column<'_>, operator: Oid) -> Option<Self> {
        let whole = column.indexes().filter(|index| column.may_be_sampled() && !index.is_partial());
        whole.filter_map(Self::open).find(|index| index.strategy(0, operator).is_some())
    }

    /// One of ours, on a table that has rows.
    pub fn open(index: PlannedIndex<'_>) -> Option<Self> {
        (is_planned_as_ours(index) && index.table().all_rows() >= 1.0)
            .then(|| Self::open_any(index))?
    }

    /// `index` is one of ours.
    pub fn open_any(index: PlannedIndex<'_>) -> Option<Self> {
        let (relation, table_rows) = (index.open()?, index.table().all_rows().max(1.0));
        Some(Self { open: OpenIndex::new(relation.rel()).ok()?, table_rows, _relation: relation })
    }

    /// The union of the flags of a key column's values.
    pub fn value_flags(&self, column: usize) -> Option<ValueFlags> {
        self.open.value_flags(column).ok()
    }

    /// Whether any row has had an outline.
    pub fn has_outlines(&self) -> bool {
        let flags = self.open.outlined_column().and_then(|column| self.value_flags(column));
        flags.is_some_and(|flags| flags & HAS_OUTLINE != 0)
    }

    /// The dimensions of each key column. One that has none yet counts as a line.
    pub fn dims(&self) -> Vec<f64> {
        self.open.columns().iter().map(|column| column.dims().max(1) as f64).collect()
    }

    /// Whether it divides its keys by the first column before any other.
    pub fn leads_with_hash(&self) -> bool {
        self.open.layout().is_some_and(|layout| layout.space.leads_with_hash())
    }

    fn strategy(&self, column: usize, operator: Oid) -> Option<u16> {
        catalog::strategy(operator, self.open.rel.family(column))
    }

    /// Whether a key column's entries decide an operator without the table, for all but odd values.
    pub fn decides(&self, column: usize, operator: Oid) -> bool {
        self.strategy(column, operator)
            .is_some_and(|it| self.open.columns()[column].class.decides(it))
    }

    /// The share of the table's rows that a scan for all the conditions would find. Each is a key
    /// column's number, an operator and its right operand.
    pub fn selectivity(&self, conditions: &[(usize, Oid, Value<'_>)]) -> Option<f64> {
        if let Some((share, _)) = self.selectivity_by_shape(conditions) {
            return Some(share);
        }
        let entries =
            self.open.index().tree(Part::Keyed)?.estimate(&self.query(conditions)?).ok()?;
        self.open.remember();
        Some((entries / self.table_rows).min(1.0))
    }

    /// As [`Self::selectivity`], if one of the conditions has a shape test, and the share of those
    /// rows that are *ask*.
    pub fn selectivity_by_shape(
        &self,
        conditions: &[(usize, Oid, Value<'_>)],
    ) -> Option<(f64, f64)> {
        let (column, condition, test) = conditions.iter().find_map(|given @ &(number, ..)| {
            let (column, condition) = (&self.open.columns()[number], self.condition(given)?);
            (settings::is_exact_enabled() && column.class.has_shape_test(condition.strategy))
                .then_some(())?;
            Some((
                column,
                condition,
                column.class.shape_test(condition, self.value_flags(number)?).ok()??,
            ))
        })?;
        let (tree, query) = (self.open.index().tree(Part::Keyed)?, self.query(conditions)?);
        let (mut shape, wanted) = (ShapeSearch::default(), &query.ranges[column.coords()]);
        shape.start(test, column.class.form());
        let may_pass: &mut RegionTest<'_> =
            &mut |region| shape.may_pass(|| condition, &region[column.coords()], wanted);
        let (mut verdicts, mut found) = (Vec::new(), [0.0; 3]);
        for (hits, weight) in tree.sample_hits(&query, may_pass).ok()? {
            shape.classify_hits(|| condition, &hits, column.coords(), &mut verdicts);
            verdicts.iter().for_each(|&verdict| found[verdict as usize] += weight);
        }
        self.open.remember();
        let (asks, passing) = (found[Verdict::Ask as usize], found[Verdict::Yes as usize]);
        let rows = (asks + passing).max(1.0);
        Some(((rows / self.table_rows).min(1.0), asks / rows))
    }

    fn condition<'a>(
        &self,
        &(column, operator, argument): &(usize, Oid, Value<'a>),
    ) -> Option<Condition<'a>> {
        let strategy = self.strategy(column, operator)?;
        Some(Condition { strategy, operator: Operator::look_up(operator), argument })
    }

    fn query(&self, conditions: &[(usize, Oid, Value<'_>)]) -> Option<Query> {
        let mut ranges = vec![Interval::ALL; self.open.coords()];
        for given @ &(column, ..) in conditions {
            let column = &self.open.columns()[column];
            column.class.restrict(self.condition(given)?, &mut ranges[column.coords()]).ok()?;
        }
        Some(Query { ranges, ..Query::default() })
    }
}

/// Whether the server estimates an operator with no regard to the data. Its own estimators have
/// statistics only for the operators of a B-tree.
fn is_guessed(operator: Oid) -> bool {
    let estimator = catalog::operator_row(operator).oprrest;
    estimator.to_u32() < pg_sys::FirstNormalObjectId && !compat::is_comparison(operator)
}

/// The share of the table's rows that a path finds, if its conditions all compare with known values
/// and one of them has only the server's guess for an estimate.
pub fn path_selectivity(path: &IndexPath<'_>) -> Option<f64> {
    if is_lone_lookup(path) {
        return Some(1.0 / path.index().table().all_rows().max(1.0));
    }
    let (mut conditions, mut guessed) = (Vec::new(), None);
    for condition in path.conditions() {
        let OperatorCall { operator, operands: [column, value] } =
            condition.expr.as_operator_call()?;
        conditions.push((condition.column, operator, path.planner.constant(value)?.value?));
        if is_guessed(operator) {
            guessed = Some(column);
        }
    }
    if !Column::examine(path.planner, guessed?, 0).may_be_sampled() {
        return None;
    }
    IndexSample::open(path.index())?.selectivity(&conditions)
}

/// Whether the whole query is `point ~= point` on one table. A count of its rows would take a tenth of its
/// time, and change nothing: equal keys lie in the order of the table, so a plain scan suits any number.
fn is_lone_lookup(path: &IndexPath<'_>) -> bool {
    const SAME_POINT: Oid = Oid::from_u32(510);
    let mut calls = path.conditions().map(|it| it.expr.as_operator_call());
    calls.next().flatten().is_some_and(|call| call.operator == SAME_POINT)
        && path.index().key_count() == 1
        && path.planner.is_plain_scan()
        && path.index().table().restrictions().count() == 1
}

/// Whether an index of another method could serve one of a path's conditions that are guessed.
pub fn has_rival<'a>(path: &IndexPath<'a>) -> bool {
    let serves = |index: PlannedIndex<'a>, call: OperatorCall<'a>| {
        (0..index.key_count()).any(|column| {
            index.holds(column, call.operands[0])
                && catalog::strategy(call.operator, index.family(column)).is_some()
        })
    };
    let others = path.index().table().indexes().filter(|&index| !is_planned_as_ours(index));
    others.filter(|index| index.covers_query()).any(|index| {
        let mut calls = path.conditions().filter_map(|condition| condition.expr.as_operator_call());
        calls.any(|call| serves(index, call) && is_guessed(call.operator))
    })
}
