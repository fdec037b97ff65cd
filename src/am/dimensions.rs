//! How a column that declares no dimensions takes those of its first value.

use nirtree_pages::LateDims;
use pgrx::pg_sys::Datum;

use super::OpenIndex;
use super::columns::{self, KeyColumn, Observed, corners};
use crate::classes::Dims;
use crate::error::{SqlError, SqlResult};
use crate::types::dimension_mismatch;

impl OpenIndex {
    /// Takes the dimensions that are still open from one row, and holds the row to those of the
    /// guessed columns, which its key does not show.
    ///
    /// # Safety
    /// `values` are of the types of the index's columns.
    #[cold]
    pub(super) unsafe fn take_dimensions(
        &mut self,
        values: &[Datum],
        nulls: &[bool],
    ) -> SqlResult<()> {
        if !self.has_key(nulls) {
            return Ok(());
        }
        let (mut observed, mut key) = (Vec::new(), Vec::new());
        for (column, (&value, &null)) in self.columns().iter().zip(values.iter().zip(nulls)) {
            key.clear();
            if !null {
                // SAFETY: as the caller promises.
                unsafe { column.class.key(value, &mut key)? };
            }
            observed.push((!null).then(|| (column.class, key.len() / corners(column.class))));
        }
        if !self.is_settled() {
            self.settle(&observed)?;
        }
        self.take_late_dimensions(&observed)
    }

    fn take_late_dimensions(&self, observed: &[Observed]) -> SqlResult<()> {
        let guessed = self.columns().iter().zip(observed).enumerate().filter_map(
            |(number, (column, observed))| {
                Some((number, observed.filter(|_| column.is_guessed)?.1))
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
            self.check_rebuild(&wanted)?;
            self.check(self.index().replace_late_dims(&seen, &wanted))?;
        }
    }

    /// Fails as a rebuild would, once the guessed columns have values of these dimensions.
    fn check_rebuild(&self, late: &LateDims) -> SqlResult<()> {
        let declared = columns::all_declared(self.rel)?;
        let rebuilt =
            declared.iter().zip(self.columns()).zip(late).map(|((declared, own), &late)| {
                let dims = match own.class.dims() {
                    Dims::Guessed => late.into(),
                    Dims::Mixed => 0,
                    Dims::Fixed(_) | Dims::Uniform => own.dims(),
                };
                (declared.class, dims)
            });
        columns::describe(self.rel, self.method(), &KeyColumn::lay_out(rebuilt)).map(drop)
    }

    /// The error for a value of `dims` dimensions in a column that holds `held`.
    #[cold]
    pub(super) fn other_dimensions(&self, held: usize, dims: usize) -> Box<SqlError> {
        dimension_mismatch(held, dims)
            .detail(format!("Index \"{}\" holds values of {held} dimensions.", self.rel.name()))
            .hint("If the table has no such value any more, REINDEX it.")
    }
}
