//! Turns a table row's indexed columns into an entry's key and payload.

use nirtree_geometry::{Coord, coord};
use nirtree_pages::DistanceError;
use pgrx::pg_sys::Datum;

use super::columns::{KeyColumn, corners};
use super::{OpenIndex, payload};
use crate::error::SqlResult;

/// A table row as an index stores it. It is kept for its memory.
#[derive(Default)]
pub struct Row {
    key: Vec<Coord>,
    pub payload: Vec<u8>,
    /// The key columns whose values have a distance error, and that error.
    errors: Vec<(usize, DistanceError)>,
}

impl Row {
    /// Its coordinates, unless every key column is NULL.
    #[inline]
    pub fn key(&self) -> Option<&[Coord]> {
        (!self.key.is_empty()).then_some(&self.key)
    }

    /// Whether the distance to one of its values can be less than that to its key.
    #[inline]
    pub fn has_distance_error(&self) -> bool {
        !self.errors.is_empty()
    }
}

impl OpenIndex {
    /// Fills `row` from a table row's indexed columns, for an entry that is about to be written.
    /// A column's first value settles its dimensions.
    ///
    /// # Safety
    /// `values` are of the types of the index's columns.
    #[inline]
    pub unsafe fn admit(
        &mut self,
        values: &[Datum],
        nulls: &[bool],
        row: &mut Row,
    ) -> SqlResult<()> {
        // SAFETY: as the caller promises.
        unsafe {
            if !self.is_settled() || self.columns().iter().any(|column| column.is_guessed) {
                self.take_dimensions(values, nulls)?;
            }
            self.encode(values, nulls, row)?;
        }
        row.errors.iter().try_for_each(|&(column, error)| self.raise_distance_error(column, error))
    }

    /// Whether a row belongs in the keyed tree.
    #[inline]
    pub fn has_key(&self, nulls: &[bool]) -> bool {
        nulls[..self.columns().len()].contains(&false)
    }

    /// As [`OpenIndex::admit`], but writes nothing. A row with a key needs a settled index.
    ///
    /// # Safety
    /// `values` are of the types of the index's columns.
    #[inline]
    pub unsafe fn encode(&self, values: &[Datum], nulls: &[bool], row: &mut Row) -> SqlResult<()> {
        row.key.clear();
        row.payload.clear();
        row.errors.clear();
        let (keys, mut carried) = (self.columns().len(), 0);
        // SAFETY: as the caller promises. No value that is null gets used.
        unsafe {
            if self.has_key(nulls) {
                for (number, column) in self.columns().iter().enumerate() {
                    if nulls[number] {
                        row.key.resize(column.coords().end, coord::NULL);
                    } else if self.append_key(number, values[number], row)? {
                        carried |= 1 << number;
                    }
                }
            }
            (keys..values.len()).for_each(|column| carried |= u32::from(!nulls[column]) << column);
            if carried != 0 {
                self.check(payload::encode(self.rel, values, carried, &mut row.payload))?;
            }
        }
        Ok(())
    }

    /// Appends a value's coordinates, and says whether it is a misfit.
    #[inline]
    unsafe fn append_key(
        &self,
        number: usize,
        value: Datum,
        Row { key, errors, .. }: &mut Row,
    ) -> SqlResult<bool> {
        let column = &self.columns()[number];
        // SAFETY: the caller passes a value of the column.
        unsafe {
            if let error = column.class.key_and_error(value, key)?
                && error != [0.0; 2]
            {
                errors.push((number, error));
            }
            if key.len() != column.coords().end {
                return self.reshape(column, key).map(|()| column.has_misfits);
            }
            Ok(column.has_misfits && column.class.is_misfit(value))
        }
    }

    /// Deals with a value, at the end of `key`, that has other dimensions than its column.
    #[cold]
    fn reshape(&self, column: &KeyColumn, key: &mut Vec<Coord>) -> SqlResult<()> {
        let (own, held) = (key.split_off(column.coords().start), column.dims());
        let dims = own.len() / corners(column.class);
        if !column.class.dims().is_pliant() {
            return Err(self.other_dimensions(held, dims));
        }
        for (corner, missing) in own.chunks_exact(dims).zip(column.class.missing_axis()) {
            key.extend(corner.iter().copied().chain(std::iter::repeat(missing)).take(held));
        }
        Ok(())
    }
}
