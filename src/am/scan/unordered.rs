//! Scans without `ORDER BY`. They copy out one leaf's matches at a time, and return those with the
//! leaf unlocked.

use std::borrow::Cow;
use std::mem::ManuallyDrop;

use nirtree_pages::Store;
use nirtree_trees::{Hit, Hits, InnerCopies, Part, RegionTest, Search, TidGuarantee};
use pgrx::pg_sys::{IndexTuple, ItemPointerData};

use super::Context;
use super::output::Batch;
use super::parallel::Shared;
use super::prefetch::Prefetcher;
use crate::pg::session::{buffer_misses, work_memory};
use crate::pg::{IndexScan, RowVisibility, SqlResult, compat, tid};
use crate::storage::{CountedRows, Locked, Pin, RowPrefetcher, WholeMap};

/// How many rows ahead a row's page is prefetched. Its tuple is, half as many ahead.
const ROWS_AHEAD: usize = 8;

/// What a scan has done with its entries, if only their number is wanted.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Those that it has not returned, since their rows are sure to be visible and to match.
    pub counted: u64,
    /// Those that it has returned, for the executor to look up in the table.
    pub fetched: u64,
}

#[derive(Default)]
pub struct Unordered {
    search: Search,
    /// The tree being searched, until both are done.
    part: Option<Part>,
    hits: Hits,
    /// The next of the hits to return.
    position: usize,
    /// Set if every hit can be returned as it is, with these tuples and the same recheck flag.
    ready: Option<Batch>,
    /// An index-only scan's pin on the leaf, which keeps VACUUM from freeing the hits' TIDs.
    /// [`Unordered::leave_leaf`] releases it, or else the transaction's abort.
    pin: Option<ManuallyDrop<Pin>>,
    /// For a count, or an index-only scan without that pin: the slots of the hits that need a look at the table, in order.
    to_check_in_table: Vec<u16>,
    /// The slots of hits that turned out dead.
    dead: Vec<u16>,
    tids: Vec<ItemPointerData>,
    /// Where more of the keyed tree comes from, in a parallel scan.
    shared: Option<&'static Shared>,
    /// Whether the keyless tree is this process's to search.
    takes_nulls: bool,
    /// Whether it must keep no pin: it is returning the NULLs at the end of an ordered scan.
    pub is_unpinned: bool,
    /// Whether it adds to `tally`.
    is_counting: bool,
    pub tally: Tally,
    whole_map: WholeMap,
    prefetcher: Prefetcher,
    /// Set if the executor is going to fetch many rows of this leaf.
    row_prefetcher: Option<RowPrefetcher>,
}

impl Unordered {
    #[inline]
    pub fn start(&mut self, context: &Context, scan: IndexScan<'_>) {
        self.search.skip_dead = context.uses_dead_flags;
        self.hits.want_values = scan.is_index_only() || !context.conditions.tested.is_empty();
        (self.shared, self.takes_nulls) = (None, true);
        self.is_counting = scan.keys().next().is_some_and(|key| key.asks_for_count());
        self.enter(context, Some(Part::Keyed));
    }

    /// Lets later searches go by copies of the inner pages, within `work_mem`. A standby would cancel a scan
    /// with old copies more often, since it does not hold back the reuse of pages.
    #[cold]
    pub fn keep_inner_pages(&mut self, context: &Context, scan: IndexScan<'_>) {
        let is_exposed = scan.began_in_recovery() || compat::snapshots_expire();
        if scan.snapshot().is_mvcc() && !context.open.store.is_serializable() && !is_exposed {
            let most = work_memory() / context.open.store.page_size();
            self.search.copies = InnerCopies::new(most);
        }
    }

    /// Starts this process's part of a parallel scan.
    pub fn start_shared(
        &mut self,
        context: &Context,
        scan: IndexScan<'_>,
        shared: &'static Shared,
    ) -> SqlResult<()> {
        self.start(context, scan);
        (self.shared, self.takes_nulls) = (Some(shared), shared.is_first());
        if self.takes_nulls {
            shared.divide(|wanted| match context.open.index().tree(Part::Keyed) {
                Some(tree) => context.open.check(self.search.divide(&tree, wanted)),
                None => Ok(Vec::new()),
            })?;
        }
        self.search.stop();
        Ok(())
    }

    /// Starts the search of one of the two trees, or ends the search if `part` is `None`.
    #[inline]
    fn enter(&mut self, context: &Context, part: Option<Part>) {
        self.part = part;
        let tree = part
            .and_then(|part| context.open.index().tree(part).zip(context.conditions.query(part)));
        match tree {
            Some((tree, query)) => self.search.start(&tree, query),
            None => self.search.stop(),
        }
    }

    /// Returns the next row if that takes no work, as it does for all but the first of most leaves.
    /// This cannot fail, and so needs no `pg_guard`.
    #[inline(always)]
    pub fn next_if_ready(&mut self, scan: IndexScan<'_>) -> bool {
        match (self.ready, self.hits.rows.get(self.position)) {
            (Some(batch), Some(hit)) if !scan.is_last_row_dead() => {
                scan.set_row(hit.row);
                scan.set_tuple(batch.tuple(self.position));
                if let Some(prefetcher) = self.row_prefetcher {
                    self.prefetch_rows(prefetcher);
                }
                self.position = self.position.wrapping_add(1);
                true
            }
            _ => false,
        }
    }

    /// Call when about to return the hit at `position`.
    #[inline(never)]
    fn prefetch_rows(&self, prefetcher: RowPrefetcher) {
        let row = |place: usize| self.hits.rows.get(place).map(|hit| hit.row);
        row(self.position + ROWS_AHEAD).into_iter().for_each(|row| prefetcher.load_page(row));
        row(self.position + ROWS_AHEAD / 2).into_iter().for_each(|row| prefetcher.load_tuple(row));
    }

    /// Puts the next row in the descriptor, if there is one.
    #[inline]
    pub fn next(&mut self, context: &mut Context, scan: IndexScan<'_>) -> SqlResult<bool> {
        if scan.is_last_row_dead() && self.position > 0 {
            self.dead.push(self.hits.rows[self.position - 1].slot);
        }
        loop {
            let Some(&hit) = self.hits.rows.get(self.position) else {
                if self.next_leaf(context, scan)? {
                    continue;
                }
                return Ok(false);
            };
            if let Some(prefetcher) = self.row_prefetcher {
                self.prefetch_rows(prefetcher);
            }
            let index = self.position;
            self.position += 1;
            if let Some(batch) = self.ready {
                scan.set_tuple(batch.tuple(index));
            } else if scan.is_index_only() {
                let Some(tuple) = self.tuple(context, scan, index)? else { continue };
                scan.set_tuple(tuple);
            }
            scan.set_recheck(context.conditions.needs_recheck || hit.is_exception);
            scan.set_row(hit.row);
            return Ok(true);
        }
    }

    /// The tuple of a hit, for an index-only scan, unless its row is known to be invisible.
    #[inline(never)]
    fn tuple(
        &mut self,
        context: &mut Context,
        scan: IndexScan<'_>,
        index: usize,
    ) -> SqlResult<Option<IndexTuple>> {
        let (hit, leaf) = (self.hits.rows[index], self.hits.leaf.block);
        if self.to_check_in_table.binary_search(&hit.slot).is_ok() {
            let visibility = context.fetcher.visibility(scan, hit.row);
            self.dead.extend((visibility == RowVisibility::Dead).then_some(hit.slot));
            if visibility != RowVisibility::Visible {
                return Ok(None);
            }
        }
        let key = (self.part == Some(Part::Keyed)).then(|| self.hits.key(index));
        let mut payload = Cow::from(self.hits.payload(index));
        if key.is_some_and(|key| context.needs_table(key)) {
            let Some(fetched) = context.payload_from_table(scan, hit.row)? else {
                return Ok(None);
            };
            payload = fetched.into();
        }
        context.output.tuple(&context.open, (key, &payload), leaf).map(Some)
    }

    /// Moves on to the next leaf with matches, and readies its hits. Says whether there was one.
    #[inline(never)]
    fn next_leaf(&mut self, context: &mut Context, scan: IndexScan<'_>) -> SqlResult<bool> {
        self.leave_leaf(context)?;
        let misses = buffer_misses();
        let Some(leaf) = self.advance(context, scan)? else { return Ok(false) };
        let was_cold = buffer_misses() != misses;
        // An index-only scan must not return a TID that VACUUM has freed since, nor a count take it in. Where a
        // pin cannot prevent that, read the visibility map now, while the leaf is locked.
        let tid_guarantee = self.hits.leaf.tid_guarantee;
        self.to_check_in_table.clear();
        if !scan.is_index_only() && !self.is_counting {
            drop(leaf);
        } else if tid_guarantee == TidGuarantee::WhilePinned
            && !self.is_counting
            && !scan.began_in_recovery()
            && !self.is_unpinned
        {
            self.pin = Some(ManuallyDrop::new(leaf.unlock()));
        } else {
            let needs_check = |hit: &&Hit| {
                tid_guarantee == TidGuarantee::Never
                    || !context.visibility.is_all_visible(scan, hit.row)
            };
            self.to_check_in_table
                .extend(self.hits.rows.iter().filter(needs_check).map(|hit| hit.slot));
            drop(leaf);
        }
        context.test_hits(scan, &mut self.hits)?;
        if self.is_counting {
            self.count_hits(context);
        }
        let is_uniform = context.conditions.needs_recheck || !self.has_exceptions(context);
        if !scan.is_index_only() {
            // Rows of one table page then share a visit to it.
            self.hits.rows.sort_unstable_by_key(|hit| hit.row.block);
            self.ready = is_uniform.then_some(Batch::NONE);
            if let Some(prefetcher) = context.row_prefetcher {
                self.hits.rows.iter().take(ROWS_AHEAD).for_each(|it| prefetcher.load_page(it.row));
                self.row_prefetcher = (self.hits.rows.len() > ROWS_AHEAD / 2).then_some(prefetcher);
            }
        } else if is_uniform && self.part == Some(Part::Keyed) && self.to_check_in_table.is_empty()
        {
            self.ready = context.output.batch(&context.open, &self.hits);
        }
        if was_cold {
            self.prefetcher.look_ahead(&context.open, self.search.upcoming());
        }
        Ok(true)
    }

    /// Tallies the hits that need no look at the table, and keeps only the others.
    #[inline]
    fn count_hits(&mut self, context: &Context) {
        let (all, to_check) = (self.hits.rows.len(), &self.to_check_in_table);
        if context.can_count() {
            // Both are in the order of their slots.
            let mut to_check = to_check.iter().peekable();
            self.hits.rows.retain(|hit| {
                while to_check.next_if(|&&slot| slot < hit.slot).is_some() {}
                hit.is_exception || to_check.peek() == Some(&&hit.slot)
            });
        }
        self.tally.counted += (all - self.hits.rows.len()) as u64;
        self.tally.fetched += self.hits.rows.len() as u64;
    }

    #[inline]
    fn has_exceptions(&self, context: &Context) -> bool {
        context.conditions.allows_exceptions() && self.hits.rows.iter().any(|hit| hit.is_exception)
    }

    /// The next leaf with hits, in either tree, still locked.
    #[inline]
    fn advance(
        &mut self,
        context: &mut Context,
        scan: IndexScan<'_>,
    ) -> SqlResult<Option<Locked<false>>> {
        while let Some(part) = self.part {
            let counts_in_place =
                self.is_counting && context.can_count() && context.conditions.tested.is_empty();
            let Context { open, conditions, visibility, .. } = context;
            let has_shapes = part == Part::Keyed && conditions.has_shapes();
            let may_pass: &mut RegionTest<'_> =
                &mut |region| conditions.may_pass(open, scan, region);
            if let Some(tree) = open.index().tree(part)
                && let Some(leaf) = open.check(if counts_in_place {
                    let rows =
                        &mut CountedRows { scan, map: visibility, whole: &mut self.whole_map };
                    self.search.count_to_next_leaf(
                        &tree,
                        &mut self.hits,
                        &mut self.tally.counted,
                        rows,
                    )
                } else {
                    self.search.next_leaf_where(
                        &tree,
                        &mut self.hits,
                        has_shapes.then_some(may_pass),
                    )
                })?
            {
                return Ok(Some(leaf));
            }
            // Without a query there is no filter to resume with: the index got its first key
            // after this process looked, and so has none that the snapshot can see.
            let has_query = part == Part::Keyed && context.conditions.query(part).is_some();
            if let Some(piece) = self.shared.filter(|_| has_query).and_then(Shared::take) {
                self.search.resume(piece);
                continue;
            }
            let nulls_follow = part == Part::Keyed
                && self.takes_nulls
                && context.conditions.query(Part::Keyless).is_some();
            self.enter(context, nulls_follow.then_some(Part::Keyless));
        }
        Ok(None)
    }

    /// Releases the current leaf, flags the entries whose rows turned out dead, and drops its hits.
    #[inline]
    pub fn leave_leaf(&mut self, context: &Context) -> SqlResult<()> {
        drop(self.pin.take().map(ManuallyDrop::into_inner));
        if !self.dead.is_empty() {
            if let Some(tree) = self
                .part
                .and_then(|part| context.open.index().tree(part))
                .filter(|_| context.uses_dead_flags)
            {
                context.open.check(tree.mark_dead(self.hits.leaf, &self.dead))?;
            }
            self.dead.clear();
        }
        self.hits.clear();
        (self.position, self.ready, self.row_prefetcher) = (0, None, None);
        Ok(())
    }

    /// Gives `each` the rows of every leaf's matches, and whether the server has to check those again.
    pub fn drain(
        &mut self,
        context: &mut Context,
        scan: IndexScan<'_>,
        mut each: impl FnMut(&mut [ItemPointerData], bool),
    ) -> SqlResult<()> {
        while let misses = buffer_misses()
            && self.advance(context, scan)?.map(drop).is_some()
        {
            if buffer_misses() != misses {
                self.prefetcher.look_ahead(&context.open, self.search.upcoming());
            }
            context.test_hits(scan, &mut self.hits)?;
            let needs_recheck = context.conditions.needs_recheck;
            if !needs_recheck && self.has_exceptions(context) {
                for hit in self.hits.rows.extract_if(.., |hit| hit.is_exception) {
                    if context.passes_in_table(scan, hit.row) {
                        each(&mut [tid(hit.row)], true);
                    }
                }
            }
            self.tids.clear();
            self.tids.extend(self.hits.rows.iter().map(|hit| tid(hit.row)));
            each(&mut self.tids, needs_recheck);
        }
        Ok(())
    }
}
