//! Selectivity of `=` and `<>`: the server's own estimates, made safe for mixed dimensions.
//!
//! Those estimators call the operator on a column's most common values. The values may come from
//! rows that the query filters out, or that are long deleted, so a different dimension among them
//! must not fail the query. While an estimator runs, it counts as unequal.

use std::cell::Cell;

use pgrx::pg_sys::Datum;

use crate::pg::{Call, Estimator, SqlResult, sql_functions};

thread_local! {
    static ESTIMATING: Cell<bool> = const { Cell::new(false) };
}

/// Whether the operator was called by one of the estimators below.
pub fn is_estimating() -> bool {
    ESTIMATING.get()
}

sql_functions! {
    fn nd_eqsel(call) { estimate(call, Estimator::Equal) }
    fn nd_neqsel(call) { estimate(call, Estimator::Unequal) }
    fn nd_eqjoinsel(call) { estimate(call, Estimator::EqualJoin) }
    fn nd_neqjoinsel(call) { estimate(call, Estimator::UnequalJoin) }
}

fn estimate(call: &Call, built_in: Estimator) -> SqlResult<Datum> {
    /// Puts the flag back, also when an error unwinds.
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            ESTIMATING.set(self.0);
        }
    }
    let _restore = Restore(ESTIMATING.replace(true));
    Ok(call.forward_to(built_in))
}
