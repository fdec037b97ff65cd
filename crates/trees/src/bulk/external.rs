//! Loads more entries than memory holds: a sample gives the top cuts, and each cell gets a file.

use fastrand::Rng;
use nirtree_geometry::Coord;
use nirtree_pages::{Entries, Result, Store};

use super::pack::{Forest, Packer};
use super::shares::Shares;
use super::spool::{PORTION_BYTES, Run, Spool};

/// The most files written at once.
const MAX_CELLS: usize = 128;
/// Sampled keys for each cell.
const SAMPLE_PER_CELL: usize = 128;

pub(super) struct External<'e, 'a, S, P> {
    pub packer: &'e mut Packer<'a, S>,
    pub spool: &'e P,
    pub memory: usize,
}

impl<S: Store, P: Spool> External<'_, '_, S, P> {
    pub fn load(&mut self, mut run: Run<P>) -> Result<Forest> {
        run.flush(self.spool);
        if run.size <= self.memory {
            return self.load_in_order(run);
        }
        // Aim at two thirds of the memory, so that few cells come out too large.
        let buffers = (self.memory / (4 * PORTION_BYTES)).clamp(2, MAX_CELLS);
        let cells = (run.size / (self.memory / 3 * 2).max(1) + 1).min(buffers);
        let mut sample = self.sample(&mut run, cells * SAMPLE_PER_CELL)?;
        let shares = Shares::new(self.packer.tree.space(), &mut sample, cells);
        drop(sample);
        if shares.count() == 1 {
            // All keys are equal, so any division is as good as another.
            return self.load_in_order(run);
        }
        let (tree, spool) = (self.packer.tree, self.spool);
        let mut runs: Vec<Run<P>> =
            (0..shares.count()).map(|_| Run::new(spool, tree.layout)).collect();
        run.read(spool, |portion| {
            tree.store.check_for_interrupts();
            portion.iter().for_each(|entry| runs[shares.of(entry.key)].push(spool, entry));
            Result::Ok(())
        })?;
        drop(run);
        let forests = runs.into_iter().map(|run| self.load(run)).collect::<Result<Vec<_>>>()?;
        shares.join(self.packer, &mut forests.into_iter())
    }

    /// Packs a run in the order of its file, as much at a time as fits in memory.
    fn load_in_order(&mut self, mut run: Run<P>) -> Result<Forest> {
        let mut batch = Entries::new(self.packer.tree.layout);
        batch.make_room(run.len.min((self.memory + 2 * PORTION_BYTES) / (8 * batch.width())), 0)?;
        let (mut forest, mut left) = (Forest::default(), run.len);
        run.read(self.spool, |portion| {
            batch.make_room(portion.len(), portion.payload_size(0..portion.len()))?;
            batch.append(portion);
            left -= portion.len();
            if batch.size() > self.memory || left == 0 {
                let len = batch.len();
                let packed = self.packer.pack(&mut batch, 0..len)?;
                forest = self.packer.join(std::mem::take(&mut forest), packed)?;
                batch.clear();
            }
            Ok(())
        })?;
        Ok(forest)
    }

    /// About `count` keys, one after another. Two of them differ if any in the run do.
    fn sample(&self, run: &mut Run<P>, count: usize) -> Result<Vec<Coord>> {
        let (mut keys, mut varied) = (Vec::new(), false);
        // One key at random from each stretch, so that a sorted run is sampled evenly too.
        let (stretch, mut rng) = (run.len.div_ceil(count), Rng::with_seed(0));
        let (mut place, mut chosen) = (0, rng.usize(..stretch));
        run.read(self.spool, |portion| {
            self.packer.tree.store.check_for_interrupts();
            for key in portion.iter().map(|entry| entry.key) {
                let is_new = !varied && !keys.starts_with(key);
                varied |= is_new && !keys.is_empty();
                if is_new || place == chosen {
                    keys.extend_from_slice(key);
                }
                place += 1;
                if place == stretch {
                    (place, chosen) = (0, rng.usize(..stretch));
                }
            }
            Result::Ok(())
        })?;
        Ok(keys)
    }
}
