//! VACUUM: a pass over the file removes dead entries from the leaves ([`leaf_pass`]). Then a walk
//! of each tree tightens regions, and merges and frees pages ([`restructure`]).
//!
//! One vacuum runs at a time, beside any number of scans and inserts.

mod groups;
mod leaf_pass;
mod restructure;

use nirtree_pages::{BlockNumber, MakeRoom, Result, RowId, Store};

use crate::index::Index;

/// A vacuum that removes more than one entry in so many also compacts the leaves that are left.
/// That can rewrite them all, so it has to be paid for by as much change.
const COMPACT_AFTER: u64 = 3;

/// Gets the rows of a leaf, and sets the flags of the dead ones.
type FindDead<'a> = &'a mut dyn FnMut(&[RowId], &mut [bool]);

/// What a vacuum found and did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VacuumStats {
    /// Entries removed.
    pub removed: u64,
    /// Entries left. Splits during the pass can make this count some twice.
    pub remaining: u64,
    /// Pages that were in no tree when the pass read them.
    pub unused_pages: u32,
    /// Those of them that no scan could reach any more.
    pub reusable_pages: u32,
    /// Pages that this vacuum took out of a tree.
    pub retired_pages: u32,
}

/// What the pass saw of each leaf, by block number: three bytes a page.
#[derive(Default)]
struct LeafNotes {
    leaves: Vec<LeafNote>,
    /// The entries left in quiet leaves: those that lost a quarter of their entries at most.
    quiet_entries: u64,
}

#[derive(Clone, Copy)]
struct LeafNote {
    percent_full: u8,
    /// Whether it lost no more than a quarter of its entries.
    is_quiet: bool,
    lost_entries: bool,
}

impl LeafNotes {
    const UNSEEN: LeafNote = LeafNote { percent_full: 100, is_quiet: true, lost_entries: false };

    fn get(&self, block: BlockNumber) -> LeafNote {
        self.leaves.get(block as usize).copied().unwrap_or(Self::UNSEEN)
    }

    fn set(&mut self, block: BlockNumber, note: LeafNote) -> Result<()> {
        let more = (block as usize + 1).saturating_sub(self.leaves.len());
        self.leaves.make_room(more)?;
        self.leaves.resize(self.leaves.len() + more, Self::UNSEEN);
        self.leaves[block as usize] = note;
        Ok(())
    }
}

impl<S: Store> Index<'_, S> {
    /// Removes every entry whose row is dead, then tightens regions, and merges and frees pages.
    /// `find_dead` gets the rows of a leaf, and sets the flags of the dead ones. `fill` is the
    /// share of each leaf that a build of this index fills.
    pub fn vacuum(
        &self,
        fill: f64,
        mut find_dead: impl FnMut(&[RowId], &mut [bool]),
    ) -> Result<VacuumStats> {
        self.run_vacuum(fill, Some(&mut find_dead))
    }

    /// As [`Index::vacuum`], for a table that has no dead row. It waits for no scan.
    pub fn clean_up(&self, fill: f64) -> Result<VacuumStats> {
        self.run_vacuum(fill, None)
    }

    fn run_vacuum(&self, fill: f64, find_dead: Option<FindDead<'_>>) -> Result<VacuumStats> {
        let index = Index { index_layout: &self.layout_with_units()?, ..*self };
        let (mut stats, notes) = leaf_pass::run(&index, find_dead)?;
        // Compact only if most entries are in quiet leaves. Otherwise full leaves would soon split
        // again.
        let compacts = stats.removed * COMPACT_AFTER > stats.removed + stats.remaining
            && 2 * notes.quiet_entries > stats.remaining;
        for tree in index.trees() {
            stats.retired_pages += restructure::run(tree, &notes, fill, compacts)?;
        }
        Ok(stats)
    }
}
