//! An index relation as a page store.

use std::cell::Cell;
use std::ptr::null_mut;

use nirtree_pages::{
    BlockNumber, Error, Horizon, KEYLESS_ROOT, LockTarget, META, Page, Patch, Result, RowId, Store,
};
use pgrx::pg_sys::{self, ForkNumber};

use super::buffer::{Locked, PAGE_SIZE, Pin};
use super::hints::Hint;
use super::wal;
use crate::pg::{self, Rel, Snapshot, compat, session};

/// How many freed pages an allocation looks at before it extends the file.
const REUSE_ATTEMPTS: usize = 4;
/// An allocation that finds the free space map empty spares so many later ones the look, which
/// costs a system call while the map has no file.
const LOOKS_SKIPPED: u32 = 15;
const EXCLUSIVE: pg_sys::LOCKMODE = pg_sys::ExclusiveLock as _;

/// The pages of one fork of an index.
pub struct BufferStore {
    index: Rel,
    fork: ForkNumber::Type,
    /// At least this many blocks exist.
    pub known_blocks: Cell<BlockNumber>,
    /// The table, for a writer. It narrows the transactions that hold back the reuse of a page.
    pub table: Option<Rel>,
    /// The snapshot of a scan, for its predicate locks.
    pub snapshot: Option<Snapshot>,
    /// VACUUM's ring of buffers. If it is set, each check for interrupts also obeys VACUUM's cost
    /// limit.
    pub vacuum: Option<BufferRing>,
    /// How many more allocations take the free space map for empty.
    looks_to_skip: Cell<u32>,
}

/// The few buffers that VACUUM reads all pages through, so that it evicts no others.
#[derive(Clone, Copy)]
pub struct BufferRing(pg_sys::BufferAccessStrategy);

impl BufferRing {
    /// # Safety
    /// `strategy` is null, or outlives the result.
    pub unsafe fn new(strategy: pg_sys::BufferAccessStrategy) -> Self {
        Self(strategy)
    }
}

/// The structure lock: a heavyweight lock on the metapage's number, so that a wait for it can be
/// seen in `pg_locks` and cancelled.
pub struct StructureLock(Rel);

impl BufferStore {
    pub fn new(index: Rel, fork: ForkNumber::Type) -> Self {
        let (known_blocks, looks_to_skip) = Default::default();
        Self { index, fork, known_blocks, table: None, snapshot: None, vacuum: None, looks_to_skip }
    }

    /// Asks the operating system to start reading a page, if the index is known to have it.
    pub fn prefetch(&self, block: BlockNumber) {
        if block < self.known_blocks.get() {
            // SAFETY: the index is open, and has this block.
            unsafe { pg_sys::PrefetchBuffer(self.index.raw(), self.fork, block) };
        }
    }

    /// Takes a predicate lock on the whole index, if the scan's transaction is serializable.
    pub fn predicate_lock_index(&self) {
        if let Some(snapshot) = self.snapshot {
            // SAFETY: the index is open, and the snapshot is that of the running scan.
            unsafe { pg::PredicateLockRelation(self.index.raw(), snapshot.raw()) }
        }
    }

    /// Updates the upper pages of the free space map, without which freed pages are not found.
    pub fn vacuum_free_space_map(&self) {
        // SAFETY: the index is open.
        unsafe { pg_sys::IndexFreeSpaceMapVacuum(self.index.raw()) }
    }

    #[inline]
    fn pin(&self, block: BlockNumber) -> Result<Pin> {
        self.pin_for(block, false)
    }

    /// Checks the number first: the server's own error names no index, and it takes the highest
    /// number as a request to extend the file.
    #[inline]
    fn pin_for(&self, block: BlockNumber, will_write: bool) -> Result<Pin> {
        if block >= self.known_blocks.get() && block >= self.block_count() {
            return Err(Error::past_the_end(block));
        }
        let (mode, ring) =
            (pg_sys::ReadBufferMode::RBM_NORMAL, self.vacuum.map_or(null_mut(), |ring| ring.0));
        let hint = Hint::of(self.index, block);
        // SAFETY: the index is open, the block exists, and the new pin is ours.
        unsafe {
            let read_recent =
                |file, fork, block, buffer| pg_sys::ReadRecentBuffer(file, fork, block, buffer);
            if let Some(buffer) = hint.follow(will_write).filter(|_| self.vacuum.is_none())
                && compat::pin_recent(read_recent, self.index, self.fork, block, buffer)
            {
                return Ok(Pin::new(buffer));
            }
            let buffer = pg_sys::ReadBufferExtended(self.index.raw(), self.fork, block, mode, ring);
            hint.set(buffer);
            Ok(Pin::new(buffer))
        }
    }

    /// The processes of a build take this lock for every page, and hold it for less time than it
    /// takes to sleep and be woken. So a process first tries for some tens of microseconds.
    fn lock_extension(&self) {
        for _ in 0..100 {
            // SAFETY: the index is open.
            if unsafe { pg_sys::ConditionalLockRelationForExtension(self.index.raw(), EXCLUSIVE) } {
                return;
            }
            (0..16).for_each(|_| std::hint::spin_loop());
        }
        // SAFETY: the index is open.
        unsafe { pg_sys::LockRelationForExtension(self.index.raw(), EXCLUSIVE) }
    }

    /// A freed page. The free space map is not logged, so each page that it names is checked.
    fn reuse(&self, reusable: impl Fn(&[u8]) -> bool) -> Option<Locked<true>> {
        if let Some(fewer) = self.looks_to_skip.get().checked_sub(1) {
            self.looks_to_skip.set(fewer);
            return None;
        }
        let (mut not_yet, mut is_empty) = (Vec::new(), true);
        let found = (0..REUSE_ATTEMPTS)
            // SAFETY: the index is open.
            .map(|_| unsafe { pg_sys::GetFreeIndexPage(self.index.raw()) })
            .take_while(|&block| block != pg_sys::InvalidBlockNumber)
            .inspect(|_| is_empty = false)
            .filter(|&block| block > KEYLESS_ROOT)
            .find_map(|block| match Locked::try_acquire(self.pin(block).ok()?, block) {
                Some(page) if reusable(page.bytes()) => Some(page),
                Some(page) if !nirtree_pages::Header::is_reusable(page.bytes(), |_| true) => None,
                _ => {
                    not_yet.push(block);
                    None
                }
            });
        not_yet.into_iter().for_each(|block| self.free(block));
        self.looks_to_skip.set(if is_empty { LOOKS_SKIPPED } else { 0 });
        found
    }
}

impl Store for BufferStore {
    type Read<'a> = Locked<false>;
    type Write<'a> = Locked<true>;
    type StructureLock<'a> = StructureLock;

    fn page_size(&self) -> usize {
        PAGE_SIZE
    }

    fn block_count(&self) -> BlockNumber {
        // SAFETY: the index is open.
        let count = unsafe { pg_sys::RelationGetNumberOfBlocksInFork(self.index.raw(), self.fork) };
        self.known_blocks.set(count);
        count
    }

    #[inline]
    fn read(&self, block: BlockNumber) -> Result<Locked<false>> {
        Ok(Locked::acquire(self.pin(block)?, block))
    }

    #[inline]
    fn will_read(&self, block: BlockNumber) {
        Hint::of(self.index, block).load_front();
    }

    #[inline]
    fn write(&self, block: BlockNumber) -> Result<Locked<true>> {
        Ok(Locked::acquire(self.pin_for(block, true)?, block))
    }

    fn write_for_cleanup(&self, block: BlockNumber) -> Result<Locked<true>> {
        Ok(Locked::acquire_alone(self.pin(block)?, block))
    }

    fn allocate(&self, reusable: impl Fn(&[u8]) -> bool) -> Result<Locked<true>> {
        self.reuse(reusable).map_or_else(|| self.extend(), Ok)
    }

    fn extend(&self) -> Result<Locked<true>> {
        self.lock_extension();
        // SAFETY: we hold the extension lock. The buffer comes pinned and exclusively locked.
        let page = unsafe {
            let buffer = compat::extend(self.index, self.fork);
            pg_sys::UnlockRelationForExtension(self.index.raw(), EXCLUSIVE);
            Locked::new(Pin::new(buffer), pg_sys::BufferGetBlockNumber(buffer))
        };
        self.known_blocks.set(page.block() + 1);
        Ok(page)
    }

    fn free(&self, block: BlockNumber) {
        // SAFETY: the index is open.
        unsafe { pg_sys::RecordFreeIndexPage(self.index.raw(), block) }
    }

    fn give_back(&self, block: BlockNumber) {
        self.free(block);
        // SAFETY: the index is open. A search starts at the map's upper pages, which this updates.
        unsafe { pg_sys::FreeSpaceMapVacuumRange(self.index.raw(), block, block + 1) };
        self.looks_to_skip.set(0);
    }

    /// The map has half of the room, so that only a freed page passes for one that `GetFreeIndexPage` wants.
    fn record_room(&self, block: BlockNumber, bytes: usize) {
        // SAFETY: the index is open, and the number is valid.
        unsafe {
            pg_sys::RecordPageWithFreeSpace(self.index.raw(), block, bytes / 2);
            // A search starts at the map's upper pages. VACUUM updates them all at its end.
            if self.vacuum.is_none() {
                pg_sys::FreeSpaceMapVacuumRange(self.index.raw(), block, block + 1);
            }
        }
    }

    fn find_room(&self, bytes: usize) -> Option<BlockNumber> {
        // SAFETY: the index is open.
        let block = unsafe { pg_sys::GetPageWithFreeSpace(self.index.raw(), bytes.div_ceil(2)) };
        (block != pg_sys::InvalidBlockNumber).then_some(block)
    }

    #[inline]
    fn commit(&self, changes: &mut [(&mut Locked<true>, &Patch)]) {
        if let [(page, patch)] = changes {
            Hint::of(self.index, page.block()).note(patch);
        }
        wal::commit(
            changes,
            self.fork == ForkNumber::INIT_FORKNUM || compat::needs_wal(self.index),
        );
    }

    fn lock_structure(&self) -> StructureLock {
        // SAFETY: the index is open.
        unsafe { pg_sys::LockPage(self.index.raw(), META, EXCLUSIVE) };
        StructureLock(self.index)
    }

    fn horizon(&self) -> Horizon {
        // SAFETY: it has no preconditions.
        let next = unsafe { pg_sys::ReadNextFullTransactionId().value };
        // The next transaction ID passes only after the next writer has ended. If no scan can be
        // under way, that writer may as well reuse the page. VACUUM itself has none open.
        next - u64::from(self.vacuum.is_some() && pg::no_other_snapshot())
    }

    fn has_passed(&self, horizon: Horizon) -> bool {
        let table = self.table.map_or(null_mut(), Rel::raw);
        // SAFETY: the table is open, or null for the horizon of all databases.
        unsafe {
            pg_sys::GlobalVisCheckRemovableFullXid(
                table,
                pg_sys::FullTransactionId { value: horizon },
            )
        }
    }

    #[inline]
    fn check_for_interrupts(&self) {
        pg::check_memory();
        if self.vacuum.is_some() {
            compat::Maintenance::Vacuum.delay_point();
        } else {
            session::check_for_interrupts();
        }
    }

    fn find_pruned(&self, rows: &[RowId], pruned: &mut [bool]) {
        if let Some(table) = self.table {
            pg::find_pruned(table, rows, pruned);
        }
    }

    #[inline]
    fn note_search(&self, block: BlockNumber) {
        if compat::snapshots_expire()
            && let Ok(pin) = self.pin(block)
        {
            // SAFETY: the search has this page locked.
            unsafe { compat::check_snapshot_age(self.index, pin.page()) }
        }
    }

    #[inline]
    fn is_serializable(&self) -> bool {
        session::has_isolation(pg_sys::XACT_SERIALIZABLE)
    }

    fn predicate_lock(&self, target: LockTarget) {
        if let Some(snapshot) = self.snapshot {
            // SAFETY: the snapshot is that of the running scan. The server reads no page for a lock.
            unsafe { pg::PredicateLockPage(self.index.raw(), target, snapshot.raw()) }
        }
    }

    fn check_for_conflict(&self, target: LockTarget) {
        // SAFETY: the index is open, and a null TID means the page as a whole.
        unsafe { pg::CheckForSerializableConflictIn(self.index.raw(), null_mut(), target) }
    }

    fn copy_predicate_locks(&self, from: LockTarget, to: LockTarget) {
        // A damaged page can be its own child.
        if from != to && to != pg_sys::InvalidBlockNumber {
            // SAFETY: the index is open, and the numbers are valid and differ.
            unsafe { pg::PredicateLockPageSplit(self.index.raw(), from, to) }
        }
    }
}

impl Drop for StructureLock {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: we took this lock.
            unsafe { pg_sys::UnlockPage(self.0.raw(), META, EXCLUSIVE) }
        }
    }
}
