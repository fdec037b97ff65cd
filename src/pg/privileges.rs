//! What the current user may read.

use pgrx::pg_sys::{self, AttrNumber, Oid};

/// Whether they may select a table's column, or with `None` all of the table.
pub fn may_select(table: Oid, column: Option<AttrNumber>) -> bool {
    let (mode, granted) = (pg_sys::ACL_SELECT as _, pg_sys::AclResult::ACLCHECK_OK);
    // SAFETY: these only look up the catalog.
    unsafe {
        let user = pg_sys::GetUserId();
        pg_sys::pg_class_aclcheck(table, user, mode) == granted
            || column
                .is_some_and(|it| pg_sys::pg_attribute_aclcheck(table, it, user, mode) == granted)
    }
}

/// Whether row-level security applies to them in a table.
pub fn has_row_security(table: Oid) -> bool {
    // SAFETY: it only looks up the catalog.
    let verdict = unsafe { pg_sys::check_enable_rls(table, Oid::INVALID, true) };
    verdict == pg_sys::CheckEnableRlsResult::RLS_ENABLED as i32
}
