//! Random points.

use std::array;
use std::f64::consts::TAU;

use anyhow::Result;
use fastrand::Rng;

use super::{Bounds, Coords, on_grid};

const CLUSTERS: usize = 200;

/// Points spread evenly over a map of 360 by 180.
pub fn uniform(count: usize, rng: &mut Rng) -> Result<Vec<Bounds>> {
    Ok((0..count).map(|_| Bounds::point(on_grid(anywhere(rng)))).collect())
}

/// Points in normally distributed clusters, with deviations from 0.05 to 5, on the same map.
pub fn clustered(count: usize, rng: &mut Rng) -> Result<Vec<Bounds>> {
    let clusters: [(Coords, f64); CLUSTERS] =
        array::from_fn(|_| (anywhere(rng), 0.05 * 100f64.powf(rng.f64())));
    let point = |_| {
        let ([x, y, z], deviation) = clusters[rng.usize(..CLUSTERS)];
        // The Box-Muller transform.
        let distance = deviation * (-2.0 * (1.0 - rng.f64()).ln()).sqrt();
        let (sin, cos) = (TAU * rng.f64()).sin_cos();
        Bounds::point(on_grid([x + distance * cos, y + distance * sin, z]))
    };
    Ok((0..count).map(point).collect())
}

/// Points spread evenly through a cube with a side of 100.
pub fn uniform_3d(count: usize, rng: &mut Rng) -> Result<Vec<Bounds>> {
    Ok((0..count).map(|_| Bounds::point(on_grid(array::from_fn(|_| 100.0 * rng.f64())))).collect())
}

fn anywhere(rng: &mut Rng) -> Coords {
    [360.0 * rng.f64() - 180.0, 180.0 * rng.f64() - 90.0, 0.0]
}
