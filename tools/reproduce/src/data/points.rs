//! The sets of points of the NIR-Tree's and the eR-tree's experiments.

use std::fs::File;
use std::io::read_to_string;

use anyhow::{Context, Result};
use fastrand::Rng;
use flate2::read::GzDecoder;

use super::{Boxes, normal};

const PLACES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../data/places.csv.gz");

/// Uniform in the unit cube.
pub fn uniform(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    Boxes::points(dims, count, |_, _| rng.f64())
}

/// Exponential on each axis: dense near the origin, with a long tail.
pub fn skewed(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    Boxes::points(dims, count, |_, _| -(1.0 - rng.f64()).ln() / 16.0)
}

/// One Gaussian cloud.
pub fn gaussian(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    Boxes::points(dims, count, |_, _| 0.5 + normal(rng) / 10.0)
}

/// Danko's SCU: cubes of a thousand uniform points, a hundredth of the space wide, in random order.
pub fn sparse_clusters(dims: usize, count: usize, rng: &mut Rng) -> Boxes {
    let clusters = uniform(dims, count.div_ceil(1000), rng);
    let mut homes: Vec<usize> = (0..count).map(|number| number / 1000).collect();
    rng.shuffle(&mut homes);
    Boxes::points(dims, count, |n, axis| clusters.get(homes[n]).lo[axis] * 0.99 + rng.f64() * 0.01)
}

/// Every `step`-th of the real places in `data/`, in the file's order, scaled into the unit square.
pub fn places(step: usize) -> Result<Boxes> {
    let text = read_to_string(GzDecoder::new(File::open(PLACES).context(PLACES)?))?;
    let position = |line: &str| {
        // A name can hold commas.
        let mut fields = line.rsplit(',').skip(1).map(|field| field.parse::<f64>().ok());
        let (lat, lon) = (fields.next()??, fields.next()??);
        Some([lon, lat].map(|degrees| degrees / 360.0 + 0.5))
    };
    let lines = text.lines().skip(1).step_by(step);
    let places: Vec<[f64; 2]> =
        lines.map(position).collect::<Option<_>>().context("a place has no position")?;
    Ok(Boxes::points(2, places.len(), |number, axis| places[number][axis]))
}
