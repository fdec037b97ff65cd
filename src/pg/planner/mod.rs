//! The planner's nodes. Each type has the lifetime of the callback that the planner has made.

mod expr;
pub(super) mod list;
mod path;
mod relations;
mod support;
mod variable;

pub use expr::{Constant, Expr, Operands, OperatorCall, Planner};
pub use path::{IndexCondition, IndexPath};
pub use relations::{Join, PlannedIndex, PlannedTable};
pub use support::{IndexConditionRequest, SelectivityRequest, SupportRequest};
pub use variable::{StatisticsRow, StatisticsSlot, Variable};
