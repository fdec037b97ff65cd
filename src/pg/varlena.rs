//! Values of variable length, which may be compressed or lie in a TOAST table.

use std::marker::PhantomData;
use std::{ptr, slice};

use pgrx::pg_sys::{self, Datum, FormData_pg_attribute as Attribute};
use pgrx::varlena;

use super::{Layout, Value};

/// An index compresses a value longer than this if its column allows, as a B-tree does.
const COMPRESS_ABOVE: usize = 510;

/// The content of a varlena: in place if it is plain, else in a copy that is freed on drop.
pub struct Varlena<'a> {
    plain: *mut pg_sys::varlena,
    is_copy: bool,
    memory: PhantomData<&'a [u8]>,
}

impl Varlena<'_> {
    /// A copy holds no more than the first `wanted` bytes of the body, if that is given.
    ///
    /// # Safety
    /// `datum` points to a varlena that outlives the result.
    #[inline]
    pub(super) unsafe fn new(datum: Datum, wanted: Option<usize>) -> Self {
        let given = datum.cast_mut_ptr::<pg_sys::varlena>();
        // SAFETY: the first byte of a varlena tells its form. The server is called only for the
        // external and compressed forms, from which it always makes a copy.
        unsafe {
            let is_copy = varlena::varatt_is_1b_e(given)
                || !(varlena::varatt_is_1b(given) || varlena::varatt_is_4b_u(given));
            let plain = if is_copy { detoast(given, wanted) } else { given };
            Self { plain, is_copy, memory: PhantomData }
        }
    }

    /// Whether it had to be detoasted.
    pub fn is_copy(&self) -> bool {
        self.is_copy
    }

    /// It as a value that needs no detoasting.
    #[inline]
    pub fn value(&self) -> Value<'_> {
        // SAFETY: it is a varlena, which lasts as long as we do.
        unsafe { Value::new(self.plain.into(), Layout::VARLENA) }
    }

    /// The bytes after the header.
    #[inline]
    pub fn body(&self) -> &[u8] {
        // SAFETY: a plain varlena holds as many bytes as its header says.
        unsafe {
            let len = varlena::varsize_any_exhdr(self.plain);
            slice::from_raw_parts(varlena::vardata_any(self.plain).cast(), len)
        }
    }
}

impl Drop for Varlena<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.is_copy {
            // SAFETY: the copy was allocated for this value alone.
            unsafe { free(self.plain) }
        }
    }
}

// pgrx's wrappers are large. Inlined, these two would slow the usual case, which never calls them.

#[cold]
#[inline(never)]
unsafe fn detoast(toasted: *mut pg_sys::varlena, wanted: Option<usize>) -> *mut pg_sys::varlena {
    // SAFETY: the caller passes a varlena.
    unsafe {
        match wanted {
            Some(bytes) => pg_sys::pg_detoast_datum_slice(toasted, 0, bytes as i32),
            None => pg_sys::pg_detoast_datum_packed(toasted),
        }
    }
}

#[cold]
#[inline(never)]
unsafe fn free(copy: *mut pg_sys::varlena) {
    // SAFETY: the caller passes an allocation that it owns.
    unsafe { pg_sys::pfree(copy.cast()) }
}

/// A new varlena with this body, in the current memory context.
pub fn varlena_datum(body: &[u8]) -> Datum {
    let size = pg_sys::VARHDRSZ + body.len();
    // SAFETY: the header and the body fill the allocation exactly. `palloc` refuses any size that
    // the header cannot hold.
    unsafe {
        let start = pg_sys::palloc(size).cast::<u8>();
        varlena::set_varsize_4b(start.cast(), size as i32);
        ptr::copy_nonoverlapping(body.as_ptr(), start.add(pg_sys::VARHDRSZ), body.len());
        Datum::from(start)
    }
}

/// The size of the varlena that `bytes` start with, unless its header is unsound or points to a
/// TOAST table.
#[inline]
pub(super) fn inline_size(bytes: &[u8]) -> Option<usize> {
    let mut header = [0_u32; 2];
    let known = bytes.len().min(4);
    bytemuck::cast_slice_mut(&mut header)[..known].copy_from_slice(&bytes[..known]);
    let start = header.as_ptr().cast::<pg_sys::varlena>();
    // SAFETY: these read no more than the four bytes of a header.
    unsafe {
        let least = match () {
            () if varlena::varatt_is_1b_e(start) => return None,
            () if varlena::varatt_is_1b(start) => 1,
            () if varlena::varatt_is_4b_u(start) => 4,
            () => 8,
        };
        Some(varlena::varsize_any(start)).filter(|&size| size >= least)
    }
}

/// Shows `look` a varlena as an index stores it. That is the value itself, since its rows in a
/// TOAST table can be vacuumed away before the index's entry.
///
/// # Safety
/// `given` is a varlena.
pub(super) unsafe fn with_inline_bytes<T>(
    given: *mut pg_sys::varlena,
    column: &Attribute,
    look: impl FnOnce(&[u8]) -> T,
) -> T {
    let may_compress =
        [pg_sys::TYPSTORAGE_EXTENDED, pg_sys::TYPSTORAGE_MAIN].contains(&(column.attstorage as u8));
    // SAFETY: each pointer is to a varlena, and each copy made here is freed here.
    unsafe {
        let is_external = varlena::varatt_is_1b_e(given);
        let inline = if is_external { pg_sys::detoast_external_attr(given) } else { given };
        let compressed = if may_compress
            && varlena::varatt_is_4b_u(inline)
            && varlena::varsize_any(inline) > COMPRESS_ABOVE
        {
            super::toast_compress_datum(inline.into(), column.attcompression).cast_mut_ptr()
        } else {
            ptr::null_mut::<pg_sys::varlena>()
        };
        let stored = if compressed.is_null() { inline } else { compressed };
        let result = look(slice::from_raw_parts(stored.cast(), varlena::varsize_any(stored)));
        for copy in [inline, compressed] {
            if copy != given && !copy.is_null() {
                pg_sys::pfree(copy.cast());
            }
        }
        result
    }
}
