//! A store that panics where a server would hang.

use std::cell::{Cell, RefCell};
use std::panic::resume_unwind;

use nirtree_pages::{
    BlockNumber, Horizon, Image, META, MemoryRead, MemoryStore, MemoryWrite, Meta, Page, Patch,
    Result, RowId, Store,
};

/// Far more page locks than any operation on a specimen takes, even one that gives up late.
const MAX_LOCKS: u32 = 1_000_000;

pub struct Watched {
    pub pages: MemoryStore,
    held: RefCell<Vec<BlockNumber>>,
    holds_structure: Cell<bool>,
    locks: Cell<u32>,
    offered: Cell<BlockNumber>,
    /// Unwinds at the check for interrupts that comes after so many with a split pending.
    pub cancel_split_after: Cell<Option<u32>>,
    /// Whether some of the rows count as pruned.
    prunes: bool,
}

pub struct Locked<'a, P: Page>(&'a Watched, P);

pub struct StructureLock<'a>(&'a Watched);

impl Watched {
    pub fn new(page_size: usize, images: Vec<Image>) -> Self {
        Self {
            pages: MemoryStore::from_images(page_size, images),
            held: RefCell::default(),
            holds_structure: Cell::new(false),
            locks: Cell::new(0),
            offered: Cell::new(0),
            cancel_split_after: Cell::new(None),
            prunes: false,
        }
    }

    pub fn pruning(self, prunes: bool) -> Self {
        Self { prunes, ..self }
    }

    /// Gives the next operation a full allowance of locks.
    pub fn next_operation(&self) {
        self.locks.set(0);
    }

    fn admit(&self, block: BlockNumber) {
        let held = self.held.borrow();
        assert!(!held.contains(&block), "block {block} is locked twice");
        assert!(held.is_empty() || self.holds_structure.get(), "a second page is locked");
        self.locks.set(self.locks.get() + 1);
        assert!(self.locks.get() < MAX_LOCKS, "the operation does not end");
    }

    fn hold<P: Page>(&self, page: P) -> Locked<'_, P> {
        self.held.borrow_mut().push(page.block());
        Locked(self, page)
    }
}

impl Store for Watched {
    type Read<'a> = Locked<'a, MemoryRead<'a>>;
    type Write<'a> = Locked<'a, MemoryWrite<'a>>;
    type StructureLock<'a> = StructureLock<'a>;

    fn page_size(&self) -> usize {
        self.pages.page_size()
    }

    fn block_count(&self) -> BlockNumber {
        self.pages.block_count()
    }

    fn read(&self, block: BlockNumber) -> Result<Self::Read<'_>> {
        self.admit(block);
        Ok(self.hold(self.pages.read(block)?))
    }

    fn write(&self, block: BlockNumber) -> Result<Self::Write<'_>> {
        self.admit(block);
        Ok(self.hold(self.pages.write(block)?))
    }

    fn write_for_cleanup(&self, block: BlockNumber) -> Result<Self::Write<'_>> {
        self.write(block)
    }

    fn allocate(&self, reusable: impl Fn(&[u8]) -> bool) -> Result<Self::Write<'_>> {
        Ok(self.hold(self.pages.allocate(reusable)?))
    }

    fn extend(&self) -> Result<Self::Write<'_>> {
        Ok(self.hold(self.pages.extend()?))
    }

    fn free(&self, block: BlockNumber) {
        self.pages.free(block);
    }

    fn record_room(&self, block: BlockNumber, bytes: usize) {
        assert!(self.held.borrow().is_empty(), "a page is locked while room is recorded");
        self.pages.record_room(block, bytes);
    }

    /// Where it knows of no room it offers any page, as a damaged free space map could.
    fn find_room(&self, bytes: usize) -> Option<BlockNumber> {
        assert!(self.held.borrow().is_empty(), "a page is locked in a search for room");
        self.offered.set(self.offered.get() + 7);
        self.pages.find_room(bytes).or(Some(self.offered.get() % (self.block_count() + 1)))
    }

    fn commit(&self, changes: &mut [(&mut Self::Write<'_>, &Patch)]) {
        let inner = changes.iter_mut().map(|(locked, patch)| (&mut locked.1, *patch));
        self.pages.commit(&mut inner.collect::<Vec<_>>());
    }

    fn lock_structure(&self) -> StructureLock<'_> {
        assert!(self.held.borrow().is_empty(), "a page is locked in a wait for the structure lock");
        assert!(!self.holds_structure.replace(true), "the structure lock is taken twice");
        StructureLock(self)
    }

    fn horizon(&self) -> Horizon {
        self.pages.horizon()
    }

    fn has_passed(&self, horizon: Horizon) -> bool {
        self.pages.has_passed(horizon)
    }

    fn find_pruned(&self, rows: &[RowId], pruned: &mut [bool]) {
        assert!(self.held.borrow().is_empty(), "a page is locked while the table is read");
        assert!(
            rows.iter().all(|row| row.is_valid()),
            "the table is asked about an impossible row"
        );
        rows.iter().zip(pruned).for_each(|(row, pruned)| *pruned = self.prunes && row.offset > 5);
    }

    fn check_for_interrupts(&self) {
        assert!(self.held.borrow().is_empty(), "a page is locked during a check for interrupts");
        if let Some(checks) = self.cancel_split_after.get()
            && Meta::of(&self.pages.read(META).unwrap()).unwrap().pending().is_some()
        {
            self.cancel_split_after.set(checks.checked_sub(1));
            if checks == 0 {
                resume_unwind(Box::new(()));
            }
        }
    }
}

impl<P: Page> Page for Locked<'_, P> {
    fn block(&self) -> BlockNumber {
        self.1.block()
    }

    fn bytes(&self) -> &[u8] {
        self.1.bytes()
    }
}

impl<P: Page> Drop for Locked<'_, P> {
    fn drop(&mut self) {
        self.0.held.borrow_mut().retain(|&block| block != self.1.block());
    }
}

impl Drop for StructureLock<'_> {
    fn drop(&mut self) {
        self.0.holds_structure.set(false);
    }
}
