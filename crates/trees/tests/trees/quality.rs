//! The shape of trees with full-sized pages, counted in pages.

use nirtree_geometry::coord::{from_float, to_float};
use nirtree_geometry::{Form, Interval};
use nirtree_pages::{MemoryStore, Method, Store};
use nirtree_trees::{Hits, Query, Search};

use crate::data::{Data, Keys};
use crate::model::{METHODS, Model, Row, column, exactly};

fn model(method: Method, dims: u8) -> Model {
    Model::new(MemoryStore::new(8192), method, column(Form::Point, dims), false)
}

fn rows(data: Data, dims: u8, seed: u64) -> impl Iterator<Item = Row> {
    let mut keys = Keys::new(data, column(Form::Point, dims), seed);
    std::iter::repeat_with(move || (Some(keys.next()), Vec::new()))
}

/// The mean pages that a query around each of some stored keys reads.
fn mean_cost(model: &Model, query: impl Fn(&[i64]) -> Vec<Interval>) -> f64 {
    let keys = model.rows.values().step_by(model.rows.len() / 200).filter_map(|row| row.0.as_ref());
    let costs: Vec<u64> = keys.map(|key| model.cost(&query(key))).collect();
    costs.iter().sum::<u64>() as f64 / costs.len() as f64
}

#[test]
fn a_grown_tree_is_short_and_well_filled_whatever_the_order() {
    let distinct =
        Data::ALL.into_iter().filter(|data| ![Data::Grid, Data::Duplicates].contains(data));
    for (data, method) in distinct.flat_map(|data| METHODS.map(|method| (data, method))) {
        let sizes = [(2, 100_000), (3, 60_000), (9, 20_000), (16, 15_000)];
        for &(dims, count) in if method == Method::Er { &sizes[2..3] } else { &sizes } {
            let mut model = model(method, dims);
            rows(data, dims, 1).take(count).for_each(|row| model.insert(row));
            let (levels, context) =
                (model.keyed().stats().unwrap(), format!("{data:?} {method:?} {dims}"));
            assert!(levels.len() <= 4 && levels[0].fill > 0.4, "{context}: {levels:?}");
            let extra = mean_cost(&model, exactly) - levels.len() as f64;
            let allowed = match (method, data, dims) {
                (Method::Nir, ..) => 0.0,
                // Boxes that reach out to extremes overlap: from 0.5 to 6.4 pages, by the seed.
                (_, Data::Extremes, 16) => 6.5,
                _ => 1.5,
            };
            assert!(extra <= allowed, "{context}: a lookup reads {extra} pages off its path");
        }
    }
}

/// An uneven first cut stays in the tree, and leaves the root no split that is free of overlap.
#[test]
fn the_first_leaf_of_uniform_points_splits_near_its_middle() {
    for (seed, method) in (0..4).flat_map(|seed| METHODS.map(|method| (seed, method))) {
        let mut model = model(method, 2);
        rows(Data::Uniform, 2, seed).take(400).for_each(|row| model.insert(row));
        let (mut sizes, tree) = (Vec::new(), model.keyed());
        let note = |hits: &Hits| sizes.push(hits.rows.len());
        tree.for_each(&mut Search::default(), &Query::default(), &mut Hits::default(), note)
            .unwrap();
        assert!(
            sizes.iter().all(|size| (120..=280).contains(size)),
            "{method:?} {seed}: {sizes:?}"
        );
    }
}

#[test]
fn duplicates_fill_their_pages_and_do_not_slow_their_neighbour() {
    let key = |x: f64| (Some(vec![from_float(x), from_float(1.0)]), Vec::new());
    for (method, built) in METHODS.into_iter().flat_map(|method| [(method, true), (method, false)])
    {
        let mut model = model(method, 2);
        let duplicates = std::iter::repeat_n(key(1.0), 200_000);
        if built {
            model.load(duplicates, 0.9, usize::MAX)
        } else {
            duplicates.for_each(|row| model.insert(row))
        }
        model.insert(key(1.000001));
        model.assert_sound("duplicates");
        assert!(model.keyed().stats().unwrap()[0].fill > 0.85, "{method:?}, built {built}");
        assert_eq!(model.cost(&exactly(&key(1.000001).0.unwrap())), 3, "{method:?}, built {built}");
    }
}

/// Replaces rows for fifteen rounds, and compares the tree with one built from the last rows.
fn assert_levels_off(context: &str, batch: usize, row: impl Fn(usize, Row) -> Row) {
    const LIVE: usize = 40_000;
    for method in METHODS {
        let mut source = rows(Data::Uniform, 2, 2).enumerate().map(|(n, uniform)| row(n, uniform));
        let (mut churned, mut fresh) = (model(method, 2), model(method, 2));
        churned.load(source.by_ref().take(LIVE), 0.9, usize::MAX);
        for _ in 0..15 {
            source.by_ref().take(batch).for_each(|row| churned.insert(row));
            let oldest_kept = *churned.rows.keys().nth(batch).unwrap();
            churned.delete(|id, _| id < oldest_kept);
        }
        churned.assert_sound(context);
        fresh.load(churned.rows.values().cloned(), 0.9, usize::MAX);
        let size = f64::from(churned.store.block_count()) / f64::from(fresh.store.block_count());
        println!("{context}, {method:?}: {size:.2} times the size");
        assert!(size <= 2.6, "{context}, {method:?}: {size} times the size");
        for half in [0.025, 0.08] {
            let side =
                |&code: &i64| Interval::between(to_float(code) - half, to_float(code) + half);
            let window = |key: &[i64]| key.iter().map(side).collect();
            let pages = mean_cost(&churned, window) / mean_cost(&fresh, window);
            assert!(pages <= 2.0, "{context}, {method:?}: {pages} times the pages");
        }
    }
}

fn shifted((key, payload): Row, by: f64) -> Row {
    (key.map(|key| vec![from_float(to_float(key[0]) + by), key[1]]), payload)
}

#[test]
fn the_size_levels_off_when_every_row_moves_again_and_again() {
    assert_levels_off("at random", 40_000, |_, row| row);
}

#[test]
fn the_size_levels_off_when_rows_move_in_spatial_order() {
    assert_levels_off("in spatial order", 40_000, |n, (key, payload)| {
        (key.map(|key| vec![from_float((n % 40_000) as f64 / 40_000.0), key[1]]), payload)
    });
}

/// The old rows are compacted, but the new sit in pages that splits made, about two thirds full.
#[test]
fn the_size_levels_off_when_every_row_moves_to_a_new_area() {
    assert_levels_off("new area", 40_000, |n, row| shifted(row, (n / 40_000) as f64 * 3.0));
}

/// Most leaves then lose half their entries each round, and have to pair up again.
#[test]
fn the_size_levels_off_when_the_area_shifts_under_rows_that_all_move() {
    assert_levels_off("shifting", 40_000, |n, row| shifted(row, (n / 40_000) as f64 * 0.1));
}

#[test]
fn only_a_vacuum_that_removes_much_compacts_the_other_leaves() {
    for method in METHODS {
        let mut model = model(method, 2);
        rows(Data::Uniform, 2, 3).take(60_000).for_each(|row| model.insert(row));
        let mut fill_after_cut = |x: f64| {
            model.delete(|_, row| to_float(row.0.as_ref().unwrap()[0]) < x);
            model.assert_sound("compacting");
            model.keyed().stats().unwrap()[0].fill
        };
        let [grown, little, much, none] = [0.0, 0.05, 0.5, 0.5].map(&mut fill_after_cut);
        let context = format!("{method:?}: {grown}, {little}, {much}, {none}");
        assert!(little < grown + 0.02 && much > grown + 0.08 && none < much + 0.02, "{context}");
    }
}

#[test]
fn the_size_levels_off_under_a_moving_window() {
    assert_levels_off("in place", 8_000, |_, row| row);
    assert_levels_off("in batches", 8_000, |n, row| shifted(row, (n / 8_000) as f64 * 0.2));
    assert_levels_off("in order", 20_000, |n, (key, payload)| {
        (key.map(|key| vec![from_float(n as f64 / 40_000.0), key[1]]), payload)
    });
}
