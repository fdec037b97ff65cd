//! Beckmann and Seeger, *A Revised R\*-tree in Comparison with Related Index Structures*, section 5.

use std::ops::Range;

use anyhow::{Result, ensure};
use nirtree_pages::{Capacity, Method};

use super::{Scale, seeded};
use crate::data::Boxes;
use crate::data::testbed::Distribution;
use crate::report::{beside, header, row, verdicts};
use crate::rivals::{Fanout, Rival};
use crate::shipped::Shipped;
use crate::tree::{Cost, Tree};

const DIMS: [usize; 3] = [2, 3, 9];
/// Table 2: the RR*-Tree's *M* in each of those.
const CAPACITIES: [usize; 3] = [101, 72, 107];
/// Table 2: each rival's *M* in each of those, and its *m*. Table 5: its leaf accesses in up to
/// three and up to nine dimensions.
const RIVALS: [(Rival, [usize; 3], f64, [f64; 2]); 3] = [
    (Rival::RStar, [102, 73, 107], 0.3, [131.0, 139.0]),
    (Rival::Hilbert, [85, 63, 102], 0.5, [165.0, 164.0]),
    (Rival::Quadratic, [102, 73, 107], 0.15, [209.0, 310.0]),
];

/// Table 4, by distribution and dimensions: leaves, and leaf accesses of QR0, QR2 and QR3.
const TABLE_4: [[[f64; 4]; 3]; 7] = [
    [[16500., 1.00, 4.92, 24.9], [21700., 1.00, 9.65, 47.0], [27300., 3.13, 156., 538.]],
    [[14400., 1.07, 4.51, 21.8], [20100., 1.04, 9.45, 43.5], [13500., 1.01, 126., 371.]],
    [[13700., 1.00, 2.35, 14.5], [19000., 1.00, 2.87, 19.8], [12900., 1.00, 2.27, 13.8]],
    [[17800., 3.11, 7.34, 28.5], [23800., 10.3, 23.5, 73.7], [14700., 229., 859., 1780.]],
    [[14900., 0.20, 2.28, 16.8], [20700., 0.10, 2.69, 20.8], [14300., 0.35, 2.75, 9.77]],
    [[15000., 1.02, 4.72, 22.6], [21200., 1.10, 10.8, 47.9], [13900., 3.71, 259., 751.]],
    [[14300., 1.02, 4.64, 22.3], [20100., 1.06, 10.6, 47.9], [13500., 1.03, 156., 459.]],
];
const TITLES: [&str; 5] = ["Data", "Leaves", "QR0", "QR2", "QR3"];

/// The RR*-Tree on one data set.
struct Trial {
    label: String,
    objects: Boxes,
    queries: [Boxes; 3],
    costs: [Cost; 3],
    /// Our figures and those of Table 4.
    figures: [(f64, f64); 4],
}

impl Trial {
    /// `column` is a place in [`DIMS`], and `counts` has the size of each set of queries.
    fn run(distribution: Distribution, column: usize, counts: [usize; 3], scale: Scale) -> Self {
        let (rng, dims, most) = (&mut seeded(), DIMS[column], CAPACITIES[column]);
        let objects = distribution.objects(dims, scale.rows(1_000_000), rng);
        let capacity = Capacity::new(most, most);
        let mut tree = Shipped::grown(Method::RrStar, &objects, capacity);
        let queries = distribution.queries(&objects, &tree, counts, rng);
        let costs = queries.each_ref().map(|windows| tree.cost(windows));
        let [leaves, accesses @ ..] = TABLE_4[distribution as usize][column];
        let figures = std::array::from_fn(|at| match at.checked_sub(1) {
            None => (tree.levels()[0].nodes as f64, leaves / scale.divisor as f64),
            Some(set) => (costs[set].leaves, accesses[set]),
        });
        Self { label: distribution.label(dims), objects, queries, costs, figures }
    }

    fn cells(&self) -> impl Iterator<Item = String> {
        let figures = self.figures.map(|(ours, published)| beside(ours, published));
        [self.label.clone()].into_iter().chain(figures)
    }

    /// A rival's leaf accesses in percent of the RR*-Tree's: the mean of the three sets of queries.
    fn against(&self, rival: Rival, fanout: Fanout) -> Result<f64> {
        let mut tree = rival.empty(self.objects.dims(), fanout);
        tree.insert_all(&self.objects);
        let mut percent = 0.0;
        for (windows, ours) in self.queries.iter().zip(&self.costs) {
            let theirs = tree.cost(windows);
            ensure!(theirs.checksum == ours.checksum, "{rival:?} disagrees on {}", self.label);
            percent += 100.0 * theirs.leaves / ours.leaves / 3.0;
        }
        Ok(percent)
    }
}

/// The one distribution that the text defines in full, with as many queries as the paper has.
pub fn uniform(scale: Scale) -> Result<()> {
    header(&[&TITLES[..], &["Gaps, %"]].concat());
    let counts = [100_000, 10_000, 3_165].map(|count| scale.queries(count));
    let gaps = [0, 1, 2].map(|column| {
        let trial = Trial::run(Distribution::Uniform, column, counts, scale);
        let gaps = trial.figures.map(|(ours, published)| ours / published - 1.0);
        let percents = gaps.map(|gap| format!("{:+.1}", 100.0 * gap));
        row(trial.cells().chain([percents.join(" / ")]));
        gaps
    });
    let is_close = |column: usize| gaps[column].iter().all(|gap| gap.abs() <= 0.05);
    verdicts(&[
        (gaps.as_flattened().iter().all(|&gap| gap <= 0.05), "no figure is over 5% above Table 4"),
        (is_close(0), "within 5% of it, either way, in 2-D"),
        (is_close(1), "within 5% of it, either way, in 3-D"),
        (is_close(2), "within 5% of it, either way, in 9-D"),
    ]);
    Ok(())
}

/// All seven distributions in two and three dimensions, and the rivals on each.
pub fn testbed(scale: Scale) -> Result<()> {
    rank(0..2, |[low, _]| low, scale)
}

/// The same in nine dimensions.
pub fn testbed_9d(scale: Scale) -> Result<()> {
    // Table 5 has means of the 16 sets in up to three dimensions, and of the 25 in up to nine.
    rank(2..3, |[low, all]| (25.0 * all - 16.0 * low) / 9.0, scale)
}

/// `columns` are places in [`DIMS`], and `published` gives a rival's mean there from Table 5.
fn rank(columns: Range<usize>, published: fn([f64; 2]) -> f64, scale: Scale) -> Result<()> {
    header(&[&TITLES[..], &RIVALS.map(|(rival, ..)| rival.name())].concat());
    let counts = [10_000, 1_500, 500].map(|count| scale.queries(count));
    let (mut means, sets) = ([0.0; RIVALS.len()], Distribution::ALL.len() * columns.len());
    for distribution in Distribution::ALL {
        for column in columns.clone() {
            let trial = Trial::run(distribution, column, counts, scale);
            let mut cells: Vec<String> = trial.cells().collect();
            if distribution == Distribution::Uniform {
                // The experiment `uniform` gives these figures, from more queries.
                cells[1..].fill("–".into());
            }
            for ((rival, most, least, _), mean) in RIVALS.into_iter().zip(&mut means) {
                let percent = trial.against(rival, Fanout::new(most[column], least))?;
                cells.push(format!("{percent:.0}%"));
                *mean += percent / sets as f64;
            }
            row(cells);
        }
    }
    let cell = |at: usize| format!("{:.0}% ({:.0}%)", means[at], published(RIVALS[at].3));
    row(["Mean", "", "", "", "", &cell(0), &cell(1), &cell(2)]);
    verdicts(&[
        (means.iter().all(|&mean| mean > 100.0), "the RR\\*-Tree reads the fewest leaves"),
        (means.is_sorted(), "the R\\*-tree is next, then the Hilbert and the quadratic R-tree"),
        (means.iter().all(|&mean| mean >= 130.0), "each of those reads at least 30% more"),
    ]);
    Ok(())
}
