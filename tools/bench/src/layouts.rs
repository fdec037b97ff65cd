//! The tables on which indexes of several columns, and of the further kinds of column, are measured.

use crate::workload::{Function, Query};

/// A table whose columns are made from places and times.
pub struct Layout {
    pub name: &'static str,
    /// Without this one, it is skipped.
    pub extension: &'static str,
    /// The indexed columns.
    pub columns: &'static str,
    /// Those of the B-tree, if one takes part.
    pub btree_columns: Option<&'static str>,
    /// Makes a row from `x`, `y` and `t`.
    pub row: &'static str,
    /// Makes a probe from the corners `x0, y0, t0` and `x1, y1, t1`.
    pub probe: &'static str,
    /// The rows in a probe's window.
    pub window: &'static str,
    /// The share of each axis between the corners, for a window that holds this share of the rows.
    pub sides: fn(f64) -> [f64; 3],
    /// What the report calls that search.
    pub query: Query,
    /// A distance from a probe, by which the nearest rows are found too.
    pub distance: Option<&'static str>,
    /// Whether rows and probes lie around the real places, rather than evenly.
    pub is_around_places: bool,
    pub targets: Targets,
}

/// The rows in a window.
pub const WINDOW_ROWS: usize = 100;

/// What our trees should reach.
#[derive(Clone, Copy)]
pub enum Targets {
    SpaceTime,
    /// Those of the further kinds of column, with searches so many times as fast as GiST's.
    OverGist(f64),
}

const CUBE: fn(f64) -> [f64; 3] = |share| [share.cbrt(); 3];
/// The microseconds of a time pick one of 1,000 tenants.
const OF_ONE_TENANT: fn(f64) -> [f64; 3] = |share| {
    let side = (1000.0 * share).sqrt().min(1.0);
    [side, side, 0.0]
};

const XY_TIME: Layout = Layout {
    name: "xy-time",
    extension: "nirtree",
    columns: "x, y, t",
    btree_columns: Some("t, x, y"),
    row: "x, y, t",
    probe: "*",
    window: "x BETWEEN x0 AND x1 AND y BETWEEN y0 AND y1 AND t BETWEEN t0 AND t1",
    sides: CUBE,
    targets: Targets::SpaceTime,
    query: Query::Count(WINDOW_ROWS),
    distance: None,
    is_around_places: false,
};

const GEOGRAPHY: Layout = Layout {
    name: "geography",
    extension: "nirtree_postgis",
    columns: "g",
    btree_columns: None,
    row: "ST_Point(x, y, 4326)::geography(Point, 4326) AS g",
    probe: "ST_Point(x0, y0, 4326)::geography AS center",
    window: "ST_DWithin(g, center, 30000)",
    sides: |_| [0.0; 3],
    query: Query::Call(Function::DWithin),
    distance: Some("g <-> center"),
    is_around_places: true,
    targets: Targets::OverGist(10.0),
};

pub const LAYOUTS: [Layout; 9] = [
    XY_TIME,
    Layout {
        name: "geometry-time",
        extension: "nirtree_postgis",
        columns: "g, t",
        btree_columns: Some("t"),
        row: "ST_SetSRID(ST_MakePoint(x, y), 4326)::geometry(Point, 4326) AS g, t",
        probe: "ST_MakeEnvelope(x0, y0, x1, y1, 4326) AS area, t0, t1",
        window: "g && area AND t BETWEEN t0 AND t1",
        sides: CUBE,
        targets: Targets::SpaceTime,
        ..XY_TIME
    },
    Layout {
        name: "uuid-geometry",
        extension: "nirtree_postgis",
        columns: "tenant, g",
        btree_columns: None,
        row: "md5((extract(microseconds FROM t) % 1000)::text)::uuid AS tenant,
              ST_Point(x, y, 4326)::geometry(Point, 4326) AS g",
        probe: "md5((extract(microseconds FROM t0) % 1000)::text)::uuid AS wanted,
                ST_MakeEnvelope(x0, y0, x1, y1, 4326) AS area",
        window: "tenant = wanted AND g && area",
        sides: OF_ONE_TENANT,
        targets: Targets::OverGist(3.0),
        ..XY_TIME
    },
    Layout {
        name: "text-geometry",
        extension: "nirtree_postgis",
        columns: "tenant, g",
        btree_columns: None,
        row: "'tenant-' || extract(microseconds FROM t) % 1000 AS tenant,
              ST_Point(x, y, 4326)::geometry(Point, 4326) AS g",
        probe: "'tenant-' || extract(microseconds FROM t0) % 1000 AS wanted,
                ST_MakeEnvelope(x0, y0, x1, y1, 4326) AS area",
        window: "tenant = wanted AND g && area",
        sides: OF_ONE_TENANT,
        targets: Targets::OverGist(3.0),
        ..XY_TIME
    },
    Layout {
        name: "geometry-tstzrange",
        extension: "nirtree_postgis",
        columns: "g, during",
        btree_columns: None,
        row: "ST_Point(x, y, 4326)::geometry(Point, 4326) AS g,
              tstzrange(t, t + (1 + extract(microseconds FROM t) % 1000) * interval '1 min') AS during",
        probe: "ST_MakeEnvelope(x0, y0, x1, y1, 4326) AS area, tstzrange(t0, t1) AS period",
        window: "g && area AND during && period",
        sides: CUBE,
        targets: Targets::OverGist(3.0),
        ..XY_TIME
    },
    Layout {
        name: "int8range",
        extension: "nirtree",
        columns: "r",
        btree_columns: None,
        row: "int8range((x * 1e6)::int8, (x * 1e6 + (y + 91) * 10)::int8) AS r",
        probe: "int8range((x0 * 1e6)::int8, (x1 * 1e6)::int8) AS wanted",
        window: "r && wanted",
        sides: |share| [share, 0.0, 0.0],
        targets: Targets::OverGist(2.0),
        ..XY_TIME
    },
    GEOGRAPHY,
    Layout {
        name: "geography-cast",
        columns: "(g::geography)",
        row: "ST_Point(x, y, 4326)::geometry(Point, 4326) AS g",
        window: "ST_DWithin(g::geography, center, 30000)",
        distance: None,
        targets: Targets::OverGist(5.0),
        ..GEOGRAPHY
    },
    Layout {
        name: "geometry-3d",
        columns: "g gist_geometry_ops_nd",
        row: "ST_MakePoint(x, y, extract(microseconds FROM t) % 1e6 / 1e4)::geometry(PointZ) AS g",
        probe: "ST_MakePoint(x0, y0, extract(microseconds FROM t0) % 1e6 / 1e4) AS center",
        window: "ST_3DDWithin(g, center, 5)",
        distance: None,
        is_around_places: false,
        targets: Targets::OverGist(6.0),
        ..GEOGRAPHY
    },
];
