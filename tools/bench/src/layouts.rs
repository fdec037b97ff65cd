//! The tables on which indexes of several columns are measured.

/// A table of places and times.
pub struct Layout {
    pub name: &'static str,
    /// Without this one, it is skipped.
    pub extension: &'static str,
    /// The indexed columns, and those of the B-tree.
    pub columns: [&'static str; 2],
    /// Makes a row from `x`, `y` and `t`.
    pub row: &'static str,
    /// Makes a probe from the corners `x0, y0, t0` and `x1, y1, t1`.
    pub probe: &'static str,
    /// The rows in a probe's window.
    pub window: &'static str,
}

pub const LAYOUTS: [Layout; 2] = [
    Layout {
        name: "xy-time",
        extension: "nirtree",
        columns: ["x, y, t", "t, x, y"],
        row: "x, y, t",
        probe: "*",
        window: "x BETWEEN x0 AND x1 AND y BETWEEN y0 AND y1 AND t BETWEEN t0 AND t1",
    },
    Layout {
        name: "geometry-time",
        extension: "nirtree_postgis",
        columns: ["g, t", "t"],
        row: "ST_SetSRID(ST_MakePoint(x, y), 4326)::geometry(Point, 4326) AS g, t",
        probe: "ST_MakeEnvelope(x0, y0, x1, y1, 4326) AS area, t0, t1",
        window: "g && area AND t BETWEEN t0 AND t1",
    },
];
