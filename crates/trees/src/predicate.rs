//! Predicate locks: an insert conflicts with every earlier search that would have found its key.
//!
//! A search locks each leaf that it reads, and an insert checks its leaf. That leaves the keys that
//! lay in no child's region when the search read an inner page. To copy the page's locks to each child
//! that grows would in the end give every search a lock on every leaf. So the insert checks the inner
//! pages on its path instead, and their [`GrowthLog`] keeps that from conflicting with all their readers:
//!
//! - A search locks an inner page's present epoch, under a number of its own.
//! - An insert checks the epochs in the log from before its child last grew, and the page's block.
//! - The locks of an epoch that leaves the log are copied to the page's block.
//!
//! A search thus holds two locks on an inner page at most. Each function here is called with the page locked.

use nirtree_pages::{BlockNumber, GrowthLog, Header, Kind, LockTarget, Store};

/// The numbers that stand for epochs start here, 8 TB into an index. One that is a block too, or
/// two epochs at once, can only add conflicts.
const FIRST_EPOCH_TARGET: LockTarget = 1 << 30;
/// So many epochs of a page in a row have different numbers.
const TARGETS_PER_PAGE: u32 = 8;

fn epoch_target(block: BlockNumber, log: GrowthLog, age: u16) -> LockTarget {
    let number =
        block.wrapping_mul(TARGETS_PER_PAGE) + u32::from(log.epoch(age)) % TARGETS_PER_PAGE;
    FIRST_EPOCH_TARGET + number % FIRST_EPOCH_TARGET
}

/// Locks a page that a search reads.
#[inline]
pub(crate) fn lock(store: &impl Store, block: BlockNumber, header: &Header) {
    if store.is_serializable() {
        store.predicate_lock(match header.kind() {
            Kind::Leaf => block,
            Kind::Inner => epoch_target(block, header.growth(), 0),
        });
    }
}

/// Checks for the searches that read inner page `block` when `child` had a smaller region.
#[inline]
pub(crate) fn check_inner(
    store: &impl Store,
    block: BlockNumber,
    log: GrowthLog,
    child: BlockNumber,
) {
    if store.is_serializable() {
        store.check_for_conflict(block);
        let ages = log.age_of(child).into_iter().flat_map(|age| age..=GrowthLog::LENGTH);
        ages.for_each(|age| store.check_for_conflict(epoch_target(block, log, age)));
    }
}

/// The log that inner page `block` must be saved with, since the region of `child` grows.
#[must_use]
pub(crate) fn note_growth(
    store: &impl Store,
    block: BlockNumber,
    log: GrowthLog,
    child: BlockNumber,
) -> GrowthLog {
    store.copy_predicate_locks(epoch_target(block, log, GrowthLog::LENGTH), block);
    log.after(child)
}

/// Copies all locks on page `from` to `to`, its new half, which starts with the same log.
pub(crate) fn copy_on_split(
    store: &impl Store,
    from: BlockNumber,
    header: &Header,
    to: BlockNumber,
) {
    store.copy_predicate_locks(from, to);
    for age in ages(header) {
        let [from, to] = [from, to].map(|block| epoch_target(block, header.growth(), age));
        store.copy_predicate_locks(from, to);
    }
}

/// Copies the locks on a root's epochs to its block, before it changes its level and loses its log.
/// Every search has read the root, and every insert checks that block.
pub(crate) fn copy_on_new_root(store: &impl Store, root: BlockNumber, old: &Header) {
    for age in ages(old) {
        store.copy_predicate_locks(epoch_target(root, old.growth(), age), root);
    }
}

/// The ages of the epochs that a page's log covers. A leaf has none.
fn ages(header: &Header) -> std::ops::Range<u16> {
    0..if header.kind() == Kind::Inner { GrowthLog::LENGTH + 1 } else { 0 }
}
