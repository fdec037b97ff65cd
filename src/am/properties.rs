//! What an index can do, for the planner and for `pg_index_column_has_property`.

use pgrx::pg_sys::{self, Oid};

use super::columns::declared;
use crate::pg::{Opened, Rel, SqlResult, catalog};

/// Whether an index-only scan can return a column, counted from 0.
pub fn can_return(index: Rel, column: usize) -> SqlResult<bool> {
    Ok(column >= index.key_count() || declared(index, column)?.0.can_restore())
}

/// Whether a column's class has an `ORDER BY` operator.
pub fn is_distance_orderable(index: Oid, column: usize) -> bool {
    let opened = Opened::new(index);
    let index = opened.rel();
    column < index.key_count()
        && catalog::family_operators(index.family(column)).iter().any(|operator| {
            operator.amoplefttype == index.input_type(column)
                && operator.amoppurpose as u8 == pg_sys::AMOP_ORDER
        })
}
