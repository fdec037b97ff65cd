//! How a reader that holds one lock at a time finds every entry exactly once.
//!
//! A [`Link`] remembers the parent's clock from when the reader saw the parent. A child that split
//! later than that has moved entries to its right link. A leaf that took in a merge later than that
//! has copies of entries which the reader will also find in their old, retired page.

use nirtree_pages::{BlockNumber, Error, Header, Page, Result, RowWord, Stamp, Store};

use crate::predicate;
use crate::prefetch::prefetch_front;

/// A page that a reader has yet to visit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub block: BlockNumber,
    /// `None` for a root, whose level changes.
    pub level: Option<u8>,
    /// The parent's clock when the reader saw it.
    pub seen: Stamp,
    /// The latest `born` stamp that the page may have. A later one means that it has been reused.
    born_by: Stamp,
    /// The earliest `born` stamp that it may have: a right link means the page that its split made.
    born_from: Stamp,
}

impl Link {
    pub fn root(block: BlockNumber) -> Self {
        Self { block, level: None, seen: Stamp::MAX, born_by: Stamp::MAX, born_from: 0 }
    }

    /// The link from a locked inner page to one of its children.
    #[inline]
    pub fn down(parent: &Header, block: BlockNumber) -> Self {
        let seen = parent.clock;
        Self { block, level: Some(parent.level - 1), seen, born_by: seen, born_from: 0 }
    }

    /// Checks that `page` is still the node that the link was made for, and gives its header.
    #[inline]
    pub fn check_page<'p>(&self, page: &'p impl Page) -> Result<&'p Header> {
        let header = Header::of(page)?;
        if header.born > self.born_by {
            return Err(Error::Reused { block: self.block });
        }
        if header.born < self.born_from {
            return Err(Error::corrupt(
                self.block,
                "page is older than the split that links to it",
            ));
        }
        match self.level {
            Some(level) if level != header.level => Err(Error::corrupt(
                self.block,
                format!("page is at level {}, but is linked as level {level}", header.level),
            )),
            None if header.is_retired() => Err(Error::corrupt(self.block, "root is marked free")),
            _ => Ok(header),
        }
    }

    /// A search's step to the page: locks it, checks it, and takes its predicate lock.
    #[inline(always)]
    pub fn visit<'s, S: Store>(
        &self,
        store: &'s S,
        cycle_guard: &mut CycleGuard,
    ) -> Result<(S::Read<'s>, Header)> {
        store.check_for_interrupts();
        cycle_guard.count(store, self.block)?;
        let page = store.read(self.block)?;
        prefetch_front(&page);
        let header = *self.check_page(&page)?;
        store.note_search(self.block);
        predicate::lock(store, self.block, &header);
        Ok((page, header))
    }

    /// The right link, if the page has split since the parent was read.
    #[inline]
    pub fn right(&self, header: &Header) -> Option<Link> {
        (header.split > self.seen).then_some(Self {
            block: header.right,
            born_by: header.split,
            born_from: header.split,
            ..*self
        })
    }

    /// [`RowWord::MOVED`] if the leaf took in a merge after the parent was read, or else 0. The
    /// reader must skip entries with that flag, since it will find them in the merge's source.
    #[inline]
    pub fn found_elsewhere(&self, leaf: &Header) -> Result<u16> {
        if leaf.forgotten_merge() > self.seen {
            return Err(Error::Reused { block: self.block });
        }
        Ok(if leaf.clock > self.seen { RowWord::MOVED } else { 0 })
    }

    /// Whether the page's region still holds all that the parent showed of it.
    #[inline]
    pub fn region_is_current(&self, header: &Header) -> bool {
        header.shrunk <= self.seen && !header.is_retired()
    }
}

/// Counts the pages that a traversal reads, to fail one that damaged links send round in a cycle.
///
/// The limit is generous, since a sound traversal can read a page again: an ordered scan returns to
/// leaves, and pages can be reused under VACUUM and under a standby's scans.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CycleGuard {
    pages: u64,
    limit: u64,
}

impl CycleGuard {
    /// A traversal this short does not pay for asking the size of the index.
    const FREE: u64 = 64;
    /// How many times over it may read the whole file.
    const LAPS: u64 = 8;

    #[inline]
    pub fn count(&mut self, store: &impl Store, block: BlockNumber) -> Result<()> {
        self.pages += 1;
        if self.pages > self.limit + Self::FREE {
            self.limit = Self::LAPS * u64::from(store.block_count());
            if self.pages > self.limit + Self::FREE {
                return Err(Error::corrupt(block, "links lead to the same pages again and again"));
            }
        }
        Ok(())
    }
}
