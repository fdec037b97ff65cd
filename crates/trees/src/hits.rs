//! What a search takes from a leaf, and how it finds those entries again to flag them dead.

use nirtree_geometry::Coord;
use nirtree_kernels::{all_of, ones, prefetch};
use nirtree_pages::{
    BlockNumber, CHUNK_ROWS, Error, Header, LeafChunk, LeafView, Result, RowId, RowWord, Stamp,
    Store,
};

use crate::filter::Filter;
use crate::index::Tree;
use crate::link::Link;
use crate::prefetch::prefetch_chunk;

const FEW_CHUNKS: u32 = 3;

/// An entry that matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hit {
    /// Its row.
    pub row: RowId,
    /// Its place in the leaf.
    pub slot: u16,
    /// Whether it is an *exception*: it matched by [`crate::Query::or_nan`] or
    /// [`crate::Query::or_empty`], and may lie outside the ranges. Its row needs a recheck. A caller
    /// of [`Hits::retain`] may set this for other rows that need one.
    pub is_exception: bool,
}

/// Identifies a leaf and the arrangement of its entries. While the page has the same `born` and
/// `version`, a slot number still means the same entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LeafIdentity {
    /// The page.
    pub block: BlockNumber,
    born: Stamp,
    version: u32,
    /// How long the TIDs that were read from it stay safe from reuse.
    pub tid_guarantee: TidGuarantee,
}

/// How long VACUUM is certain not to free the TIDs that were read from a leaf. It frees a TID only
/// after removing its entry. An index-only scan may trust the visibility map for that long.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TidGuarantee {
    /// While the page is locked, and on a primary also while it is pinned.
    WhilePinned,
    /// While the page is locked. A root stops being a leaf when it splits, and VACUUM then waits
    /// for no pin on it.
    WhileLocked,
    /// Not at all: the leaf is retired, and VACUUM removes no entries from it.
    #[default]
    Never,
}

impl LeafIdentity {
    pub(crate) fn new(link: &Link, header: &Header) -> Self {
        let tid_guarantee = match link.level {
            _ if header.is_retired() => TidGuarantee::Never,
            None => TidGuarantee::WhileLocked,
            Some(_) => TidGuarantee::WhilePinned,
        };
        Self { block: link.block, born: header.born, version: header.version, tid_guarantee }
    }
}

/// Knows which rows a count's snapshot is sure to see. It is asked while their leaf is locked.
pub trait Visibility {
    /// Whether that holds for every entry of the leaf with these bytes.
    fn vouches_for(&mut self, leaf: &[u8]) -> bool;

    /// A bit for each of these table pages on which it holds for every row.
    fn are_visible(&mut self, table_pages: &[u32]) -> u64;
}

/// The matches from one leaf.
#[derive(Debug, Default)]
pub struct Hits {
    /// Whether to copy out keys and payloads too.
    pub want_values: bool,
    /// Where they came from.
    pub leaf: LeafIdentity,
    /// The entries, in the leaf's order.
    pub rows: Vec<Hit>,
    /// Their keys, one after another.
    keys: Vec<Coord>,
    coords: usize,
    payloads: Vec<u8>,
    payload_ends: Vec<usize>,
}

impl Hits {
    /// Hits that will have keys and payloads.
    pub fn with_values() -> Self {
        Self { want_values: true, ..Self::default() }
    }

    /// The key of `rows[index]`, if values are wanted.
    #[inline]
    pub fn key(&self, index: usize) -> &[Coord] {
        &self.keys[index * self.coords..][..self.coords]
    }

    /// The key of each of the rows, if values are wanted.
    #[inline]
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &[Coord]> {
        self.keys.chunks_exact(self.coords.max(1))
    }

    /// Whether any of the rows has a payload, if values are wanted.
    #[inline]
    pub fn has_payloads(&self) -> bool {
        !self.payloads.is_empty()
    }

    /// The payload of `rows[index]`, if values are wanted.
    pub fn payload(&self, index: usize) -> &[u8] {
        let Some(&end) = self.payload_ends.get(index) else { return &[] };
        &self.payloads[index.checked_sub(1).map_or(0, |before| self.payload_ends[before])..end]
    }

    /// Keeps the hits for which `keep`, given their key and payload, holds. Values must be wanted.
    pub fn retain<E>(
        &mut self,
        mut keep: impl FnMut(&mut Hit, &[Coord], &[u8]) -> std::result::Result<bool, E>,
    ) -> std::result::Result<(), E> {
        let (coords, mut kept, mut start, mut kept_end) = (self.coords, 0, 0, 0);
        for index in 0..self.rows.len() {
            let end = self.payload_ends.get(index).copied().unwrap_or(start);
            let mut hit = self.rows[index];
            let stays = keep(&mut hit, self.key(index), &self.payloads[start..end])?;
            // A hit that goes is overwritten by the next. A branch here would often be mispredicted.
            self.rows[kept] = hit;
            (0..coords).for_each(|c| self.keys[kept * coords + c] = self.keys[index * coords + c]);
            if !self.payload_ends.is_empty() && stays {
                self.payloads.copy_within(start..end, kept_end);
                kept_end += end - start;
                self.payload_ends[kept] = kept_end;
            }
            kept += usize::from(stays);
            start = end;
        }
        self.rows.truncate(kept);
        self.keys.truncate(kept * coords);
        self.payloads.truncate(kept_end);
        self.payload_ends.truncate(kept);
        Ok(())
    }

    /// Keeps the hits at the places for which `keep` holds, and drops all keys and payloads.
    #[inline]
    pub fn retain_rows(&mut self, keep: impl Fn(usize) -> bool) {
        let (mut rows, mut kept) = (std::mem::take(&mut self.rows), 0);
        for place in 0..rows.len() {
            rows[kept] = rows[place];
            kept += usize::from(keep(place));
        }
        rows.truncate(kept);
        self.clear();
        self.rows = rows;
    }

    /// Drops the hits, and keeps the memory.
    #[inline]
    pub fn clear(&mut self) {
        self.rows.clear();
        self.keys.clear();
        self.payloads.clear();
        self.payload_ends.clear();
    }

    /// Drops the hits, and prepares for entries of `tree`.
    #[inline]
    pub(crate) fn begin<S>(&mut self, tree: &Tree<'_, S>) {
        self.clear();
        self.coords = tree.space().coords();
    }

    /// Takes a leaf's entries that pass `filter` and have none of the flags in `skip`, from the chunks
    /// whose boxes can hold a match.
    #[inline]
    pub(crate) fn fill<S>(
        &mut self,
        tree: &Tree<'_, S>,
        filter: &Filter,
        leaf: &LeafView<'_>,
        skip: u16,
    ) {
        let boxes = leaf.directory();
        self.begin(tree);
        let chunks = filter.rects(tree, boxes, u64::MAX);
        // Few chunks seldom include one that lies in the ranges as a whole, and so needs no key read.
        let is_wide = chunks.count_ones() > FEW_CHUNKS;
        let covered = if is_wide { filter.covered(tree, boxes) } else { 0 };
        let rows_only = if self.want_values { 0 } else { covered };
        ones(chunks & rows_only).for_each(|index| prefetch(leaf.row_bytes(index)));
        ones(chunks & !rows_only).for_each(|index| prefetch_chunk(leaf, index));
        for index in ones(chunks) {
            let chunk = leaf.chunk(index);
            let mask = if covered >> index & 1 == 1 {
                all_of(chunk.count())
            } else {
                filter.entries(tree, boxes, index, &chunk)
            };
            if mask != 0 {
                let exceptions = filter.exceptions(tree, boxes, index, &chunk);
                self.take(&chunk, index, chunk.without(skip, mask), exceptions);
            }
        }
    }

    /// As [`Hits::fill`], but only counts the entries whose rows `visibility` knows to be visible. If there
    /// is none, they all are. It reads no key of a chunk that lies in the ranges as a whole.
    #[inline]
    pub(crate) fn fill_or_count<S>(
        &mut self,
        tree: &Tree<'_, S>,
        filter: &Filter,
        leaf: &LeafView<'_>,
        skip: u16,
        mut visibility: Option<&mut impl Visibility>,
    ) -> u64 {
        let boxes = leaf.directory();
        self.begin(tree);
        let (mut chunks, covered, mut count) =
            (filter.rects(tree, boxes, u64::MAX), filter.covered(tree, boxes), 0);
        if visibility.is_some() {
            ones(chunks & covered).for_each(|index| prefetch(leaf.row_bytes(index)));
        } else if !filter.has_exceptions() {
            count = ones(chunks & covered).map(|index| leaf.chunk_len(index) as u64).sum();
            chunks &= !covered;
        }
        ones(chunks & !covered).for_each(|index| prefetch_chunk(leaf, index));
        for index in ones(chunks) {
            let chunk = leaf.chunk(index);
            let mask = if covered >> index & 1 == 1 {
                all_of(chunk.count())
            } else {
                filter.entries(tree, boxes, index, &chunk)
            };
            if mask != 0 {
                let (mask, visible) = match &mut visibility {
                    Some(it) => (chunk.without(skip, mask), it.are_visible(chunk.table_pages())),
                    None => (mask, mask),
                };
                let exceptions = filter.exceptions(tree, boxes, index, &chunk);
                let counted = mask & visible & !exceptions;
                count += u64::from(counted.count_ones());
                if mask != counted {
                    self.take(&chunk, index, mask & !counted, exceptions);
                }
            }
        }
        count
    }

    /// Takes the entries of `mask` from a leaf's chunk `index`. Those with a bit in `exceptions`
    /// are marked as such.
    #[inline]
    pub(crate) fn take(&mut self, chunk: &LeafChunk<'_>, index: usize, mask: u64, exceptions: u64) {
        let hit = |at: usize, row: RowWord| Hit {
            row: row.id(),
            slot: (index * CHUNK_ROWS + at) as u16,
            is_exception: false,
        };
        let first = self.rows.len();
        if mask == all_of(chunk.count()) {
            self.rows.extend(chunk.rows().enumerate().map(|(at, row)| hit(at, row)));
        } else {
            // With the number known beforehand, the list's length is written only once.
            let mut places = ones(mask);
            self.rows.extend((0..mask.count_ones()).map(|_| {
                let at = places.next().unwrap_or_default();
                hit(at, chunk.row(at))
            }));
        }
        if exceptions != 0 {
            let taken = self.rows[first..].iter_mut().zip(ones(mask));
            taken.for_each(|(hit, at)| hit.is_exception = exceptions >> at & 1 == 1);
        }
        if self.want_values {
            self.keys.resize(self.rows.len() * self.coords, 0);
            for c in 0..self.coords {
                let mut place = first * self.coords + c;
                chunk.each_code(c, ones(mask), |code| {
                    self.keys[place] = code;
                    place += self.coords;
                });
            }
        }
    }

    /// Checks the rows taken from `leaf`, and adds their payloads.
    #[inline]
    pub(crate) fn finish<S>(&mut self, tree: &Tree<'_, S>, leaf: &LeafView<'_>) -> Result<()> {
        if !self.rows.iter().fold(true, |valid, hit| valid & hit.row.is_valid()) {
            return Err(impossible_row(self.leaf.block));
        }
        if self.want_values && tree.layout.has_payloads() && leaf.payload_size() > 0 {
            for hit in &self.rows {
                self.payloads.extend_from_slice(leaf.payload(hit.slot.into())?);
                self.payload_ends.push(self.payloads.len());
            }
        }
        Ok(())
    }
}

pub(crate) fn impossible_row(block: BlockNumber) -> Error {
    Error::corrupt(block, "an entry points to a row that cannot exist")
}

impl<S: Store> Tree<'_, S> {
    /// Flags entries that a search gave as dead, unless their leaf has been rearranged since.
    pub fn mark_dead(&self, leaf: LeafIdentity, slots: &[u16]) -> Result<()> {
        let mut page = self.store.write(leaf.block)?;
        let header = Header::of(&page)?;
        if (header.born, header.version) == (leaf.born, leaf.version) && !header.is_retired() {
            let slots = slots.iter().map(|&slot| slot.into());
            let patch = LeafView::new(self.layout, &page)?.mark_dead(slots);
            self.store.commit(&mut [(&mut page, &patch)]);
        }
        Ok(())
    }
}
