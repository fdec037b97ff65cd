//! Server functions that pgrx does not bind, guarded as it guards the others.

#![allow(non_snake_case)]

use std::ffi::c_char;

use pgrx::pg_sys::{self, BlockNumber, Datum, ItemPointer, Relation, Snapshot};

macro_rules! guarded {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        /// # Safety
        /// As for the server's function of this name.
        #[inline]
        pub unsafe fn $name($($argument: $type),*) $(-> $result)? {
            unsafe extern "C-unwind" {
                fn $name($($argument: $type),*) $(-> $result)?;
            }
            // SAFETY: the closure holds nothing that a long jump could skip dropping.
            unsafe { pg_sys::ffi::pg_guard_ffi_boundary(|| $name($($argument),*)) }
        }
    )*};
}

guarded! {
    fn find_all_inheritors(parent: pg_sys::Oid, lock: pg_sys::LOCKMODE, parents: *mut *mut pg_sys::List) -> *mut pg_sys::List;
    fn multirange_get_bounds(range_type: *mut pg_sys::TypeCacheEntry, multirange: *const pg_sys::varlena, index: u32, lower: *mut pg_sys::RangeBound, upper: *mut pg_sys::RangeBound);
    fn PredicateLockPage(relation: Relation, block: BlockNumber, snapshot: Snapshot);
    fn PredicateLockRelation(relation: Relation, snapshot: Snapshot);
    fn PredicateLockPageSplit(relation: Relation, old: BlockNumber, new: BlockNumber);
    fn CheckForSerializableConflictIn(relation: Relation, tid: ItemPointer, block: BlockNumber);
    fn toast_raw_datum_size(value: Datum) -> usize;
    fn toast_compress_datum(value: Datum, method: c_char) -> Datum;
}

/// The line pointers of a heap page.
///
/// # Safety
/// The page stays locked while the result is used.
pub unsafe fn line_pointers<'a>(page: pg_sys::Page) -> &'a [pg_sys::ItemIdData] {
    // SAFETY: they run from the header to `pd_lower`, which is 0 in a new page.
    unsafe {
        let header = &*page.cast::<pg_sys::PageHeaderData>();
        let bytes = usize::from(header.pd_lower).saturating_sub(pg_sys::SizeOfPageHeaderData());
        header.pd_linp.as_slice(bytes / size_of::<pg_sys::ItemIdData>())
    }
}
