//! An index path that is being costed.

use std::marker::PhantomData;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, GenericCosts, IndexClause, Oid, RestrictInfo};

use super::list::{cells, list_of, members};
use super::{Expr, OperatorCall, PlannedIndex, Planner, Restriction, copy_of};
use crate::pg::{Operator, compat};

/// A way to scan an index. The planner has not yet compared it with others, so it may be changed.
/// Other paths can share its lists, so a change copies them first.
pub struct IndexPath<'a> {
    pub planner: Planner<'a>,
    path: &'a mut pg_sys::IndexPath,
}

/// One of a path's index conditions.
#[derive(Clone, Copy)]
pub struct IndexCondition<'a> {
    /// The key column, counted from 0.
    pub column: usize,
    /// It has the column on its left.
    pub expr: Expr<'a>,
    /// Whether it is the only condition that a support function has derived from a function's call.
    pub stands_for_function: bool,
    /// The query's own condition, which this is or follows from.
    pub origin: Restriction<'a>,
    /// The place of the query's clause among those of the path.
    clause: usize,
    restriction: *mut RestrictInfo,
}

impl IndexCondition<'_> {
    /// Gives it the selectivity from `estimate`, unless it has one. Its operator's estimator is then not called.
    pub fn settle_selectivity(self, estimate: impl FnOnce() -> Option<f64>) {
        if Restriction(self.restriction, PhantomData).selectivity().is_none()
            && let Some(share) = estimate()
        {
            // SAFETY: it lasts as long as the planning.
            unsafe { (*self.restriction).norm_selec = share.clamp(0.0, 1.0) };
        }
    }
}

impl<'a> IndexPath<'a> {
    /// # Safety
    /// `path` is what `planner` has passed to `amcostestimate`.
    pub unsafe fn new(planner: Planner<'a>, path: *mut pg_sys::IndexPath) -> Self {
        // SAFETY: the planner does not touch the path until the callback returns.
        Self { planner, path: unsafe { &mut *path } }
    }

    /// Its index.
    pub fn index(&self) -> PlannedIndex<'a> {
        // SAFETY: a path has one.
        unsafe { PlannedIndex::new(self.path.indexinfo) }
    }

    /// Its conditions as they are now.
    pub fn conditions(&self) -> impl Iterator<Item = IndexCondition<'a>> + use<'a> {
        // SAFETY: the lists have members of these types. No list is changed in place.
        unsafe {
            members::<IndexClause>(self.path.indexclauses).enumerate().flat_map(
                |(place, clause)| {
                    let IndexClause { indexcol, indexquals, lossy, rinfo, .. } = *clause;
                    members::<RestrictInfo>(indexquals).map(move |restriction| IndexCondition {
                        column: indexcol as usize,
                        expr: Expr::new((*restriction).clause.cast()),
                        stands_for_function: lossy && cells(indexquals).len() == 1,
                        origin: Restriction(rinfo, PhantomData),
                        clause: place,
                        restriction,
                    })
                },
            )
        }
    }

    /// The share of the table's rows that the server expects to pass some of its conditions.
    pub fn selectivity(&self, conditions: &[IndexCondition<'a>]) -> f64 {
        let list = list_of(conditions.iter().map(|condition| condition.restriction));
        let (table, join) = (self.index().table().data().relid, pg_sys::JoinType::JOIN_INNER);
        // SAFETY: the conditions are the planner's, on this table.
        unsafe {
            pg_sys::clauselist_selectivity(self.planner.0, list, table as i32, join, null_mut())
        }
    }

    /// The server's `genericcostestimate`, for a scan that runs `loops` times. Unless it is told how
    /// many entries the scan finds, it works that out from the operators.
    pub fn generic_costs(&mut self, loops: f64, entries: Option<f64>) -> GenericCosts {
        let mut costs =
            GenericCosts { numIndexTuples: entries.unwrap_or(0.0), ..Default::default() };
        // SAFETY: the planner is costing this path.
        unsafe { pg_sys::genericcostestimate(self.planner.0, self.path, loops, &mut costs) };
        costs
    }

    /// The key column of each `ORDER BY` operator.
    pub fn ordered_columns(&self) -> impl ExactSizeIterator<Item = usize> {
        // SAFETY: the list is one of integers.
        unsafe { cells(self.path.indexorderbycols).iter().map(|cell| cell.int_value as usize) }
    }

    /// Makes the path claim the order of its first `ORDER BY` operator only.
    pub fn drop_further_orderings(&mut self) {
        let path = &mut *self.path;
        for list in [&mut path.indexorderbys, &mut path.indexorderbycols, &mut path.path.pathkeys] {
            // SAFETY: each is a list, with a member for each operator.
            *list = unsafe { pg_sys::list_truncate(pg_sys::list_copy(*list), 1) };
        }
    }

    /// Makes it a plain index scan, if it was an index-only one.
    pub fn forbid_index_only(&mut self) {
        self.path.path.pathtype = pg_sys::NodeTag::T_IndexScan;
    }

    /// Adds a copy of one of its conditions, with another operator on the same types.
    pub fn add_beside(&mut self, condition: IndexCondition<'a>, operator: Oid) {
        let (old, new) = (condition.expr.as_operator_call(), Operator::look_up(operator));
        assert_eq!(old.map(|call| Operator::look_up(call.operator).types), Some(new.types));
        // SAFETY: the condition is a call of an operator, and the list holds clauses. What changes
        // is a copy.
        unsafe {
            let copy: *mut RestrictInfo =
                pg_sys::copyObjectImpl(condition.restriction.cast()).cast();
            let call = &mut *(*copy).clause.cast::<pg_sys::OpExpr>();
            (call.opno, call.opfuncid) = (operator, new.function);
            self.change_clause(condition, |clause| {
                clause.indexquals = list_of(members(clause.indexquals).chain([copy]));
            });
        }
    }

    /// Replaces a condition that stands for a function by `exact`, which is true just when the call is.
    pub fn make_exact(&mut self, condition: IndexCondition<'a>, exact: OperatorCall<'a>) {
        let restriction = compat::restriction_of(self.planner, exact.to_condition());
        self.change_clause(condition, |clause| {
            (clause.indexquals, clause.lossy) = (list_of([restriction]), false);
        });
    }

    fn change_clause(&mut self, of: IndexCondition<'a>, change: impl FnOnce(&mut IndexClause)) {
        // SAFETY: the list holds clauses. What changes is a copy.
        unsafe {
            let mut clauses: Vec<_> = members::<IndexClause>(self.path.indexclauses).collect();
            clauses[of.clause] = copy_of(clauses[of.clause]);
            change(&mut *clauses[of.clause]);
            self.path.indexclauses = list_of(clauses);
        }
    }
}
