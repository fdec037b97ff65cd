//! Scans of one leaf's worth of 2-D points, in each layout and with each kernel.

use fastrand::Rng;
use nirtree_kernels::{Columns, Kernel, MAX_ROWS, Test, ones, prefetch};
use nirtree_reproduce::race::{Way, race};
use nirtree_reproduce::report::{header, row};

use crate::ROUNDS;

/// About what a build puts in a leaf, and as many leaves as two million rows take.
const ROWS: usize = 320;
const NODES: usize = 6250;
const QUERIES: usize = 100_000;
const SIDE: i64 = 1 << 30;

type Point = [i64; 2];
/// The range on each axis.
type Window = [[i64; 2]; 2];

#[derive(Clone, Copy)]
enum Scan {
    /// Fossum's full-node scan: every test on whole columns.
    Full,
    /// His pruning scan: the same, less the tests that the node's box settles.
    Pruning,
    /// Chunks of so many rows, skipped and pruned by their own boxes.
    Chunks(usize),
}

/// Every node in one layout: the boxes of its chunks as four columns, then each chunk's two.
struct Nodes {
    scan: Scan,
    chunk: usize,
    words: Vec<i64>,
}

/// Orders points so that each run of `chunk` is compact.
fn arrange(points: &mut [Point], chunk: usize, axis: usize) {
    let middle = points.len() / chunk / 2 * chunk;
    if middle > 0 {
        points.select_nth_unstable_by_key(middle, |point| point[axis]);
        let (left, right) = points.split_at_mut(middle);
        arrange(left, chunk, 1 - axis);
        arrange(right, chunk, 1 - axis);
    }
}

impl Nodes {
    fn new(scan: Scan, points: &[Point]) -> Self {
        let chunk = if let Scan::Chunks(rows) = scan { rows } else { ROWS };
        let mut words = Vec::new();
        for node in points.to_vec().chunks_mut(ROWS) {
            arrange(node, chunk, 0);
            for axis in 0..2 {
                for end in [i64::min, i64::max] {
                    words.extend(
                        node.chunks(chunk)
                            .filter_map(|run| run.iter().map(|p| p[axis]).reduce(end)),
                    );
                }
            }
            for run in node.chunks(chunk) {
                words.extend((0..2).flat_map(|axis| run.iter().map(move |point| point[axis])));
            }
        }
        Self { scan, chunk, words }
    }

    fn count(&self, kernel: Kernel, node: usize, window: &Window) -> usize {
        let (chunks, size) = (ROWS / self.chunk, self.words.len() / NODES);
        let (boxes, keys) = self.words[node * size..][..size].split_at(4 * chunks);
        let boxes = Columns::new(boxes, chunks, chunks);
        let test = |axis: usize, at_least, at_most| Test {
            at_least,
            at_most,
            min: window[axis][0],
            max: window[axis][1],
        };
        let touched = kernel.select(boxes, &[test(0, 1, 0), test(1, 3, 2)], 3);
        let keys_of = |index: usize| &keys[2 * index * self.chunk..][..2 * self.chunk];
        ones(touched).for_each(|index| prefetch(keys_of(index)));
        let scan_chunk = |index: usize| {
            let is_open = |axis: usize| {
                let [lo, hi] = [0, 1].map(|end| boxes.column(2 * axis + end)[index]);
                matches!(self.scan, Scan::Full) || lo < window[axis][0] || hi > window[axis][1]
            };
            let active = u64::from(is_open(0)) | u64::from(is_open(1)) << 1;
            let runs = (0..self.chunk).step_by(MAX_ROWS);
            runs.map(|first| {
                Columns::new(&keys_of(index)[first..], self.chunk, MAX_ROWS.min(self.chunk - first))
            })
            .map(|run| {
                kernel.select(run, &[test(0, 0, 0), test(1, 1, 1)], active).count_ones() as usize
            })
            .sum::<usize>()
        };
        ones(touched).map(scan_chunk).sum()
    }
}

pub fn report() {
    let rng = &mut Rng::with_seed(1);
    let points: Vec<Point> =
        (0..ROWS * NODES).map(|_| [(); 2].map(|()| rng.i64(0..SIDE))).collect();
    let scans = [Scan::Full, Scan::Pruning, Scan::Chunks(16), Scan::Chunks(32), Scan::Chunks(64)];
    let layouts = scans.map(|scan| Nodes::new(scan, &points));
    println!("Nanoseconds to scan one of {NODES} nodes of {ROWS} points\n");
    let titles =
        ["Query", "Kernel", "Full node", "Pruning", "Chunks of 16", "Chunks of 32", "Chunks of 64"];
    header(&titles);
    for (title, reach) in [
        ("A point", 0),
        ("A window half as wide", SIDE / 4),
        ("A window 1.5 times as wide", SIDE / 4 * 3),
    ] {
        let query = |index: usize| (index / ROWS, points[index].map(|at| [at - reach, at + reach]));
        let queries: Vec<(usize, Window)> =
            (0..QUERIES).map(|_| query(rng.usize(..points.len()))).collect();
        for kernel in Kernel::available() {
            let queries = &queries;
            let mut ways = layouts.each_ref().map(|nodes| -> Way<'_> {
                Box::new(move || {
                    queries.iter().map(|(node, window)| nodes.count(kernel, *node, window)).sum()
                })
            });
            let times = race(ROUNDS, &mut ways)
                .into_iter()
                .map(|seconds| format!("{:.0}", seconds * 1e9 / QUERIES as f64));
            row([title.to_owned(), format!("{:?}", kernel.isa())].into_iter().chain(times));
        }
    }
}
