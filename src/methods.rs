//! The handlers that `CREATE ACCESS METHOD` names. They join the methods to the planner's costs.

use nirtree_pages::Method;

use crate::am::routine;
use crate::pg::sql_functions;
use crate::planner::estimate_cost;

sql_functions! {
    fn nirtree_handler(_) { Ok(routine(Method::Nir, Some(estimate_cost::<false>))) }
    fn rrstar_handler(_) { Ok(routine(Method::RrStar, Some(estimate_cost::<false>))) }
    fn ertree_handler(_) { Ok(routine(Method::Er, Some(estimate_cost::<false>))) }
}
