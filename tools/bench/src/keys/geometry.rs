//! PostGIS's `geometry`: points, lines and polygons.

use std::f64::consts::TAU;

use super::{Key, Operator, Type};
use crate::data::{Bounds, Source, shoreline, synthetic};
use crate::figure::Figure;
use crate::figure::Measure::{Build, Query};
use crate::method::Peer::Gist;
use crate::target::Target::{AtMost, Beats};
use crate::target::Targets;
use crate::workload::Function::{self, Contains, DWithin, Intersects, Within};
use crate::workload::Query::{Call, Count, Fetch, Nearest};

/// The vertices of a polygon.
const CORNERS: usize = 12;

const POINT: Type = Type {
    name: "geometry(Point, 4326)",
    text: |bounds| {
        let [x, y, _] = bounds.centre();
        format!("SRID=4326;POINT({x} {y})")
    },
};

/// A box's diagonal.
const LINE: Type = Type {
    name: "geometry(LineString, 4326)",
    text: |Bounds { lo, hi }| {
        format!("SRID=4326;LINESTRING({} {},{} {})", lo[0], lo[1], hi[0], hi[1])
    },
};

const RECTANGLE: Type = Type {
    name: "geometry(Polygon, 4326)",
    text: |&Bounds { lo: [x0, y0, _], hi: [x1, y1, _] }| {
        polygon([[x0, y0], [x0, y1], [x1, y1], [x1, y0], [x0, y0]].into_iter())
    },
};

/// A regular polygon about a box's centre, as wide as the box's longer side.
const POLYGON: Type = Type {
    text: |bounds| {
        let ([x, y, _], radius) = (bounds.centre(), bounds.radius());
        let angles = (0..=CORNERS).map(|n| TAU * (n % CORNERS) as f64 / CORNERS as f64);
        polygon(angles.map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]))
    },
    ..RECTANGLE
};

fn polygon(ring: impl Iterator<Item = [f64; 2]>) -> String {
    let ring: Vec<_> = ring.map(|[x, y]| format!("{x} {y}")).collect();
    format!("SRID=4326;POLYGON(({}))", ring.join(","))
}

/// The operator that a function's call comes down to, with the function's other argument.
pub fn operators(function: Function) -> &'static [Operator] {
    match function {
        DWithin => &[Operator("&&", POINT)],
        Intersects => &[Operator("&&", RECTANGLE)],
        Within => &[Operator("@", POLYGON)],
        Contains => &[Operator("~", POINT)],
    }
}

pub const POINTS: Key = Key {
    column: POINT,
    axes: 2,
    extension: Some("nirtree_postgis"),
    sources: &[
        Source { name: "geometry-uniform", drawn: false, keys: synthetic::uniform },
        Source { name: "geometry-clustered", drawn: false, keys: synthetic::clustered },
        Source { name: "geometry-shoreline", drawn: true, keys: shoreline::points },
    ],
    measures: &[
        Build,
        Query(Count(40)),
        Query(Count(100_000)),
        Query(Fetch(100)),
        Query(Call(DWithin)),
        Query(Call(Within)),
        Query(Nearest),
    ],
    lookup: &[Operator("~=", POINT)],
    window: &[Operator("&&", RECTANGLE)],
    distance: &[Operator("<->", POINT)],
    targets: |figure| match figure {
        Figure::Build => Targets::tuned([Beats(Gist, 2.5)]),
        Figure::Size => Targets::tuned([AtMost(28.0)]),
        Figure::Query(Count(40)) => Targets::tuned([Beats(Gist, 3.0)]),
        Figure::Query(Count(100_000)) => Targets::tuned([Beats(Gist, 100.0)]),
        Figure::Query(Call(DWithin)) => Targets::tuned([Beats(Gist, 1.5)]),
        Figure::Query(Nearest) => Targets::tuned([Beats(Gist, 2.0)]),
        other => no_slower(other),
    },
};

pub const LINES: Key = Key {
    column: LINE,
    sources: &[Source { name: "geometry-lines", drawn: true, keys: shoreline::edges }],
    measures: &[
        Build,
        Query(Count(40)),
        Query(Call(Intersects)),
        Query(Call(DWithin)),
        Query(Nearest),
    ],
    lookup: &[Operator("~=", LINE)],
    targets: no_slower,
    ..POINTS
};

pub const POLYGONS: Key = Key {
    column: POLYGON,
    sources: &[Source { name: "geometry-polygons", drawn: true, keys: shoreline::edges }],
    measures: &[
        Build,
        Query(Count(40)),
        Query(Call(Intersects)),
        Query(Call(Contains)),
        Query(Nearest),
    ],
    lookup: &[Operator("~=", POLYGON)],
    ..LINES
};

fn no_slower(figure: Figure) -> Targets {
    match figure {
        Figure::Build | Figure::Query(_) => Targets::tuned([Beats(Gist, 1.0)]),
        _ => Targets::default(),
    }
}
