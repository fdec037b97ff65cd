//! An operand, and what may be known of its values.

use std::rc::Rc;

use nirtree_estimates::Summary;
use pgrx::pg_sys;

use super::cache::{Cache, fingerprint};
use super::is_planned_as_ours;
use super::spans::BuiltIn;
use super::statistics::Slot;
use super::table_sample::{self, Effort};
use crate::pg::planner::{Expr, PlannedIndex, PlannedTable, Planner, Variable};

thread_local! {
    static SUMMARIES: Cache<Summary> = Cache::new(64 << 20, Summary::size);
}

/// A column or an expression, as the server has examined it.
pub struct Column<'a>(Variable<'a>);

impl<'a> Column<'a> {
    /// Unless `table_number` is 0, the columns of other tables count as parameters.
    pub fn examine(planner: Planner<'a>, operand: Expr<'a>, table_number: i32) -> Self {
        Self(Variable::examine(planner, operand, table_number))
    }

    /// The table that it is computed from, if any.
    pub fn table(&self) -> Option<PlannedTable<'a>> {
        self.0.table()
    }

    /// Its type, if that is one for which `ANALYZE` keeps no summary.
    pub fn built_in(&self) -> Option<BuiltIn> {
        BuiltIn::of(self.0.type_oid())
    }

    /// Whether it has been analyzed and the user may read it in every row. Every estimate from data
    /// needs that, and so rests on the server's own check of privileges, views and row-level security.
    pub fn may_be_sampled(&self) -> bool {
        self.0.statistics().is_some()
    }

    /// The average size of its values in bytes, if it has been analyzed.
    pub fn width(&self) -> Option<f64> {
        Some(self.0.statistics()?.fields().stawidth.into()).filter(|&width| width > 0.0)
    }

    /// A number that tells it from other columns, and one that changes when its estimates should.
    pub fn identity(&self) -> Option<(u64, u64)> {
        let row = self.0.statistics()?;
        let version = match Slot::find(row) {
            Some(slot) => slot.version()?,
            // A table that has doubled since its ANALYZE is sampled again too.
            None => {
                fingerprint((row.version(), self.table().and_then(|it| it.pages().checked_ilog2())))
            }
        };
        let key = match row.fields().starelid {
            // The row of an expression in CREATE STATISTICS names no column.
            pg_sys::InvalidOid => version,
            table => fingerprint((table, row.fields().staattnum, row.fields().stainherit)),
        };
        Some((key, version))
    }

    /// The summary that `ANALYZE` made or, for a built-in type, one from the table's pages.
    pub fn summary(&self, effort: Effort) -> Option<Rc<Summary>> {
        let ((key, version), row) = (self.identity()?, self.0.statistics()?);
        SUMMARIES.with(|cache| match self.built_in() {
            None => cache.get(key, version, || Slot::find(row)?.summary()),
            Some(kind) => cache.get(fingerprint((key, effort)), version, || {
                table_sample::summarize(row.fields(), kind, effort)
            }),
        })
    }

    /// How large a sample a restriction on it is worth. The full one is a small part of reading the
    /// whole table, but would take far longer than a query that an index may answer.
    pub fn effort_for_restriction(&self) -> Effort {
        let may_serve = |index: PlannedIndex<'a>| {
            let has_column = (0..index.key_count()).any(|it| index.holds(it, self.0.expr()));
            index.table().restrictions().count() > 1 || has_column && is_planned_as_ours(index)
        };
        let mut indexes = self.table().into_iter().flat_map(PlannedTable::indexes);
        if indexes.any(may_serve) { Effort::Small } else { Effort::Full }
    }

    /// The indexes whose first column it is.
    pub fn indexes(&self) -> impl Iterator<Item = PlannedIndex<'a>> {
        self.table()
            .into_iter()
            .flat_map(PlannedTable::indexes)
            .filter(|index| index.holds(0, self.0.expr()))
    }
}
