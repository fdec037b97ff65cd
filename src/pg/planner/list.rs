//! The server's `List`.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, List};

/// The cells of a list.
///
/// # Safety
/// `list` is a list, which may be the empty one, and stays as it is while the result is used.
pub unsafe fn cells<'a>(list: *mut List) -> &'a [pg_sys::ListCell] {
    // SAFETY: a list that is not null has `length` cells.
    unsafe {
        list.as_ref()
            .map_or(&[], |list| std::slice::from_raw_parts(list.elements, list.length as _))
    }
}

/// The members of a list.
///
/// # Safety
/// As for [`cells`], and the members are pointers to `T`.
pub unsafe fn members<T>(list: *mut List) -> impl Iterator<Item = *mut T> {
    // SAFETY: the cells of such a list hold pointers.
    unsafe { cells(list).iter().map(|cell| cell.ptr_value.cast()) }
}

/// A new list of pointers, in the current memory context.
pub fn list_of<T>(members: impl IntoIterator<Item = *mut T>) -> *mut List {
    // SAFETY: the list is empty, or one of pointers that this call has made. None is followed.
    let append = |list, member: *mut T| unsafe { pg_sys::lappend(list, member.cast()) };
    members.into_iter().fold(null_mut(), append)
}
