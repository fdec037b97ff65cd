//! The column values that an index-only scan hands to the executor.

use std::ptr::null_mut;

use nirtree_geometry::Coord;
use nirtree_pages::{Block, Error};
use pgrx::PgMemoryContexts;
use pgrx::pg_sys::{self, Datum, IndexScanDescData};

use crate::am::{OpenIndex, included};
use crate::classes::KeyClass;
use crate::error::SqlResult;
use crate::pg::Rel;

const MAX_COLUMNS: usize = pg_sys::INDEX_MAX_KEYS as usize;
/// An index tuple starts with a TID, and then its size and flags.
const TUPLE_HEADER: usize = size_of::<pg_sys::IndexTupleData>();

pub struct Output {
    memory: pg_sys::MemoryContext,
    /// An index tuple with just the key. `malloc` aligns it enough for any value.
    tuple: Vec<u8>,
    arena: Vec<u64>,
    has_included: bool,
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
    /// # Safety
    /// `descriptor` is a new scan of one of our indexes, and `memory` lives as long as the scan.
    pub unsafe fn new(descriptor: &mut IndexScanDescData, memory: pg_sys::MemoryContext) -> Self {
        // SAFETY: the index is open, and keeps its descriptor for as long as it is.
        let columns = unsafe { (*descriptor.indexRelation).rd_att };
        (descriptor.xs_itupdesc, descriptor.xs_hitupdesc) = (columns, columns);
        // SAFETY: the index is open.
        let has_included = included::any(unsafe { Rel::new(descriptor.indexRelation) });
        Self { memory, tuple: Vec::new(), arena: Vec::new(), has_included }
    }

    /// The value that a key was made from. It lasts until the next call.
    #[inline]
    pub fn restore(&mut self, class: &dyn KeyClass, key: &[Coord]) -> Datum {
        self.tuple.clear();
        self.tuple.extend_from_slice(&[0; TUPLE_HEADER]);
        class.restore(key, &mut self.tuple);
        assert!(self.tuple.as_ptr().cast::<u64>().is_aligned());
        Datum::from(self.tuple[TUPLE_HEADER..].as_ptr())
    }

    /// Makes the tuples of a leaf's keys in one go, if a key is all that they hold.
    pub fn prepare<'k>(
        &mut self,
        class: &dyn KeyClass,
        descriptor: &mut IndexScanDescData,
        keys: impl ExactSizeIterator<Item = &'k [Coord]>,
    ) -> Option<Batch> {
        if self.has_included {
            return None;
        }
        Self::free_tuple(descriptor);
        let count = keys.len();
        self.tuple.clear();
        for key in keys {
            self.tuple.extend_from_slice(&[0; TUPLE_HEADER]);
            class.restore(key, &mut self.tuple);
            self.tuple.resize(self.tuple.len().next_multiple_of(8), 0);
        }
        assert!(self.tuple.as_ptr().cast::<u64>().is_aligned());
        Some(Batch { first: self.tuple.as_mut_ptr(), stride: self.tuple.len().checked_div(count)? })
    }

    /// Gives the executor an entry's values. `key` is `None` for NULL, or if it cannot be restored.
    #[inline]
    pub fn set(
        &mut self,
        open: &OpenIndex,
        descriptor: &mut IndexScanDescData,
        key: Option<&[Coord]>,
        payload: &[u8],
        leaf: Block,
    ) -> SqlResult<()> {
        let value = key.map(|key| self.restore(open.class(), key));
        if value.is_none() || self.has_included {
            return self.form_tuple(open, descriptor, value, payload, leaf);
        }
        // With one value and no NULL, the executor needs nothing of the header.
        descriptor.xs_itup = self.tuple.as_mut_ptr().cast();
        if !descriptor.xs_hitup.is_null() {
            Self::free_tuple(descriptor);
        }
        Ok(())
    }

    #[inline(never)]
    fn form_tuple(
        &mut self,
        open: &OpenIndex,
        descriptor: &mut IndexScanDescData,
        key: Option<Datum>,
        payload: &[u8],
        leaf: Block,
    ) -> SqlResult<()> {
        let (mut values, mut nulls) =
            ([key.unwrap_or(Datum::null()); MAX_COLUMNS], [key.is_none(); MAX_COLUMNS]);
        let decoded = included::decode(
            &open.rel.attributes()[1..],
            payload,
            &mut self.arena,
            &mut values[1..],
            &mut nulls[1..],
        );
        open.check(
            decoded
                .ok_or_else(|| Error::corrupt(leaf, "an entry's included columns cannot be read")),
        )?;
        Self::free_tuple(descriptor);
        // SAFETY: each value is laid out as its column says, and is copied into the tuple.
        descriptor.xs_hitup = unsafe {
            PgMemoryContexts::For(self.memory).switch_to(|_| {
                pg_sys::heap_form_tuple(
                    descriptor.xs_hitupdesc,
                    values.as_mut_ptr(),
                    nulls.as_mut_ptr(),
                )
            })
        };
        Ok(())
    }

    #[inline(never)]
    fn free_tuple(descriptor: &mut IndexScanDescData) {
        let tuple = std::mem::replace(&mut descriptor.xs_hitup, null_mut());
        if !tuple.is_null() {
            // SAFETY: `form_tuple` made it, and the executor has moved on.
            unsafe { pg_sys::pfree(tuple.cast()) }
        }
    }
}
