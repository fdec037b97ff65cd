//! One participant's part of a parallel build.
//!
//! A sample divides space into a share for each. Everybody scans part of the table, keeps the rows
//! of its own share and sends the others on. Then each writes its subtrees, and the leader joins them.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst};

use nirtree_geometry::Coord;
use nirtree_trees::{Loader, Shares};
use pgrx::pg_sys::{self, Oid};

use super::exchange::{Outbox, receive};
use super::{LOADING, report};
use crate::am::{OpenIndex, Row, options};
use crate::error::{SqlResult, or_raise};
use crate::pg::{Rel, Signal};
use crate::storage::TempFiles;

/// The participant that started the build. It also loads the rows whose key is NULL.
pub const LEADER: usize = 0;

/// What the participants of a build share.
#[repr(C)]
pub struct Shared {
    pub table: Oid,
    pub index: Oid,
    pub is_concurrent: bool,
    pub sample_words: usize,
    pub files: UnsafeCell<pg_sys::SharedFileSet>,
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
    pub table: Rel,
    pub scan: pg_sys::ParallelTableScanDesc,
}

impl Participant<'_> {
    /// Scans and loads. `before_waiting` runs when the scan is done.
    ///
    /// # Safety
    /// `self.scan` is the build's shared scan of the table of `open`.
    pub unsafe fn run(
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
            Loader::new(&files, options::fill(open.rel), super::memory() / participants);

        // SAFETY: as the caller promises.
        unsafe { self.scan(open, &files, &shares, &mut loader) };
        shared.scanned.fetch_add(1, SeqCst);
        shared.signal.wake_all();
        before_waiting();
        shared.signal.wait_until(|| shared.scanned.load(SeqCst) == participants);

        report(pg_sys::PROGRESS_CREATEIDX_SUBPHASE, LOADING);
        report(pg_sys::PROGRESS_CREATEIDX_TUPLES_TOTAL, shared.index_rows.load(SeqCst) as i64);
        for sender in (0..participants)
            .filter(|&sender| sender != self.number && self.number < shares.count())
        {
            let push = |key: Option<&[Coord]>, row, payload: &[u8]| {
                or_raise(open.check(loader.push(&open.index(), key, row, payload)))
            };
            // SAFETY: every sender has closed its outboxes.
            unsafe { receive(&files, self.file_set(), (sender, self.number), push) };
        }
        let forest = open.check(loader.finish_share(&open.index(), &mut |rows| {
            let before = shared.loaded_rows.fetch_add(rows as u64, SeqCst);
            report(pg_sys::PROGRESS_CREATEIDX_TUPLES_DONE, before as i64 + rows as i64);
        }))?;
        let words = forest.to_words();
        outcome.forest[..words.len()].copy_from_slice(&words);
        outcome.forest_words = words.len();
        Ok(shares)
    }

    unsafe fn scan(
        &self,
        open: &mut OpenIndex,
        files: &TempFiles,
        shares: &Shares,
        loader: &mut Loader<'_, TempFiles>,
    ) {
        // SAFETY: the set is the build's.
        let create = |to| unsafe { Outbox::new(files, self.file_set(), self.number, to) };
        let outbox = |to| (to != self.number).then(|| create(to));
        let mut outboxes: Vec<Option<Outbox<'_>>> = (0..shares.count()).map(outbox).collect();
        let (index, mut row, mut rows) = (open.rel, Row::default(), 0);
        // SAFETY: the description is made from the index, so the scan gives values of its columns.
        unsafe {
            let info = pg_sys::BuildIndexInfo(index.raw());
            (*info).ii_Concurrent = self.shared.is_concurrent;
            let scan = pg_sys::table_beginscan_parallel(self.table.raw(), self.scan);
            let table_rows =
                self.table.scan_for_index(index, info, scan, &mut |id, values, nulls| {
                    or_raise(open.admit(values, nulls, &mut row));
                    match &mut outboxes[row.key().map_or(LEADER, |key| shares.of(key))] {
                        Some(outbox) => outbox.send(row.key(), id, &row.payload),
                        None => or_raise(open.check(loader.push(
                            &open.index(),
                            row.key(),
                            id,
                            &row.payload,
                        ))),
                    }
                    rows += 1;
                });
            self.shared.table_rows.fetch_add(table_rows as u64, SeqCst);
            self.shared.saw_broken_hot_chain.fetch_or((*info).ii_BrokenHotChain, SeqCst);
        }
        self.shared.index_rows.fetch_add(rows, SeqCst);
        outboxes.into_iter().flatten().for_each(Outbox::close);
    }

    fn file_set(&self) -> *mut pg_sys::FileSet {
        // SAFETY: this only takes the address of a field.
        unsafe { &raw mut (*self.shared.files.get()).fs }
    }
}
