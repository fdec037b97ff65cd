//! Samples a `point` or `box` column from its table, since `ANALYZE` keeps none of its values.
//!
//! The pages are read directly. A scan would take predicate locks, and count in the statistics.

use std::ffi::CStr;

use nirtree_estimates::{Row, Sample, Summary};
use pgrx::pg_sys::{BlockNumber, FormData_pg_statistic, Oid};

use super::cache::fingerprint;
use super::spans::BuiltIn;
use crate::pg::{Heap, catalog, compat, session};

/// The most pages read for each unit of the statistics target.
const PAGES_PER_TARGET: u64 = 30;

/// How large a sample has to be.
#[derive(Clone, Copy, Hash, PartialEq, Eq)]
pub enum Effort {
    /// Enough to count the rows in a small window.
    Full,
    /// Enough to have some typical values, or to tell a large window from a small: a third of those rows, from a tenth of the pages.
    Small,
}

/// A table that holds some of the column's rows.
struct Part {
    heap: Heap,
    /// The place of the column in this table.
    column: usize,
}

/// Summarizes the column that `statistics` describe, which is of this kind.
pub fn summarize(
    statistics: &FormData_pg_statistic,
    kind: BuiltIn,
    effort: Effort,
) -> Option<Summary> {
    let FormData_pg_statistic { starelid: table, staattnum: column, stainherit, .. } = *statistics;
    let name = catalog::column_name(table, column)?;
    let tables = if stainherit { catalog::with_descendants(table) } else { vec![table] };
    let target =
        compat::statistics_target(table, column).unwrap_or_else(session::default_statistics_target);
    let [for_pages, for_keys] = if effort == Effort::Full { [1, 1] } else { [10, 3] }
        .map(|n| u64::from(target).div_ceil(n));
    let parts: Vec<_> = tables.into_iter().filter_map(|t| Part::open(t, &name, kind)).collect();

    let pages: u64 = parts.iter().map(|part| u64::from(part.heap.pages())).sum();
    let wanted = pages.min(PAGES_PER_TARGET * for_pages);
    let mut sample = Sample::new(2, kind == BuiltIn::Box, for_keys as usize);
    // Of the rows on those pages, about as many are looked at as the sample has room for.
    let rows: f64 =
        parts.iter().map(|it| it.heap.rows_per_page() * f64::from(it.heap.pages())).sum();
    let step = ((rows * wanted as f64 / pages as f64) as usize / sample.capacity()).max(1);
    let (mut part, mut first_page) = (0, 0);
    for stretch in 0..wanted {
        // One page from each of equal stretches, at a place that follows no pattern in the rows.
        let [start, end] = [stretch, stretch + 1].map(|stretch| stretch * pages / wanted);
        let page = start + fingerprint(stretch) % (end - start);
        while page - first_page >= parts[part].heap.pages().into() {
            first_page += u64::from(parts[part].heap.pages());
            part += 1;
        }
        session::check_for_interrupts();
        parts[part].offer_page((page - first_page) as BlockNumber, step, kind, &mut sample);
    }
    sample.summarize(wanted == pages && step == 1)
}

impl Part {
    /// Opens a table, if it is a heap that can be read here and now. It does not wait: the query
    /// itself may have no need of a partition that someone has locked.
    fn open(oid: Oid, name: &CStr, kind: BuiltIn) -> Option<Self> {
        let (heap, column) = (Heap::try_open(oid)?, catalog::column_named(oid, name)?);
        let (type_oid, _) = catalog::base_type(heap.rel().attributes().get(column)?);
        (BuiltIn::of(type_oid) == Some(kind)).then_some(Self { heap, column })
    }

    fn offer_page(&self, block: BlockNumber, step: usize, kind: BuiltIn, sample: &mut Sample) {
        let first = fingerprint(block) as usize % step;
        self.heap.each_row(block, (first, step), |mut row| {
            sample.offer(|spans| {
                // The sample outlives the transaction, so it takes the rows as they are now.
                if !row.is_current() {
                    return Row::Absent;
                }
                let Some(value) = row.value(self.column) else { return Row::Keyless };
                spans.copy_from_slice(&kind.read(value));
                Row::Keyed
            });
        });
    }
}
