//! The column types under test. A further one is a file here, and an entry in [`KEYS`].

mod boxes;
mod cube;
mod geometry;
mod point;

use crate::data::{Bounds, Source};
use crate::figure::{Figure, Measure};
use crate::target::Targets;
use crate::workload::Query;

pub const KEYS: [&Key; 6] = [
    &point::KEY,
    &boxes::KEY,
    &cube::KEY,
    &geometry::POINTS,
    &geometry::LINES,
    &geometry::POLYGONS,
];

/// An SQL type, and how to write a shape as one of its values.
#[derive(Clone, Copy)]
pub struct Type {
    pub name: &'static str,
    pub text: fn(&Bounds) -> String,
}

// Each of these two is an operand of the other's operators.
const POINT: Type =
    Type { name: "point", text: |Bounds { lo: [x, y, _], .. }| format!("({x},{y})") };
const BOX: Type = Type {
    name: "box",
    text: |Bounds { lo, hi }| format!("({},{}),({},{})", lo[0], lo[1], hi[0], hi[1]),
};

/// An operator and the type of its right operand. The column is on its left.
pub struct Operator(pub &'static str, pub Type);

pub struct Key {
    pub column: Type,
    pub axes: usize,
    /// Without this extension, the key is skipped.
    pub extension: Option<&'static str>,
    pub sources: &'static [Source],
    /// What a default run measures.
    pub measures: &'static [Measure],
    /// Operators with the same answers. Each index gets whichever is fastest for it.
    pub lookup: &'static [Operator],
    pub window: &'static [Operator],
    pub distance: &'static [Operator],
    pub targets: fn(Figure) -> Targets,
}

impl Key {
    pub fn operators(&self, query: Query) -> &'static [Operator] {
        match query {
            Query::Lookup => self.lookup,
            Query::Count(_) | Query::Fetch(_) => self.window,
            Query::Nearest => self.distance,
            Query::Call(function) if self.extension == geometry::POINTS.extension => {
                geometry::operators(function)
            }
            Query::Call(_) => &[],
        }
    }
}
