//! Tests lossy conditions with their operators, before the executor fetches a row for that.

use nirtree_geometry::Coord;
use nirtree_pages::{Block, RowId};
use nirtree_trees::Hits;
use pgrx::pg_sys::{Datum, IndexScanDescData, ScanKeyData};

use super::conditions::{column_number, condition};
use super::{Context, keys};
use crate::am::payload;
use crate::error::SqlResult;
use crate::pg::call_operator;

impl Context {
    /// Drops the hits, which have their values, that fail [`Context::passes`].
    pub(super) fn test_hits(
        &mut self,
        descriptor: &IndexScanDescData,
        hits: &mut Hits,
    ) -> SqlResult<()> {
        let leaf = hits.leaf.block;
        hits.retain(|_, key, payload| self.passes(descriptor, (key, payload), leaf))
    }

    /// Whether an entry of `leaf` passes the lossy conditions on the columns that it gives back.
    #[inline]
    pub(super) fn passes(
        &mut self,
        descriptor: &IndexScanDescData,
        entry @ (key, _): (&[Coord], &[u8]),
        leaf: Block,
    ) -> SqlResult<bool> {
        let Self { open, conditions, output, scratch, .. } = self;
        for &place in &conditions.tested_on_entries {
            let scan_key = &mut scan_keys(descriptor)[place];
            let number = column_number(scan_key);
            // Such an entry is an exception, which the executor checks.
            if open.columns()[number].needs_table(key) {
                continue;
            }
            let value = output.value(open, number, entry, leaf)?;
            // SAFETY: the value is of the key's column, and a key that is tested has an argument.
            if !scratch.run(|| unsafe { holds(scan_key, value) }) {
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
    pub(super) fn passes_in_table(&mut self, descriptor: &IndexScanDescData, row: RowId) -> bool {
        if self.open.rel.has_expressions() {
            return true;
        }
        let all_hold = |values: &[Datum], nulls: &[bool]| {
            scan_keys(descriptor).iter_mut().filter(|key| condition(key).is_some()).all(|key| {
                let number = column_number(key);
                // SAFETY: the value is of the key's column, and the key has an argument.
                unsafe { holds(key, (!nulls[number]).then_some(values[number])) }
            })
        };
        self.fetcher.with_columns(descriptor, row, all_hold) == Some(true)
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
        descriptor: &IndexScanDescData,
        row: RowId,
    ) -> SqlResult<Option<Vec<u8>>> {
        let open = &self.open;
        let encode = |values: &[Datum], nulls: &[bool]| {
            let is_returned =
                |&n: &usize| !nulls[n] && open.columns().get(n).is_none_or(|it| it.can_restore);
            let carried = (0..values.len()).filter(is_returned).fold(0, |bits, n| bits | 1 << n);
            let mut bytes = Vec::new();
            // SAFETY: the values are the index's columns, and none that is carried is NULL.
            open.check(unsafe { payload::encode(open.rel, values, carried, &mut bytes) })
                .map(|()| bytes)
        };
        self.fetcher.with_columns(descriptor, row, encode).transpose()
    }
}

fn scan_keys<'a>(descriptor: &IndexScanDescData) -> &'a mut [ScanKeyData] {
    // SAFETY: the descriptor has so many, in an allocation of their own, for the whole scan.
    unsafe { keys(descriptor.keyData, descriptor.numberOfKeys) }
}

/// # Safety
/// `value` is of the key's column, and the key has an argument.
#[inline]
unsafe fn holds(key: &mut ScanKeyData, value: Option<Datum>) -> bool {
    // SAFETY: neither value is NULL, and the operator gives a boolean.
    value.and_then(|value| unsafe { call_operator(key, value) }).is_some_and(|it| it.value() != 0)
}
