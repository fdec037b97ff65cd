//! Fossum, *Efficient Spatial Search using Memory Resident R-trees*, chapter 7.
//!
//! The shipped RR*-Tree gives the nodes. Copies of them in the thesis's layouts take its scans.

mod columns;
mod pruned;

use anyhow::Result;
use nirtree_kernels::Kernel;
use nirtree_pages::{Capacity, Method};

use self::columns::ColumnTree;
use self::pruned::Comparisons;
use super::{Scale, seeded};
use crate::data::Boxes;
use crate::data::testbed::Distribution::{self, Absolute, Bit, Uniform};
use crate::race::{Way, race};
use crate::report::{figure, header, row, verdicts};
use crate::rivals::Nodes;
use crate::shipped::Shipped;
use crate::tree::{Tree, count_answers};

/// Table 6.1, less its one real set.
const SETS: [(Distribution, usize); 4] = [(Absolute, 2), (Bit, 2), (Absolute, 3), (Uniform, 3)];
const ANSWERS: [&str; 3] = ["1", "100", "1,000"];

#[derive(Clone, Copy)]
enum Scan {
    /// An array of entries, tested one by one.
    Naive,
    /// Columns, with the scalar kernel.
    Fields,
    /// Columns, with the CPU's best kernel.
    FullNode,
    /// The same, less the tests that a node's box settles.
    Pruning,
    /// The extension's own search, on pages with locks.
    Shipped,
}

impl Scan {
    const ALL: [Self; 5] =
        [Self::Naive, Self::Fields, Self::FullNode, Self::Pruning, Self::Shipped];
    const NAMES: [&str; 5] = ["Naive", "Columns", "SIMD full node", "SIMD pruning", "Shipped"];

    /// Table 7.4: the best *M*.
    fn published_size(self, dims: usize) -> usize {
        let sizes = match self {
            Self::Naive => [35, 33],
            Self::Fields => [69, 37],
            Self::FullNode => [68, 68],
            Self::Pruning | Self::Shipped => [76, 51],
        };
        sizes[dims - 2]
    }

    /// A tree with the node size that is best for it. That of the shipped search fills a server's page.
    fn grow(self, objects: &Boxes) -> Shipped {
        let Self::Shipped = self else { return grow(objects, self.published_size(objects.dims())) };
        let mut tree = Shipped::on_pages(Method::RrStar, objects, 8192);
        tree.insert_all(objects);
        tree
    }

    fn on(self, tree: &Shipped, dims: usize) -> Searcher {
        fn naive<const D: usize>(nodes: Nodes<D>) -> Searcher {
            Box::new(move |all| count_answers(all, |window, found| _ = nodes.search(window, found)))
        }
        let columns = |kernel, prunes| -> Searcher {
            let tree = ColumnTree::copy_of(&tree.plain_nodes());
            Box::new(move |windows| tree.search_all(windows, kernel, prunes))
        };
        match self {
            Self::Naive if dims == 2 => naive(Nodes::<2>::copy_of(&tree.plain_nodes())),
            Self::Naive => naive(Nodes::<3>::copy_of(&tree.plain_nodes())),
            Self::Fields => columns(Kernel::SCALAR, false),
            Self::FullNode => columns(Kernel::best(), false),
            Self::Pruning => columns(Kernel::best(), true),
            Self::Shipped => {
                let mut tree = tree.clone();
                tree.keep_inner_pages();
                Box::new(move |windows| tree.search_all(windows))
            }
        }
    }
}

/// Searches each window, and gives the number of answers in all.
type Searcher = Box<dyn FnMut(&Boxes) -> usize>;

fn grow(objects: &Boxes, size: usize) -> Shipped {
    Shipped::grown(Method::RrStar, objects, Capacity::new(size, size))
}

/// One of the data sets, with its three sets of queries.
struct Workload {
    objects: Boxes,
    queries: [Boxes; 3],
    /// With the pruning scan's node size.
    tree: Shipped,
}

impl Workload {
    fn new((distribution, dims): (Distribution, usize), scale: Scale) -> Self {
        let rng = &mut seeded();
        let objects = distribution.objects(dims, scale.rows(1_000_000), rng);
        let tree = grow(&objects, Scan::Pruning.published_size(dims));
        let counts = [100_000, 10_000, 3_165].map(|count| scale.queries(count));
        Self { queries: distribution.queries(&objects, &tree, counts, rng), objects, tree }
    }
}

/// The seconds that each searcher takes for all of `queries`.
fn time(searchers: &mut [Searcher], queries: &[Boxes], scale: Scale) -> Vec<f64> {
    let ways = searchers
        .iter_mut()
        .map(|search| -> Way<'_> { Box::new(|| queries.iter().map(&mut *search).sum()) });
    race(2 * scale.rounds - 1, &mut ways.collect::<Vec<_>>())
}

pub fn pruning(scale: Scale) -> Result<()> {
    let titles = ["Pruned, % by end / by whole axis", "1 answer", "100 answers", "1,000 answers"];
    header(&titles);
    let (mut means, cell) = ([[0.0; 2]; 3], |shares: [f64; 2]| shares.map(figure).join(" / "));
    for set in SETS {
        let Workload { queries, tree, .. } = Workload::new(set, scale);
        let (nodes, mut cells) = (tree.plain_nodes(), vec![set.0.label(set.1)]);
        for (windows, mean) in queries.iter().zip(&mut means) {
            let Comparisons { all, settled, on_settled_axes } = Comparisons::count(&nodes, windows);
            let shares = [settled, on_settled_axes].map(|count| 100.0 * count as f64 / all as f64);
            *mean = [0, 1].map(|way| mean[way] + shares[way] / SETS.len() as f64);
            cells.push(cell(shares));
        }
        row(cells);
    }
    row(["Mean".to_owned()].into_iter().chain(means.map(cell)));
    row(["Published, by end", "0.21", "–", "68"]);
    verdicts(&[
        (means[0][0] < 1.0, "under 1% of a point search's comparisons are pruned"),
        ((means[2][0] - 68.0).abs() < 5.0, "about 68% are with 1,000 answers"),
    ]);
    Ok(())
}

pub fn scans(scale: Scale) -> Result<()> {
    println!("With the {:?} kernel.\n", Kernel::best().isa());
    header(&[&["Data", "Answers", "Naive, µs"], &Scan::NAMES[1..]].concat());
    let mut gains = Vec::new();
    for set @ (distribution, dims) in SETS {
        let Workload { objects, queries, .. } = Workload::new(set, scale);
        let mut searchers = Scan::ALL.map(|scan| scan.on(&scan.grow(&objects), dims));
        for (windows, answers) in queries.chunks(1).zip(ANSWERS) {
            let seconds = time(&mut searchers, windows, scale);
            let gain = Scan::ALL.map(|scan| seconds[0] / seconds[scan as usize]);
            let naive = figure(seconds[0] * 1e6 / windows[0].len() as f64);
            let cells = gain[1..].iter().map(|gain| format!("{gain:.2}×"));
            row([distribution.label(dims), answers.to_owned(), naive].into_iter().chain(cells));
            gains.push(gain);
        }
    }
    row(["Published", "", "", "about 1× or less", "1.6× with 1 answer", "1.3× to 1.8×", ""]);
    let of = |scan: Scan, first: usize, step: usize| {
        gains[first..].iter().step_by(step).map(move |gain| gain[scan as usize])
    };
    let mean = |scan, set| of(scan, set, 3).sum::<f64>() / SETS.len() as f64;
    verdicts(&[
        (mean(Scan::FullNode, 0) >= 1.6, "full-node scans gain 1.6× on point searches"),
        (of(Scan::Pruning, 0, 1).all(|gain| gain >= 1.3), "pruning scans gain 1.3× on every set"),
        (mean(Scan::Pruning, 2) > mean(Scan::FullNode, 2), "pruning pays with 1,000 answers"),
    ]);
    Ok(())
}

pub fn node_size(scale: Scale) -> Result<()> {
    const SIZES: [usize; 9] = [16, 24, 35, 48, 68, 96, 144, 216, 351];
    let Workload { objects, queries, .. } = Workload::new(SETS[0], scale);
    let scans = [Scan::Naive, Scan::FullNode, Scan::Pruning, Scan::Shipped];
    let sizes = SIZES.map(|size| size.to_string());
    header(
        &[&["ms for abs02's queries, by *M*".to_owned()], &sizes[..], &["Best".into()]].concat(),
    );
    let trees = SIZES.map(|size| grow(&objects, size));
    let best = scans.map(|scan| {
        let mut searchers = trees.each_ref().map(|tree| scan.on(tree, 2));
        let seconds = time(&mut searchers, &queries, scale);
        let sized = SIZES.into_iter().zip(&seconds);
        let best = sized.min_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(size, _)| size);
        let verdict = match scan {
            Scan::Shipped => best.to_string(),
            _ => format!("{best} ({})", scan.published_size(2)),
        };
        let cells = seconds.iter().map(|seconds| figure(seconds * 1e3)).chain([verdict]);
        row([Scan::NAMES[scan as usize].to_owned()].into_iter().chain(cells));
        best
    });
    verdicts(&[
        (best[..3].iter().all(|size| (24..=96).contains(size)), "the best *M* is some dozens"),
        (best[2] > best[0], "faster scans favour larger nodes"),
    ]);
    Ok(())
}
