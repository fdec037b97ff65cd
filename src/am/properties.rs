//! What an index can do, for the planner and for `pg_index_column_has_property`.

use std::ffi::{c_char, c_int};

use pgrx::pg_guard;
use pgrx::pg_sys::{self, IndexAMProperty};

use super::open::class_of;
use super::validate::operators;
use crate::error::or_raise;
use crate::pg::{Opened, Rel};

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn can_return(index: pg_sys::Relation, column: c_int) -> bool {
    // SAFETY: the server has the index open.
    column > 1 || or_raise(class_of(unsafe { Rel::new(index) })).can_restore()
}

/// The server answers for every property but `distance_orderable`.
#[pg_guard]
pub(super) unsafe extern "C-unwind" fn property(
    index: pg_sys::Oid,
    column: c_int,
    property: IndexAMProperty::Type,
    _name: *const c_char,
    result: *mut bool,
    _is_null: *mut bool,
) -> bool {
    if property != IndexAMProperty::AMPROP_DISTANCE_ORDERABLE || column == 0 {
        return false;
    }
    let index = Opened::new(index);
    // SAFETY: an index has a family for its first column, and the server a place for the result.
    unsafe {
        let (family, input) = (*index.rel().data().rd_opfamily, *index.rel().data().rd_opcintype);
        let orders = |operator: &pg_sys::FormData_pg_amop| {
            operator.amoplefttype == input && operator.amoppurpose as u8 == pg_sys::AMOP_ORDER
        };
        *result = column == 1 && operators(family).iter().any(orders);
    }
    true
}
