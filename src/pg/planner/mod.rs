//! The planner's nodes. Each type has the lifetime of the callback that the planner has made.

mod count;
mod expr;
pub(super) mod list;
mod path;
mod relations;
mod replan;
mod support;
mod variable;

pub use count::{CountQuery, WholeScan};
pub use expr::{Constant, Expr, Operands, OperatorCall, Planner};
pub use path::{IndexCondition, IndexPath};
pub use relations::{Join, PlannedIndex, PlannedTable};
pub use replan::Restriction;
pub use support::{IndexConditionRequest, SelectivityRequest, SupportRequest};
pub use variable::{StatisticsRow, StatisticsSlot, Variable};

/// A shallow copy of a node, in the current memory context.
///
/// # Safety
/// `node` points to a `T`.
unsafe fn copy_of<T>(node: *mut T) -> *mut T {
    // SAFETY: the allocation has the size of a `T`, and the alignment of any node.
    unsafe {
        let copy = pgrx::pg_sys::palloc(size_of::<T>()).cast::<T>();
        copy.copy_from(node, 1);
        copy
    }
}
