//! Estimates from a few pages of one of our indexes.

use std::slice;

use nirtree_geometry::Interval;
use nirtree_trees::{Part, Query};
use pgrx::pg_sys::{self, Datum, IndexOptInfo, IndexPath, NodeTag, Oid, OpExpr, PlannerInfo};

use super::column::Column;
use super::nodes::{arguments, constant, downcast, members};
use crate::am::{OpenIndex, is_planned_as_ours};
use crate::classes::Condition;
use crate::pg::{Opened, compat};

/// One of our indexes, open for estimates.
pub struct IndexSample {
    open: OpenIndex,
    /// That of each key column.
    families: Vec<Oid>,
    table_rows: f64,
    _relation: Opened,
}

impl IndexSample {
    /// An index that has all of a column's rows, and serves `operator` on it as its first column.
    pub fn of(column: &Column, operator: Oid) -> Option<Self> {
        column.statistics()?;
        let whole = column.indexes().filter(|index| index.indpred.is_null());
        whole.filter_map(Self::open).find(|index| index.strategy(0, operator).is_some())
    }

    pub(super) fn open(index: &IndexOptInfo) -> Option<Self> {
        // SAFETY: an index has a table.
        let table_rows = unsafe { (*index.rel).tuples };
        if !is_planned_as_ours(index) || index.hypothetical || table_rows < 1.0 {
            return None;
        }
        let relation = Opened::new(index.indexoid);
        let open = OpenIndex::new(relation.rel()).ok()?;
        let count = open.columns().len();
        // SAFETY: an open index has a family for each key column.
        let families =
            unsafe { slice::from_raw_parts(open.rel.data().rd_opfamily, count) }.to_vec();
        Some(Self { open, families, table_rows, _relation: relation })
    }

    /// The dimensions of each key column. One that has none yet counts as a line.
    pub(super) fn dims(&self) -> Vec<f64> {
        self.open.columns().iter().map(|column| column.dims().max(1) as f64).collect()
    }

    fn strategy(&self, column: usize, operator: Oid) -> Option<u16> {
        // SAFETY: it only looks up the catalog.
        let strategy = unsafe { pg_sys::get_op_opfamily_strategy(operator, self.families[column]) };
        (strategy > 0).then_some(strategy as u16)
    }

    /// The share of the table's rows that a scan for all the conditions would find.
    ///
    /// # Safety
    /// Each is a key column's number, and an operator with a non-null value of its right-hand type.
    pub unsafe fn selectivity(&self, conditions: &[(usize, Oid, Datum)]) -> Option<f64> {
        let tree = self.open.index().tree(Part::Keyed)?;
        let mut query =
            Query { ranges: vec![Interval::ALL; self.open.coords()], ..Query::default() };
        for &(column, operator, argument) in conditions {
            let strategy = self.strategy(column, operator)?;
            // SAFETY: it only looks up the catalog.
            let function = unsafe { pg_sys::get_opcode(operator) };
            let condition = Condition { strategy, function, argument };
            let column = &self.open.columns()[column];
            // SAFETY: as the caller promises.
            unsafe { column.class.restrict(condition, &mut query.ranges[column.coords()]) }.ok()?;
        }
        let entries = tree.estimate(&query).ok()?;
        self.open.remember();
        Some((entries / self.table_rows).min(1.0))
    }
}

/// Whether the server estimates an operator with no regard to the data. Its own estimators have
/// statistics only for the operators of a B-tree.
fn is_guessed(call: &OpExpr) -> bool {
    // SAFETY: it only looks up the catalog.
    let estimator = unsafe { pg_sys::get_oprrest(call.opno) };
    estimator.to_u32() < pg_sys::FirstNormalObjectId && !compat::is_comparison(call.opno)
}

/// The share of the table's rows that a path finds, if its conditions all compare with known values
/// and one of them has only the server's guess for an estimate.
///
/// # Safety
/// `root` is planning `path`, which is on one of our indexes.
pub unsafe fn path_selectivity(root: *mut PlannerInfo, path: &IndexPath) -> Option<f64> {
    let (mut conditions, mut guessed) = (Vec::new(), None);
    // SAFETY: an index condition has the column on its left, and a value of the operator's type on
    // its right.
    unsafe {
        for clause in members::<pg_sys::IndexClause>(path.indexclauses) {
            for condition in members::<pg_sys::RestrictInfo>((*clause).indexquals) {
                let call: &OpExpr = downcast((*condition).clause.cast(), NodeTag::T_OpExpr)?;
                let [column, value] = arguments(call.args)?;
                let value = constant(root, value).filter(|v| !v.constisnull)?;
                conditions.push(((*clause).indexcol as usize, call.opno, value.constvalue));
                if is_guessed(call) {
                    guessed = Some(column);
                }
            }
        }
        Column::examine(root, guessed?, 0).statistics()?;
        IndexSample::open(&*path.indexinfo)?.selectivity(&conditions)
    }
}

/// Whether an index of another method could serve one of a path's conditions that are guessed.
///
/// # Safety
/// The planner is costing `path`.
pub unsafe fn has_rival(path: &IndexPath) -> bool {
    // SAFETY: the lists are the planner's, and an index has a family for each key column.
    unsafe {
        let serves = |index: *mut IndexOptInfo, call: &OpExpr| {
            let Some([column, _]) = arguments(call.args) else { return false };
            (0..(*index).nkeycolumns).any(|key| {
                pg_sys::match_index_to_operand(column, key, index)
                    && pg_sys::op_in_opfamily(call.opno, *(*index).opfamily.add(key as usize))
            })
        };
        members::<IndexOptInfo>((*(*path.indexinfo).rel).indexlist)
            .filter(|&index| !is_planned_as_ours(&*index))
            .filter(|&index| (*index).indpred.is_null() || (*index).predOK)
            .any(|index| {
                members::<pg_sys::IndexClause>(path.indexclauses)
                    .flat_map(|clause| members::<pg_sys::RestrictInfo>((*clause).indexquals))
                    .filter_map(|condition| downcast((*condition).clause.cast(), NodeTag::T_OpExpr))
                    .any(|call| serves(index, call) && is_guessed(call))
            })
    }
}
