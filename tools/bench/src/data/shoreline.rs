//! The world's shorelines, from GSHHG by way of `scripts/shoreline.sh`.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use super::{Bounds, Coords, on_grid};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/shoreline.sh");

/// Vertices at even steps along the drawing.
pub fn points(count: usize, _: &mut Rng) -> Result<Vec<Bounds>> {
    let csv = read()?;
    let vertices: Vec<_> = csv.lines().collect();
    evenly(&vertices, count)?.map(|row| Ok(Bounds::point(position(row)?))).collect()
}

/// The bounding boxes of edges at even steps along the drawing.
pub fn edges(count: usize, _: &mut Rng) -> Result<Vec<Bounds>> {
    let csv = read()?;
    let pairs = csv.lines().zip(csv.lines().skip(1));
    let edges: Vec<_> = pairs.filter(|(a, b)| polyline(a) == polyline(b)).collect();
    evenly(&edges, count)?.map(|(a, b)| Ok(Bounds::spanning(position(a)?, position(b)?))).collect()
}

fn read() -> Result<String> {
    let printed = nirtree_cluster::run(Command::new(SCRIPT).stderr(Stdio::inherit()))?;
    let path = printed.trim_end();
    std::fs::read_to_string(path).with_context(|| format!("could not read {path}"))
}

fn evenly<T>(all: &[T], count: usize) -> Result<impl Iterator<Item = &T>> {
    let available = all.len();
    ensure!(count <= available, "the shorelines give {available} rows, and this run needs {count}");
    Ok((0..count).map(move |i| &all[i * available / count]))
}

fn position(row: &str) -> Result<Coords> {
    let mut fields = row.split(',').map(|field| field.parse().ok());
    let mut next = || fields.next().flatten().with_context(|| format!("bad shoreline row {row:?}"));
    Ok(on_grid([next()?, next()?, 0.0]))
}

fn polyline(row: &str) -> Option<&str> {
    row.rsplit(',').next()
}
