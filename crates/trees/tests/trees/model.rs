//! An index beside a plain list of its rows.

use std::collections::BTreeMap;

use fastrand::Rng;
use nirtree_geometry::coord::to_float;
use nirtree_geometry::{Column, Coord, Form, Interval, Number};
use nirtree_kernels::{Kernel, Norm, Term};
use nirtree_pages::{Description, MemoryStore, Method, RowId};
use nirtree_trees::{
    Hits, Index, IndexLayout, Loader, MemorySpool, Metric, Nearest, Part, Search, Shortcuts, Tree,
    sort_code,
};

pub const METHODS: [Method; 3] = [Method::Nir, Method::RrStar, Method::Er];

pub fn column(form: Form, dims: u8) -> Column {
    Column { form, number: Number::Float, dims }
}

/// A row's key, if it has one, and its payload.
pub type Row = (Option<Vec<Coord>>, Vec<u8>);

pub struct Model {
    pub store: MemoryStore,
    pub index_layout: IndexLayout,
    pub rows: BTreeMap<RowId, Row>,
    next_row: u32,
}

impl Model {
    pub fn new(store: MemoryStore, method: Method, column: Column, payloads: bool) -> Self {
        Self::of_columns(store, method, &[column], payloads)
    }

    pub fn of_columns(
        store: MemoryStore,
        method: Method,
        columns: &[Column],
        payloads: bool,
    ) -> Self {
        Self::described(store, &Description::new(method, columns.to_vec(), payloads))
    }

    pub fn described(store: MemoryStore, description: &Description) -> Self {
        let index_layout =
            IndexLayout::new(nirtree_pages::Store::page_size(&store), description).unwrap();
        index_layout.create(&store, description).unwrap();
        Self { store, index_layout, rows: BTreeMap::new(), next_row: 0 }
    }

    pub fn index(&self) -> Index<'_, MemoryStore> {
        Index { store: &self.store, index_layout: &self.index_layout, kernel: Kernel::best() }
    }

    pub fn keyed(&self) -> Tree<'_, MemoryStore> {
        self.index().tree(Part::Keyed).unwrap()
    }

    fn new_row(&mut self) -> RowId {
        self.next_row += 1;
        RowId { block: self.next_row / 100, offset: (self.next_row % 100 + 1) as u16 }
    }

    pub fn insert(&mut self, row: Row) {
        self.insert_by(&mut Shortcuts::default(), row);
    }

    pub fn insert_by(&mut self, shortcuts: &mut Shortcuts, row: Row) {
        let id = self.new_row();
        self.index().insert_by(shortcuts, row.0.as_deref(), id, &row.1).unwrap();
        self.rows.insert(id, row);
    }

    pub fn load(&mut self, rows: impl Iterator<Item = Row>, fill: f64, memory: usize) {
        let mut loader = Loader::new(&MemorySpool, fill, memory);
        for row in rows {
            let id = self.new_row();
            loader.push(&self.index(), row.0.as_deref(), id, &row.1).unwrap();
            self.rows.insert(id, row);
        }
        loader.finish(&self.index(), &mut |_| ()).unwrap();
    }

    /// Deletes the rows that `doomed` picks, and vacuums.
    pub fn delete(&mut self, mut doomed: impl FnMut(RowId, &Row) -> bool) {
        let before = self.rows.len();
        self.rows.retain(|id, row| !doomed(*id, row));
        let find_dead = |rows: &[RowId], dead: &mut [bool]| {
            rows.iter().zip(dead).for_each(|(id, dead)| *dead = !self.rows.contains_key(id));
        };
        let stats = self.index().vacuum(0.9, find_dead).unwrap();
        let counts = (stats.removed as usize, stats.remaining as usize);
        assert_eq!(counts, (before - self.rows.len(), self.rows.len()));
    }

    /// What the index finds, in the order of the rows.
    pub fn search(&self, part: Part, ranges: &[Interval]) -> Vec<(RowId, Row)> {
        let (mut found, mut hits) = (Vec::new(), Hits::with_values());
        let collect = |hits: &Hits| {
            found.extend(hits.rows.iter().enumerate().map(|(i, hit)| {
                let key = (part == Part::Keyed).then(|| hits.key(i).to_vec());
                (hit.row, (key, hits.payload(i).to_vec()))
            }));
        };
        let tree = self.index().tree(part).unwrap();
        tree.for_each(&mut Search::default(), &ranges.into(), &mut hits, collect).unwrap();
        found.sort();
        found
    }

    pub fn assert_finds(&self, part: Part, ranges: &[Interval], context: &str) {
        let matches = |row: &Row| match &row.0 {
            None => part == Part::Keyless,
            Some(key) => part == Part::Keyed && inside(key, ranges),
        };
        let rows = self.rows.iter().filter(|(_, row)| matches(row));
        let expected: Vec<_> = rows.map(|(id, row)| (*id, row.clone())).collect();
        let found = self.search(part, ranges);
        assert!(found == expected, "{context}: {} rows for {}", found.len(), expected.len());
    }

    /// Checks that a best-first search gives the rows in `ranges`, in the order of their distance
    /// from `target` on the first coordinate.
    pub fn assert_orders(&self, ranges: &[Interval], target: f64, context: &str) {
        let terms = vec![Term { lo: 0, hi: 0, min: target, max: target }];
        let (tree, mut nearest, mut found) = (self.keyed(), Nearest::default(), Vec::new());
        nearest.start(
            &tree,
            &ranges.into(),
            &Metric { norm: Norm::Taxicab, terms, ..Metric::default() },
        );
        let mut last = 0.0;
        while nearest.least().is_some() {
            if let Some(next) =
                nearest.step(&tree, Some(&mut |row: RowId| row.offset < 50)).unwrap()
            {
                let distance = (to_float(nearest.key[0]) - target).abs().min(f64::MAX);
                assert!(next.least == sort_code(distance) && distance >= last, "{context}");
                assert_eq!(next.all_visible, next.hit.row.offset < 50, "{context}");
                found.push((next.hit.row, (Some(nearest.key.clone()), nearest.payload.clone())));
                last = distance;
            }
        }
        found.sort();
        assert!(found == self.search(Part::Keyed, ranges), "{context}");
    }

    pub fn assert_sound(&self, context: &str) {
        assert_eq!(self.index().verify().unwrap(), [], "{context}");
    }

    /// Pages that a search reads.
    pub fn cost(&self, ranges: &[Interval]) -> u64 {
        let before = self.store.reads();
        self.keyed()
            .for_each(&mut Search::default(), &ranges.into(), &mut Hits::default(), |_| ())
            .unwrap();
        self.store.reads() - before
    }
}

pub fn inside(key: &[Coord], ranges: &[Interval]) -> bool {
    key.iter().zip(ranges).all(|(&code, range)| range.contains(Interval::point(code)))
}

pub fn exactly(key: &[Coord]) -> Vec<Interval> {
    key.iter().map(|&code| Interval::point(code)).collect()
}

/// A query whose edges are those of two keys, with some of them left open.
pub fn window(rng: &mut Rng, a: &[Coord], b: &[Coord]) -> Vec<Interval> {
    let range = |(&a, &b): (&Coord, &Coord)| match rng.u8(..8) {
        0 => Interval::ALL,
        1 => Interval { lo: a, hi: Coord::MAX },
        2 => Interval { lo: Coord::MIN, hi: a },
        _ => Interval { lo: a.min(b), hi: a.max(b) },
    };
    a.iter().zip(b).map(range).collect()
}
