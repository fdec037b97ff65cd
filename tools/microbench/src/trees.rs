//! The trees on the in-memory store, beside the `rstar` and `geo-index` crates.

use fastrand::Rng;
use geo_index::rtree::sort::HilbertSort;
use geo_index::rtree::{RTree as PackedTree, RTreeBuilder, RTreeIndex};
use nirtree_geometry::Form;
use nirtree_geometry::coord::from_float;
use nirtree_pages::Method;
use nirtree_reproduce::data::{Boxes, Corners};
use nirtree_reproduce::race::{Way, race};
use nirtree_reproduce::report::{header, row};
use nirtree_reproduce::shipped::{Shipped, row_of};
use nirtree_reproduce::tree::Tree;
use nirtree_trees::{Loader, MemorySpool};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use crate::ROUNDS;

const ROWS: usize = 2_000_000;
const INSERTS: usize = 200_000;
const QUERIES: usize = 50_000;
const PAGE_SIZE: usize = 8192;
const METHODS: [Method; 2] = [Method::Nir, Method::RrStar];

type Point = [f64; 2];

fn empty(method: Method) -> Shipped {
    Shipped::on_pages(method, &Boxes::new(Form::Point, 2), PAGE_SIZE)
}

fn built(method: Method, points: &[Point]) -> nirtree_pages::Result<Shipped> {
    let (ours, mut loader) = (empty(method), Loader::new(&MemorySpool, 0.9, usize::MAX));
    let index = ours.index();
    for (point, id) in points.iter().zip(0..) {
        loader.push(&index, Some(&point.map(from_float)), row_of(id), &[])?;
    }
    loader.finish(&index, &mut |_| ())?;
    Ok(ours)
}

fn grown(method: Method, points: &[Point]) -> Shipped {
    let mut ours = empty(method);
    points.iter().zip(0..).for_each(|(at, id)| ours.insert(Corners { lo: at, hi: at }, id));
    ours
}

fn count(ours: &mut Shipped, windows: &[[Point; 2]]) -> usize {
    let mut count = 0;
    for [lo, hi] in windows {
        ours.for_each(Corners { lo, hi }, |hits| count += hits.rows.len());
    }
    count
}

fn with_ids(points: &[Point]) -> impl Iterator<Item = GeomWithData<Point, u32>> {
    points.iter().zip(0..).map(|(point, id)| GeomWithData::new(*point, id))
}

fn packed(points: &[Point]) -> PackedTree<f64> {
    let mut builder = RTreeBuilder::new(points.len() as u32);
    points.iter().for_each(|&[x, y]| _ = builder.add(x, y, x, y));
    builder.finish::<HilbertSort>()
}

/// Prints microseconds for each of `count` things. `geo-index` is missing where it has no way.
fn line(title: &str, count: usize, mut ways: Vec<Way<'_>>) {
    let times = race(ROUNDS, &mut ways)
        .into_iter()
        .map(|seconds| format!("{:.2}", seconds * 1e6 / count as f64));
    row([title.to_owned()].into_iter().chain(times).chain(["–".to_owned()]).take(5));
}

/// Keeps a tree from being optimised away. Builds have no count to compare.
fn finished<T>(tree: T) -> usize {
    drop(std::hint::black_box(tree));
    0
}

pub fn report() {
    let rng = &mut Rng::with_seed(1);
    let points: &[Point] = &(0..ROWS).map(|_| [rng.f64(), rng.f64()]).collect::<Vec<_>>();
    println!("Microseconds on {ROWS} uniform points in memory\n");
    header(&["Measure", "NIR-Tree", "RR*-Tree", "rstar", "geo-index"]);

    let build = |method| built(method, points).expect("memory does not fail");
    let mut ways: Vec<Way<'_>> =
        METHODS.map(|method| Box::new(move || finished(build(method))) as Way<'_>).into();
    ways.push(Box::new(|| finished(RTree::bulk_load(with_ids(points).collect()))));
    ways.push(Box::new(|| finished(packed(points))));
    line("Build, a row", ROWS, ways);

    let few = &points[..INSERTS];
    let grow = |method| finished(grown(method, few));
    let mut ways: Vec<Way<'_>> =
        METHODS.map(|method| Box::new(move || grow(method)) as Way<'_>).into();
    ways.push(Box::new(|| {
        let mut tree = RTree::new();
        with_ids(few).for_each(|point| tree.insert(point));
        finished(tree)
    }));
    line(&format!("Insert, a row of {INSERTS}"), INSERTS, ways);

    let (mut ours, rstar, packed) =
        (METHODS.map(build), RTree::bulk_load(with_ids(points).collect()), packed(points));
    for (title, rows) in
        [("Lookup", 0.0), ("Window of 100 rows", 100.0), ("Window of 1,000 rows", 1000.0)]
    {
        let side = (rows / ROWS as f64).sqrt();
        let windows: &[[Point; 2]] =
            &points[..QUERIES].iter().map(|&p| [p, p.map(|at| at + side)]).collect::<Vec<_>>();
        let mut ways: Vec<Way<'_>> =
            ours.each_mut().map(|ours| Box::new(move || count(ours, windows)) as Way<'_>).into();
        ways.push(Box::new(|| {
            windows
                .iter()
                .map(|&[lo, hi]| rstar.locate_in_envelope(&AABB::from_corners(lo, hi)).count())
                .sum()
        }));
        ways.push(Box::new(|| {
            windows.iter().map(|[lo, hi]| packed.search(lo[0], lo[1], hi[0], hi[1]).len()).sum()
        }));
        line(title, QUERIES, ways);
    }
}
