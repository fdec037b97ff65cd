//! The searches of indexed shapes, as a PostGIS user writes them.

use crate::shapes::contender::{Contender, GIST_INDEX, INDEXES, TREES};
use crate::shapes::tables::Relation::{self, Counties, Large, Lines, Places, Points};
use crate::shapes::workloads::DISTANCE;

/// More than there are places.
const MANY_POINTS: usize = 250_000;
/// The points that GiST is timed on in the subdivided table.
const SUBDIVIDED_POINTS: usize = 20_000;

/// A search of the indexed shapes `s` for each of the points `p`.
#[derive(Clone, Copy)]
pub struct Search {
    pub name: &'static str,
    pub title: &'static str,
    pub shapes: Relation,
    pub points: Relation,
    pub form: Form,
    /// How many points our trees and SedonaDB are timed on, at most.
    pub most_points: usize,
    /// The same for GiST.
    gist_points: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Subquery,
    /// A statement for each point, on a new connection.
    Statements,
    Join,
    /// The points have an index too, of the same method.
    JoinOfIndexed,
    LeftJoin,
    DWithin,
    Nearest,
    Boxes,
}

const AROUND: Search = Search {
    name: "around",
    title: "The large polygon around each place, by a subquery",
    shapes: Large,
    points: Places,
    form: Form::Subquery,
    most_points: MANY_POINTS,
    gist_points: 100,
};

const COUNTY: Search = Search {
    name: "county",
    title: "The county of each point, by `LEFT JOIN`",
    shapes: Counties,
    points: Points,
    form: Form::LeftJoin,
    most_points: MANY_POINTS,
    gist_points: 25_000,
};

pub const SEARCHES: [Search; 8] = [
    AROUND,
    Search {
        name: "single",
        title: "The large polygon around a place, as single statements",
        form: Form::Statements,
        most_points: 60,
        gist_points: 60,
        ..AROUND
    },
    Search {
        name: "join",
        title: "Join places to large polygons, which have the index",
        form: Form::Join,
        ..AROUND
    },
    Search {
        name: "join-both",
        title: "Join places to large polygons, both indexed",
        form: Form::JoinOfIndexed,
        ..AROUND
    },
    COUNTY,
    Search {
        name: "within",
        title: "Lines within a distance of each place",
        shapes: Lines,
        points: Places,
        form: Form::DWithin,
        most_points: MANY_POINTS,
        gist_points: MANY_POINTS,
    },
    Search {
        name: "nearest",
        title: "The nearest line to each place",
        shapes: Lines,
        points: Places,
        form: Form::Nearest,
        most_points: 10_000,
        gist_points: 10_000,
    },
    Search {
        name: "boxes",
        title: "Counties whose box holds each point, by `&&`",
        form: Form::Boxes,
        most_points: 100_000,
        gist_points: 100_000,
        ..COUNTY
    },
];

impl Search {
    pub fn contenders(&self) -> Vec<Contender> {
        let others: &[Contender] = match self.form {
            Form::Subquery => &[Contender::Subdivided],
            Form::Join | Form::JoinOfIndexed | Form::LeftJoin | Form::DWithin => {
                &[Contender::Sedona]
            }
            Form::Boxes => &TREES.map(Contender::NoOutlines),
            Form::Statements | Form::Nearest => &[],
        };
        [&INDEXES, others].concat()
    }

    /// How many points the contender is timed on, at most.
    pub fn points_for(&self, contender: Contender) -> usize {
        match contender {
            GIST_INDEX => self.gist_points,
            Contender::Subdivided => SUBDIVIDED_POINTS,
            _ => self.most_points,
        }
    }

    /// The query on two tables. For [`Form::Statements`], `points` is one point's expression.
    ///
    /// The sums are checksums of which shape goes with which point. `min` stands in for `LIMIT 1`,
    /// with which the planner prefers a sequential scan to GiST. `ST_Contains` would miss the
    /// points on the cuts of `ST_Subdivide`.
    pub fn query(&self, shapes: &str, points: &str) -> String {
        const INTERSECTS: &str = "ST_Intersects(s.geom, p.geom)";
        let join = |join: &str, condition: &str| {
            format!(
                "SELECT count(*), sum(p.id::bigint * s.id) \
                 FROM {points} p {join} {shapes} s ON {condition}"
            )
        };
        match self.form {
            Form::Subquery => format!(
                "SELECT sum(p.id::bigint * (SELECT min(s.id) FROM {shapes} s WHERE {INTERSECTS})) \
                 FROM {points} p"
            ),
            Form::Statements => {
                format!("SELECT s.id FROM {shapes} s WHERE ST_Intersects(s.geom, {points})")
            }
            Form::Join | Form::JoinOfIndexed => join("JOIN", INTERSECTS),
            Form::LeftJoin => join("LEFT JOIN", INTERSECTS),
            Form::DWithin => join("JOIN", &format!("ST_DWithin(s.geom, p.geom, {DISTANCE})")),
            // Lines that share an end tie, so this adds up distances and not ids.
            Form::Nearest => format!(
                "SELECT sum((SELECT s.geom <-> p.geom FROM {shapes} s ORDER BY 1 LIMIT 1)) \
                 FROM {points} p"
            ),
            Form::Boxes => join("JOIN", "s.geom && p.geom"),
        }
    }
}
