//! The column values that an index-only scan hands to the executor, as index tuples.
//!
//! The executor reads nothing of a tuple's header but the flag for NULLs, so a tuple here may be
//! longer than its header could say.

use std::ptr::null_mut;

use nirtree_geometry::{Coord, coord};
use nirtree_kernels::{all_of, ones};
use nirtree_pages::{BlockNumber, Error, MakeRoom};
use nirtree_trees::Hits;
use pgrx::pg_sys::{self, FormData_pg_attribute as Attribute};

use crate::am::OpenIndex;
use crate::am::columns::KeyColumn;
use crate::am::payload::Reader;
use crate::pg::{Layout, SqlResult, Value};

/// An index tuple starts with a TID, and then its size and flags.
const HEADER: usize = size_of::<pg_sys::IndexTupleData>();
const FLAGS: usize = std::mem::offset_of!(pg_sys::IndexTupleData, t_info);
/// The most that any value has to be aligned to.
const ALIGNMENT: usize = pg_sys::MAXIMUM_ALIGNOF as usize;
/// More than a tuple's header, its padding and the values restored from its key can take.
const MOST_BESIDE_PAYLOAD: usize = 2048;

/// An entry's key, if it has one, and its payload.
pub type Stored<'a> = (Option<&'a [Coord]>, &'a [u8]);

#[derive(Default)]
pub struct Output {
    /// `malloc` aligns it enough for any value.
    bytes: Vec<u8>,
}

/// Tuples of one size, one after another. They last until the [`Output`] is next used.
#[derive(Clone, Copy)]
pub struct Batch {
    first: *mut u8,
    stride: usize,
}

impl Batch {
    /// For a scan that wants no values.
    pub const NONE: Self = Self { first: null_mut(), stride: 0 };

    #[inline(always)]
    pub fn tuple(self, index: usize) -> pg_sys::IndexTuple {
        self.first.wrapping_add(index.wrapping_mul(self.stride)).cast()
    }
}

impl Output {
    /// The tuple of an entry of `leaf`. A column that cannot be restored is NULL in it.
    #[inline]
    pub fn tuple(
        &mut self,
        open: &OpenIndex,
        entry: Stored<'_>,
        leaf: BlockNumber,
    ) -> SqlResult<pg_sys::IndexTuple> {
        self.bytes.clear();
        open.check(self.bytes.make_room(entry.1.len() + MOST_BESIDE_PAYLOAD))?;
        open.check(self.append(open, entry).ok_or_else(|| unreadable(leaf)))?;
        Ok(self.start().cast())
    }

    /// Makes the tuples of a keyed leaf's hits in one go, if they are all of one size.
    pub fn batch(&mut self, open: &OpenIndex, hits: &Hits) -> Option<Batch> {
        let needs_table = |column: &KeyColumn| {
            column.has_wildcards && hits.keys().any(|key| column.needs_table(key))
        };
        if open.columns().iter().any(needs_table) {
            return None;
        }
        self.bytes.clear();
        let plain = match (open.columns(), open.rel.attributes().len()) {
            ([only], 1) if only.can_restore && !hits.has_payloads() => Some(only.class),
            _ => None,
        };
        let mut stride = None;
        for (index, key) in hits.keys().enumerate() {
            if let Some(class) = plain {
                self.bytes.extend_from_slice(&[0; HEADER]);
                class.restore(key, &mut self.bytes);
            } else {
                self.append(open, (Some(key), hits.payload(index)))?;
            }
            self.align(ALIGNMENT);
            if self.bytes.len() != *stride.get_or_insert(self.bytes.len()) * (index + 1) {
                return None;
            }
        }
        Some(Batch { stride: stride?, first: self.start() })
    }

    /// The value of a key column that can be restored, unless it is NULL. It lasts until the next call.
    #[inline]
    pub fn value(
        &mut self,
        open: &OpenIndex,
        number: usize,
        (key, payload): (&[Coord], &[u8]),
        leaf: BlockNumber,
    ) -> SqlResult<Option<Value<'_>>> {
        let (column, payload) = (&open.columns()[number], values_in(open, payload));
        let (may_be_carried, key) =
            (column.has_carried_values || column.needs_table(key), &key[column.coords()]);
        if key[0] == coord::NULL {
            return Ok(None);
        }
        self.bytes.clear();
        if may_be_carried && !payload.is_empty() {
            let carried_value = carried_value(open.rel.attributes(), number, payload);
            open.check(self.bytes.make_room(payload.len()))?;
            self.bytes
                .extend_from_slice(open.check(carried_value.ok_or_else(|| unreadable(leaf)))?);
        }
        if self.bytes.is_empty() {
            column.class.restore(key, &mut self.bytes);
        }
        Ok(Some(Value::in_bytes(&self.bytes, Layout::of_attribute(&open.rel.attributes()[number]))))
    }

    /// Gives `None` if the payload is damaged.
    fn append(&mut self, open: &OpenIndex, (key, payload): Stored<'_>) -> Option<()> {
        let attributes = open.rel.attributes();
        let payload = if key.is_some() { values_in(open, payload) } else { payload };
        let mut payload = Reader::new(payload, attributes.len())?;
        let restorable = |number: usize| {
            let (column, key) = (open.columns().get(number)?, key?);
            let key = &key[column.coords()];
            (column.can_restore && key[0] != coord::NULL).then_some((column.class, key))
        };
        let not_null = (0..open.columns().len())
            .fold(payload.present, |bits, n| bits | u32::from(restorable(n).is_some()) << n);
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&[0; HEADER]);
        if u64::from(not_null) != all_of(attributes.len()) {
            let flags = (pg_sys::INDEX_NULL_MASK as u16).to_ne_bytes();
            self.bytes[start + FLAGS..][..flags.len()].copy_from_slice(&flags);
            self.bytes.extend_from_slice(&not_null.to_le_bytes());
            self.align(ALIGNMENT);
        }
        for number in ones(not_null.into()) {
            self.align(alignment(&attributes[number]));
            match restorable(number).filter(|_| payload.present >> number & 1 == 0) {
                Some((class, key)) => class.restore(key, &mut self.bytes),
                None => self.bytes.extend_from_slice(payload.next(&attributes[number])?),
            }
        }
        payload.finish()
    }

    /// `to` is a power of two.
    #[inline]
    fn align(&mut self, to: usize) {
        self.bytes.resize((self.bytes.len() + to - 1) & !(to - 1), 0);
    }

    #[inline]
    fn start(&mut self) -> *mut u8 {
        assert!(self.bytes.as_ptr().addr().is_multiple_of(ALIGNMENT));
        self.bytes.as_mut_ptr()
    }
}

// The bits of a payload, and those of a tuple's NULLs, are a `u32`.
const _: () = assert!(pg_sys::INDEX_MAX_KEYS == u32::BITS);

/// The payload of an entry with a key, less any reference to an outline.
#[inline]
fn values_in<'a>(open: &OpenIndex, payload: &'a [u8]) -> &'a [u8] {
    open.layout().map_or(payload, |layout| layout.split_payload(payload).0)
}

/// The bytes of column `number` in a payload; none if it is not there. `None` for damage.
fn carried_value<'a>(
    attributes: &[Attribute],
    number: usize,
    payload: &'a [u8],
) -> Option<&'a [u8]> {
    let mut reader = Reader::new(payload, attributes.len())?;
    for present in ones(reader.present.into()) {
        let value = reader.next(&attributes[present])?;
        if present == number {
            return Some(value);
        }
    }
    Some(&[])
}

#[inline]
fn alignment(attribute: &Attribute) -> usize {
    match attribute.attalign as u8 {
        pg_sys::TYPALIGN_DOUBLE => pg_sys::ALIGNOF_DOUBLE as usize,
        pg_sys::TYPALIGN_INT => pg_sys::ALIGNOF_INT as usize,
        pg_sys::TYPALIGN_SHORT => pg_sys::ALIGNOF_SHORT as usize,
        _ => 1,
    }
}

fn unreadable(leaf: BlockNumber) -> Error {
    Error::corrupt(leaf, "an entry's included columns cannot be read")
}
