//! One participant's part of a parallel build.
//!
//! A sample divides space into a share for each. Everybody scans part of the table, keeps the rows
//! of its own share and sends the others on. Then each writes its subtrees, and the leader joins them.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst};

use nirtree_geometry::Coord;
use nirtree_trees::{Loader, Shares};
use pgrx::pg_sys::{self, Oid};

use super::LOADING;
use super::exchange::{Outbox, receive};
use crate::am::{OpenIndex, Outliner, Row, options};
use crate::pg::session::{maintenance_memory, report_progress};
use crate::pg::{IndexedRows, Signal, SqlResult, or_raise};
use crate::storage::{SharedFiles, TempFiles};

/// The participant that started the build. It also loads the rows whose key is NULL.
pub const LEADER: usize = 0;

/// What the participants of a build share.
#[repr(C)]
pub struct Shared {
    pub table: Oid,
    pub index: Oid,
    pub is_concurrent: bool,
    pub sample_words: usize,
    pub files: SharedFiles,
    pub signal: Signal,
    /// 0 until the leader knows how many workers it got.
    pub participants: AtomicUsize,
    scanned: AtomicUsize,
    pub table_rows: AtomicU64,
    pub index_rows: AtomicU64,
    loaded_rows: AtomicU64,
    pub saw_broken_hot_chain: AtomicBool,
}

/// What a participant leaves for the leader.
#[repr(C)]
pub struct Outcome {
    pub buffers: pg_sys::BufferUsage,
    pub wal: pg_sys::WalUsage,
    pub forest_words: usize,
    pub forest: [i64; 2 * pg_sys::BLCKSZ as usize / 8],
}

pub struct Participant<'a> {
    pub number: usize,
    pub shared: &'a Shared,
    pub sample: &'a [Coord],
    /// Its part of the table.
    pub rows: IndexedRows,
}

impl Participant<'_> {
    /// Scans and loads. `before_waiting` runs when the scan is done.
    pub fn run(
        &self,
        open: &mut OpenIndex,
        outcome: &mut Outcome,
        before_waiting: impl FnOnce(),
    ) -> SqlResult<Shares> {
        let (shared, files) = (self.shared, TempFiles::new());
        shared.signal.wait_until(|| shared.participants.load(SeqCst) > 0);
        let participants = shared.participants.load(SeqCst);
        let shares = open.check(open.index().shares(&mut self.sample.to_vec(), participants))?;
        let mut loader =
            Loader::new(&files, options::fill(open.rel), maintenance_memory() / participants);

        self.scan(open, &files, &shares, &mut loader);
        shared.scanned.fetch_add(1, SeqCst);
        shared.signal.wake_all();
        before_waiting();
        shared.signal.wait_until(|| shared.scanned.load(SeqCst) == participants);

        report_progress(pg_sys::PROGRESS_CREATEIDX_SUBPHASE, LOADING);
        report_progress(
            pg_sys::PROGRESS_CREATEIDX_TUPLES_TOTAL,
            shared.index_rows.load(SeqCst) as i64,
        );
        for sender in (0..participants)
            .filter(|&sender| sender != self.number && self.number < shares.count())
        {
            let push = |key: Option<&[Coord]>, row, payload: &[u8]| {
                or_raise(open.check(loader.push(&open.index(), key, row, payload)))
            };
            receive(&files, &self.shared.files, (sender, self.number), push);
        }
        let forest = open.check(loader.finish_share(&open.index(), &mut |rows| {
            let before = shared.loaded_rows.fetch_add(rows as u64, SeqCst);
            report_progress(pg_sys::PROGRESS_CREATEIDX_TUPLES_DONE, before as i64 + rows as i64);
        }))?;
        let words = forest.to_words();
        outcome.forest[..words.len()].copy_from_slice(&words);
        outcome.forest_words = words.len();
        Ok(shares)
    }

    fn scan(
        &self,
        open: &mut OpenIndex,
        files: &TempFiles,
        shares: &Shares,
        loader: &mut Loader<'_, TempFiles>,
    ) {
        let create = |to| Outbox::new(files, &self.shared.files, self.number, to);
        let outbox = |to| (to != self.number).then(|| create(to));
        let mut outboxes: Vec<Option<Outbox<'_>>> = (0..shares.count()).map(outbox).collect();
        let (mut row, mut outliner, mut count) = (Row::default(), Outliner::for_build(), 0);
        let table_rows = self.rows.scan(&mut |id, values| {
            or_raise(open.prepare_entry(id, values, &mut row, &mut outliner));
            match &mut outboxes[row.key().map_or(LEADER, |key| shares.of(key))] {
                Some(outbox) => outbox.send(row.key(), id, &row.payload),
                None => {
                    or_raise(open.check(loader.push(&open.index(), row.key(), id, &row.payload)))
                }
            }
            count += 1;
        });
        self.shared.table_rows.fetch_add(table_rows as u64, SeqCst);
        self.shared.saw_broken_hot_chain.fetch_or(self.rows.has_broken_hot_chain(), SeqCst);
        self.shared.index_rows.fetch_add(count, SeqCst);
        outboxes.into_iter().flatten().for_each(Outbox::close);
    }
}
