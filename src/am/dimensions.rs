//! How a column that declares no dimensions takes those of its first value.

use nirtree_pages::LateDims;

use super::columns::{self, KeyColumn, Observed, corners};
use super::{OpenIndex, payload};
use crate::classes::Dims;
use crate::pg::{SqlError, SqlResult, Values};
use crate::types::dimension_mismatch;

impl OpenIndex {
    /// Gives the columns that still lack dimensions those of this row. In a column whose dimensions
    /// were guessed, it also checks that the value has as many as the earlier ones.
    #[cold]
    pub(super) fn take_dimensions(&mut self, values: Values<'_>) -> SqlResult<()> {
        if !self.has_key(values) {
            return Ok(());
        }
        let (mut observed, mut key) = (Vec::new(), Vec::new());
        for (number, column) in self.columns().iter().enumerate() {
            let value = values.get(number);
            key.clear();
            if let Some(value) = value {
                column.class.key(value, &mut key)?;
            }
            let (class, dims) = (column.class, key.len() / corners(column.class));
            observed.push(value.map(|_| Observed { class, dims, variances: Vec::new() }));
        }
        if !self.is_settled() {
            self.settle(&observed, self.carried_payload_size(values)?)?;
        }
        self.take_late_dimensions(&observed)
    }

    /// The size of a row's payload if its values of mixed dimensions are all carried. It is 0 if
    /// the index has no such column, or the row no key.
    pub(super) fn carried_payload_size(&self, values: Values<'_>) -> SqlResult<usize> {
        let present = |bits, number: usize| bits | u32::from(values.has(number)) << number;
        let is_mixed = |&number: &usize| self.columns()[number].class.dims() == Dims::Mixed;
        let (keys, mut bytes) = (self.columns().len(), Vec::new());
        if (0..keys).any(|number| is_mixed(&number)) && self.has_key(values) {
            let carried = (0..keys).filter(is_mixed).chain(keys..values.count()).fold(0, present);
            self.check(payload::encode(values, carried, &mut bytes))?;
        }
        Ok(bytes.len())
    }

    /// Gives every column its dimensions, unless another writer is there first. `payload` is the
    /// greatest [`OpenIndex::carried_payload_size`] among the rows observed.
    pub(super) fn settle(
        &mut self,
        observed: &[Option<Observed>],
        payload: usize,
    ) -> SqlResult<()> {
        let (index, kind) = (self.rel, self.kind());
        let columns = columns::settle(index, kind, self.columns(), observed, payload);
        let (index_layout, description) = columns::describe(index, kind, &columns)?;
        self.check_rebuild(&columns, &LateDims::default())?;
        self.check(index_layout.settle(&self.store, &description))?;
        self.refresh()
    }

    fn take_late_dimensions(&self, observed: &[Option<Observed>]) -> SqlResult<()> {
        let guessed = self.columns().iter().zip(observed).enumerate().filter_map(
            |(number, (column, observed))| {
                Some((number, observed.as_ref().filter(|_| column.is_guessed)?.dims))
            },
        );
        if guessed.clone().next().is_none() {
            return Ok(());
        }
        // Each further round follows a column's first value, this writer's or another's.
        loop {
            let seen = self.check(self.index().late_dims())?;
            let mut wanted = seen;
            for (number, dims) in guessed.clone() {
                match usize::from(seen[number]) {
                    0 => wanted[number] = dims as u8,
                    held if held != dims => return Err(self.other_dimensions(held, dims)),
                    _ => {}
                }
            }
            if wanted == seen {
                return Ok(());
            }
            self.check_rebuild(self.columns(), &wanted)?;
            self.check(self.index().replace_late_dims(&seen, &wanted))?;
        }
    }

    /// Fails as a rebuild of `stored` could, with these dimensions in the guessed columns.
    fn check_rebuild(&self, stored: &[KeyColumn], late: &LateDims) -> SqlResult<()> {
        let declared = columns::all_declared(self.rel)?;
        let rebuilt = declared.iter().zip(stored).zip(late).map(|((declared, stored), &late)| {
            let dims = match stored.class.dims() {
                Dims::Guessed => late.into(),
                Dims::Mixed => 0,
                Dims::Fixed(_) | Dims::Uniform => stored.dims(),
            };
            (declared.class, dims)
        });
        columns::describe(self.rel, self.kind(), &KeyColumn::lay_out(rebuilt)).map(drop)
    }

    /// The error for a value of `dims` dimensions in a column that holds `held`.
    #[cold]
    pub(super) fn other_dimensions(&self, held: usize, dims: usize) -> Box<SqlError> {
        dimension_mismatch(held, dims)
            .detail(format!("Index \"{}\" holds values of {held} dimensions.", self.rel.name()))
            .hint("If the table has no such value any more, REINDEX it.")
    }
}
