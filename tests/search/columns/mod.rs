//! Indexes of several columns, and the classes of plain values and ranges.

mod conjunctions;
mod exclusion;
mod features;
mod kinds;
mod nearest;
mod pages;
mod plain;
mod ranges;
mod scalars;
mod zones;

use fastrand::Rng;

use super::oracle::Scan;
use crate::support::{Db, METHODS};

const INDEX_SCANS: [Scan; 3] = [Scan::Plain, Scan::Bitmap, Scan::IndexOnly];

/// A new database, and a generator that follows from its seed.
fn database_and_rng() -> (Db, Rng) {
    let mut db = super::database();
    let seed = db.value::<f64>("SELECT random()").to_bits();
    (db, Rng::with_seed(seed))
}
