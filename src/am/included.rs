//! `INCLUDE` columns as an entry's payload: a bit for each NULL, then the other values unpadded.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Datum, FormData_pg_attribute as Attribute};
use pgrx::varlena;

use crate::pg::{self, Rel};

/// A value longer than this is compressed if its column allows, as in a B-tree.
const COMPRESS_ABOVE: usize = 510;

/// Whether an index has such columns.
#[inline]
pub fn any(index: Rel) -> bool {
    index.attributes().len() > 1
}

/// Fills an empty `payload`.
///
/// # Safety
/// `values` are of the types of the index's included columns.
pub unsafe fn encode(index: Rel, values: &[Datum], nulls: &[bool], payload: &mut Vec<u8>) {
    payload.resize(values.len().div_ceil(8), 0);
    for (column, (&value, &null)) in values.iter().zip(nulls).enumerate() {
        let attribute = index.attributes()[column + 1];
        payload[column / 8] |= u8::from(null) << (column % 8);
        // SAFETY: a value that is not null is laid out as its attribute says.
        unsafe {
            match attribute.attlen {
                _ if null => {}
                len if attribute.attbyval => {
                    payload.extend(&(value.value() as u64).to_le_bytes()[..len as usize])
                }
                -1 => append_varlena(&attribute, value, payload),
                -2 => payload.extend(CStr::from_ptr(value.cast_mut_ptr()).to_bytes_with_nul()),
                len => payload
                    .extend(std::slice::from_raw_parts(value.cast_mut_ptr::<u8>(), len as usize)),
            }
        }
    }
}

/// The index must hold the value itself: its TOAST rows can be vacuumed away before the entry.
unsafe fn append_varlena(attribute: &Attribute, value: Datum, payload: &mut Vec<u8>) {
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
        payload
            .extend(std::slice::from_raw_parts(stored.cast::<u8>(), varlena::varsize_any(stored)));
        for copy in
            [inline, compressed].into_iter().filter(|&copy| copy != given && !copy.is_null())
        {
            pg_sys::pfree(copy.cast());
        }
    }
}

/// Sets the values of `attributes` from a payload. Those passed by reference point into `arena`.
/// Gives `None` if the payload is damaged.
pub fn decode(
    attributes: &[Attribute],
    payload: &[u8],
    arena: &mut Vec<u64>,
    values: &mut [Datum],
    nulls: &mut [bool],
) -> Option<()> {
    let (null_bits, mut rest) = payload.split_at_checked(attributes.len().div_ceil(8))?;
    arena.clear();
    arena.resize(payload.len() / 8 + attributes.len() + 1, 0);
    let mut free = &mut arena[..];
    for (column, attribute) in attributes.iter().enumerate() {
        nulls[column] = null_bits[column / 8] >> (column % 8) & 1 == 1;
        if nulls[column] {
            continue;
        }
        let bytes;
        (bytes, rest) = rest.split_at_checked(stored_size(attribute, rest)?)?;
        let place;
        (place, free) = free.split_at_mut_checked(bytes.len().div_ceil(8))?;
        bytemuck::cast_slice_mut(place)[..bytes.len()].copy_from_slice(bytes);
        values[column] =
            if attribute.attbyval { u64::from_le(place[0]).into() } else { place.as_ptr().into() };
    }
    rest.is_empty().then_some(())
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
