//! A store in memory, for tests and experiments.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use nirtree_kernels::prefetch_address;
use parking_lot::{Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::error::{Error, Result};
use crate::header::Header;
use crate::layout::Capacity;
use crate::patch::{Image, Patch, hole};
use crate::store::{BlockNumber, FRONT, Horizon, Page, Store};

/// Pages in memory. Threads can share it.
pub struct MemoryStore {
    page_size: usize,
    capacity: Capacity,
    pages: boxcar::Vec<Frame>,
    freed: Mutex<VecDeque<BlockNumber>>,
    room: Mutex<BTreeMap<BlockNumber, usize>>,
    structure: Mutex<()>,
    time: AtomicU64,
    /// When each operation under way began.
    running: Mutex<BTreeSet<Horizon>>,
    observer: Option<Box<Observer>>,
    reads: AtomicU64,
}

/// A page, and the address of its bytes, which never move.
struct Frame {
    page: RwLock<Image>,
    address: usize,
}

impl Frame {
    fn new(image: Image) -> Self {
        Self { address: image.bytes().as_ptr().addr(), page: image.into() }
    }
}

/// Sees the pages of each commit, as they are after it.
type Observer = dyn Fn(&[&MemoryWrite]) + Send + Sync;

/// A page of a [`MemoryStore`] under a share lock.
pub struct MemoryRead<'a>(BlockNumber, RwLockReadGuard<'a, Image>);

/// A page of a [`MemoryStore`] under an exclusive lock.
pub struct MemoryWrite<'a>(BlockNumber, RwLockWriteGuard<'a, Image>);

impl MemoryStore {
    /// A store with no pages.
    pub fn new(page_size: usize) -> Self {
        Self::from_images(page_size, Vec::new())
    }

    /// A store that starts with these pages.
    pub fn from_images(page_size: usize, images: Vec<Image>) -> Self {
        Self {
            page_size,
            capacity: Capacity::UNLIMITED,
            pages: images.into_iter().map(Frame::new).collect(),
            freed: Mutex::default(),
            room: Mutex::default(),
            structure: Mutex::default(),
            time: AtomicU64::new(1),
            running: Mutex::default(),
            observer: None,
            reads: AtomicU64::new(0),
        }
    }

    /// Sets [`Store::capacity`], which must be that of any pages that it has.
    pub fn capped(self, capacity: Capacity) -> Self {
        Self { capacity, ..self }
    }

    /// Shows `observer` the pages of every commit from now on, while they are still locked.
    pub fn observed(self, observer: impl Fn(&[&MemoryWrite]) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Box::new(observer)), ..self }
    }

    /// How many share locks have been taken. Threads that read at the same time can lose counts.
    #[inline]
    pub fn reads(&self) -> u64 {
        self.reads.load(Relaxed)
    }

    /// A copy of every page.
    pub fn images(&self) -> Vec<Image> {
        self.pages.iter().map(|(_, frame)| frame.page.read().clone()).collect()
    }

    /// Holds back the horizon, as a snapshot does, until [`MemoryStore::end`]. An operation that
    /// runs beside a vacuum needs this.
    pub fn begin(&self) -> Horizon {
        let mut running = self.running.lock();
        let now = self.horizon();
        running.insert(now);
        now
    }

    /// Ends what [`MemoryStore::begin`] began.
    pub fn end(&self, began: Horizon) {
        self.running.lock().remove(&began);
    }

    #[inline]
    fn page(&self, block: BlockNumber) -> Result<&RwLock<Image>> {
        let frame = self.pages.get(block as usize);
        frame.map(|frame| &frame.page).ok_or_else(|| Error::past_the_end(block))
    }
}

fn has_clean_hole(page: &[u8]) -> bool {
    page.get(hole(page)).is_some_and(|hole| hole.iter().all(|&byte| byte == 0))
}

impl Page for MemoryRead<'_> {
    #[inline]
    fn block(&self) -> BlockNumber {
        self.0
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        self.1.bytes()
    }
}

impl Page for MemoryWrite<'_> {
    fn block(&self) -> BlockNumber {
        self.0
    }

    fn bytes(&self) -> &[u8] {
        self.1.bytes()
    }
}

impl Store for MemoryStore {
    type Read<'a> = MemoryRead<'a>;
    type Write<'a> = MemoryWrite<'a>;
    type StructureLock<'a> = MutexGuard<'a, ()>;

    fn page_size(&self) -> usize {
        self.page_size
    }

    fn capacity(&self) -> Capacity {
        self.capacity
    }

    fn block_count(&self) -> BlockNumber {
        self.pages.count() as BlockNumber
    }

    #[inline]
    fn will_read(&self, block: BlockNumber) {
        if let Some(Frame { address, .. }) = self.pages.get(block as usize) {
            let lines = (*address..address + FRONT).step_by(64);
            lines.for_each(|line| prefetch_address(std::ptr::without_provenance::<u8>(line)));
        }
    }

    #[inline]
    fn read(&self, block: BlockNumber) -> Result<MemoryRead<'_>> {
        self.will_read(block);
        self.reads.store(self.reads() + 1, Relaxed);
        Ok(MemoryRead(block, self.page(block)?.read()))
    }

    fn write(&self, block: BlockNumber) -> Result<MemoryWrite<'_>> {
        Ok(MemoryWrite(block, self.page(block)?.write()))
    }

    fn write_for_cleanup(&self, block: BlockNumber) -> Result<MemoryWrite<'_>> {
        self.write(block)
    }

    fn allocate(&self, reusable: impl Fn(&[u8]) -> bool) -> Result<MemoryWrite<'_>> {
        let mut freed = self.freed.lock();
        for (index, &block) in freed.iter().enumerate() {
            if let Some(page) = self.page(block)?.try_write()
                && reusable(page.bytes())
            {
                freed.remove(index);
                return Ok(MemoryWrite(block, page));
            }
        }
        self.extend()
    }

    fn extend(&self) -> Result<MemoryWrite<'_>> {
        loop {
            let block = self.pages.push(Frame::new(Image::zeroed(self.page_size))) as BlockNumber;
            // As soon as it is in the store, VACUUM can offer it to another writer.
            let page = self.write(block)?;
            if Header::is_blank(page.bytes()) {
                return Ok(page);
            }
        }
    }

    fn free(&self, block: BlockNumber) {
        let mut freed = self.freed.lock();
        if !freed.contains(&block) {
            freed.push_back(block);
        }
    }

    fn record_room(&self, block: BlockNumber, bytes: usize) {
        self.freed.lock().retain(|&other| other != block);
        self.room.lock().insert(block, bytes);
    }

    fn find_room(&self, bytes: usize) -> Option<BlockNumber> {
        self.room.lock().iter().find_map(|(&block, &room)| (room >= bytes).then_some(block))
    }

    fn commit(&self, changes: &mut [(&mut MemoryWrite<'_>, &Patch)]) {
        assert!(changes.len() <= 4, "a generic WAL record holds four pages");
        for (page, patch) in changes.iter_mut() {
            let was_clean = cfg!(debug_assertions) && has_clean_hole(page.bytes());
            patch.apply(page.1.bytes_mut());
            assert!(!was_clean || has_clean_hole(page.bytes()), "replay would lose this write");
        }
        if let Some(observer) = &self.observer {
            observer(&changes.iter().map(|(page, _)| &**page).collect::<Vec<_>>());
        }
    }

    fn lock_structure(&self) -> MutexGuard<'_, ()> {
        self.structure.lock()
    }

    fn horizon(&self) -> Horizon {
        self.time.fetch_add(1, SeqCst)
    }

    fn has_passed(&self, horizon: Horizon) -> bool {
        self.running.lock().first().is_none_or(|&oldest| oldest > horizon)
    }
}
