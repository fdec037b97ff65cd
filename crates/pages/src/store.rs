//! The one trait through which the trees see pages.

use crate::entries::RowId;
use crate::error::Result;
use crate::layout::Capacity;
use crate::patch::Patch;

/// A page's number.
pub type BlockNumber = u32;

/// The metapage.
pub const META: BlockNumber = 0;
/// The root of the tree of keys. A root never moves.
pub const ROOT: BlockNumber = 1;
/// The root of the tree of rows whose key is NULL throughout.
pub const KEYLESS_ROOT: BlockNumber = 2;

/// A point in time, for which a store can tell whether every scan begun before it has ended. In
/// PostgreSQL it is a transaction ID.
pub type Horizon = u64;

/// What a predicate lock is taken on: a block number, or a number that stands for one epoch of an
/// inner page. See [`crate::GrowthLog`].
pub type LockTarget = u32;

/// The bytes of a page's header and, in a leaf of few dimensions, all of its chunks' boxes.
pub const FRONT: usize = 512;

/// A locked page. Dropping it unlocks it.
pub trait Page {
    /// Its number.
    fn block(&self) -> BlockNumber;

    /// Its bytes, aligned to eight.
    fn bytes(&self) -> &[u8];
}

/// Pages with locks and atomic changes.
///
/// Only the holder of the structure lock may wait for a page lock while it holds another. That
/// rule alone rules out deadlock.
pub trait Store {
    /// A page under a share lock.
    type Read<'a>: Page
    where
        Self: 'a;
    /// A page under an exclusive lock.
    type Write<'a>: Page
    where
        Self: 'a;
    /// Holds the structure lock until dropped.
    type StructureLock<'a>
    where
        Self: 'a;

    /// Bytes in a page.
    fn page_size(&self) -> usize;

    /// A limit on the keyed tree's nodes, for experiments with a given node size. Like the page
    /// size, it is part of the format and never changes.
    fn capacity(&self) -> Capacity {
        Capacity::UNLIMITED
    }

    /// How many pages there are now.
    fn block_count(&self) -> BlockNumber;

    /// Locks a page for reading. A block past the end is an error.
    fn read(&self, block: BlockNumber) -> Result<Self::Read<'_>>;

    /// Starts loading the front of a page into the CPU's cache, if that takes no lock. Any number will do.
    fn will_read(&self, _block: BlockNumber) {}

    /// Locks a page for changing. A block past the end is an error.
    fn write(&self, block: BlockNumber) -> Result<Self::Write<'_>>;

    /// Takes a cleanup lock: as [`Store::write`], but also waits until no scan has the page pinned.
    fn write_for_cleanup(&self, block: BlockNumber) -> Result<Self::Write<'_>>;

    /// Locks a page that `reusable` accepts from among the freed ones, or else a new one.
    /// Needs the structure lock, or that no page is locked.
    fn allocate(&self, reusable: impl Fn(&[u8]) -> bool) -> Result<Self::Write<'_>>;

    /// Adds a page at the end, and locks it. Needs the structure lock, or that no page is locked.
    fn extend(&self) -> Result<Self::Write<'_>>;

    /// Offers a page to [`Store::allocate`]. This is only a hint, like the free space map: it can
    /// be lost, or outlive the page's reuse.
    fn free(&self, block: BlockNumber);

    /// As [`Store::free`], for a page that [`Store::allocate`] has given and that was not used. The
    /// next allocation should find it. No page may be locked.
    fn give_back(&self, block: BlockNumber) {
        self.free(block);
    }

    /// Records that an outline page has room for a piece of so many bytes. Like [`Store::free`], which
    /// it overrides, this is only a hint. No page may be locked.
    fn record_room(&self, _block: BlockNumber, _bytes: usize) {}

    /// A page that was recorded to have so much room, or was freed. No page may be locked.
    fn find_room(&self, _bytes: usize) -> Option<BlockNumber> {
        None
    }

    /// Changes up to four pages, all or none, and durably in the order of the calls.
    fn commit(&self, changes: &mut [(&mut Self::Write<'_>, &Patch)]);

    /// Waits for the lock that splits, merges and other changes of structure queue behind.
    /// No page may be locked.
    fn lock_structure(&self) -> Self::StructureLock<'_>;

    /// The horizon for a page that is about to be retired or merged into: every scan and insert now
    /// under way began before it. The caller has the parent locked, so no later one sees that as it
    /// was.
    fn horizon(&self) -> Horizon;

    /// Whether every scan and insert begun before `horizon` has ended.
    fn has_passed(&self, horizon: Horizon) -> bool;

    /// PostgreSQL's `CHECK_FOR_INTERRUPTS`: it may unwind, to cancel the work. Call it between the
    /// steps of long work, with no page locked.
    fn check_for_interrupts(&self) {}

    /// Sets the flag of each row that has been pruned from the table. No snapshot can see such a
    /// row, on a standby either. The rows are in order, and no page is locked.
    fn find_pruned(&self, _rows: &[RowId], _pruned: &mut [bool]) {}

    /// Called for each page that a search has locked, so that the store can test for "snapshot too
    /// old".
    fn note_search(&self, _block: BlockNumber) {}

    /// Whether the operation takes predicate locks and checks for them. Any operation copies them.
    fn is_serializable(&self) -> bool {
        false
    }

    /// Takes a predicate lock for the running search.
    fn predicate_lock(&self, _target: LockTarget) {}

    /// Records a conflict between the running insert and each holder of a predicate lock on
    /// `target`. It may unwind, to fail the transaction.
    fn check_for_conflict(&self, _target: LockTarget) {}

    /// Gives each holder of a predicate lock on `from` one on `to` as well.
    fn copy_predicate_locks(&self, _from: LockTarget, _to: LockTarget) {}
}
