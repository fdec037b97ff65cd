//! `aminsert`.

use std::cell::Cell;
use std::slice;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, Datum};

use super::{OpenIndex, Row};
use crate::error::{SqlResult, or_raise};
use crate::pg::{Rel, row_id};

thread_local! {
    /// The last insert's buffers.
    static SPARE: Cell<Row> = Cell::default();
}

#[pg_guard]
#[allow(clippy::too_many_arguments)]
pub(super) unsafe extern "C-unwind" fn insert(
    index: pg_sys::Relation,
    values: *mut Datum,
    nulls: *mut bool,
    tid: pg_sys::ItemPointer,
    table: pg_sys::Relation,
    _check_unique: pg_sys::IndexUniqueCheck::Type,
    _unchanged: bool,
    _info: *mut pg_sys::IndexInfo,
) -> bool {
    // SAFETY: the server has both relations open, and passes a value for each of the columns.
    or_raise((|| unsafe {
        let mut open = OpenIndex::new(Rel::new(index))?;
        open.store.table = Some(Rel::new(table));
        let (columns, mut row) = (open.rel.attributes().len(), SPARE.take());
        open.encode(
            slice::from_raw_parts(values, columns),
            slice::from_raw_parts(nulls, columns),
            &mut row,
        )?;
        open.check(open.index().insert(row.key(), row_id(*tid), &row.payload))?;
        open.remember();
        SPARE.set(row);
        SqlResult::Ok(false)
    })())
}
