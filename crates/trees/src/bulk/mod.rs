//! Bulk load: cuts the entries top-down at medians, so that every region starts as one rectangle
//! and siblings share no point. That is a valid tree of any kind.

mod external;
mod pack;
mod shares;
mod spool;

use nirtree_geometry::Coord;
use nirtree_pages::{Entries, Entry, Result, RowId, Store};

pub use pack::Forest;
pub use shares::Shares;
pub use spool::{MemorySpool, Spool};

use crate::index::{Index, Part, Tree, route_row};
use crate::units::Reservoir;
use external::External;
use pack::Packer;
use spool::Run;

/// Collects rows, and then writes them into an empty index that only its build is using.
pub struct Loader<'p, P: Spool> {
    spool: &'p P,
    fill: f64,
    keyed: Intake<P>,
    keyless: Intake<P>,
}

/// The entries of one tree: the newest in memory, and any others in a file.
struct Intake<P: Spool> {
    memory: usize,
    batch: Option<Entries>,
    spilled: Option<Run<P>>,
    /// For the tree's units, if it needs any.
    sample: Reservoir,
}

impl<'p, P: Spool> Loader<'p, P> {
    /// `fill` is the share of each page to use. Past `memory` bytes, entries go to `spool`.
    pub fn new(spool: &'p P, fill: f64, memory: usize) -> Self {
        let intake =
            |memory| Intake { memory, batch: None, spilled: None, sample: Reservoir::default() };
        Self { spool, fill, keyed: intake(memory - memory / 16), keyless: intake(memory / 16) }
    }

    /// Adds a row. A key must have the coordinates that the index was settled with.
    #[inline]
    pub fn push<S: Store>(
        &mut self,
        index: &Index<'_, S>,
        key: Option<&[Coord]>,
        row: RowId,
        payload: &[u8],
    ) -> Result<()> {
        route_row(key, row, payload, |part, entry| {
            let intake = if part == Part::Keyed { &mut self.keyed } else { &mut self.keyless };
            intake.push(&index.tree(part).expect("the dimensions are settled"), self.spool, entry)
        })
    }

    /// Writes the trees, and tells `progress` how many entries went into each leaf.
    pub fn finish<S: Store>(
        self,
        index: &Index<'_, S>,
        progress: &mut dyn FnMut(usize),
    ) -> Result<()> {
        self.write(index, true, progress).map(drop)
    }

    /// As [`Loader::finish`], for one of the [`Shares`] of a load. The keyed rows are left without
    /// a root, for [`Index::join_shares`]. Only one share may have had rows without a key.
    pub fn finish_share<S: Store>(
        self,
        index: &Index<'_, S>,
        progress: &mut dyn FnMut(usize),
    ) -> Result<Forest> {
        self.write(index, false, progress)
    }

    fn write<S: Store>(
        self,
        index: &Index<'_, S>,
        is_whole: bool,
        progress: &mut dyn FnMut(usize),
    ) -> Result<Forest> {
        index.measure_units(&self.keyed.sample.keys)?;
        let index = Index { index_layout: &index.layout_with_units()?, ..*index };
        let mut rootless = Forest::default();
        for (part, intake) in [(Part::Keyed, self.keyed), (Part::Keyless, self.keyless)] {
            let (Some(tree), Some(mut batch)) = (index.tree(part), intake.batch) else { continue };
            let (mut packer, len) = (Packer::new(tree, self.fill, progress), batch.len());
            let is_whole = is_whole || part == Part::Keyless;
            let forest = match intake.spilled {
                None if is_whole => packer.pack_all(&mut batch)?,
                None => packer.pack(&mut batch, 0..len)?,
                Some(mut run) => {
                    run.append(self.spool, &batch);
                    drop(batch);
                    External { packer: &mut packer, spool: self.spool, memory: intake.memory }
                        .load(run)?
                }
            };
            if is_whole { packer.write_root_above(forest)? } else { rootless = forest }
        }
        Ok(rootless)
    }
}

impl<S: Store> Index<'_, S> {
    /// Puts the root on a load that was done in `shares`, given the forest of each.
    pub fn join_shares(
        &self,
        shares: &Shares,
        mut forests: impl Iterator<Item = Forest>,
    ) -> Result<()> {
        let Some(tree) = self.tree(Part::Keyed) else { return Ok(()) };
        let no_leaves = &mut |_| ();
        let packer = Packer::new(tree, 1.0, no_leaves);
        packer.write_root_above(shares.join(&packer, &mut forests)?)
    }
}

impl<P: Spool> Intake<P> {
    #[inline]
    fn push<S: Store>(&mut self, tree: &Tree<'_, S>, spool: &P, entry: Entry<'_>) -> Result<()> {
        tree.check_size(entry)?;
        if tree.has_units() {
            self.sample.offer(entry.key);
        }
        let batch = self.batch.get_or_insert_with(|| Entries::new(tree.layout));
        batch.make_room(1, entry.payload.len())?;
        batch.push(entry);
        if batch.size() > if self.spilled.is_some() { spool::PORTION_BYTES } else { self.memory } {
            let first = self.spilled.is_none();
            self.spilled.get_or_insert_with(|| Run::new(spool, tree.layout)).append(spool, batch);
            if first { *batch = Entries::new(tree.layout) } else { batch.clear() }
        }
        Ok(())
    }
}
