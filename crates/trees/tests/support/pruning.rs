//! A store in memory that knows which rows the table has pruned.

use std::cell::RefCell;
use std::collections::BTreeSet;

use nirtree_pages::{
    BlockNumber, Horizon, MemoryRead, MemoryStore, MemoryWrite, Patch, Result, RowId, Store,
};

pub struct Pruning {
    pub pages: MemoryStore,
    pub pruned: RefCell<BTreeSet<RowId>>,
}

impl Store for Pruning {
    type Read<'a> = MemoryRead<'a>;
    type Write<'a> = MemoryWrite<'a>;
    type StructureLock<'a> = <MemoryStore as Store>::StructureLock<'a>;

    fn page_size(&self) -> usize {
        self.pages.page_size()
    }

    fn block_count(&self) -> BlockNumber {
        self.pages.block_count()
    }

    fn read(&self, block: BlockNumber) -> Result<MemoryRead<'_>> {
        self.pages.read(block)
    }

    fn write(&self, block: BlockNumber) -> Result<MemoryWrite<'_>> {
        self.pages.write(block)
    }

    fn write_for_cleanup(&self, block: BlockNumber) -> Result<MemoryWrite<'_>> {
        self.pages.write_for_cleanup(block)
    }

    fn allocate(&self, reusable: impl Fn(&[u8]) -> bool) -> Result<MemoryWrite<'_>> {
        self.pages.allocate(reusable)
    }

    fn extend(&self) -> Result<MemoryWrite<'_>> {
        self.pages.extend()
    }

    fn free(&self, block: BlockNumber) {
        self.pages.free(block);
    }

    fn record_room(&self, block: BlockNumber, bytes: usize) {
        self.pages.record_room(block, bytes);
    }

    fn find_room(&self, bytes: usize) -> Option<BlockNumber> {
        self.pages.find_room(bytes)
    }

    fn commit(&self, changes: &mut [(&mut MemoryWrite<'_>, &Patch)]) {
        self.pages.commit(changes);
    }

    fn lock_structure(&self) -> Self::StructureLock<'_> {
        self.pages.lock_structure()
    }

    fn horizon(&self) -> Horizon {
        self.pages.horizon()
    }

    fn has_passed(&self, horizon: Horizon) -> bool {
        self.pages.has_passed(horizon)
    }

    fn find_pruned(&self, rows: &[RowId], pruned: &mut [bool]) {
        let known = self.pruned.borrow();
        rows.iter().zip(pruned).for_each(|(row, pruned)| *pruned = known.contains(row));
    }
}
