//! The queries, as a PostGIS user writes them.

use super::tables::Relation::{
    self, Counties, Large, Lines, Places, PlainPlaces, Points, SmallPolygons,
};

/// In degrees. A place has about 13 places this near, itself included.
pub const DISTANCE: f64 = 0.1;
/// South-west of Madrid. It holds 18 places, all on the largest polygon.
const WINDOW: &str = "ST_MakeEnvelope(-4.2, 39.7, -3.9, 40.0, 4326)";

/// A join of shapes `s` with the rows `p` of an indexed table.
#[derive(Clone, Copy)]
pub struct Workload {
    pub name: &'static str,
    pub title: &'static str,
    pub shapes: Relation,
    pub indexed: Relation,
    predicate: Predicate,
    pub scope: Scope,
    sums_by_shape: bool,
}

#[derive(Clone, Copy)]
enum Predicate {
    Intersects,
    DWithin,
}

/// Which of the shapes are searched by.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    All,
    /// The one whose number of places is nearest to this.
    OneHolding(usize),
    /// The one with the most vertices, and only within a small window.
    LargestInWindow,
}

const fn count(
    name: &'static str,
    title: &'static str,
    shapes: Relation,
    indexed: Relation,
) -> Workload {
    let (predicate, scope) = (Predicate::Intersects, Scope::All);
    Workload { name, title, shapes, indexed, predicate, scope, sums_by_shape: false }
}

pub const WORKLOADS: [Workload; 9] = [
    count("counties", "Count points in counties", Counties, Points),
    count("large", "Count places in large polygons", Large, Places),
    count("plain", "The same, in a plain `geometry` column", Large, PlainPlaces),
    Workload {
        sums_by_shape: true,
        ..count("sum", "Sum another column for each county", Counties, Points)
    },
    Workload {
        scope: Scope::OneHolding(60_000),
        ..count("one", "Count the places in one large polygon", Large, Places)
    },
    Workload {
        predicate: Predicate::DWithin,
        ..count("lines", "Places within a distance of lines", Lines, Places)
    },
    Workload {
        predicate: Predicate::DWithin,
        ..count("radius", "Places within a distance of places", Places, Places)
    },
    count("small", "Small polygons that meet large ones", Large, SmallPolygons),
    Workload {
        scope: Scope::LargestInWindow,
        ..count("few", "A few candidates, the largest polygon", Large, Places)
    },
];

impl Workload {
    /// The query that is timed. `shape` is the id that the scope picks, if it picks one.
    pub fn query(&self, shape: Option<i32>) -> String {
        let condition = match self.predicate {
            Predicate::Intersects => "ST_Intersects(s.geom, p.geom)".to_owned(),
            Predicate::DWithin => format!("ST_DWithin(s.geom, p.geom, {DISTANCE})"),
        };
        let join = self.join(&condition, shape);
        match self.sums_by_shape {
            true => format!("SELECT s.id, sum(p.value) FROM {join} GROUP BY s.id"),
            false => format!("SELECT count(*) FROM {join}"),
        }
    }

    /// Counts the pairs that pass the query's condition on bounding boxes.
    pub fn candidates_query(&self, shape: Option<i32>) -> String {
        let condition = match self.predicate {
            Predicate::Intersects => "p.geom && s.geom".to_owned(),
            Predicate::DWithin => format!("p.geom && ST_Expand(s.geom, {DISTANCE})"),
        };
        format!("SELECT count(*) FROM {}", self.join(&condition, shape))
    }

    fn join(&self, condition: &str, shape: Option<i32>) -> String {
        let (shapes, indexed) = (self.shapes.name(), self.indexed.name());
        let mut join = format!("{shapes} s JOIN {indexed} p ON {condition}");
        if let Some(id) = shape {
            join += &format!(" WHERE s.id = {id}");
        }
        if self.scope == Scope::LargestInWindow {
            join += &format!(" AND p.geom && {WINDOW}");
        }
        join
    }
}
