//! The requests that the planner makes of a function's support function.

use pgrx::pg_sys::{self, Datum, Node, NodeTag, Oid};

use super::list::list_of;
use super::{Expr, Join, OperatorCall, PlannedIndex, Planner};
use crate::pg::FromDatum;

/// The argument of a support function. A null datum declines any request.
pub enum SupportRequest<'a> {
    Selectivity(SelectivityRequest<'a>),
    IndexCondition(IndexConditionRequest<'a>),
    Other,
}

/// What share of the rows does a call pass?
pub struct SelectivityRequest<'a> {
    pub planner: Planner<'a>,
    /// If the call is a join's condition.
    pub join: Option<Join<'a>>,
    /// Otherwise the table that it restricts, or 0 if it names only one.
    pub table_number: i32,
    request: &'a mut pg_sys::SupportRequestSelectivity,
}

/// Which condition on a key column finds every row that a call passes?
pub struct IndexConditionRequest<'a> {
    pub planner: Planner<'a>,
    pub call: Expr<'a>,
    /// Which of the call's arguments the column is.
    pub argument: usize,
    pub index: PlannedIndex<'a>,
    pub column: usize,
    pub family: Oid,
}

impl FromDatum for SupportRequest<'_> {
    unsafe fn from_datum(datum: Datum) -> Self {
        // SAFETY: the planner passes a request, whose tag tells its type, about its own query.
        unsafe {
            match (*datum.cast_mut_ptr::<Node>()).type_ {
                NodeTag::T_SupportRequestSelectivity => {
                    let request = &mut *datum.cast_mut_ptr::<pg_sys::SupportRequestSelectivity>();
                    Self::Selectivity(SelectivityRequest {
                        planner: Planner::new(request.root),
                        join: request.is_join.then_some(Join(request.sjinfo.as_ref())),
                        table_number: request.varRelid,
                        request,
                    })
                }
                NodeTag::T_SupportRequestIndexCondition => {
                    let request = &*datum.cast_mut_ptr::<pg_sys::SupportRequestIndexCondition>();
                    Self::IndexCondition(IndexConditionRequest {
                        planner: Planner::new(request.root),
                        call: Expr::new(request.node),
                        argument: request.indexarg as usize,
                        index: PlannedIndex::new(request.index),
                        column: request.indexcol as usize,
                        family: request.opfamily,
                    })
                }
                _ => Self::Other,
            }
        }
    }
}

impl<'a> SelectivityRequest<'a> {
    /// The call's arguments, if there are `N`.
    pub fn arguments<const N: usize>(&self) -> Option<[Expr<'a>; N]> {
        // SAFETY: they are expressions of the query.
        unsafe { Expr::all_of(self.request.args) }
    }

    /// The support function's result.
    pub fn answer(self, selectivity: f64) -> Datum {
        self.request.selectivity = selectivity;
        std::ptr::from_mut(self.request).into()
    }
}

impl<'a> IndexConditionRequest<'a> {
    /// The support function's result. The planner takes the condition for a lossy one.
    pub fn answer(&self, condition: OperatorCall<'a>) -> Datum {
        list_of([condition.to_condition().0]).into()
    }
}
