//! Danko, *Elliptic Indexing of Multidimensional Databases*, sections 6.2 and 6.4.2, in 5-D.

use anyhow::{Result, ensure};
use nirtree_pages::{Capacity, Method};

use super::{Scale, seeded};
use crate::data::{Boxes, points, queries};
use crate::report::{figure, header, row, verdicts};
use crate::rivals::{Fanout, Rival};
use crate::shipped::Shipped;
use crate::tree::Tree;

const DIMS: usize = 5;
/// Table 6.4: without ellipsoids, and with them.
const PLAIN: Capacity = Capacity::new(170, 93);
const ELLIPTIC: Capacity = Capacity { lowest: 19, ..PLAIN };
/// The thesis gives no *m*. This is the best that Beckmann and Seeger found.
const GUTTMAN: Fanout = Fanout { leaf: PLAIN.leaf, inner: PLAIN.inner, least: 0.15 };

/// The pages that the eR-tree reads, as a share of the R-tree's.
#[derive(Clone, Copy)]
struct Shares {
    whole: f64,
    by_boxes: f64,
}

/// Prints a row for each set of windows, and gives their mean.
///
/// The thesis says how many answers a window has, but not where it lies. So some lie around a
/// point of the data, and others anywhere, which makes them far larger.
fn compare(name: &str, points: &Boxes, scale: Scale) -> Result<Shares> {
    let mut guttman = Rival::Quadratic.empty(DIMS, GUTTMAN);
    guttman.insert_all(points);
    let mut rr_star = Shipped::grown(Method::RrStar, points, PLAIN);
    let mut elliptic = Shipped::grown(Method::Er, points, ELLIPTIC);
    let mut by_boxes = elliptic.clone();
    by_boxes.ignore_ellipsoids();
    // Its ellipsoids take only the room that the boxes leave free.
    let mut as_shipped = Shipped::grown(Method::Er, points, PLAIN);

    let (rng, count) = (&mut seeded(), scale.queries(1000));
    let places = [
        ("at a point", queries::centres(points, count, rng)),
        ("anywhere", points::uniform(DIMS, count, rng)),
    ];
    let mut mean = Shares { whole: 0.0, by_boxes: 0.0 };
    for ((place, centres), answers) in places.iter().flat_map(|place| [(place, 3), (place, 50)]) {
        let windows = queries::by_answers(&rr_star, centres, answers..=answers, rng);
        let base = guttman.cost(&windows);
        let costs = [&mut elliptic, &mut by_boxes, &mut as_shipped, &mut rr_star]
            .map(|tree| tree.cost(&windows));
        ensure!(costs.iter().all(|cost| cost.checksum == base.checksum), "{name}: trees disagree");
        let shares = costs.map(|cost| (cost.nodes / base.nodes, cost.leaves / base.leaves));
        let percent = |(pages, leaves)| format!("{:.0} / {:.0}", 100.0 * pages, 100.0 * leaves);
        let cells = [
            format!("{name}, {}", points.len()),
            format!("{answers}, {place}"),
            format!("{} / {}", figure(base.nodes), figure(base.leaves)),
        ];
        row(cells.into_iter().chain(shares.map(percent)));
        mean.whole += shares[0].0 / 4.0;
        mean.by_boxes += shares[1].0 / 4.0;
    }
    Ok(mean)
}

pub fn page_reads(scale: Scale) -> Result<()> {
    header(&[
        "Data",
        "Answers, and where",
        "R-tree, pages / leaves",
        "eR-tree, %",
        "Without ellipsoids, %",
        "`ertree`, %",
        "RR\\*-Tree, %",
    ]);
    let clustered = |count| {
        let points = points::sparse_clusters(DIMS, scale.rows(count), &mut seeded());
        compare("Clusters", &points, scale)
    };
    let (few, many) = (clustered(100_000)?, clustered(2_000_000)?);
    let cloud = points::gaussian(DIMS, scale.rows(100_000), &mut seeded());
    let cloud = compare("Gaussian", &cloud, scale)?;
    let (whole, by_boxes) = (few.whole.midpoint(many.whole), few.by_boxes.midpoint(many.by_boxes));

    println!();
    header(&["Mean, % of the R-tree's pages", "Ours", "Published"]);
    // In Table 6.7 ellipsoids save 12.6 reads beside the eR-tree's 375, which are 72% of the whole.
    let of_ellipsoids = 72.0 * 12.6 / 375.0;
    for (title, ours, published) in [
        ("Read, on clusters", whole, 72.0),
        ("Saved without ellipsoids, by the split", 1.0 - by_boxes, 28.0 - of_ellipsoids),
        ("Saved by the ellipsoids", by_boxes - whole, of_ellipsoids),
        ("Read, on one Gaussian cloud", cloud.whole, 115.0),
    ] {
        row([title, &format!("{:.1}", 100.0 * ours), &format!("{published:.1}")]);
    }
    verdicts(&[
        (whole <= 0.72, "at most 72% of an R-tree's page reads on sparse clusters"),
        (1.0 - by_boxes > by_boxes - whole, "the split saves more than the ellipsoids"),
        (cloud.whole > 1.0, "more page reads than an R-tree on unclustered points"),
    ]);
    Ok(())
}
