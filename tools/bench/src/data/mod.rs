//! The rows that are indexed.

mod bounds;
mod kd_tree;
pub mod places;
pub mod shapes;
pub mod shoreline;
pub mod synthetic;

use anyhow::Result;
use fastrand::Rng;

pub use bounds::{Bounds, Coords};
pub use kd_tree::KdTree;

/// One row in this many is held back from the table, to be inserted later.
const SPARE_EVERY: usize = 11;

/// Where a data set's keys come from.
pub struct Source {
    pub name: &'static str,
    /// Whether the keys come in an order that follows a drawing, rather than at random.
    pub drawn: bool,
    /// Makes exactly this many keys.
    pub keys: fn(usize, &mut Rng) -> Result<Vec<Bounds>>,
}

#[derive(Clone, Copy)]
pub struct Row {
    pub id: usize,
    pub key: Bounds,
}

pub struct DataSet {
    pub drawn: bool,
    /// In the source's order. Their ids are a random permutation of `0..rows.len()`.
    pub rows: Vec<Row>,
    /// A tenth as many further rows, from all over the source.
    pub spare: Vec<Row>,
}

impl DataSet {
    pub fn new(source: &Source, count: usize, rng: &mut Rng) -> Result<Self> {
        let keys = (source.keys)(count + count / (SPARE_EVERY - 1), rng)?;
        let mut ids: Vec<usize> = (0..count).collect();
        rng.shuffle(&mut ids);

        let mut this = Self { drawn: source.drawn, rows: Vec::new(), spare: Vec::new() };
        for (position, key) in (1..).zip(keys) {
            if position % SPARE_EVERY == 0 {
                this.spare.push(Row { id: count + this.spare.len(), key });
            } else {
                this.rows.push(Row { id: ids[this.rows.len()], key });
            }
        }
        Ok(this)
    }
}

/// Rounds to 65,536ths, so that `~=`, which allows 1e-6, finds what an exact operator does.
///
/// A decimal grid would put some points just 1e-6 from the centre of an SP-GiST node. PostgreSQL
/// 15.18 then fails with "getQuadrant: impossible case".
fn on_grid(at: Coords) -> Coords {
    at.map(|c| (c * 65_536.0).round() / 65_536.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_data_set_has_the_rows_asked_for_and_depends_only_on_its_seed() {
        let source = Source { name: "", drawn: false, keys: synthetic::clustered };
        for count in 1000..1025 {
            let make = || DataSet::new(&source, count, &mut Rng::with_seed(7)).unwrap();
            let (first, second) = (make(), make());
            assert_eq!((first.rows.len(), first.spare.len()), (count, count / 10));
            assert!(first.rows.iter().zip(&second.rows).all(|(a, b)| a.key == b.key));
        }
    }
}
