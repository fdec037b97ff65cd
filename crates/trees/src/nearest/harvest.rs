//! Copies the nearest entries out of a locked leaf.
//!
//! Most searches stop after a few entries, and so want only a corner of each leaf. They take what
//! lies within a radius. One that gets past it comes back for the rest, by the same link, and
//! tells what it has had by the bounds alone: entries may have moved in between. So a block's
//! bound must never be above that of an entry in it, or the entry is lost.

use nirtree_geometry::{Coord, coord};
use nirtree_kernels::{MAX_ROWS, ones};
use nirtree_pages::{BLOCK_ROWS, LeafView, Result, RowId};

use super::metric::{Metric, TAKEN, measure};
use crate::filter::Filter;
use crate::hits::{Hits, Standing};
use crate::index::Tree;
use crate::prefetch::prefetch_block;

/// How many entries a first search is expected to give.
const FIRST_GUESS: usize = 12;
/// Each time a search gets past its radius, the next takes in so many times the entries.
const GROWTH: usize = 4;
/// How many of a leaf's nearest blocks are loaded at once.
const BLOCKS_AHEAD: usize = 3;

/// Entries of one leaf.
#[derive(Default)]
pub(super) struct Crop {
    pub hits: Hits,
    /// The code of each one's bound, and its place in `hits`. The nearest is last.
    pub order: Vec<(Coord, u16)>,
    /// What the caller said of each of `hits`, if it was asked.
    pub vouched: Vec<bool>,
}

/// What to take from a leaf.
pub(super) struct Task<'a> {
    pub leaf: LeafView<'a>,
    pub filter: &'a Filter,
    pub metric: &'a Metric,
    /// The bound of each block.
    pub blocks: &'a [f64],
    /// Entries with these flags are passed over.
    pub skip: u16,
    /// Entries below this bound have been taken before.
    pub floor: f64,
    /// Whether the search cannot come back, and so must take everything.
    pub is_last_visit: bool,
}

/// How far a search takes entries for now.
#[derive(Default)]
pub(super) struct Harvester {
    /// Entries below this bound are taken.
    radius: f64,
    /// How many entries the next radius should hold.
    wanted: usize,
    /// The blocks, nearest first.
    blocks: Vec<(Coord, usize)>,
    /// The bounds of their entries, [`BLOCK_ROWS`] for each block opened.
    bounds: Vec<f64>,
    ranks: Vec<Coord>,
}

impl Harvester {
    /// Begins a search like one that gave `given` entries, which is 0 if unknown.
    pub fn start(&mut self, given: usize) {
        let expected = if given == 0 { FIRST_GUESS } else { given };
        (self.radius, self.wanted) = (f64::NEG_INFINITY, expected.saturating_add(expected / 4 + 1));
    }

    /// Fills `crop`, whose leaf is set. Gives the bound from which entries are left, if any are.
    pub fn reap<S>(
        &mut self,
        tree: &Tree<'_, S>,
        task: &Task<'_>,
        vouch: Option<&mut impl FnMut(RowId) -> bool>,
        crop: &mut Crop,
    ) -> Result<Option<f64>> {
        let wanted = task.blocks.iter().enumerate().filter(|(_, bound)| **bound < TAKEN);
        self.blocks.clear();
        self.blocks.extend(wanted.map(|(index, &bound)| (coord::from_float(bound), index)));
        self.blocks.sort_unstable();
        let limit = self.open_blocks(tree, task);

        let mut is_left = self.bounds.len() < self.blocks.len() * BLOCK_ROWS;
        crop.hits.want_values = true;
        crop.hits.begin(tree);
        crop.order.clear();
        for (&(_, index), bounds) in self.blocks.iter().zip(self.bounds.as_chunks::<BLOCK_ROWS>().0)
        {
            let mut mask = 0;
            for (at, &bound) in bounds.iter().enumerate() {
                mask |= u64::from(bound < limit) << at;
                is_left |= (bound >= limit) & (bound < TAKEN);
            }
            let places = ones(mask).zip(crop.order.len() as u16..);
            crop.order.extend(places.map(|(at, place)| (coord::from_float(bounds[at]), place)));
            if mask != 0 {
                let block = task.leaf.block(index);
                crop.hits.take(&block, index, mask, task.filter.exceptions(tree, block.keys));
            }
        }
        crop.hits.finish(tree, &task.leaf)?;
        // Among ties, rows of one table page then share a visit to it.
        let row = |place: u16| crop.hits.rows[usize::from(place)].row;
        crop.order.sort_unstable_by(|a, b| b.0.cmp(&a.0).then_with(|| row(b.1).cmp(&row(a.1))));
        crop.vouched.clear();
        if let Some(vouch) = vouch.filter(|_| crop.hits.leaf.standing != Standing::Retired) {
            crop.vouched.extend(crop.hits.rows.iter().map(|hit| vouch(hit.row)));
        }
        Ok(is_left.then_some(limit))
    }

    /// Measures the entries of every block below the limit for this leaf, and gives that limit.
    fn open_blocks<S>(&mut self, tree: &Tree<'_, S>, task: &Task<'_>) -> f64 {
        let nearest = self.blocks.first().map_or(TAKEN, |&(code, _)| coord::to_float(code));
        let is_whole = task.is_last_visit || self.wanted > MAX_ROWS * BLOCK_ROWS;
        let needs_radius = !is_whole && nearest.max(task.floor) >= self.radius;
        let mut limit = if is_whole || needs_radius { TAKEN } else { self.radius };
        let is_within = |&&(code, _): &&(Coord, usize)| coord::to_float(code) < limit;
        let ahead = self.blocks.iter().take(BLOCKS_AHEAD).filter(is_within);
        ahead.for_each(|&(_, index)| prefetch_block(&task.leaf, index));

        self.bounds.clear();
        self.ranks.clear();
        for &(code, index) in &self.blocks {
            if coord::to_float(code) >= limit {
                break;
            }
            let first = self.bounds.len();
            measure_block(tree, task, index, &mut self.bounds);
            if needs_radius {
                let within = self.bounds[first..].iter().filter(|&&bound| bound < limit);
                self.ranks.extend(within.map(|&bound| coord::from_float(bound)));
                if self.ranks.len() >= self.wanted {
                    let farthest = *self.ranks.select_nth_unstable(self.wanted - 1).1;
                    limit = coord::to_float(farthest).next_up();
                    self.ranks.truncate(self.wanted);
                }
            }
        }
        if needs_radius && limit < TAKEN {
            (self.radius, self.wanted) = (limit, self.wanted * GROWTH);
        }
        limit
    }
}

/// Appends [`BLOCK_ROWS`] bounds: [`TAKEN`] for each place that has no entry to take.
fn measure_block<S>(tree: &Tree<'_, S>, task: &Task<'_>, index: usize, bounds: &mut Vec<f64>) {
    let (block, first) = (task.leaf.block(index), bounds.len());
    let matching = task.filter.entries(tree, task.leaf.directory(), index, block.keys);
    measure(tree, block.keys, task.metric, block.without(task.skip, matching), bounds);
    bounds.resize(first + BLOCK_ROWS, TAKEN);
    if task.floor > f64::NEG_INFINITY {
        bounds[first..].iter_mut().filter(|bound| **bound < task.floor).for_each(|b| *b = TAKEN);
    }
}
