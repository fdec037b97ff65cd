//! The eR-tree's ellipsoids: they spare leaves, and rounding hides no row.

use fastrand::Rng;
use nirtree_geometry::coord::from_float;
use nirtree_geometry::{Form, Interval};
use nirtree_pages::{MemoryStore, Method};
use nirtree_trees::{Hits, Part, Search, Shortcuts};

use crate::model::{Model, column, exactly};

fn model(page_size: usize, points: &[Vec<f64>], built: bool) -> Model {
    let column = column(Form::Point, points[0].len() as u8);
    let mut model = Model::new(MemoryStore::new(page_size), Method::Er, column, false);
    let key = |point: &Vec<f64>| point.iter().map(|&value| from_float(value)).collect();
    let rows = points.iter().map(|point| (Some(key(point)), Vec::new()));
    if built {
        model.load(rows, 0.9, usize::MAX)
    } else {
        rows.for_each(|row| model.insert(row))
    }
    model
}

/// The pages that a search reads, and the rows that it finds.
fn search(model: &Model, ranges: &[Interval], ignore_ellipsoids: bool) -> (u64, usize) {
    let (before, mut rows, mut search) = (model.store.reads(), 0, Search::default());
    search.ignore_ellipsoids = ignore_ellipsoids;
    let count = |hits: &Hits| rows += hits.rows.len();
    model.keyed().for_each(&mut search, &ranges.into(), &mut Hits::default(), count).unwrap();
    (model.store.reads() - before, rows)
}

/// Each leaf has keys on the very surface of its ellipsoid.
#[test]
fn every_key_is_found_at_any_scale_and_however_flat_its_cluster() {
    let mut rng = Rng::with_seed(1);
    let places =
        [(0.0, 1.0), (1e15, 64.0), (-1e9, 1e-3), (0.0, 1e-36), (0.0, 1e44), (1e-310, 1e-310)];
    for (origin, size) in places.into_iter().chain([(0.0, 1e300)]) {
        for (dims, rank) in [(2, 1), (2, 2), (3, 2), (5, 1), (5, 5), (16, 3), (16, 16)] {
            let mut draw = |count| (0..count).map(|_| rng.f64() - 0.5).collect::<Vec<_>>();
            let basis: Vec<Vec<f64>> = (0..dims).map(|_| draw(rank)).collect();
            let point = |along: Vec<f64>| {
                let mix = |row: &Vec<f64>| row.iter().zip(&along).map(|(a, b)| a * b).sum::<f64>();
                basis.iter().map(|row| origin + size * mix(row)).collect()
            };
            let points: Vec<Vec<f64>> = (0..600).map(|_| point(draw(rank))).collect();
            for built in [true, false] {
                let context = format!("{dims}-D of rank {rank}, {size} at {origin}, built {built}");
                let model = model(512 * dims, &points, built);
                model.assert_sound(&context);
                for key in model.rows.values().filter_map(|row| row.0.as_ref()) {
                    // The key alone, and at the corner of an orthant.
                    let side = |&code| match rng.bool() {
                        true => Interval { lo: code, ..Interval::ALL },
                        false => Interval { hi: code, ..Interval::ALL },
                    };
                    for ranges in [exactly(key), key.iter().map(side).collect()] {
                        let [with, without] = [false, true].map(|it| search(&model, &ranges, it).1);
                        assert!(with == without && with > 0, "{context}: {key:?}");
                    }
                }
            }
        }
    }
}

fn diagonal(count: usize) -> Vec<Vec<f64>> {
    let mut rng = Rng::with_seed(2);
    (0..count).map(|_| rng.f64()).map(|at| vec![at, at, 1.0 - at]).collect()
}

/// The pages that windows beside the diagonal read below the root: with ellipsoids, and without.
fn leaves_beside_the_diagonal(model: &Model) -> [u64; 2] {
    assert_eq!(model.keyed().stats().unwrap().len(), 2);
    let window = |step: u32| {
        let at = f64::from(step) / 100.0;
        [at, at + 0.004, 1.0 - at].map(|lo| Interval::between(lo, lo + 0.001))
    };
    [false, true].map(|ignore| (0..100).map(|n| search(model, &window(n), ignore).0 - 1).sum())
}

#[test]
fn a_window_beside_a_slanted_cluster_reads_no_leaf_whatever_made_the_leaves() {
    for built in [true, false] {
        let mut model = model(8192, &diagonal(6000), built);
        // All rows, then tightened leaves, then merged ones.
        for kept in [1.0, 0.9, 0.3] {
            let mut rng = Rng::with_seed(model.rows.len() as u64);
            model.delete(|_, _| rng.f64() > kept);
            let [with, without] = leaves_beside_the_diagonal(&model);
            assert!(with == 0 && without > 70, "built {built}, {kept}: {with} of {without}");
        }
    }
}

#[test]
fn vacuum_restores_the_ellipsoids_that_outliers_spoiled() {
    let mut model = model(8192, &diagonal(6000), true);
    let last = *model.rows.keys().last().unwrap();
    for step in 0..20 {
        let at = f64::from(step) / 20.0;
        let outlier = [f64::NAN, f64::INFINITY, at + 0.01, at + 0.01][step as usize % 4];
        let key = [at, outlier, 1.0 - at].map(from_float);
        model.insert((Some(key.into()), Vec::new()));
        model.assert_finds(Part::Keyed, &exactly(&key), "outlier");
    }
    model.assert_sound("outliers");
    assert!(leaves_beside_the_diagonal(&model)[0] > 0);
    model.delete(|id, _| id > last);
    assert_eq!(leaves_beside_the_diagonal(&model)[0], 0);
}

/// A writer's copy of the parent stands for any insert that read it before the vacuum.
#[test]
fn an_insert_notices_that_an_ellipsoid_has_shrunk_though_its_box_has_not() {
    let (mut model, mut shortcuts) = (model(8192, &diagonal(6000), true), Shortcuts::new(1));
    let (last, key) = (*model.rows.keys().last().unwrap(), [0.3, 0.301, 0.7].map(from_float));
    let boxes = |model: &Model| {
        let mut regions = Vec::new();
        model.keyed().regions(|region| regions.push(region)).unwrap();
        regions
    };
    let before = boxes(&model);
    for _ in 0..2 {
        // The first swells the ellipsoid, and the second copies the parent.
        (0..2).for_each(|_| model.insert_by(&mut shortcuts, (Some(key.into()), Vec::new())));
        model.assert_finds(Part::Keyed, &exactly(&key), "beside the line");
        model.delete(|id, _| id > last);
        assert!(boxes(&model) == before);
    }
}
