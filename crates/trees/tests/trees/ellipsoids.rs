//! The eR-tree's ellipsoids: they spare leaves, and rounding hides no row.

use fastrand::Rng;
use nirtree_geometry::coord::from_float;
use nirtree_geometry::{Form, Interval};
use nirtree_pages::{Content, Header, MemoryStore, Method, Node, ROOT, Slots, Store};
use nirtree_trees::{Hits, Part, Search, Shortcuts};

use crate::model::{Model, column, exactly};

fn model(page_size: usize, points: &[Vec<f64>], built: bool) -> Model {
    model_of(Method::Er, page_size, points, built)
}

fn model_of(method: Method, page_size: usize, points: &[Vec<f64>], built: bool) -> Model {
    let column = column(Form::Point, points[0].len() as u8);
    let mut model = Model::new(MemoryStore::new(page_size), method, column, false);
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

/// Thin clusters of 1,000 points in five dimensions, each along a line of its own, in random order.
fn slanted_clusters(count: usize, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut points = Vec::new();
    for _ in 0..count {
        let line: Vec<[f64; 2]> = (0..5).map(|_| [rng.f64(), (rng.f64() - 0.5) / 10.0]).collect();
        for _ in 0..1000 {
            let along = rng.f64();
            let coord = |[start, slope]: &[f64; 2]| start + slope * along + rng.f64() / 1000.0;
            points.push(line.iter().map(coord).collect());
        }
    }
    rng.shuffle(&mut points);
    points
}

/// The least cube about `centre` that holds so many points.
fn cube_about(centre: &[f64], rows: usize, points: &[Vec<f64>]) -> Vec<Interval> {
    let gap =
        |point: &Vec<f64>| point.iter().zip(centre).fold(0.0, |gap, (a, b)| (a - b).abs().max(gap));
    let mut gaps: Vec<f64> = points.iter().map(gap).collect();
    let reach = *gaps.select_nth_unstable_by(rows - 1, f64::total_cmp).1;
    centre.iter().map(|at| Interval::between(at - reach, at + reach)).collect()
}

/// With 10 clusters, one page holds all the leaves' slots only if ellipsoids take none of its room.
#[test]
fn a_build_reads_no_more_pages_than_rrstar_inside_clusters_and_fewer_between_them() {
    for (seed, clusters) in [(1, 10), (2, 35), (3, 60)] {
        let rng = &mut Rng::with_seed(seed);
        let points = slanted_clusters(clusters, rng);
        let models = [Method::Er, Method::RrStar].map(|it| model_of(it, 8192, &points, true));
        let mut between = [0, 0];
        for rows in [3, 50].repeat(50) {
            let anywhere: Vec<f64> = (0..5).map(|_| rng.f64()).collect();
            for (centre, is_inside) in [(rng.choice(&points).unwrap(), true), (&anywhere, false)] {
                let window = cube_about(centre, rows, &points);
                let [ours, theirs] = models.each_ref().map(|model| model.cost(&window));
                assert!(ours <= theirs, "seed {seed}: {ours} pages for {theirs}");
                if !is_inside {
                    between = [between[0] + ours, between[1] + theirs];
                }
            }
        }
        assert!(100 * between[0] < 95 * between[1], "seed {seed}: {between:?}");
    }
}

/// The header and the slots of each parent of leaves.
fn parents(model: &Model) -> Vec<(Header, Slots)> {
    let layout = model.index_layout.layout(Part::Keyed).unwrap();
    let parent = |block| match Node::read(layout, &model.store.read(block).unwrap()) {
        Ok(Node { header, content: Content::Inner(slots), .. }) if header.level == 1 => {
            Some((header, slots))
        }
        _ => None,
    };
    (ROOT..model.store.block_count()).filter_map(parent).collect()
}

#[test]
fn leaves_that_fill_their_boxes_get_no_ellipsoids() {
    let mut rng = Rng::with_seed(4);
    let points: Vec<Vec<f64>> = (0..20_000).map(|_| vec![rng.f64(), rng.f64()]).collect();
    for built in [true, false] {
        let [(_, slots)] = &parents(&model(8192, &points, built))[..] else { panic!("one parent") };
        assert_eq!(slots.ellipsoid_count(), 0, "built {built}");
    }
}

/// Leaves behind ordered inserts never split again, so nothing else would fit theirs anew.
#[test]
fn the_halves_of_a_full_parent_get_ellipsoids_back() {
    let points: Vec<Vec<f64>> = (0..20_000).map(|n| vec![n.into(); 3]).collect();
    let model = model(2048, &points, false);
    let (layout, parents) = (model.index_layout.layout(Part::Keyed).unwrap(), parents(&model));
    assert!(parents.len() > 4);
    for (_, slots) in parents {
        assert_eq!(slots.ellipsoid_count(), layout.ellipsoid_room(slots.0.len()));
    }
    model.assert_sound("ordered");
}

/// A search that skipped the leaf by its ellipsoid has no predicate lock on it. The log is what
/// makes a later insert there conflict with that search.
#[test]
fn a_leaf_that_loses_its_ellipsoid_to_a_siblings_split_is_logged_as_grown() {
    let points = diagonal(1500);
    let (mut model, mut losses) = (model(2048, &points[..200], false), 0);
    for point in &points[200..] {
        let [(_, before)] = &parents(&model)[..] else { break };
        model.insert((Some(point.iter().map(|&value| from_float(value)).collect()), Vec::new()));
        let [(header, after)] = &parents(&model)[..] else { break };
        let lost = before.0.iter().filter(|old| {
            let is_as_before = after.region(old.child).rects == [old.rect.clone()];
            old.ellipsoid.is_some() && after.ellipsoid(old.child).is_none() && is_as_before
        });
        for slot in lost {
            assert!(header.growth().age_of(slot.child).is_some(), "{slot:?}");
            losses += 1;
        }
    }
    assert!(losses > 3, "{losses}");
}
