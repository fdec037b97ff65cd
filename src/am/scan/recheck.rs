//! Tests lossy conditions with their operators, before the executor fetches a row for that.

use nirtree_geometry::Coord;
use nirtree_pages::{BlockNumber, RowId};
use nirtree_trees::Hits;

use super::Context;
use crate::am::payload;
use crate::pg::{IndexScan, ScanKey, SqlResult, Value, Values};

impl Context {
    /// Drops the hits that fail [`Context::passes`].
    pub(super) fn test_hits(&mut self, scan: IndexScan<'_>, hits: &mut Hits) -> SqlResult<()> {
        let leaf = hits.leaf.block;
        hits.retain(|_, key, payload| self.passes(scan, (key, payload), leaf))
    }

    /// Whether an entry of `leaf` passes the lossy conditions on the columns that it gives back.
    #[inline]
    pub(super) fn passes(
        &mut self,
        scan: IndexScan<'_>,
        entry @ (key, _): (&[Coord], &[u8]),
        leaf: BlockNumber,
    ) -> SqlResult<bool> {
        let Self { open, conditions, output, scratch, .. } = self;
        for &place in &conditions.tested_on_entries {
            let scan_key = scan.key(place);
            let number = scan_key.column();
            // Such an entry is an exception, which the executor checks.
            if open.columns()[number].needs_table(key) {
                continue;
            }
            let value = output.value(open, number, entry, leaf)?;
            if !scratch.run(|| holds(scan_key, value)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether a row is visible, and passes all the scan's operators. A bitmap can ask for a recheck
    /// only of a whole page, so a row that would be the only cause of one is tested here first.
    ///
    /// With expressions in the index every row passes: the user may lack the right to run one that
    /// the query does not name.
    #[cold]
    pub(super) fn passes_in_table(&mut self, scan: IndexScan<'_>, row: RowId) -> bool {
        if self.open.rel.has_expressions() {
            return true;
        }
        let all_hold = |values: Values<'_>| {
            scan.keys()
                .filter(|key| key.has_argument())
                .all(|key| holds(key, values.get(key.column())))
        };
        self.fetcher.with_columns(scan, row, all_hold) == Some(true)
    }

    /// Whether some value of an entry with this key can be restored only from the table.
    #[inline]
    pub(super) fn needs_table(&self, key: &[Coord]) -> bool {
        self.open.columns().iter().any(|column| column.needs_table(key))
    }

    /// A payload that carries every column of a row which a scan can return, if the row is visible.
    #[cold]
    pub(super) fn payload_from_table(
        &mut self,
        scan: IndexScan<'_>,
        row: RowId,
    ) -> SqlResult<Option<Vec<u8>>> {
        let open = &self.open;
        let encode = |values: Values<'_>| {
            let is_returned =
                |&n: &usize| values.has(n) && open.columns().get(n).is_none_or(|it| it.can_restore);
            let carried = (0..values.count()).filter(is_returned).fold(0, |bits, n| bits | 1 << n);
            let mut bytes = Vec::new();
            open.check(payload::encode(values, carried, &mut bytes)).map(|()| bytes)
        };
        self.fetcher.with_columns(scan, row, encode).transpose()
    }
}

/// Whether a value of the key's column passes its operator.
#[inline]
fn holds(key: ScanKey<'_>, value: Option<Value<'_>>) -> bool {
    key.call(value).is_some_and(|result| result != 0)
}
