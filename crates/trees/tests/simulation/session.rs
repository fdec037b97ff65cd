//! One actor's view of the store. It yields before every lock, and enforces the rules of locking.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use corosensei::Yielder;
use nirtree_pages::{
    BlockNumber, Header, Horizon, Image, InnerView, KEYLESS_ROOT, LockTarget, MAX_LEVEL, META,
    MemoryRead, MemoryWrite, Meta, OutlineView, Page, Patch, Result, RowId, Slot, Slots, Stamp,
    Store,
};
use nirtree_trees::{OutlineWriter, Part, Shortcuts};

use crate::coverage::Event;
use crate::crash;
use crate::predicates::Searches;
use crate::scheduler::{Wait, spell};
use crate::world::{DiskPage, World};

pub struct Session<'a> {
    pub world: &'a World,
    /// They outlast every snapshot, and so get as stale as can be.
    pub shortcuts: RefCell<Shortcuts>,
    /// The pages that it remembers get as stale.
    pub writer: RefCell<OutlineWriter>,
    /// Set in a serializable operation: a search's own bit, or the searches that an insert has met.
    serializable: Cell<Option<Searches>>,
    /// Whether the table has just told an insert of a pruned row.
    has_pruned: Cell<bool>,
    yielder: &'a Yielder<(), Wait>,
    pages_held: Cell<u32>,
    holds_structure: Cell<bool>,
    /// The chance that a check for interrupts cancels the operation.
    cancel_chance: Cell<f64>,
    /// The latest clock that the present search has seen at each level.
    clocks: [Cell<Stamp>; MAX_LEVEL as usize + 2],
}

/// What a cancel unwinds with.
struct Cancelled;

pub struct Locked<'a, P: Page> {
    session: &'a Session<'a>,
    page: P,
}

pub struct StructureLock<'a>(&'a Session<'a>);

/// Keeps vacuum from cleaning a page.
pub struct Pin<'a>(&'a World, BlockNumber);

impl<'a> Session<'a> {
    pub fn new(world: &'a World, yielder: &'a Yielder<(), Wait>) -> Self {
        Self {
            world,
            shortcuts: Shortcuts::new([0, 3, 100][world.rng().usize(..3)]).into(),
            writer: RefCell::default(),
            serializable: Cell::new(None),
            has_pruned: Cell::new(false),
            yielder,
            pages_held: Cell::new(0),
            holds_structure: Cell::new(false),
            cancel_chance: Cell::new(0.0),
            clocks: std::array::from_fn(|_| Cell::new(0)),
        }
    }

    pub fn wait(&self, wait: Wait) {
        self.yielder.suspend(wait);
    }

    pub fn rest(&self) {
        self.wait(Wait::Rest(spell(&mut self.world.rng())));
    }

    /// Runs `work` as a primary runs a statement: no page that it can reach is reused.
    pub fn with_snapshot<T>(&self, work: impl FnOnce() -> T) -> T {
        let began = self.world.store.begin();
        let outcome = work();
        self.world.store.end(began);
        outcome
    }

    /// Runs `work`, as a serializable operation if `searches` is set, and gives what has become of that.
    pub fn serializably<T>(
        &self,
        searches: Option<Searches>,
        work: impl FnOnce() -> T,
    ) -> (T, Option<Searches>) {
        self.serializable.set(searches);
        (work(), self.serializable.take())
    }

    /// Runs `work`, and gives `None` if one of its checks for interrupts cancelled it.
    pub fn cancellable<T>(&self, chance: f64, work: impl FnOnce() -> T) -> Option<T> {
        self.cancel_chance.set(chance);
        let outcome = catch_unwind(AssertUnwindSafe(work));
        self.cancel_chance.set(0.0);
        match outcome {
            Ok(outcome) => Some(outcome),
            Err(cause) if cause.is::<Cancelled>() => None,
            Err(cause) => resume_unwind(cause),
        }
    }

    fn wait_for_page(&self, wait: Wait) {
        let may = self.pages_held.get() == 0 || self.holds_structure.get();
        assert!(may, "a second page is locked without the structure lock");
        self.wait(wait);
    }

    fn hold<P: Page>(&self, page: P, exclusive: bool) -> Locked<'_, P> {
        let mut locks = self.world.locks.borrow_mut();
        let lock = locks.page(page.block());
        lock.writer = exclusive;
        lock.readers += u32::from(!exclusive);
        self.pages_held.set(self.pages_held.get() + 1);
        Locked { session: self, page }
    }

    /// Takes a page that may be new to the file.
    fn hold_new<'s>(&'s self, page: MemoryWrite<'s>) -> Locked<'s, MemoryWrite<'s>> {
        if page.block() as usize == self.world.disk.borrow().len() {
            self.world.disk.borrow_mut().push(Image::zeroed(self.page_size()));
            crash::after_write(self.world);
        }
        self.hold(page, true)
    }

    fn header_on_disk(&self, block: BlockNumber) -> Option<Header> {
        let disk = self.world.disk.borrow();
        let page = DiskPage(block, &disk[block as usize]);
        let is_node = block != META
            && !Header::is_blank(page.bytes())
            && OutlineView::new(&page).unwrap().is_none();
        is_node.then(|| *Header::of(&page).unwrap())
    }

    /// The slots of a page of the kind that can have ellipsoids, and none of any other.
    fn slots_with_ellipsoids_on_disk(&self, block: BlockNumber) -> Slots {
        let layout = self.world.index_layout.layout(Part::Keyed).unwrap();
        let is_parent = |header: Header| header.level == 1 && !header.is_keyless();
        if !layout.has_ellipsoids() || !self.header_on_disk(block).is_some_and(is_parent) {
            return Slots::default();
        }
        let disk = self.world.disk.borrow();
        InnerView::new(layout, &DiskPage(block, &disk[block as usize])).unwrap().slots()
    }

    /// How many pieces a page holds, if it is an outline page.
    fn pieces_on_disk(&self, block: BlockNumber) -> Option<usize> {
        let disk = self.world.disk.borrow();
        let page = DiskPage(block, &disk[block as usize]);
        let view = if block == META { None } else { OutlineView::new(&page).unwrap() };
        view.map(|view| view.pieces().unwrap().into_iter().flatten().count())
    }
}

impl Store for Session<'_> {
    type Read<'a>
        = Locked<'a, MemoryRead<'a>>
    where
        Self: 'a;
    type Write<'a>
        = Locked<'a, MemoryWrite<'a>>
    where
        Self: 'a;
    type StructureLock<'a>
        = StructureLock<'a>
    where
        Self: 'a;

    fn page_size(&self) -> usize {
        self.world.store.page_size()
    }

    fn block_count(&self) -> BlockNumber {
        self.wait(Wait::Nothing);
        self.world.store.block_count()
    }

    fn read(&self, block: BlockNumber) -> Result<Self::Read<'_>> {
        self.wait_for_page(Wait::Share(block));
        Ok(self.hold(self.world.store.read(block)?, false))
    }

    fn write(&self, block: BlockNumber) -> Result<Self::Write<'_>> {
        self.wait_for_page(Wait::Exclusive(block));
        Ok(self.hold(self.world.store.write(block)?, true))
    }

    fn write_for_cleanup(&self, block: BlockNumber) -> Result<Self::Write<'_>> {
        // The holder of a pin may itself be about to insert.
        assert!(!self.holds_structure.get(), "pins are waited for under the structure lock");
        if self.world.locks.borrow_mut().page(block).pins > 0 {
            self.world.coverage.note(Event::WaitedForPin);
        }
        self.wait_for_page(Wait::Cleanup(block));
        Ok(self.hold(self.world.store.write(block)?, true))
    }

    fn allocate(&self, reusable: impl Fn(&[u8]) -> bool) -> Result<Self::Write<'_>> {
        self.wait_for_page(Wait::Nothing);
        Ok(self.hold_new(self.world.store.allocate(reusable)?))
    }

    fn extend(&self) -> Result<Self::Write<'_>> {
        self.wait_for_page(Wait::Nothing);
        Ok(self.hold_new(self.world.store.extend()?))
    }

    fn free(&self, block: BlockNumber) {
        self.world.store.free(block);
        // A store may remember wrongly.
        let other = self.world.rng().u32(..self.world.store.block_count() * 16);
        if (KEYLESS_ROOT + 1..self.world.store.block_count()).contains(&other) {
            self.world.store.free(other);
        }
    }

    fn give_back(&self, block: BlockNumber) {
        assert_eq!(self.pages_held.get(), 0, "a page is locked while another is given back");
        self.world.coverage.note(Event::PageGivenBack);
        self.free(block);
    }

    fn record_room(&self, block: BlockNumber, bytes: usize) {
        assert_eq!(self.pages_held.get(), 0, "a page is locked while room is recorded");
        self.wait(Wait::Nothing);
        self.world.store.record_room(block, bytes);
    }

    fn find_room(&self, bytes: usize) -> Option<BlockNumber> {
        assert_eq!(self.pages_held.get(), 0, "a page is locked in a search for room");
        // After a crash, the map can name any page, or one past the end.
        let mut rng = self.world.rng();
        let wrong = (rng.u8(..8) == 0).then(|| rng.u32(..self.world.store.block_count() + 2));
        wrong.or_else(|| self.world.store.find_room(bytes))
    }

    fn commit(&self, changes: &mut [(&mut Locked<'_, MemoryWrite<'_>>, &Patch)]) {
        self.wait(Wait::Nothing);
        let mut inner: Vec<_> =
            changes.iter_mut().map(|(locked, patch)| (&mut locked.page, *patch)).collect();
        self.world.store.commit(&mut inner);
        let (pages, merges) = (inner.len(), self.world.coverage.count(Event::Merge));
        let changed: Vec<BlockNumber> = inner.iter().map(|(page, _)| page.block()).collect();
        for (page, patch) in inner {
            let (block, old) = (page.block(), self.header_on_disk(page.block()));
            let old_pieces = self.pieces_on_disk(block);
            let old_slots = self.slots_with_ellipsoids_on_disk(block);
            patch.apply(self.world.disk.borrow_mut()[block as usize].bytes_mut());
            let is_dropped = |slot: &Slot| {
                slot.ellipsoid.is_none()
                    && old_slots.ellipsoid(slot.child).is_some()
                    && !changed.contains(&slot.child)
            };
            if pages > 1 && self.slots_with_ellipsoids_on_disk(block).0.iter().any(is_dropped) {
                self.world.coverage.note(Event::EllipsoidDropped);
            }
            let headers = old.zip(self.header_on_disk(block));
            let has_pruned = self.has_pruned.take();
            match (old_pieces, self.pieces_on_disk(block)) {
                (None, Some(_)) if old.is_some() => {
                    self.world.coverage.note(Event::TreePageToOutlines)
                }
                (Some(_), None) => self.world.coverage.note(Event::OutlinePageToTree),
                (Some(old), Some(new)) if has_pruned && new < old => {
                    self.world.coverage.note(Event::PieceFreedByInsert)
                }
                _ => {}
            }
            if has_pruned
                && pages == 1
                && headers.is_some_and(|(old, new)| new.count() < old.count())
            {
                assert!(
                    headers.is_some_and(|(_, new)| new.count() > 0),
                    "an insert emptied a leaf"
                );
                self.world.coverage.note(Event::Pruned);
            }
            if let Some(event) = headers.and_then(|(old, new)| Event::of_change(block, &old, &new))
            {
                self.world.coverage.note(event);
            }
        }
        match (pages, self.world.coverage.count(Event::Merge) - merges) {
            (_, 2) => self.world.coverage.note(Event::MergeIntoTwo),
            (1, 1) => {
                self.world.coverage.note(Event::MergeAheadOfParent);
                crash::amid_merge(self.world);
            }
            (3, 0) if !self.holds_structure.get() => self.world.coverage.note(Event::PlannedSplit),
            _ => {}
        }
        crash::after_write(self.world);
    }

    fn lock_structure(&self) -> StructureLock<'_> {
        assert_eq!(self.pages_held.get(), 0, "a page is locked in a wait for the structure lock");
        self.wait(Wait::Structure);
        self.world.locks.borrow_mut().structure = true;
        self.holds_structure.set(true);
        StructureLock(self)
    }

    fn horizon(&self) -> Horizon {
        self.world.store.horizon()
    }

    fn has_passed(&self, horizon: Horizon) -> bool {
        self.world.store.has_passed(horizon)
    }

    fn check_for_interrupts(&self) {
        assert_eq!(self.pages_held.get(), 0, "a page is locked during a check for interrupts");
        if self.cancel_chance.get() > 0.0 && self.world.rng().f64() < self.cancel_chance.get() {
            let meta = Meta::of(&DiskPage(META, &self.world.disk.borrow()[0])).unwrap();
            if self.holds_structure.get() && meta.pending().is_some() {
                self.world.coverage.note(Event::SplitInterrupted);
            }
            resume_unwind(Box::new(Cancelled));
        }
    }

    fn find_pruned(&self, rows: &[RowId], pruned: &mut [bool]) {
        assert_eq!(self.pages_held.get(), 0, "a page is locked while the table is read");
        self.wait(Wait::Nothing);
        let (mut table, mut rng) = (self.world.table.borrow_mut(), self.world.rng());
        for (&id, pruned) in rows.iter().zip(pruned) {
            *pruned = table.get(id).is_some_and(|row| {
                row.is_pruned || row.is_deleted() && rng.f64() < self.world.pruned_share
            });
            if *pruned && self.world.has_outlines() {
                table.note_pruned(id);
            }
            self.has_pruned.set(self.has_pruned.get() || *pruned);
        }
    }

    fn is_serializable(&self) -> bool {
        self.serializable.get().is_some()
    }

    fn predicate_lock(&self, target: LockTarget) {
        self.world.predicates.borrow_mut().lock(target, self.serializable.get().unwrap());
    }

    fn check_for_conflict(&self, target: LockTarget) {
        let holders = self.world.predicates.borrow().holders(target);
        self.serializable.set(Some(self.serializable.get().unwrap() | holders));
    }

    fn copy_predicate_locks(&self, from: LockTarget, to: LockTarget) {
        let mut predicates = self.world.predicates.borrow_mut();
        let holders = predicates.holders(from);
        predicates.lock(to, holders);
    }

    /// A page younger than every parent that the search has read was reached from its left.
    fn note_search(&self, block: BlockNumber) {
        let header = self.header_on_disk(block).unwrap();
        let level = usize::from(header.level);
        if block <= KEYLESS_ROOT {
            self.clocks.iter().for_each(|clock| clock.set(0));
        } else if header.born > self.clocks[level + 1].get() {
            self.world.coverage.note(Event::RightLinkFollowed);
        }
        self.clocks[level].set(self.clocks[level].get().max(header.clock));
    }
}

impl<'a, P: Page> Locked<'a, P> {
    /// Unlocks the page, and keeps it pinned.
    pub fn into_pin(self) -> Pin<'a> {
        self.session.world.locks.borrow_mut().page(self.block()).pins += 1;
        Pin(self.session.world, self.block())
    }
}

impl<P: Page> Page for Locked<'_, P> {
    fn block(&self) -> BlockNumber {
        self.page.block()
    }

    fn bytes(&self) -> &[u8] {
        self.page.bytes()
    }
}

impl<P: Page> Drop for Locked<'_, P> {
    fn drop(&mut self) {
        let mut locks = self.session.world.locks.borrow_mut();
        let lock = locks.page(self.block());
        lock.readers -= u32::from(!lock.writer);
        lock.writer = false;
        self.session.pages_held.set(self.session.pages_held.get() - 1);
    }
}

impl Drop for StructureLock<'_> {
    fn drop(&mut self) {
        self.0.world.locks.borrow_mut().structure = false;
        self.0.holds_structure.set(false);
    }
}

impl Drop for Pin<'_> {
    fn drop(&mut self) {
        self.0.locks.borrow_mut().page(self.1).pins -= 1;
    }
}
