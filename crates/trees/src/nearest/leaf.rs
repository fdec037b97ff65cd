//! Copies the nearest entries out of a locked leaf.
//!
//! Most searches stop after a few entries, so a visit copies only those whose lower bound on the
//! distance is within a radius. A search that gets past the radius visits the leaf again, by the
//! same link. Entries may have changed slots by then, so it knows those that it has had by their
//! bounds alone. A chunk's bound must therefore never be above that of an entry in it, or the entry
//! is lost.

use nirtree_geometry::{Coord, coord};
use nirtree_kernels::{MAX_ROWS, ones};
use nirtree_pages::{CHUNK_ROWS, LeafView, Result, RowId};

use super::metric::{Metric, TAKEN, measure};
use crate::filter::Filter;
use crate::hits::{Hits, TidGuarantee};
use crate::index::Tree;
use crate::prefetch::prefetch_chunk;

/// How many entries a first search is expected to give.
const FIRST_GUESS: usize = 12;
/// Each time a search gets past its radius, the next takes in so many times the entries.
const GROWTH: usize = 4;
/// How many of a leaf's nearest chunks are loaded at once.
const CHUNKS_AHEAD: usize = 3;

/// The entries that one visit has copied out of a leaf.
#[derive(Default)]
pub(super) struct CopiedEntries {
    pub hits: Hits,
    /// The code of each one's bound, and its place in `hits`. The nearest is last.
    pub order: Vec<(Coord, u16)>,
    /// For an index-only scan, whether the table page of each of `hits` was all-visible while the
    /// leaf was locked. Otherwise empty.
    pub all_visible: Vec<bool>,
}

/// What to take from a leaf.
pub(super) struct LeafVisit<'a> {
    pub leaf: LeafView<'a>,
    pub filter: &'a Filter,
    pub metric: &'a Metric,
    /// The bound of each chunk.
    pub chunks: &'a [f64],
    /// Entries with these flags are passed over.
    pub skip: u16,
    /// Entries below this bound have been taken before.
    pub floor: f64,
    /// Whether the search cannot come back, and so must take everything.
    pub is_last_visit: bool,
}

/// Copies entries out of leaves, and keeps the search's current radius.
#[derive(Default)]
pub(super) struct LeafReader {
    /// Entries below this bound are taken.
    radius: f64,
    /// How many entries the next radius should hold.
    wanted: usize,
    /// The chunks, nearest first.
    chunks: Vec<(Coord, usize)>,
    /// The bounds of their entries, [`CHUNK_ROWS`] for each chunk opened.
    bounds: Vec<f64>,
    ranks: Vec<Coord>,
    /// A chunk's keys, if they have to be widened.
    keys: Vec<Coord>,
}

impl LeafReader {
    /// Begins a search. `given` is how many entries the last one gave, or 0 if that is unknown.
    pub fn start(&mut self, given: usize) {
        let expected = if given == 0 { FIRST_GUESS } else { given };
        (self.radius, self.wanted) = (f64::NEG_INFINITY, expected.saturating_add(expected / 4 + 1));
    }

    /// Fills `copied`, whose `hits.leaf` is set. If entries are left in the leaf, gives the `floor`
    /// for the next visit.
    pub fn copy_nearest<S>(
        &mut self,
        tree: &Tree<'_, S>,
        visit: &LeafVisit<'_>,
        is_all_visible: Option<&mut impl FnMut(RowId) -> bool>,
        copied: &mut CopiedEntries,
    ) -> Result<Option<f64>> {
        let wanted = visit.chunks.iter().enumerate().filter(|(_, bound)| **bound < TAKEN);
        self.chunks.clear();
        self.chunks.extend(wanted.map(|(index, &bound)| (coord::from_float(bound), index)));
        self.chunks.sort_unstable();
        let limit = self.open_chunks(tree, visit);

        let mut is_left = self.bounds.len() < self.chunks.len() * CHUNK_ROWS;
        copied.hits.want_values = true;
        copied.hits.begin(tree);
        copied.order.clear();
        for (&(_, index), bounds) in self.chunks.iter().zip(self.bounds.as_chunks::<CHUNK_ROWS>().0)
        {
            let mut mask = 0;
            for (at, &bound) in bounds.iter().enumerate() {
                mask |= u64::from(bound < limit) << at;
                is_left |= (bound >= limit) & (bound < TAKEN);
            }
            let places = ones(mask).zip(copied.order.len() as u16..);
            copied.order.extend(places.map(|(at, place)| (coord::from_float(bounds[at]), place)));
            if mask != 0 {
                let chunk = visit.leaf.chunk(index);
                copied.hits.take(
                    &chunk,
                    index,
                    mask,
                    visit.filter.exceptions(tree, visit.leaf.directory(), index, &chunk),
                );
            }
        }
        copied.hits.finish(tree, &visit.leaf)?;
        // Among ties, rows of one table page then share a visit to it.
        let row = |place: u16| copied.hits.rows[usize::from(place)].row;
        copied.order.sort_unstable_by(|a, b| b.0.cmp(&a.0).then_with(|| row(b.1).cmp(&row(a.1))));
        copied.all_visible.clear();
        if let Some(is_all_visible) =
            is_all_visible.filter(|_| copied.hits.leaf.tid_guarantee != TidGuarantee::Never)
        {
            copied.all_visible.extend(copied.hits.rows.iter().map(|hit| is_all_visible(hit.row)));
        }
        Ok(is_left.then_some(limit))
    }

    /// Measures the entries of every chunk below the limit for this leaf, and gives that limit.
    fn open_chunks<S>(&mut self, tree: &Tree<'_, S>, visit: &LeafVisit<'_>) -> f64 {
        let nearest = self.chunks.first().map_or(TAKEN, |&(code, _)| coord::to_float(code));
        let is_whole = visit.is_last_visit || self.wanted > MAX_ROWS * CHUNK_ROWS;
        let needs_radius = !is_whole && nearest.max(visit.floor) >= self.radius;
        let mut limit = if is_whole || needs_radius { TAKEN } else { self.radius };
        let is_within = |&&(code, _): &&(Coord, usize)| coord::to_float(code) < limit;
        let ahead = self.chunks.iter().take(CHUNKS_AHEAD).filter(is_within);
        ahead.for_each(|&(_, index)| prefetch_chunk(&visit.leaf, index));

        self.bounds.clear();
        self.ranks.clear();
        for &(code, index) in &self.chunks {
            if coord::to_float(code) >= limit {
                break;
            }
            let first = self.bounds.len();
            measure_chunk(tree, visit, index, &mut self.keys, &mut self.bounds);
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

/// Appends [`CHUNK_ROWS`] bounds: [`TAKEN`] for each place that has no entry to take.
fn measure_chunk<S>(
    tree: &Tree<'_, S>,
    visit: &LeafVisit<'_>,
    index: usize,
    keys: &mut Vec<Coord>,
    bounds: &mut Vec<f64>,
) {
    let (chunk, first) = (visit.leaf.chunk(index), bounds.len());
    let matching = visit.filter.entries(tree, visit.leaf.directory(), index, &chunk);
    measure(tree, chunk.keys(keys), visit.metric, chunk.without(visit.skip, matching), bounds);
    bounds.resize(first + CHUNK_ROWS, TAKEN);
    if visit.floor > f64::NEG_INFINITY {
        bounds[first..].iter_mut().filter(|bound| **bound < visit.floor).for_each(|b| *b = TAKEN);
    }
}
