//! Plain, index-only, ordered and bitmap scans.

#[allow(unsafe_code)]
mod callbacks;
mod conditions;
mod ordered;
mod outlines;
mod output;
#[allow(unsafe_code)]
mod parallel;
mod prefetch;
mod recheck;
mod unordered;
mod wildcards;

use nirtree_pages::Store;
use nirtree_shapes::Verdict;
use pgrx::pg_sys::ItemPointerData;

use super::OpenIndex;
use crate::pg::{IndexScan, RowFetcher, Scratch, SqlResult, compat};
use crate::storage::{RowPrefetcher, VisibilityMap};
pub use callbacks::{is_ours, set_callbacks, take_tally};
use conditions::Conditions;
use ordered::Ordered;
use outlines::PieceCache;
use output::Output;
pub use unordered::Tally;
use unordered::Unordered;
use wildcards::Wildcards;

/// A scan that has come to this search is the inner side of a join, or the like.
const SEARCHES_BEFORE_COPIES: u64 = 16;

/// What ordered and unordered scans both work with.
struct Context {
    open: OpenIndex,
    conditions: Conditions,
    output: Output,
    pieces: PieceCache,
    visibility: VisibilityMap,
    fetcher: RowFetcher,
    /// Set if the executor fetches the scan's rows from a heap.
    row_prefetcher: Option<RowPrefetcher>,
    scratch: Scratch,
    /// Those of one leaf's hits. It is kept to spare allocations.
    verdicts: Vec<Verdict>,
    /// Whether entries are flagged dead, and skipped if they are. Not on a standby.
    uses_dead_flags: bool,
}

impl Context {
    /// Whether an entry can stand for its row in a count. In SERIALIZABLE the executor has to lock the row.
    #[inline]
    fn can_count(&self) -> bool {
        !self.conditions.needs_recheck && !self.open.store.is_serializable()
    }
}

/// Our state of a scan. A scan makes one search for each set of keys that the executor gives it.
struct Scan {
    context: Context,
    wildcards: Wildcards,
    unordered: Unordered,
    /// For a scan with `ORDER BY` operators.
    ordered: Option<Box<Ordered>>,
    /// Whether the search for the current keys has yet to start.
    needs_start: bool,
    /// How many searches it has started.
    searches: u64,
    /// Whether another process runs this ordered scan.
    is_idle: bool,
}

impl Scan {
    #[inline]
    fn new(scan: IndexScan<'_>, fetcher: RowFetcher, scratch: Scratch) -> SqlResult<Self> {
        let context = Context {
            open: OpenIndex::new(scan.index())?,
            conditions: Conditions::default(),
            output: Output::default(),
            pieces: PieceCache::default(),
            visibility: VisibilityMap::default(),
            fetcher,
            row_prefetcher: None,
            scratch,
            verdicts: Vec::new(),
            uses_dead_flags: scan.skips_dead(),
        };
        Ok(Self {
            context,
            wildcards: Wildcards::default(),
            unordered: Unordered::default(),
            ordered: (scan.order_bys().len() > 0).then(|| Box::new(Ordered::new())),
            needs_start: true,
            searches: 0,
            is_idle: false,
        })
    }

    /// Puts the next row in the descriptor, if there is one.
    #[inline]
    fn next_row(&mut self, scan: IndexScan<'_>) -> SqlResult<bool> {
        if self.needs_start {
            self.start(scan)?;
        }
        match &mut self.ordered {
            None => self.unordered.next(&mut self.context, scan),
            Some(_) if self.is_idle => Ok(false),
            Some(ordered) => ordered.next(&mut self.context, scan),
        }
    }

    /// Gives `each` the rows of a bitmap scan in batches, and whether the executor has to recheck them.
    fn all_rows(
        &mut self,
        scan: IndexScan<'_>,
        each: impl FnMut(&mut [ItemPointerData], bool),
    ) -> SqlResult<()> {
        self.start(scan)?;
        self.unordered.drain(&mut self.context, scan, each)
    }

    /// Turns the keys into a query, and starts its search.
    fn start(&mut self, scan: IndexScan<'_>) -> SqlResult<()> {
        let (open, is_mvcc) = (&mut self.context.open, scan.snapshot().is_mvcc());
        open.store.snapshot = Some(scan.snapshot());
        if !open.is_settled() {
            // The keyed tree has no page to lock yet.
            open.store.predicate_lock_index();
            open.refresh()?;
        }
        compat::count_index_scan(scan);
        self.searches += 1;
        match self.searches {
            1 => self.context.row_prefetcher = RowPrefetcher::of(scan),
            SEARCHES_BEFORE_COPIES => self.unordered.keep_inner_pages(&self.context, scan),
            _ => {}
        }
        self.context.conditions.wildcards = self.wildcards.columns(&self.context, is_mvcc)?;
        let Context { open, conditions, .. } = &mut self.context;
        conditions.set(open, scan)?;
        // By the time a row is fetched, VACUUM may have given its TID to another. An MVCC
        // snapshot cannot see that one. Any other snapshot can, so the row has to be checked.
        conditions.needs_recheck |= !is_mvcc && scan.keys().len() > 0;
        self.needs_start = false;
        let shared = parallel::Shared::of(scan);
        match (&mut self.ordered, shared) {
            (None, None) => self.unordered.start(&self.context, scan),
            (None, Some(shared)) => self.unordered.start_shared(&self.context, scan, shared)?,
            (Some(ordered), _) => {
                // A best-first search cannot be divided. One participant does it all.
                self.is_idle = shared.is_some_and(|shared| !shared.is_first());
                ordered.start(&mut self.context, scan)?;
            }
        }
        Ok(())
    }

    /// Releases all that the scan holds.
    #[inline]
    fn end(&mut self) -> SqlResult<()> {
        self.stop()?;
        self.context.visibility.release();
        self.context.fetcher.release();
        self.context.open.remember();
        Ok(())
    }

    /// Ends the current search.
    #[inline]
    fn stop(&mut self) -> SqlResult<()> {
        self.needs_start = true;
        match &mut self.ordered {
            None => self.unordered.leave_leaf(&self.context),
            Some(ordered) => ordered.stop(&self.context),
        }
    }
}
