//! The shape of the two NIR-Trees.

use std::collections::BTreeMap;
use std::iter::successors;

use anyhow::{Result, ensure};
use nirtree_pages::Method;

use super::{FANOUT, NIR, polygons_of, skewed_5d, windows};
use crate::data::{Boxes, Corners, points};
use crate::papers::{Scale, seeded};
use crate::report::{figure, header, row, verdicts};
use crate::rivals::{NirPolygon, NirTree};
use crate::shipped::Shipped;
use crate::tree::{Cost, Tree, Visits, count_answers};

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

/// Our figures for one tree.
struct Measured {
    overlap: f64,
    one_path: f64,
    /// The mean number of rectangles in a polygon, and of flat ones.
    rects: [f64; 2],
    most_rects: usize,
    points_per_node: f64,
    ranges: Cost,
}

impl Measured {
    fn of(
        tree: &mut dyn Tree,
        polygons: &[NirPolygon],
        points: &Boxes,
        windows: &Boxes,
    ) -> Result<Self> {
        let above_leaf = successors(polygons.last(), |below| Some(&polygons[below.parent?]));
        let (path, mut on_path) = (Visits { inner: above_leaf.count(), leaves: 1 }, 0);
        let sample = points.pick((0..points.len()).step_by(points.len().div_ceil(1_000_000)));
        let answers = count_answers(&sample, |point, found| {
            on_path += usize::from(tree.trace(point, found) == path);
        });
        ensure!(answers >= sample.len(), "a tree has lost points");
        let rects = || polygons.iter().flat_map(|polygon| polygon.rects.iter());
        let flat = rects().filter(|rect| (0..points.dims()).any(|axis| rect.length(axis) == 0.0));
        Ok(Self {
            overlap: overlap(polygons),
            one_path: 100.0 * on_path as f64 / sample.len() as f64,
            rects: [rects().count(), flat.count()].map(|all| all as f64 / polygons.len() as f64),
            most_rects: polygons.iter().map(|polygon| polygon.rects.len()).max().unwrap_or(0),
            points_per_node: points.len() as f64 / (polygons.len() + 1) as f64,
            ranges: tree.cost(windows),
        })
    }

    fn cells(&self) -> [String; 5] {
        let [rects, flat] = self.rects.map(figure);
        [
            self.overlap.to_string(),
            format!("{:.2}", self.one_path),
            format!("{rects} / {flat} / {}", self.most_rects),
            figure(self.points_per_node),
            figure(self.ranges.nodes),
        ]
    }
}

/// The volume that polygons share, summed over all pairs of siblings.
fn overlap(polygons: &[NirPolygon]) -> f64 {
    let shared = |a: Corners<'_>, b: Corners<'_>| -> f64 {
        (0..a.lo.len()).map(|d| (a.hi[d].min(b.hi[d]) - a.lo[d].max(b.lo[d])).max(0.0)).product()
    };
    let (mut earlier, mut volume) = (BTreeMap::<_, Vec<Corners<'_>>>::new(), 0.0);
    for NirPolygon { parent, rects } in polygons {
        let of_siblings = earlier.entry(parent).or_default();
        for rect in rects.iter() {
            volume = of_siblings.iter().fold(volume, |sum, &other| sum + shared(rect, other));
        }
        of_siblings.extend(rects.iter());
    }
    volume
}

/// Prints the rows of one data set. Gives the figures of the thesis's tree and of the shipped one,
/// and whether each has the published share of searches on one path.
fn compare<const D: usize>(
    name: &str,
    points: &Boxes,
    published: Published,
    scale: Scale,
) -> Result<([Measured; 2], [bool; 2])> {
    let mut shipped = Shipped::grown(Method::Nir, points, NIR);
    let findings = shipped.index().verify()?;
    ensure!(findings.is_empty(), "the tree of {name} is damaged: {findings:?}");
    let mut thesis = NirTree::<D>::new(FANOUT);
    thesis.insert_all(points);
    let windows = windows(&shipped, points, scale);
    let (of_thesis, of_shipped) = (thesis.polygons(), polygons_of(&shipped)?);
    let both = [
        Measured::of(&mut thesis, &of_thesis, points, &windows)?,
        Measured::of(&mut shipped, &of_shipped, points, &windows)?,
    ];
    ensure!(both[0].ranges.checksum == both[1].ranges.checksum, "the trees of {name} disagree");

    let data = format!("{name}, {}", points.len());
    row([data, "Thesis's".into()].into_iter().chain(both[0].cells()));
    row([String::new(), "Shipped".into()].into_iter().chain(both[1].cells()));
    let Published { name, one_path, rects, points_per_node } = published;
    let (tree, per_node) = (format!("Published, {name}"), figure(points_per_node));
    row(["", &tree, "0", &one_path.to_string(), &figure(rects), &per_node, "–"]);
    let is_direct = both.each_ref().map(|tree| tree.one_path >= one_path);
    Ok((both, is_direct))
}

pub fn polygons(scale: Scale) -> Result<()> {
    header(&[
        "Data, points",
        "Tree",
        "Overlap",
        "Searches on one path, %",
        "Rectangles a polygon: mean / flat / most",
        "Points a node",
        "Nodes read for 1,000 answers",
    ]);
    let uniform = points::uniform(2, scale.rows(10_000_000), &mut seeded());
    let skewed_3d = points::skewed(3, scale.rows(1_000_000), &mut seeded());
    let sets = [
        compare::<2>("Uniform, 2-D", &uniform, UNIFORM, scale)?,
        compare::<2>("Places, 2-D", &points::places(scale.divisor)?, CALIFORNIA, scale)?,
        compare::<3>("Skewed, 3-D", &skewed_3d, GAIA, scale)?,
        compare::<5>("Skewed, 5-D", &skewed_5d(scale), FOREST, scale)?,
    ];
    let is_disjoint = sets.iter().flat_map(|set| &set.0).all(|tree| tree.overlap == 0.0);
    let is_direct = [0, 1].map(|tree| sets.iter().all(|set| set.1[tree]));
    let is_as_published = (sets[0].0[0].rects[0] - UNIFORM.rects).abs() < 0.1;
    verdicts(&[
        (is_disjoint, "no two regions of a level overlap"),
        (
            is_direct[1],
            "at least 99.8% of point searches follow one path, and 98.6% in 5-D, as shipped",
        ),
        (is_direct[0], "so they do in the thesis's tree"),
        (is_as_published, "the thesis's tree has about 1.4 rectangles a polygon on uniform points"),
    ]);
    Ok(())
}
