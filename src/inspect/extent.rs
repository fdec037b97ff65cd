//! `nirtree_extent`, which anybody may call who could read the same from the table.

use nirtree_geometry::coord::to_float;
use nirtree_trees::Part;
use nirtree_values::NdBox;
use pgrx::PgSqlErrorCode::*;
use pgrx::pg_sys::{Datum, Oid};

use super::Target;
use crate::pg::{Returned, SqlError, SqlResult, privileges, typed_functions};

typed_functions! {
    fn nirtree_extent[call](index: Oid) -> Datum {
        let target = Target::open(index)?;
        let Some(open) = target.readable()? else { return Ok(call.null()) };
        let Some(number) = open.columns().iter().position(|it| it.class.is_spatial()) else {
            let message = format!("index \"{}\" has no spatial column", target.index.rel().name());
            return Err(SqlError::new(ERRCODE_WRONG_OBJECT_TYPE, message));
        };
        check_access(&target, number)?;
        let column = open.columns()[number];
        let Some(tree) = open.index().tree(Part::Keyed) else { return Ok(call.null()) };
        let sides = open.check(tree.extent(column.coords(), column.dims()))?;
        let Some(sides) = sides else { return Ok(call.null()) };
        let (lo, hi): (Vec<_>, Vec<_>) =
            sides.iter().map(|side| (to_float(side.lo), to_float(side.hi))).unzip();
        Ok(NdBox::new(&lo, &hi)?.into_datum())
    }
}

/// An expression or a predicate can tell of any column, so those take the right to read the whole table.
fn check_access(target: &Target, key_column: usize) -> SqlResult<()> {
    let (table, index) = (target.table.rel(), target.index.rel());
    let column = index.table_column(key_column).filter(|_| !index.is_partial());
    let denied = || {
        let message = format!("permission denied for table {}", table.name());
        SqlError::new(ERRCODE_INSUFFICIENT_PRIVILEGE, message)
    };
    if !privileges::may_select(table.oid(), column) {
        return Err(denied());
    }
    if privileges::has_row_security(table.oid()) {
        return Err(denied()
            .detail("The extent would cover rows that row-level security hides.")
            .hint("Aggregate the rows that you can see, as with ST_Extent."));
    }
    Ok(())
}
