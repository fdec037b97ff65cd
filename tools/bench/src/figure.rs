//! What is measured, and the results. In every figure, lower is better.

use std::fmt;

use crate::method::{Method, Peer, Role};
use crate::samples::Samples;
use crate::workload::Function;
use crate::workload::Query::{self, Call, Count, Fetch, Lookup, Nearest};

/// The order in which rows are inserted.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Random,
    Drawn,
}

/// What rows are inserted into.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Empty,
    Built,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Figure {
    Build,
    Size,
    Query(Query),
    /// A query as a statement of its own.
    Statement(Query),
    Insert(Start, Order),
    Wal(Start, Order),
    GrownSize(Order),
    GrownQuery(Order, Query),
    /// A query on an index built over the grown index's table.
    RebuiltQuery(Order, Query),
    /// Lookups that leave one path, in an index that was built, or grown in this order.
    OffPath(Option<Order>),
}

/// A group of figures that can be asked for by name.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Build,
    Query(Query),
    Pgbench,
    /// Lookups that read more than one leaf.
    Paths,
    /// Inserts into a built index.
    Insert,
    /// Inserts into an empty index, then its size and queries.
    Grow,
}

pub const MEASURES: [(&str, Measure); 18] = [
    ("build", Measure::Build),
    ("lookup", Measure::Query(Lookup)),
    ("count10", Measure::Query(Count(10))),
    ("count40", Measure::Query(Count(40))),
    ("count100", Measure::Query(Count(100))),
    ("count1000", Measure::Query(Count(1000))),
    ("count100000", Measure::Query(Count(100_000))),
    ("fetch100", Measure::Query(Fetch(100))),
    ("fetch1000", Measure::Query(Fetch(1000))),
    ("nearest", Measure::Query(Nearest)),
    ("dwithin", Measure::Query(Call(Function::DWithin))),
    ("intersects", Measure::Query(Call(Function::Intersects))),
    ("within", Measure::Query(Call(Function::Within))),
    ("contains", Measure::Query(Call(Function::Contains))),
    ("pgbench", Measure::Pgbench),
    ("paths", Measure::Paths),
    ("insert", Measure::Insert),
    ("grow", Measure::Grow),
];

/// A figure for each method that can serve it.
pub struct Line {
    pub figure: Figure,
    pub cells: Vec<(Method, Samples)>,
}

impl Line {
    pub fn samples(&self, method: Method) -> Option<&Samples> {
        self.cells.iter().find(|(other, _)| *other == method).map(|(_, samples)| samples)
    }

    /// The lowest median among the peer's variants.
    pub fn best(&self, peer: Peer) -> Option<f64> {
        let variants = self.cells.iter().filter(|(method, _)| method.role == Role::Peer(peer));
        variants.map(|(_, samples)| samples.median()).min_by(f64::total_cmp)
    }
}

impl Order {
    pub fn name(self) -> &'static str {
        match self {
            Self::Random => "random",
            Self::Drawn => "drawn",
        }
    }
}

impl Start {
    fn name(self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::Built => "built",
        }
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Build => write!(f, "build, s"),
            Self::Size => write!(f, "size, bytes a row"),
            Self::Query(query) => write!(f, "{query}, µs"),
            Self::Statement(query) => write!(f, "pgbench: {query}, µs"),
            Self::Insert(start, order) => {
                write!(f, "{} insert into {}, µs a row", order.name(), start.name())
            }
            Self::Wal(start, order) => {
                write!(f, "{} insert into {}, WAL bytes", order.name(), start.name())
            }
            Self::GrownSize(order) => write!(f, "grown, {}: {}", order.name(), Self::Size),
            Self::GrownQuery(order, query) => write!(f, "grown, {}: {query}, µs", order.name()),
            Self::OffPath(None) => write!(f, "lookups off one path, %"),
            Self::OffPath(Some(order)) => {
                write!(f, "grown, {}: {}", order.name(), Self::OffPath(None))
            }
            Self::RebuiltQuery(order, query) => write!(f, "rebuilt, {}: {query}, µs", order.name()),
        }
    }
}
