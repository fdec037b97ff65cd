//! Langendoen, *A Non-Intersecting R-Tree*, chapter 6. Of its data sets only Uniform can be
//! generated; real places and skewed points stand in for the others.

use anyhow::{Result, ensure};
use nirtree_pages::{Capacity, Method};

use super::{Scale, seeded};
use crate::data::{Boxes, points, queries};
use crate::race::{Way, race};
use crate::report::{beside, figure, header, row, verdicts};
use crate::rivals::{Fanout, Rival};
use crate::shipped::Shipped;
use crate::tree::{Tree, Visits, count_answers};

/// The thesis's fanout is 50. An inner page counts rectangles, and keeps seven free for a split.
const NIR: Capacity = Capacity::new(50, 64);
/// Its fanout for the other trees.
const OTHERS: usize = 100;
const RR_STAR: Capacity = Capacity::new(OTHERS, OTHERS);

/// Section 6.3.1 and Tables 6.1 and 6.2, for one of the thesis's data sets.
struct Published {
    name: &'static str,
    /// The percentage of point searches that follow one path.
    one_path: f64,
    rects: f64,
    points_per_node: f64,
}

const UNIFORM: Published =
    Published { name: "Uniform", one_path: 99.9, rects: 1.37, points_per_node: 1e7 / 325_449.0 };
const CALIFORNIA: Published = Published {
    name: "California",
    one_path: 99.8,
    rects: 2.86,
    points_per_node: 1_888_012.0 / 75_298.0,
};
const GAIA: Published = Published {
    name: "Gaia",
    one_path: 99.8,
    rects: 2.68,
    points_per_node: 18_084_053.0 / 709_576.0,
};
const FOREST: Published = Published {
    name: "Forest",
    one_path: 98.6,
    rects: 6.08,
    points_per_node: 581_012.0 / 31_945.0,
};

pub fn polygons(scale: Scale) -> Result<()> {
    let sets = [
        ("Uniform, 2-D", points::uniform(2, scale.rows(10_000_000), &mut seeded()), UNIFORM),
        ("Places, 2-D", points::places(scale.divisor)?, CALIFORNIA),
        ("Skewed, 3-D", points::skewed(3, scale.rows(1_000_000), &mut seeded()), GAIA),
        ("Skewed, 5-D", points::skewed(5, scale.rows(581_012), &mut seeded()), FOREST),
    ];
    header(&[
        "Data (the thesis's)",
        "Points",
        "Overlap",
        "Searches on one path, %",
        "Rectangles a polygon",
        "Points a node",
    ]);
    let (mut disjoint, mut direct, mut sizes) = (true, true, Vec::new());
    for (name, points, published) in sets {
        let mut tree = Shipped::grown(Method::Nir, &points, NIR);
        // The verifier also checks that regions nest, so disjoint siblings make disjoint levels.
        let findings = tree.index().verify()?;
        ensure!(findings.is_empty(), "the tree of {name} is damaged: {findings:?}");
        let levels = tree.levels();
        let overlap = levels.iter().fold(0.0, |sum, level| sum + level.overlap);
        let nodes: f64 = levels.iter().map(|level| level.nodes as f64).sum();
        let rects = levels.iter().filter_map(|l| Some(l.rects_per_region? * l.nodes as f64));
        let rects = rects.sum::<f64>() / (nodes - 1.0);
        let sample = points.pick((0..points.len()).step_by(points.len().div_ceil(1_000_000)));
        let (path, mut on_path) = (Visits { inner: levels.len() - 1, leaves: 1 }, 0);
        let answers = count_answers(&sample, |point, found| {
            on_path += usize::from(tree.trace(point, found) == path);
        });
        ensure!(answers >= sample.len(), "the tree of {name} has lost points");
        let one_path = 100.0 * on_path as f64 / sample.len() as f64;
        row([
            format!("{name} ({})", published.name),
            points.len().to_string(),
            format!("{overlap} (0)"),
            format!("{one_path:.2} ({})", published.one_path),
            beside(rects, published.rects),
            beside(points.len() as f64 / nodes, published.points_per_node),
        ]);
        disjoint &= overlap == 0.0;
        direct &= one_path >= published.one_path;
        sizes.push(rects);
    }
    verdicts(&[
        (disjoint, "no two regions of a level overlap"),
        (direct, "at least 99.8% of point searches follow one path, and 98.6% in 5-D"),
        ((sizes[0] - 1.4).abs() < 0.1, "about 1.4 rectangles a polygon on uniform points"),
    ]);
    Ok(())
}

#[derive(Clone, Copy)]
enum Entrant {
    Shipped(Method, Capacity),
    Rival(Rival),
}

impl Entrant {
    fn name(self) -> &'static str {
        match self {
            Self::Shipped(Method::Nir, _) => "NIR-Tree",
            Self::Shipped(_, NIR) => "RR\\*-Tree with the NIR-Tree's fanout",
            Self::Shipped(..) => "RR\\*-Tree",
            Self::Rival(rival) => rival.name(),
        }
    }

    fn grow(self, points: &Boxes) -> Box<dyn Tree> {
        let mut tree = match self {
            Self::Shipped(method, most) => Box::new(Shipped::with_capacity(method, points, most)),
            Self::Rival(rival) => rival.empty(points.dims(), Fanout::new(OTHERS, 0.5)),
        };
        tree.insert_all(points);
        tree
    }
}

/// Section 6.3: the time of an insert, a point search and a range search over the NIR-Tree's, as
/// means over all its data sets, where the text gives one.
const ENTRANTS: [(Entrant, &str); 9] = [
    (Entrant::Shipped(Method::Nir, NIR), ""),
    (Entrant::Shipped(Method::RrStar, RR_STAR), "1.2 / 3.1 / 1.04"),
    (Entrant::Rival(Rival::RStar), "27.8 / 2.2 / 0.93"),
    (Entrant::Rival(Rival::Quadratic), "1.3 / over 1 / over 1"),
    (Entrant::Rival(Rival::RPlus), "0.34 / over 1 / over 1"),
    (Entrant::Rival(Rival::Quad), "0.10 / about 1 / over 10"),
    (Entrant::Shipped(Method::RrStar, NIR), "–"),
    (Entrant::Rival(Rival::Linear), "–"),
    (Entrant::Rival(Rival::Hilbert), "–"),
];

/// Microseconds for each entrant's insert, point search and search for about 1,000 points.
fn time_entrants(points: &Boxes, scale: Scale) -> [Vec<f64>; 3] {
    let rng = &mut seeded();
    let lookups = queries::centres(points, scale.queries(50_000), rng);
    let centres = queries::centres(points, scale.queries(1_000), rng);
    let guide = Shipped::grown(Method::RrStar, points, RR_STAR);
    let windows = queries::by_answers(&guide, &centres, 1000..=1000, rng);
    let micros = |seconds: Vec<f64>, of: &Boxes| -> Vec<f64> {
        seconds.iter().map(|seconds| seconds * 1e6 / of.len() as f64).collect()
    };

    // Every round's tree is kept, so that none is freed while the clock runs.
    let mut trees = ENTRANTS.map(|_| Vec::new());
    let builds = ENTRANTS.iter().zip(&mut trees).map(|((entrant, _), trees)| -> Way<'_> {
        Box::new(move || {
            trees.push(entrant.grow(points));
            points.len()
        })
    });
    let inserts = micros(race(scale.rounds, &mut builds.collect::<Vec<_>>()), points);
    let [lookups, ranges] = [&lookups, &windows].map(|queries| {
        let mut ways =
            trees.each_mut().map(|trees| -> Way<'_> { Box::new(|| trees[0].search_all(queries)) });
        micros(race(2 * scale.rounds - 1, &mut ways), queries)
    });
    [inserts, lookups, ranges]
}

pub fn rivals(scale: Scale) -> Result<()> {
    let sets = [
        points::uniform(2, scale.rows(1_000_000), &mut seeded()),
        points::places(scale.divisor)?,
        points::skewed(5, scale.rows(200_000), &mut seeded()),
    ];
    let times = sets.each_ref().map(|points| time_entrants(points, scale));
    let title = "Insert / point / range, over the NIR-Tree's time";
    header(&[title, "Uniform, 2-D", "Places, 2-D", "Skewed, 5-D", "Mean", "Published mean"]);
    let triple = |values: [f64; 3]| values.map(figure).join(" / ");
    let own = times.each_ref().map(|set| triple(set.each_ref().map(|times| times[0])));
    row(["NIR-Tree, µs", &own[0], &own[1], &own[2], "", ""]);
    let ratio = |set: &[Vec<f64>; 3], at: usize| set.each_ref().map(|times| times[at] / times[0]);
    let mean = |at: usize| {
        [0, 1, 2].map(|job| times.iter().map(|set| ratio(set, at)[job]).sum::<f64>() / 3.0)
    };
    for (at, (entrant, published)) in ENTRANTS.into_iter().enumerate().skip(1) {
        let cells = times.each_ref().map(|set| triple(ratio(set, at)));
        row([entrant.name(), &cells[0], &cells[1], &cells[2], &triple(mean(at)), published]);
    }
    let ([rr_insert, rr_point, rr_range], [r_insert, r_point, r_range]) = (mean(1), mean(2));
    verdicts(&[
        (rr_insert > 1.0, "inserts are faster than the RR\\*-Tree's"),
        (r_insert > 20.0, "inserts are over 20 times as fast as the R\\*-tree's"),
        (rr_point > 2.0, "point searches are over twice as fast as the RR\\*-Tree's"),
        (r_point > 2.0, "point searches are over twice as fast as the R\\*-tree's"),
        (rr_range > 0.9, "range searches keep within 10% of the RR\\*-Tree's"),
        (r_range > 0.9, "range searches keep within 10% of the R\\*-tree's"),
    ]);
    Ok(())
}
