//! Outlines stay with their rows whatever happens to the tree, and their room is used again.

use std::collections::BTreeMap;

use fastrand::Rng;
use nirtree_geometry::{Coord, Form};
use nirtree_kernels::Kernel;
use nirtree_pages::{Description, MemoryStore, Method, OutlineView, ROOT, RowId, Store};
use nirtree_trees::{
    Hits, Index, IndexLayout, Loader, MemorySpool, OutlineWriter, Part, Query, Search, Tree,
    VacuumStats,
};

use crate::chains::{Outline, random_outline, read_outline, with_outlines, write_outline};
use crate::data::{Data, Keys};
use crate::model::{METHODS, column};
use crate::pruning::Pruning;

/// A leaf has two or three chunks.
const PAGE_SIZE: usize = 2048;

#[derive(Clone, Debug, PartialEq)]
struct Row {
    key: Vec<Coord>,
    values: Vec<u8>,
    /// Empty if it has none.
    outline: Outline,
}

/// An index beside its live rows. A deleted row is pruned at once.
struct Table {
    store: Pruning,
    index_layout: IndexLayout,
    writer: OutlineWriter,
    rows: BTreeMap<RowId, Row>,
    /// The addresses that no row has. The last is taken first.
    free: Vec<RowId>,
    keys: Keys,
    rng: Rng,
    /// The share of new rows that get an outline.
    outlined_share: f64,
    context: String,
}

/// An empty table for each method and each layout of payloads.
fn tables(seed: u64, data: Data) -> impl Iterator<Item = Table> {
    METHODS.into_iter().flat_map(move |m| [false, true].map(|it| Table::new(m, it, data, seed)))
}

impl Table {
    fn new(method: Method, has_values: bool, data: Data, seed: u64) -> Self {
        let column = column(if method == Method::Er { Form::Point } else { Form::Box }, 2);
        let is_narrow = seed.is_multiple_of(2);
        let description = Description::new(method, vec![column], has_values);
        let description = with_outlines(description, is_narrow);
        let store = Pruning { pages: MemoryStore::new(PAGE_SIZE), pruned: Default::default() };
        let index_layout = IndexLayout::new(PAGE_SIZE, &description).unwrap();
        index_layout.create(&store, &description).unwrap();
        let id = |n: u32| RowId { block: n / 100, offset: (n % 100 + 1) as u16 };
        Self {
            store,
            index_layout,
            writer: OutlineWriter::default(),
            rows: BTreeMap::new(),
            free: (0..20_000).rev().map(id).collect(),
            keys: Keys::new(data, column, seed).narrowed(is_narrow),
            rng: Rng::with_seed(seed),
            outlined_share: 1.0,
            context: format!("{method:?}, values {has_values}, {data:?}, seed {seed}"),
        }
    }

    fn index(&self) -> Index<'_, Pruning> {
        Index { store: &self.store, index_layout: &self.index_layout, kernel: Kernel::best() }
    }

    fn tree(&self) -> Tree<'_, Pruning> {
        self.index().tree(Part::Keyed).unwrap()
    }

    /// Adds a row and writes its outline. Gives the payload for its entry.
    fn prepare(&mut self, key: &[Coord]) -> (RowId, Vec<u8>) {
        let (layout, rng) = (*self.index_layout.layout(Part::Keyed).unwrap(), &mut self.rng);
        let most = layout.max_values();
        // Around the size at which a reference no longer fits.
        let large = most.saturating_sub(rng.usize(..9));
        let size = if rng.u8(..200) == 0 { large } else { rng.usize(..=most.min(9)) };
        let values: Vec<u8> = (0..size).map(|_| rng.u8(..3)).collect();
        let is_outlined = layout.takes_reference(&values) && rng.f64() < self.outlined_share;
        let outline = if is_outlined { random_outline(rng, PAGE_SIZE) } else { Vec::new() };
        let (id, mut writer) = (self.free.pop().unwrap(), std::mem::take(&mut self.writer));
        let last = write_outline(&self.tree(), &mut writer, id, &outline).unwrap();
        self.writer = writer;
        let mut payload = values.clone();
        layout.finish_payload(&mut payload, last);
        self.rows.insert(id, Row { key: key.to_vec(), values, outline });
        (id, payload)
    }

    fn load(&mut self, count: usize) {
        self.writer = OutlineWriter::for_build();
        let mut loader = Loader::new(&MemorySpool, 0.9, 20_000);
        for _ in 0..count {
            let key = self.keys.next();
            let (id, payload) = self.prepare(&key);
            loader.push(&self.index(), Some(&key), id, &payload).unwrap();
        }
        loader.finish(&self.index(), &mut |_| ()).unwrap();
        self.writer = OutlineWriter::default();
    }

    fn insert_at(&mut self, key: &[Coord]) {
        // A statement ends, and the next knows of no page with room.
        if self.rng.u8(..10) == 0 {
            self.writer = OutlineWriter::default();
        }
        let (id, payload) = self.prepare(key);
        self.index().insert(Some(key), id, &payload).unwrap();
    }

    fn insert(&mut self, count: usize) {
        for _ in 0..count {
            let key = self.keys.next();
            self.insert_at(&key);
        }
    }

    fn delete(&mut self, id: RowId) -> Row {
        self.store.pruned.get_mut().insert(id);
        self.rows.remove(&id).unwrap()
    }

    fn some_rows(&mut self, share: f64) -> Vec<RowId> {
        self.rows.keys().copied().filter(|_| self.rng.f64() < share).collect()
    }

    fn delete_some(&mut self, share: f64) {
        self.some_rows(share).into_iter().for_each(|id| drop(self.delete(id)));
    }

    /// Gives some rows a new version, with the same key and another outline.
    fn update_some(&mut self, share: f64) {
        for id in self.some_rows(share) {
            let old = self.delete(id);
            self.insert_at(&old.key);
        }
    }

    fn vacuum(&mut self) -> VacuumStats {
        let stats = self.index().vacuum(0.9, |rows, dead| self.store.find_pruned(rows, dead));
        self.free.extend(self.store.pruned.take());
        stats.unwrap()
    }

    /// The row of each piece in the file.
    fn owners(&self) -> Vec<RowId> {
        let mut owners = Vec::new();
        for page in (ROOT..self.store.block_count()).map(|block| self.store.read(block).unwrap()) {
            let pieces = OutlineView::new(&page).unwrap().map(|view| view.pieces().unwrap());
            owners.extend(pieces.into_iter().flatten().flatten().map(|piece| piece.row));
        }
        owners.sort();
        owners
    }

    /// What each entry says, those of dead rows included.
    fn entries(&self) -> BTreeMap<RowId, Row> {
        let (tree, mut found) = (self.tree(), Vec::new());
        let collect = |hits: &Hits| {
            let rows = hits.rows.iter().enumerate();
            found.extend(
                rows.map(|(i, hit)| (hit.row, hits.key(i).to_vec(), hits.payload(i).to_vec())),
            );
        };
        let (search, hits) = (&mut Search::default(), &mut Hits::with_values());
        tree.for_each(search, &Query::default(), hits, collect).unwrap();
        let layout = self.index_layout.layout(Part::Keyed).unwrap();
        let row = |(id, key, payload): (RowId, _, Vec<u8>)| {
            let (values, last) = layout.split_payload(&payload);
            let read = |last| read_outline(&tree, id, last).unwrap().expect(&self.context);
            (id, Row { key, values: values.to_vec(), outline: last.map(read).unwrap_or_default() })
        };
        found.into_iter().map(row).collect()
    }

    /// Checks that each live row has its entry and its outline, and that every piece is an entry's.
    fn check(&self) {
        let (mut entries, context) = (self.entries(), &self.context);
        assert_eq!(self.index().verify().unwrap(), [], "{context}");
        let owners = entries.iter().flat_map(|(&id, row)| row.outline.iter().map(move |_| id));
        assert!(owners.eq(self.owners()), "{context}: a piece belongs to no entry");
        let outlines = entries.values().filter(|row| !row.outline.is_empty()).count();
        assert_eq!(self.tree().outline_stats().unwrap().outlines, outlines as u64, "{context}");
        entries.retain(|id, _| !self.store.pruned.borrow().contains(id));
        assert!(entries == self.rows, "{context}: the entries differ from the rows");
    }
}

#[test]
fn outlines_stay_with_their_rows_through_builds_splits_prunes_and_merges() {
    let data = [Data::Uniform, Data::Duplicates, Data::Drawn, Data::Extremes];
    for (seed, data) in (0..).zip(data) {
        for mut table in tables(seed, data) {
            table.outlined_share = [0.5, 1.0, 0.05, 0.5][seed as usize];
            table.load([0, 900, 900, 10][seed as usize]);
            table.check();
            let mut retired = 0;
            for share in [0.2, 0.9, 0.6] {
                table.insert(600);
                table.update_some(0.5);
                table.check();
                table.delete_some(share);
                retired += table.vacuum().retired_pages;
                table.check();
            }
            assert!(retired > 0, "{}: no leaf was merged", table.context);
        }
    }
}

#[test]
fn a_full_leaf_frees_the_outlines_of_the_entries_that_it_drops() {
    for mut table in tables(0, Data::Uniform) {
        table.load(500);
        let first = table.some_rows(1.0);
        (0..6).for_each(|_| table.update_some(1.0));
        table.check();
        let left = table.owners().into_iter().filter(|id| first.contains(id)).count();
        assert!(left < 50, "{}: {left} pieces of the first rows are left", table.context);
    }
}

#[test]
fn the_file_stops_growing_under_updates_and_vacuums() {
    for mut table in tables(1, Data::Uniform) {
        table.load(300);
        let built = table.store.block_count();
        let [halfway, last] = [(); 2].map(|()| {
            for _ in 0..10 {
                table.update_some(1.0);
                table.vacuum();
            }
            table.store.block_count()
        });
        table.check();
        // Just before a vacuum, every row has two versions.
        let is_level = last <= halfway + halfway / 8 && last <= 2 * built + built / 4;
        assert!(is_level, "{}: {built}, {halfway} and {last} pages", table.context);
    }
}

/// A leaf now and then splits though it has pruned entries, and each leaf keeps its dead entries'
/// outlines until it is full. So the file does grow, but ever more slowly.
#[test]
fn twenty_updates_of_every_row_with_no_vacuum_less_than_quadruple_the_file() {
    for mut table in tables(1, Data::Uniform) {
        table.load(300);
        let built = table.store.block_count();
        (0..20).for_each(|_| table.update_some(1.0));
        table.check();
        let last = table.store.block_count();
        assert!(last < 4 * built, "{}: {last} pages for {built}", table.context);
    }
}

#[test]
fn vacuum_frees_the_pieces_of_a_dead_row_that_never_got_its_entry() {
    for mut table in tables(2, Data::Uniform) {
        table.insert(100);
        let (key, before) = (table.keys.next(), table.owners());
        let orphans: Vec<RowId> = (0..100).map(|_| table.prepare(&key).0).collect();
        // Their inserts may still be under way.
        let written = table.owners();
        table.vacuum();
        assert!(table.owners() == written && written.len() > before.len(), "{}", table.context);
        assert_eq!(table.index().verify().unwrap(), [], "{}", table.context);

        orphans.into_iter().for_each(|id| drop(table.delete(id)));
        assert_eq!(table.vacuum().removed, 0);
        assert!(table.owners() == before, "{}", table.context);
        table.check();
    }
}

#[test]
fn freed_pages_pass_from_outlines_to_the_tree_and_back() {
    for mut table in tables(3, Data::Uniform) {
        table.load(300);
        let pages = table.store.block_count();
        for (share, count) in [(0.0, 2000), (1.0, 220)] {
            table.delete_some(1.0);
            table.vacuum();
            table.outlined_share = share;
            table.insert(count);
            table.check();
            assert_eq!(table.store.block_count(), pages, "{}", table.context);
        }
    }
}
