//! The experiments, by paper.

mod er;
mod fossum;
mod nir;
mod rrstar;

use anyhow::Result;
use fastrand::Rng;

/// How much of an experiment to run.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    divisor: usize,
    rounds: usize,
}

impl Scale {
    /// The papers' sizes.
    pub const FULL: Self = Self { divisor: 1, rounds: 3 };
    /// Enough to see that everything runs, and that the sturdiest claims hold. Leaves of uniform
    /// data fill and split in waves, and a power of two keeps the wave's phase.
    pub const QUICK: Self = Self { divisor: 64, rounds: 1 };

    fn rows(self, full: usize) -> usize {
        full / self.divisor
    }

    fn queries(self, full: usize) -> usize {
        full / self.divisor.isqrt()
    }
}

/// One table of the report.
pub struct Experiment {
    /// What the command line calls it.
    pub name: &'static str,
    /// `counts` or `times`.
    pub kind: &'static str,
    /// Its heading.
    pub title: &'static str,
    /// Runs it, and prints the figures.
    pub run: fn(Scale) -> Result<()>,
}

impl Experiment {
    /// Whether a word on the command line selects it.
    pub fn answers_to(&self, word: &str) -> bool {
        word == self.name || word == self.kind
    }
}

const fn counts(
    name: &'static str,
    title: &'static str,
    run: fn(Scale) -> Result<()>,
) -> Experiment {
    Experiment { name, kind: "counts", title, run }
}

const fn times(
    name: &'static str,
    title: &'static str,
    run: fn(Scale) -> Result<()>,
) -> Experiment {
    Experiment { name, kind: "times", title, run }
}

/// In the order of the report.
pub const EXPERIMENTS: &[Experiment] = &[
    counts("uniform", "RR*-Tree: Table 4 on uniform points", rrstar::uniform),
    counts("testbed", "RR*-Tree: Tables 4 and 5 in 2-D and 3-D", rrstar::testbed),
    counts("testbed-9d", "RR*-Tree: Tables 4 and 5 in 9-D", rrstar::testbed_9d),
    counts("polygons", "NIR-Tree: overlap, paths and polygons", nir::polygons),
    times("rivals", "NIR-Tree: times against its rivals", nir::rivals),
    times("arrays", "NIR-Tree: searches with every tree in plain arrays", nir::arrays),
    counts("pruning", "Node scans: comparisons pruned", fossum::pruning),
    times("scans", "Node scans: gains", fossum::scans),
    times("node-size", "Node scans: the best node size", fossum::node_size),
    counts("ellipsoids", "eR-tree: page reads", er::page_reads),
];

/// Each data set starts afresh, so that it is the same whichever experiments run.
fn seeded() -> Rng {
    Rng::with_seed(1)
}
