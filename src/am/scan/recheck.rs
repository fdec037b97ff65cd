//! Decides lossy conditions before the executor fetches a row for that: by the argument's shape, and
//! then by the operator, if the entry gives its value back.

use nirtree_geometry::Coord;
use nirtree_pages::{BlockNumber, RowId};
use nirtree_shapes::{Outline, Verdict};
use nirtree_trees::{Hit, Hits};

use super::Context;
use super::conditions::{TestedKey, tested_condition};
use crate::am::payload;
use crate::pg::{IndexScan, ScanKey, SqlResult, Value, Values};

/// An entry's key and payload.
type Entry<'a> = (&'a [Coord], &'a [u8]);

impl Context {
    /// Drops the hits that fail a lossy condition, and marks those that the executor has to recheck.
    /// Their leaf must not be locked.
    #[inline]
    pub(super) fn test_hits(&mut self, scan: IndexScan<'_>, hits: &mut Hits) -> SqlResult<()> {
        (0..self.conditions.tested.len()).try_for_each(|number| self.test_by(scan, number, hits))
    }

    #[inline(never)]
    fn test_by(&mut self, scan: IndexScan<'_>, number: usize, hits: &mut Hits) -> SqlResult<()> {
        let key = self.conditions.tested[number];
        let keeps_values = scan.is_index_only() || number + 1 < self.conditions.tested.len();
        let (mut verdicts, leaf) = (std::mem::take(&mut self.verdicts), hits.leaf.block);
        verdicts.clear();
        if key.has_shape {
            let (shape, coords) =
                (&mut self.conditions.shapes[key.place], self.open.columns()[key.column].coords());
            shape.classify_hits(|| tested_condition(scan, &key), hits, coords, &mut verdicts);
        }
        let has = |wanted| verdicts.iter().fold(false, |found, &it| found | (it == wanted));
        let is_decided = key.has_shape && !has(Verdict::Ask);
        if is_decided && !keeps_values {
            hits.retain_rows(|place| verdicts[place] == Verdict::Yes);
        } else if !is_decided || has(Verdict::No) {
            let mut verdicts = verdicts.iter().copied();
            hits.retain(|hit, coords, payload| {
                let verdict = verdicts.next().unwrap_or(Verdict::Ask);
                self.decide(scan, key, verdict, hit, (coords, payload), leaf)
            })?;
        }
        self.verdicts = verdicts;
        Ok(())
    }

    /// As [`Context::test_hits`], for one entry of `leaf`. Says whether it stays.
    #[inline]
    pub(super) fn test_hit(
        &mut self,
        scan: IndexScan<'_>,
        hit: &mut Hit,
        entry: Entry<'_>,
        leaf: BlockNumber,
    ) -> SqlResult<bool> {
        for number in 0..self.conditions.tested.len() {
            let (key, mut verdict) = (self.conditions.tested[number], Verdict::Ask);
            if key.has_shape {
                let coords = &entry.0[self.open.columns()[key.column].coords()];
                verdict = self.conditions.shapes[key.place]
                    .classify_key(|| tested_condition(scan, &key), coords);
            }
            if !self.decide(scan, key, verdict, hit, entry, leaf)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether an entry with this verdict stays.
    #[inline(always)]
    fn decide(
        &mut self,
        scan: IndexScan<'_>,
        key: TestedKey,
        verdict: Verdict,
        hit: &mut Hit,
        entry: Entry<'_>,
        leaf: BlockNumber,
    ) -> SqlResult<bool> {
        if verdict != Verdict::Ask {
            return Ok(verdict == Verdict::Yes);
        }
        let column = &self.open.columns()[key.column];
        if key.has_key_test
            && column.class.rules_out(tested_condition(scan, &key), &entry.0[column.coords()])
        {
            return Ok(false);
        }
        if !key.calls_operator || column.needs_table(entry.0) {
            let verdict = match hit.is_exception || !key.has_shape {
                true => Verdict::Ask,
                false => self.classify_shape(scan, key, hit.row, entry.1)?,
            };
            hit.is_exception = verdict == Verdict::Ask;
            return Ok(verdict != Verdict::No);
        }
        let value = self.output.value(&self.open, key.column, entry, leaf)?;
        Ok(self.scratch.run(|| holds(scan.key(key.place), value)))
    }

    /// The verdict on a row by its outline, or else by its own vertices, if they can tell more than its
    /// key. See [`Context::passes_in_table`] for why an index with expressions reads no row.
    #[inline(never)]
    fn classify_shape(
        &mut self,
        scan: IndexScan<'_>,
        key: TestedKey,
        row: RowId,
        payload: &[u8],
    ) -> SqlResult<Verdict> {
        let shape = &mut self.conditions.shapes[key.place];
        if shape.goes_by_outlines() {
            // If the row passes, its page comes to the CPU's cache meanwhile.
            self.row_prefetcher.inspect(|it| it.load_page(row));
            let classify = |outline: &Outline<'_>| {
                shape.classify_outline(|| tested_condition(scan, &key), outline)
            };
            if let Some(verdict @ (Verdict::Yes | Verdict::No)) =
                self.pieces.with_outline(&self.open, row, payload, classify)?
            {
                return Ok(verdict);
            }
        }
        if !shape.goes_by_vertices() || self.open.rel.has_expressions() {
            return Ok(Verdict::Ask);
        }
        let classify = |values: Values<'_>| {
            Some(shape.classify_row(|| tested_condition(scan, &key), values.get(key.column)?))
        };
        Ok(self.fetcher.with_columns(scan, row, classify).flatten().unwrap_or(Verdict::Ask))
    }

    /// Whether a row is visible, and passes all the scan's operators. A bitmap can ask for a recheck
    /// only of a whole page, so a row that would be the only cause of one is tested here first.
    ///
    /// With expressions in the index every row passes: the user may lack the right to run one that
    /// the query does not name. So it does with a shape test, after which such rows can be many.
    #[cold]
    pub(super) fn passes_in_table(&mut self, scan: IndexScan<'_>, row: RowId) -> bool {
        if self.open.rel.has_expressions() || self.conditions.has_shapes() {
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
            let present = (0..values.count()).filter(is_returned).fold(0, |bits, n| bits | 1 << n);
            let mut bytes = Vec::new();
            open.check(payload::encode(values, present, &mut bytes))?;
            open.layout().inspect(|layout| layout.finish_payload(&mut bytes, None));
            Ok(bytes)
        };
        self.fetcher.with_columns(scan, row, encode).transpose()
    }
}

/// Whether a value of the key's column passes its operator.
#[inline]
fn holds(key: ScanKey<'_>, value: Option<Value<'_>>) -> bool {
    key.call(value).is_some_and(|result| result != 0)
}
