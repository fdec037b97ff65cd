//! An entry's payload: the values that its key does not hold. Those are the `INCLUDE` columns and
//! any carried values, which their keys cannot give back.
//!
//! It is a bit for each of the index's columns that is present, and then their values, unpadded.
//! With none present it is empty.

use nirtree_kernels::ones;
use nirtree_pages::{MakeRoom, Result};
use pgrx::pg_sys::FormData_pg_attribute as Attribute;

use crate::pg::{Layout, Values};

/// Fills an empty `payload` with the columns that have a bit in `present`, none of which is NULL.
pub fn encode(values: Values<'_>, present: u32, payload: &mut Vec<u8>) -> Result<()> {
    payload.extend(&present.to_le_bytes()[..values.count().div_ceil(8)]);
    for column in ones(present.into()) {
        let value = values.get(column).expect("a column that is present is not NULL");
        value.with_index_bytes(values.attribute(column), |bytes| {
            payload.make_room(bytes.len()).map(|()| payload.extend_from_slice(bytes))
        })?;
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
        let size = Layout::of_attribute(attribute).size_at_start_of(self.rest)?;
        let value;
        (value, self.rest) = self.rest.split_at_checked(size)?;
        Some(value)
    }

    /// Checks that nothing is left.
    #[inline]
    pub fn finish(self) -> Option<()> {
        self.rest.is_empty().then_some(())
    }
}
