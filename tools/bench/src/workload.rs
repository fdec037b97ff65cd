//! The kinds of query, and the values that they search for.

use std::{array, fmt};

use fastrand::Rng;

use crate::data::{Bounds, KdTree, Row};

/// How many neighbours a nearest-neighbour query asks for.
pub const NEIGHBOURS: usize = 10;
const CANDIDATES: usize = 40;

#[derive(Clone, Copy, PartialEq)]
pub enum Query {
    /// Count the rows with a key that is known to be there.
    Lookup,
    /// Count a window of about this many rows, from the index alone.
    Count(usize),
    /// Read a window of about this many rows from the heap.
    Fetch(usize),
    Nearest,
    /// Count the rows that pass a function of PostGIS.
    Call(Function),
}

/// Each but the last takes an argument whose box holds about [`CANDIDATES`] rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    DWithin,
    Intersects,
    /// The points in a polygon.
    Within,
    /// The polygons around a point.
    Contains,
}

impl Query {
    /// About how many rows one query finds.
    pub fn rows(self) -> usize {
        match self {
            Self::Lookup | Self::Call(Function::Contains) => 1,
            Self::Call(_) => CANDIDATES,
            Self::Count(rows) | Self::Fetch(rows) => rows,
            Self::Nearest => NEIGHBOURS,
        }
    }

    /// The arguments of one batch: enough that GiST takes a few tenths of a second over them.
    /// Each lies at a random row, so that queries go where the data is.
    pub fn probes(self, rows: &[Row], density: &KdTree, rng: &mut Rng) -> Vec<Bounds> {
        let batch = match self {
            Self::Lookup | Self::Call(Function::Contains) => 20_000,
            Self::Count(rows) => (1_000_000 / rows).min(4_000),
            Self::Fetch(rows) => (250_000 / rows).min(2_000),
            Self::Nearest | Self::Call(_) => 4_000,
        };
        let window = |key: Bounds| {
            Bounds::around(key.centre(), density.radius_holding(key.centre(), self.rows()))
        };
        let probe = |_| {
            let key = rows[rng.usize(..rows.len())].key;
            match self {
                Self::Lookup | Self::Call(Function::Contains) => key,
                Self::Count(_) | Self::Fetch(_) | Self::Call(_) => window(key),
                Self::Nearest => {
                    let Bounds { lo, hi } = window(key);
                    Bounds::point(array::from_fn(|i| lo[i] + rng.f64() * (hi[i] - lo[i])))
                }
            }
        };
        (0..batch).map(probe).collect()
    }
}

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Lookup => write!(f, "lookup"),
            Self::Count(rows) => write!(f, "count {rows} rows"),
            Self::Fetch(rows) => write!(f, "fetch {rows} rows"),
            Self::Nearest => write!(f, "{NEIGHBOURS} nearest"),
            Self::Call(Function::DWithin) => write!(f, "ST_DWithin"),
            Self::Call(Function::Intersects) => write!(f, "ST_Intersects"),
            Self::Call(Function::Within) => write!(f, "join: points in a polygon"),
            Self::Call(Function::Contains) => write!(f, "join: polygons around a point"),
        }
    }
}
