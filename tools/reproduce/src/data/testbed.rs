//! The artificial distributions and the queries of Beckmann and Seeger, sections 5.1.1 and 5.2.
//!
//! Their text defines Uniform in full. For the others it gives the idea, the density and the order
//! of insertion; the constants here are ours.

use fastrand::Rng;

use super::{Boxes, around, dither, grid_cell, interleave, normal, points, queries};
use crate::shipped::Shipped;

/// A distribution, in the order of the paper's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    /// Equal squares in a grid, row by row.
    Absolute,
    /// Points with a power law, in random order.
    Bit,
    /// Squares along the main diagonal, in that order.
    Diagonal,
    /// Boxes of all sizes, in Z-order.
    Parcel,
    /// Points in thin stripes, in random order.
    Edges,
    /// Points in ellipses that grow from their centres.
    Haze,
    /// Uniform points, in random order.
    Uniform,
}

/// The chance that a bit of a coordinate of Bit is set.
const BIT_CHANCE: f64 = 0.15;
/// The parcels that the stripes and ellipses follow.
const CLUSTERS: usize = 1024;

impl Distribution {
    /// All seven.
    pub const ALL: [Self; 7] = {
        use Distribution::*;
        [Absolute, Bit, Diagonal, Parcel, Edges, Haze, Uniform]
    };

    /// The paper's name for it in so many dimensions.
    pub fn label(self, dims: usize) -> String {
        format!("{}{dims:02}", ["abs", "bit", "dia", "par", "ped", "pha", "uni"][self as usize])
    }

    /// At least `count` objects, in the order of their insertion.
    pub fn objects(self, dims: usize, count: usize, rng: &mut Rng) -> Boxes {
        match self {
            Self::Absolute => absolute(dims, count, rng),
            Self::Bit => Boxes::points(dims, count, |_, _| {
                (0..52).fold(0.0, |at, _| (at + f64::from(rng.f64() < BIT_CHANCE)) / 2.0)
            }),
            Self::Diagonal => diagonal(dims, count, rng),
            Self::Parcel => parcel(dims, count, rng),
            Self::Edges => edges(dims, count, rng),
            Self::Haze => haze(dims, count, rng),
            Self::Uniform => points::uniform(dims, count, rng),
        }
    }

    /// QR0, QR2 and QR3, with about 1, 100 and 1,000 answers, and `counts` queries.
    pub fn queries(
        self,
        objects: &Boxes,
        tree: &Shipped,
        counts: [usize; 3],
        rng: &mut Rng,
    ) -> [Boxes; 3] {
        [0, 1, 2].map(|set| {
            let (answers, count) = ([1, 100, 1000][set], counts[set]);
            if self == Self::Edges {
                // Most of these are empty, so it takes more of them to find the mean.
                let share = answers as f64 / objects.len() as f64;
                return queries::by_volume(objects.dims(), 5 * count, share, 0.5, rng);
            }
            let centres = queries::centres(objects, count, rng);
            match answers {
                1 => centres,
                _ => queries::by_answers(tree, &centres, answers / 2..=answers * 3 / 2, rng),
            }
        })
    }
}

fn absolute(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    let per_row = (1..=count).find(|n| n.pow(dims as u32) >= count).unwrap_or(count);
    let side = 0.7f64.powf(1.0 / dims as f64);
    Boxes::from_sides(dims, per_row.pow(dims as u32), |number, axis| {
        let cell = (number / per_row.pow(axis as u32) % per_row) as f64;
        let ends = around(cell + 0.5 + dither(rng, 0.1), side * (1.0 + dither(rng, 0.1)));
        ends.map(|end| end / per_row as f64)
    })
}

/// The side and the dithering give a square's centre as many answers as the paper's Table 1 has.
fn diagonal(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    Boxes::from_sides(dims, count, |number, _| {
        let ends = around(number as f64 + dither(rng, 2.0), 1.6 * (1.0 + dither(rng, 0.5)));
        ends.map(|end| end / count as f64)
    })
}

/// The unit cube, cut in two at random on one axis after another until it is in `count` pieces.
fn partition(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    let mut pieces = Boxes::from_sides(dims, 1, |_, _| [0.0, 1.0]);
    for axis in (0..dims).cycle().take(count.next_power_of_two().ilog2() as usize) {
        let shares: Vec<f64> = pieces.iter().map(|_| rng.f64()).collect();
        pieces = Boxes::from_sides(dims, 2 * pieces.len(), |number, a| {
            let whole = pieces.get(number / 2);
            let mut ends = [whole.lo[a], whole.hi[a]];
            if a == axis {
                ends[1 - number % 2] = whole.lo[a] + whole.length(a) * shares[number / 2];
            }
            ends
        });
    }
    pieces
}

fn parcel(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    let pieces = partition(dims, count, rng);
    let mut order: Vec<usize> = (0..pieces.len()).collect();
    order.sort_by_cached_key(|&number| {
        let (cell, bits) = grid_cell(pieces.get(number));
        interleave(&cell, bits)
    });
    let shrink = 0.5f64.powf(1.0 / dims as f64);
    Boxes::from_sides(dims, order.len(), |number, axis| {
        let piece = pieces.get(order[number]);
        let length = piece.length(axis);
        around(piece.middle(axis) + dither(rng, length / 2.0), length * shrink)
    })
}

/// Each stripe runs along one edge of a parcel, and takes a twentieth of its other sides.
fn edges(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    let parcels = partition(dims, CLUSTERS, rng);
    let homes: Vec<usize> = (0..count).map(|_| rng.usize(..CLUSTERS)).collect();
    Boxes::points(dims, count, |number, axis| {
        let parcel = parcels.get(homes[number]);
        let share = if axis == (homes[number] + 1) % dims { 1.0 } else { 0.05 };
        parcel.lo[axis] + parcel.length(axis) * share * rng.f64()
    })
}

/// Each ellipse is a Gaussian cloud whose deviation is a quarter of a parcel's side.
fn haze(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    let parcels = partition(dims, CLUSTERS, rng);
    let offsets = Boxes::points(dims, count, |_, _| normal(rng));
    let mut order: Vec<usize> = (0..count).collect();
    let radius = |number| offsets.get(number).lo.iter().map(|at| at * at).sum::<f64>();
    order.sort_by_cached_key(|&number| radius(number).to_bits());
    Boxes::points(dims, count, |number, axis| {
        let parcel = parcels.get(order[number] % CLUSTERS);
        parcel.middle(axis) + parcel.length(axis) / 4.0 * offsets.get(order[number]).lo[axis]
    })
}
