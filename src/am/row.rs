//! Turns a table row's indexed columns into an entry's key and payload.

use nirtree_geometry::{Coord, coord};

use super::columns::{KeyColumn, corners};
use super::{OpenIndex, payload};
use crate::classes::Facts;
use crate::pg::{SqlResult, Value, Values};

/// A table row as an index stores it. It is reused from row to row, to spare allocations.
#[derive(Default)]
pub struct Row {
    key: Vec<Coord>,
    pub payload: Vec<u8>,
    /// The key columns whose values have facts that the metapage may lack, and those facts.
    facts: Vec<(usize, Facts)>,
    /// Whether the value of the outlined column suits an outline.
    pub(super) suits_outline: bool,
}

impl Row {
    /// Its coordinates, unless every key column is NULL.
    #[inline]
    pub fn key(&self) -> Option<&[Coord]> {
        (!self.key.is_empty()).then_some(&self.key)
    }

    /// Whether a search that does not know of it may rule it out wrongly by its key.
    #[inline]
    pub fn exceeds_key(&self) -> bool {
        self.facts.iter().any(|(_, facts)| facts.exceeds_key)
    }
}

impl OpenIndex {
    /// Fills `row` from a table row's indexed columns, as [`OpenIndex::prepare_entry`] does, but with no
    /// outline. A column's first value settles its dimensions.
    #[inline]
    pub fn prepare_row(&mut self, values: Values<'_>, row: &mut Row) -> SqlResult<()> {
        if !self.is_settled() || self.columns().iter().any(|column| column.is_guessed) {
            self.take_dimensions(values)?;
        }
        self.encode(values, row)?;
        row.facts.iter().try_for_each(|&(column, facts)| self.record(column, facts))
    }

    /// Whether a row belongs in the keyed tree.
    #[inline]
    pub fn has_key(&self, values: Values<'_>) -> bool {
        (0..self.columns().len()).any(|column| values.has(column))
    }

    /// As [`OpenIndex::prepare_row`], but writes nothing. A row with a key needs a settled index.
    #[inline]
    pub fn encode(&self, values: Values<'_>, row: &mut Row) -> SqlResult<()> {
        row.key.clear();
        row.payload.clear();
        row.facts.clear();
        row.suits_outline = false;
        let (keys, mut present) = (self.columns().len(), 0);
        if self.has_key(values) {
            for (number, column) in self.columns().iter().enumerate() {
                match values.get(number) {
                    None => row.key.resize(column.coords().end, coord::NULL),
                    Some(value) => {
                        present |= u32::from(self.append_key(number, value, row)?) << number
                    }
                }
            }
        }
        (keys..values.count())
            .for_each(|column| present |= u32::from(values.has(column)) << column);
        if present != 0 {
            self.check(payload::encode(values, present, &mut row.payload))?;
        }
        Ok(())
    }

    /// Appends a value's coordinates, and says whether the payload has to carry the value.
    #[inline]
    fn append_key(
        &self,
        number: usize,
        value: Value<'_>,
        Row { key, facts, suits_outline, .. }: &mut Row,
    ) -> SqlResult<bool> {
        let column = &self.columns()[number];
        let its = column.class.key_and_facts(value, key)?;
        if its.exceeds_key || its.flags & !column.recorded_flags != 0 {
            facts.push((number, its));
        }
        *suits_outline |= its.suits_outline && self.outlined_column() == Some(number);
        if let Some(code) = key
            .last_mut()
            .filter(|code| **code > coord::INFINITY && column.is_narrow && self.kind().1 > 1)
        {
            // Three signalling NaNs of `float4` have no narrow code.
            *code = column.class.number().round_to_narrow(*code);
        }
        if key.len() != column.coords().end {
            return self.reshape(column, key).map(|()| column.has_carried_values);
        }
        Ok(column.has_carried_values && column.class.is_carried(value))
    }

    /// Cuts or pads the coordinates at the end of `key` to the dimensions of `column`, or fails if
    /// its class allows no other dimensions.
    #[cold]
    fn reshape(&self, column: &KeyColumn, key: &mut Vec<Coord>) -> SqlResult<()> {
        let (own, held) = (key.split_off(column.coords().start), column.dims());
        let dims = own.len() / corners(column.class);
        if !column.class.dims().allows_other_dims() {
            return Err(self.other_dimensions(held, dims));
        }
        for (corner, missing) in own.chunks_exact(dims).zip(column.class.missing_axis()) {
            key.extend(corner.iter().copied().chain(std::iter::repeat(missing)).take(held));
        }
        Ok(())
    }
}
