//! How a reader that holds one lock at a time finds every entry exactly once.
//!
//! It remembers the clock of the parent as it read it. A child that split later than that has
//! moved entries to the right, and a leaf that took in a merge later than that has entries which
//! the reader will also find in their old, retired page.

use nirtree_pages::{BlockNumber, Error, Header, Page, Result, RowWord, Stamp, Store};

use crate::predicate;
use crate::prefetch::prefetch_front;

/// A page that a reader has yet to visit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub block: BlockNumber,
    /// `None` for a root, whose level changes.
    pub level: Option<u8>,
    /// The parent's clock.
    pub seen: Stamp,
    /// A page born later is not the one that the link meant.
    born_by: Stamp,
    /// Nor is one born earlier: a right link means the page that its split made.
    born_from: Stamp,
}

impl Link {
    pub fn root(block: BlockNumber) -> Self {
        Self { block, level: None, seen: Stamp::MAX, born_by: Stamp::MAX, born_from: 0 }
    }

    #[inline]
    pub fn down(parent: &Header, block: BlockNumber) -> Self {
        let seen = parent.clock;
        Self { block, level: Some(parent.level - 1), seen, born_by: seen, born_from: 0 }
    }

    /// Checks that `page` is the one meant.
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

    /// The page that holds what has left this one since the parent was read.
    #[inline]
    pub fn right(&self, header: &Header) -> Option<Link> {
        (header.split > self.seen).then_some(Self {
            block: header.right,
            born_by: header.split,
            born_from: header.split,
            ..*self
        })
    }

    /// The flag of the entries in a leaf that this reader finds elsewhere, or 0.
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

/// Stops a traversal of damaged pages. A sound one reads a page again only if it is an ordered
/// scan's leaf, or was reused in between: a standby's scans and vacuum hold back no horizon.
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
