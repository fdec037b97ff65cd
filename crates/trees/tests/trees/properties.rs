//! Random histories: the invariant holds after each operation, and searches agree with a list.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use fastrand::Rng;
use nirtree_geometry::{Column, Coord, Ellipsoid, Form};
use nirtree_pages::{Description, Header, MemoryStore, MemoryWrite, Method, Store};
use nirtree_trees::{IndexLayout, Part, Region};

use crate::data::{Data, Keys};
use crate::model::{METHODS, Model, Row, column, exactly, window};

/// The smallest page in which an inner node has about ten rectangles.
fn small_page(method: Method, column: Column) -> usize {
    let axes = if method == Method::Nir { column.coords() } else { column.dims.into() };
    let ellipsoid = if method == Method::Er { 4 * Ellipsoid::words(axes) } else { 0 };
    (88 + 8 * axes + 10 * (16 * axes + 8 + ellipsoid)).next_multiple_of(256)
}

struct History {
    model: Model,
    keys: Keys,
    rng: Rng,
    max_payload: usize,
    context: String,
    /// The highest level of a page that was flagged for a downward split.
    highest_cut: Arc<AtomicU32>,
}

impl History {
    fn new(method: Method, column: Column, data: Data, payloads: bool, seed: u64) -> Self {
        let highest_cut = Arc::new(AtomicU32::new(0));
        let seen = highest_cut.clone();
        let watch = move |pages: &[&MemoryWrite]| {
            let cut = pages
                .iter()
                .filter_map(|page| Header::of(*page).ok())
                .filter(|h| h.cut().is_some());
            cut.for_each(|header| _ = seen.fetch_max(header.level.into(), Relaxed));
        };
        let page_size = (small_page(method, column) * if payloads { 4 } else { 1 }).min(32_768);
        let model =
            Model::new(MemoryStore::new(page_size).observed(watch), method, column, payloads);
        let max_payload = model.index_layout.layout(Part::Keyed).unwrap().max_payload();
        let context = format!("{method:?}, {column:?}, {data:?}, payloads {payloads}, seed {seed}");
        let (keys, rng) = (Keys::new(data, column, seed), Rng::with_seed(seed));
        Self { model, keys, rng, max_payload, context, highest_cut }
    }

    fn row(&mut self) -> Row {
        let size = if self.rng.u8(..20) == 0 { self.max_payload } else { self.max_payload / 16 };
        let payload = vec![self.rng.u8(..); self.rng.usize(..=size)];
        ((self.rng.u8(..25) > 0).then(|| self.keys.next()), payload)
    }

    fn load(&mut self, rows: usize, memory: usize) {
        let rows: Vec<Row> = (0..rows).map(|_| self.row()).collect();
        let fill = [0.3, 0.9, 1.0][self.rng.usize(..3)];
        self.model.load(rows.into_iter(), fill, memory);
        self.check();
    }

    /// Inserts, and now and then deletes and vacuums. Verifies after every `stride` operations.
    fn run(&mut self, operations: usize, stride: usize) {
        for step in 1..=operations {
            if self.rng.usize(..operations) < 3 {
                self.delete();
                self.check();
            }
            let row = self.row();
            self.model.insert(row);
            if step % stride == 0 {
                self.model.assert_sound(&self.context);
            }
        }
        self.check();
    }

    fn delete(&mut self) {
        let (rng, pivot) = (&mut self.rng, self.keys.next()[0]);
        let (way, share) = (rng.u8(..4), rng.f64());
        self.model.delete(|_, (key, _)| match way {
            0 => key.as_ref().is_none_or(|key| key[0] < pivot),
            1 => rng.f64() < 0.9,
            _ => rng.f64() < share / 2.0,
        });
    }

    fn check(&mut self) {
        let (model, context) = (&self.model, &self.context);
        model.assert_sound(context);
        model.assert_finds(Part::Keyless, &[], context);
        model.assert_finds(Part::Keyed, &[], context);
        let keys: Vec<&Vec<Coord>> = model.rows.values().filter_map(|row| row.0.as_ref()).collect();
        for _ in 0..keys.len().min(10) {
            let [a, b] = [(); 2].map(|()| keys[self.rng.usize(..keys.len())]);
            model.assert_finds(Part::Keyed, &exactly(a), context);
            let window = window(&mut self.rng, a, b);
            model.assert_finds(Part::Keyed, &window, context);
            model.assert_orders(&window, self.rng.f64(), context);
        }
    }

    fn regions(&self) -> Vec<Region> {
        let mut regions = Vec::new();
        self.model.keyed().regions(|region| regions.push(region)).unwrap();
        regions
    }
}

#[test]
fn the_invariant_holds_after_each_operation() {
    for (method, data) in
        METHODS.into_iter().flat_map(|method| Data::ALL.map(|data| (method, data)))
    {
        for seed in u64::from(method == Method::Er)..2 {
            let mut history = History::new(method, column(Form::Point, 2), data, false, seed);
            history.load(seed as usize * 300, usize::MAX);
            history.run(1200, 1);
        }
    }
}

#[test]
fn searches_agree_with_a_list_in_every_dimension() {
    let points = [1, 2, 3, 5, 9, 16, 26, 32].map(|dims| column(Form::Point, dims));
    let boxes = [1, 2, 3, 8, 32].map(|dims| column(Form::Box, dims));
    for (seed, column) in (0..).zip(points.into_iter().chain(boxes)) {
        let holds = |&m: &Method| {
            column.coords() <= IndexLayout::max_coords(m) && IndexLayout::takes(m, &[column])
        };
        for method in METHODS.into_iter().filter(holds) {
            for (variant, data) in (seed..).zip(Data::ALL) {
                let mut history = History::new(method, column, data, variant % 3 == 0, variant);
                history.load(variant as usize % 2 * 700, usize::MAX);
                history.run(1500, 250);
            }
        }
    }
}

#[test]
fn a_load_that_spills_gives_a_sound_tree() {
    for (seed, data) in (0..).zip(Data::ALL) {
        for method in METHODS {
            let form = if seed % 2 == 0 || method == Method::Er { Form::Point } else { Form::Box };
            let mut history = History::new(method, column(form, 2), data, seed % 3 == 0, seed);
            history.load(12_000, [20_000, 200_000][seed as usize % 2]);
            history.run(200, 100);
        }
    }
}

/// Definition 16 as the thesis states it, on the reported regions and without the verifier.
#[test]
fn a_grown_nir_tree_has_polygons_that_share_no_volume() {
    for (seed, data) in (0..).zip([Data::Uniform, Data::Clustered, Data::Drawn, Data::Spiral]) {
        let mut history = History::new(Method::Nir, column(Form::Point, 2), data, false, seed);
        for _ in 0..20_000 {
            let row = history.row();
            history.model.insert(row);
        }
        history.check();
        let (regions, context) = (history.regions(), &history.context);
        let top = regions.iter().map(|region| region.level).max().unwrap();
        for (index, a) in regions.iter().enumerate() {
            let meets = |b: &Region| (0..2).all(|i| a.lo[i].max(b.lo[i]) < a.hi[i].min(b.hi[i]));
            let holds = |b: &Region| (0..2).all(|i| b.lo[i] <= a.lo[i] && a.hi[i] <= b.hi[i]);
            assert!(!regions[..index].iter().any(|b| b.level == a.level && meets(b)), "{context}");
            assert!(
                a.level == top || regions.iter().any(|b| b.node == a.parent && holds(b)),
                "{context}"
            );
        }
        let stats = history.model.keyed().stats().unwrap();
        assert!(stats.len() >= 4, "{context}: the tree is not tall");
        assert!(stats[0].rects_per_region.unwrap() > 1.0, "{context}: nothing was fragmented");
        assert!(history.highest_cut.load(Relaxed) >= 2, "{context}: no split went two levels down");
    }
}

#[test]
fn deleting_everything_leaves_one_page_and_frees_the_rest() {
    for method in METHODS {
        let mut history = History::new(method, column(Form::Point, 2), Data::Uniform, false, 7);
        history.load(5000, usize::MAX);
        let pages = history.model.store.block_count();
        history.model.delete(|_, _| true);
        history.check();
        assert_eq!(history.model.cost(&[]), 1);
        history.run(1000, 100);
        assert_eq!(history.model.store.block_count(), pages);
    }
}

#[test]
fn the_first_key_settles_the_dimensions() {
    let describe = |dims| Description::new(Method::Nir, vec![column(Form::Point, dims)], false);
    let mut model = Model::new(MemoryStore::new(1024), Method::Nir, column(Form::Point, 0), false);
    (0..500).for_each(|_| model.insert((None, Vec::new())));
    model.assert_sound("unsettled");
    for dims in [3, 2] {
        IndexLayout::new(1024, &describe(dims))
            .unwrap()
            .settle(&model.store, &describe(dims))
            .unwrap();
    }
    let (index_layout, description) = IndexLayout::read(&model.store).unwrap();
    assert_eq!(description, describe(3));
    model.index_layout = index_layout;
    model.insert((Some(vec![1, 2, 3]), Vec::new()));
    model.assert_sound("settled");
    model.assert_finds(Part::Keyed, &[], "settled");
    model.assert_finds(Part::Keyless, &[], "settled");
}
