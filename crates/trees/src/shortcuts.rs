//! A writer's own copies of inner pages, which spare it their locks on the way down.
//!
//! An insert that reads a copy is like one that read the page and was then delayed. The stamps of
//! the next page tell it if the region that it saw has shrunk, or if the page has been reused.

use nirtree_geometry::Units;
use nirtree_pages::{BlockNumber, Page};
use rustc_hash::FxHashMap;

/// A full cache is emptied once it has turned away this many pages for each that it holds.
const MISSES_PER_PAGE: usize = 64;

/// Copies of one index's inner pages. They may be of any age.
#[derive(Default)]
pub struct Shortcuts {
    /// The units of a tree of several columns, as this writer last read them. It reads them again
    /// after each change of structure that it makes.
    pub units: Option<Units>,
    most: usize,
    pages: FxHashMap<BlockNumber, PageCopy>,
    spare: Vec<Vec<u64>>,
    misses: usize,
}

pub(crate) struct PageCopy {
    block: BlockNumber,
    words: Vec<u64>,
}

impl Page for PageCopy {
    fn block(&self) -> BlockNumber {
        self.block
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.words)
    }
}

impl Shortcuts {
    /// Room for so many pages. The default has none.
    pub fn new(most: usize) -> Self {
        Self { most, ..Self::default() }
    }

    #[inline]
    pub(crate) fn get(&self, block: BlockNumber) -> Option<&PageCopy> {
        self.pages.get(&block)
    }

    /// Copies an inner page that is not being cut, if there is room.
    #[inline]
    pub(crate) fn keep(&mut self, page: &impl Page) {
        if self.most > 0 {
            self.copy(page.block(), bytemuck::cast_slice(page.bytes()));
        }
    }

    fn copy(&mut self, block: BlockNumber, bytes: &[u64]) {
        self.forget(block);
        if self.pages.len() == self.most {
            self.misses += 1;
            if self.misses < MISSES_PER_PAGE * self.most {
                return;
            }
            // The inserts may have moved to another part of the tree.
            self.spare.extend(self.pages.drain().map(|(_, copy)| copy.words));
            self.misses = 0;
        }
        let mut words = self.spare.pop().unwrap_or_default();
        words.clear();
        words.extend_from_slice(bytes);
        self.pages.insert(block, PageCopy { block, words });
    }

    pub(crate) fn forget(&mut self, block: BlockNumber) {
        self.spare.extend(self.pages.remove(&block).map(|copy| copy.words));
    }
}
