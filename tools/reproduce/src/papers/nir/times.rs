//! The times of the two NIR-Trees, and of their rivals.

use anyhow::Result;
use nirtree_pages::{Capacity, Method};

use super::{FANOUT, NIR, polygons_of, skewed_5d, windows};
use crate::data::{Boxes, points, queries};
use crate::papers::{Scale, seeded};
use crate::race::{Way, race};
use crate::report::{figure, header, row, verdicts};
use crate::rivals::{Fanout, NirTree, Nodes, Rival};
use crate::shipped::Shipped;
use crate::tree::{Tree, count_answers};

/// The thesis's fanout for the other trees.
const OTHERS: usize = 100;
const RR_STAR: Capacity = Capacity::new(OTHERS, OTHERS);

const SETS: [&str; 3] = ["Uniform, 2-D", "Places, 2-D", "Skewed, 5-D"];

fn data_sets(scale: Scale) -> Result<[Boxes; 3]> {
    let uniform = points::uniform(2, scale.rows(1_000_000), &mut seeded());
    Ok([uniform, points::places(scale.divisor)?, skewed_5d(scale)])
}

/// Point searches, and range searches. `tree` has the `points`.
fn searches(tree: &Shipped, points: &Boxes, scale: Scale) -> [Boxes; 2] {
    [queries::centres(points, scale.queries(50_000), &mut seeded()), windows(tree, points, scale)]
}

fn micros(seconds: Vec<f64>, each_of: &Boxes) -> Vec<f64> {
    seconds.iter().map(|seconds| seconds * 1e6 / each_of.len() as f64).collect()
}

/// Microseconds by data set, by job, and by entrant.
struct Times<const JOBS: usize>([[Vec<f64>; JOBS]; 3]);

impl<const JOBS: usize> Times<JOBS> {
    fn ratios(&self, entrant: usize, base: usize) -> [[f64; JOBS]; 3] {
        self.0.each_ref().map(|set| set.each_ref().map(|job| job[entrant] / job[base]))
    }

    fn mean(&self, entrant: usize, base: usize) -> [f64; JOBS] {
        let ratios = self.ratios(entrant, base);
        std::array::from_fn(|job| ratios.iter().map(|set| set[job]).sum::<f64>() / 3.0)
    }

    /// Prints the times of entrant `base`, and over them those of each later one. `rows` has the
    /// name and the published ratios of each, from `base` on.
    fn print(&self, title: &str, base: usize, rows: &[(&str, &str)]) {
        let cell = |jobs: [f64; JOBS]| jobs.map(figure).join(" / ");
        header(&[&[title], &SETS[..], &["Mean", "Published mean"]].concat());
        let [a, b, c] = self.0.each_ref().map(|set| cell(set.each_ref().map(|job| job[base])));
        row([&format!("{}, µs", rows[0].0), &a, &b, &c, "", ""]);
        for (&(name, published), entrant) in rows.iter().zip(base..).skip(1) {
            let [a, b, c] = self.ratios(entrant, base).map(cell);
            row([name, &a, &b, &c, &cell(self.mean(entrant, base)), published]);
        }
    }
}

#[derive(Clone, Copy)]
enum Entrant {
    Shipped(Method, Capacity),
    Rival(Rival),
}

impl Entrant {
    fn name(self) -> &'static str {
        match self {
            Self::Shipped(Method::Nir, _) => "Shipped NIR-Tree",
            Self::Shipped(_, NIR) => "RR\\*-Tree with the NIR-Tree's fanout",
            Self::Shipped(..) => "RR\\*-Tree",
            Self::Rival(rival) => rival.name(),
        }
    }

    fn grow(self, points: &Boxes) -> Box<dyn Tree> {
        let mut tree = match self {
            Self::Shipped(method, most) => Box::new(Shipped::with_capacity(method, points, most)),
            Self::Rival(rival) => {
                let most = if rival == Rival::Nir { FANOUT } else { OTHERS };
                rival.empty(points.dims(), Fanout::new(most, 0.5))
            }
        };
        tree.insert_all(points);
        tree
    }
}

/// The trees in plain arrays, and then those on pages. With each is its time for an insert, a point
/// search and a range search over the NIR-Tree's: the means of section 6.3, where it gives one.
const ENTRANTS: [(Entrant, &str); 10] = [
    (Entrant::Rival(Rival::Nir), ""),
    (Entrant::Rival(Rival::RStar), "27.8 / 2.2 / 0.93"),
    (Entrant::Rival(Rival::Quadratic), "1.3 / over 1 / over 1"),
    (Entrant::Rival(Rival::RPlus), "0.34 / over 1 / over 1"),
    (Entrant::Rival(Rival::Quad), "0.10 / about 1 / over 10"),
    (Entrant::Rival(Rival::Linear), "–"),
    (Entrant::Rival(Rival::Hilbert), "–"),
    (Entrant::Shipped(Method::Nir, NIR), "–"),
    (Entrant::Shipped(Method::RrStar, RR_STAR), "1.2 / 3.1 / 1.04"),
    (Entrant::Shipped(Method::RrStar, NIR), "–"),
];

/// Microseconds for each entrant's insert, point search and range search.
fn time_entrants(points: &Boxes, scale: Scale) -> [Vec<f64>; 3] {
    let searches = searches(&Shipped::grown(Method::RrStar, points, RR_STAR), points, scale);
    // Every round's tree is kept, so that none is freed while the clock runs.
    let mut trees = ENTRANTS.map(|_| Vec::new());
    let builds = ENTRANTS.iter().zip(&mut trees).map(|((entrant, _), trees)| -> Way<'_> {
        Box::new(move || {
            trees.push(entrant.grow(points));
            points.len()
        })
    });
    let inserts = micros(race(scale.rounds, &mut builds.collect::<Vec<_>>()), points);
    let [lookups, ranges] = searches.each_ref().map(|queries| {
        let mut ways =
            trees.each_mut().map(|trees| -> Way<'_> { Box::new(|| trees[0].search_all(queries)) });
        micros(race(2 * scale.rounds - 1, &mut ways), queries)
    });
    [inserts, lookups, ranges]
}

pub fn rivals(scale: Scale) -> Result<()> {
    let times = Times(data_sets(scale)?.each_ref().map(|points| time_entrants(points, scale)));
    let rows = ENTRANTS.map(|(entrant, published)| (entrant.name(), published));
    let shipped = ENTRANTS.partition_point(|(entrant, _)| matches!(entrant, Entrant::Rival(_)));
    times.print("Insert / point / range, over the thesis's tree", 0, &rows[..=shipped]);
    println!();
    times.print("Insert / point / range, on pages", shipped, &rows[shipped..]);
    let [r_insert, r_point, r_range] = times.mean(1, 0);
    let [rr_insert, rr_point, rr_range] = times.mean(shipped + 1, shipped);
    verdicts(&[
        (r_insert > 20.0, "the thesis's tree inserts over 20 times as fast as the R\\*-tree"),
        (r_point > 2.0, "its point searches are over twice as fast as the R\\*-tree's"),
        (r_range > 0.9, "its range searches keep within 10% of the R\\*-tree's"),
        (rr_insert > 1.0, "the shipped tree inserts faster than the RR\\*-Tree"),
        (rr_point > 2.0, "its point searches are over twice as fast as the RR\\*-Tree's"),
        (rr_range > 0.9, "its range searches keep within 10% of the RR\\*-Tree's"),
    ]);
    Ok(())
}

/// Microseconds for a point and a range search in the thesis's tree, the shipped NIR-Tree and the
/// RR*-Tree. Each is copied into new arrays, so that only their shapes differ.
fn time_copies<const D: usize>(points: &Boxes, scale: Scale) -> Result<[Vec<f64>; 2]> {
    let mut thesis = NirTree::<D>::new(FANOUT);
    thesis.insert_all(points);
    let shipped = polygons_of(&Shipped::grown(Method::Nir, points, NIR))?;
    let rr_star = Shipped::grown(Method::RrStar, points, RR_STAR);
    let [mut of_thesis, mut of_shipped] =
        [&thesis.polygons(), &shipped].map(|polygons| NirTree::<D>::copy_of(polygons, points));
    let of_rr_star = Nodes::<D>::copy_of(&rr_star.plain_nodes());
    Ok(searches(&rr_star, points, scale).each_ref().map(|queries| {
        let mut ways: [Way<'_>; 3] = [
            Box::new(|| of_thesis.search_all(queries)),
            Box::new(|| of_shipped.search_all(queries)),
            Box::new(|| {
                count_answers(queries, |window, found| _ = of_rr_star.search(window, found))
            }),
        ];
        micros(race(2 * scale.rounds - 1, &mut ways), queries)
    }))
}

pub fn arrays(scale: Scale) -> Result<()> {
    let [uniform, places, skewed] = &data_sets(scale)?;
    let times = Times([
        time_copies::<2>(uniform, scale)?,
        time_copies::<2>(places, scale)?,
        time_copies::<5>(skewed, scale)?,
    ]);
    let rows = [(Rival::Nir.name(), ""), ("Shipped NIR-Tree", "–"), ("RR\\*-Tree", "3.1 / 1.04")];
    times.print("Point / range, over the thesis's tree", 0, &rows);
    let [rr_point, rr_range] = times.mean(2, 0);
    verdicts(&[
        (rr_point > 2.0, "the thesis's tree finds a point over twice as fast as the RR\\*-Tree"),
        (rr_range > 0.9, "its range searches keep within 10% of the RR\\*-Tree's"),
    ]);
    Ok(())
}
