//! An entry's payload: the values that its key does not hold. Those are the `INCLUDE` columns and
//! any misfits.
//!
//! It is a bit for each of the index's columns that is present, and then their values, unpadded.
//! With none present it is empty.

use std::ffi::CStr;
use std::slice::from_raw_parts;

use nirtree_kernels::ones;
use nirtree_pages::{MakeRoom, Result};
use pgrx::pg_sys::{self, Datum, FormData_pg_attribute as Attribute};
use pgrx::varlena;

use crate::pg::{self, Rel};

/// A value longer than this is compressed if its column allows, as in a B-tree.
const COMPRESS_ABOVE: usize = 510;

/// Fills an empty `payload` with the columns that have a bit in `present`.
///
/// # Safety
/// `values` are of the types of the index's columns, and those present are not null.
pub unsafe fn encode(
    index: Rel,
    values: &[Datum],
    present: u32,
    payload: &mut Vec<u8>,
) -> Result<()> {
    payload.extend(&present.to_le_bytes()[..values.len().div_ceil(8)]);
    for column in ones(present.into()) {
        let (attribute, value) = (index.attributes()[column], values[column]);
        // SAFETY: the value is laid out as its attribute says.
        unsafe {
            match attribute.attlen {
                len if attribute.attbyval => {
                    let (word, len) = (value.value().to_ne_bytes(), len as usize);
                    let start = if cfg!(target_endian = "little") { 0 } else { word.len() - len };
                    append(payload, &word[start..][..len])?;
                }
                -1 => append_varlena(&attribute, value, payload)?,
                -2 => append(payload, CStr::from_ptr(value.cast_mut_ptr()).to_bytes_with_nul())?,
                len => append(payload, from_raw_parts(value.cast_mut_ptr(), len as usize))?,
            }
        }
    }
    Ok(())
}

#[inline]
fn append(payload: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    payload.make_room(bytes.len()).map(|()| payload.extend_from_slice(bytes))
}

/// The index must hold the value itself: its TOAST rows can be vacuumed away before the entry.
unsafe fn append_varlena(attribute: &Attribute, value: Datum, payload: &mut Vec<u8>) -> Result<()> {
    let given = value.cast_mut_ptr::<pg_sys::varlena>();
    // SAFETY: the caller passes a varlena, and each copy made here is freed here.
    unsafe {
        let inline = if varlena::varatt_is_1b_e(given) {
            pg_sys::detoast_external_attr(given)
        } else {
            given
        };
        let may_compress = [pg_sys::TYPSTORAGE_EXTENDED, pg_sys::TYPSTORAGE_MAIN]
            .contains(&(attribute.attstorage as u8));
        let compressed = if may_compress
            && varlena::varatt_is_4b_u(inline)
            && varlena::varsize_any(inline) > COMPRESS_ABOVE
        {
            pg::toast_compress_datum(inline.into(), attribute.attcompression).cast_mut_ptr()
        } else {
            std::ptr::null_mut::<pg_sys::varlena>()
        };
        let stored = if compressed.is_null() { inline } else { compressed };
        append(payload, from_raw_parts(stored.cast(), varlena::varsize_any(stored)))?;
        for copy in
            [inline, compressed].into_iter().filter(|&copy| copy != given && !copy.is_null())
        {
            pg_sys::pfree(copy.cast());
        }
    }
    Ok(())
}

/// Reads a payload column by column. Each step gives `None` if the payload is damaged.
pub struct Reader<'a> {
    /// A bit for each column that is present.
    pub present: u32,
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// For an index of so many columns.
    #[inline]
    pub fn new(payload: &'a [u8], columns: usize) -> Option<Self> {
        if payload.is_empty() {
            return Some(Self { present: 0, rest: payload });
        }
        let (bits, rest) = payload.split_at_checked(columns.div_ceil(8))?;
        let present = bits.iter().rev().fold(0, |high, &byte| high << 8 | u32::from(byte));
        (u64::from(present) >> columns == 0).then_some(Self { present, rest })
    }

    /// The next value that is present, which is of `attribute`, as it lies in memory.
    #[inline]
    pub fn next(&mut self, attribute: &Attribute) -> Option<&'a [u8]> {
        let value;
        (value, self.rest) = self.rest.split_at_checked(stored_size(attribute, self.rest)?)?;
        Some(value)
    }

    /// Checks that nothing is left.
    #[inline]
    pub fn finish(self) -> Option<()> {
        self.rest.is_empty().then_some(())
    }
}

/// How many of `bytes` the value at their start takes.
fn stored_size(attribute: &Attribute, bytes: &[u8]) -> Option<usize> {
    match attribute.attlen {
        -2 => Some(bytes.iter().position(|&byte| byte == 0)? + 1),
        -1 => {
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
        len => usize::try_from(len).ok(),
    }
}
