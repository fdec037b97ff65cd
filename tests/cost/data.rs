//! Awkward rows, and arguments to search them for, as values of every indexed type.

use crate::support::Db;

pub const ROWS: u32 = 8000;
/// Arguments for each operator.
pub const PROBES: u32 = 6;

/// How the rows lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Data {
    /// Six shapes, each stored many times. Half of them have whole numbers for coordinates.
    Repeated,
    /// A tenth of the rows, and one of the arguments, are empty. Where a type has no such value, NULL.
    Empty,
    /// Three rows have a NaN, and so has one of the arguments.
    Nan,
    /// Long, thin shapes, whose corners lie along a slanted line.
    Thin,
    /// Each shape lies within the next, with ever wider gaps.
    Nested,
    /// Squares that share their edges.
    Gridded,
}

impl Data {
    pub const ALL: [Self; 6] =
        [Self::Repeated, Self::Empty, Self::Nan, Self::Thin, Self::Nested, Self::Gridded];

    /// The corner and the size of shape `i`, given the random numbers `a` and `b`.
    fn numbers(self) -> &'static str {
        match self {
            Self::Repeated => "i % 6 * 17 + i % 2 / 7.0, i % 3 * 31 + i % 2 / 3.0, 2, 3",
            Self::Empty => "100 * a, 100 * b, 1, 1",
            Self::Nan => {
                "CASE WHEN i IN (1, 20) THEN 'NaN' ELSE 100 * a END,
                 CASE WHEN i IN (20, 30) THEN 'NaN' ELSE 100 * b END, 1, 1"
            }
            Self::Thin => "100 * a, 60 * a + b / 1000, 0.01 + 30 * (i % 2), 30.01 - 30 * (i % 2)",
            Self::Nested => "50 - 50 * a ^ 4, 50 - 50 * a ^ 4, 100 * a ^ 4, 100 * a ^ 4",
            Self::Gridded => "floor(90 * a), floor(90 * b), 1, 1",
        }
    }

    /// Makes `shapes (id, x, y, w, h, is_empty)`, and `probes` with the same columns. Half of
    /// those are among the shapes, and the others lie beside one and are larger.
    pub fn create(self, db: &mut Db) {
        db.execute(&format!(
            "CREATE TABLE shapes (id int, x float8, y float8, w float8, h float8, is_empty bool);
             INSERT INTO shapes SELECT i, {}, {} AND i % 10 = 1
             FROM (SELECT i, random() a, random() b FROM generate_series(1, {ROWS}) i) drawn;
             CREATE TABLE probes AS SELECT * FROM shapes WHERE id <= {PROBES};
             UPDATE probes SET x = x - 4, y = y - 1, w = w + 7, h = h + 2 WHERE id > {PROBES} / 2",
            self.numbers(),
            self == Self::Empty,
        ));
    }
}

/// The enum that [`value`] knows.
pub const CREATE_MOOD: &str = "CREATE TYPE mood AS ENUM ('a', 'b', 'c', 'd', 'e', 'f', 'g')";

/// The type that an operator's `declared` one stands for, beside a column of the type `column`.
pub fn actual_type(column: &str, declared: &str) -> String {
    let prefix = column.trim_end_matches("range").trim_end_matches("multi");
    match declared {
        "anyenum" => column.to_owned(),
        "anyelement" => prefix.replace("num", "numeric"),
        _ => declared.replace("any", prefix),
    }
}

/// A value of a type, from the columns of `shapes`.
pub fn value(sql_type: &str) -> String {
    let (whole, finite) = ("(x * 300)::int", "x + y <> 'NaN' AND NOT is_empty");
    let (value, exists) = match sql_type {
        "point" => ("point(x, y)", "NOT is_empty"),
        "box" => ("box(point(x, y), point(x + w, y + h))", "NOT is_empty"),
        "polygon" => ("polygon(box(point(x, y), point(x + w, y + h)))", "NOT is_empty"),
        "circle" => ("circle(point(x + w / 2, y + h / 2), least(w, h) / 2)", "NOT is_empty"),
        "cube" => ("cube(ARRAY[x, y], ARRAY[x + w, y + h])", "NOT is_empty"),
        "cube of a point" => ("cube(ARRAY[x, y])", "NOT is_empty"),
        "ndpoint" => ("ndpoint(x, y)", finite),
        "ndbox" => ("ndbox(ndpoint(x, y), ndpoint(x + w, y + h))", finite),
        "geometry" => (
            "CASE WHEN is_empty THEN 'SRID=4326;POLYGON EMPTY' WHEN x + y = 'NaN' THEN ST_Point(x, y, 4326)
                  ELSE ST_MakeEnvelope(x, y, x + w, y + h, 4326) END",
            "true",
        ),
        _ if sql_type.starts_with("geometry") => {
            ("CASE WHEN is_empty THEN 'SRID=4326;POINT EMPTY' ELSE ST_Point(x, y, 4326) END", "true")
        }
        "geography" => (
            "CASE WHEN is_empty THEN 'LINESTRING EMPTY'
                  ELSE ST_MakeLine(ST_Point(x, y / 2), ST_Point(x + w, (y + h) / 2)) END::geography",
            "true",
        ),
        "geography(Point, 4326)" => ("CASE WHEN is_empty THEN 'POINT EMPTY' ELSE ST_Point(x, y / 2) END::geography", "true"),
        "3-D line" => (
            "CASE WHEN is_empty THEN 'LINESTRING Z EMPTY'
                  ELSE ST_MakeLine(ST_MakePoint(x, y, x - y), ST_MakePoint(x + w, y + h, x - y + 1)) END",
            "true",
        ),
        "3-D point" => ("CASE WHEN is_empty THEN 'POINT Z EMPTY' ELSE ST_MakePoint(x, y, x - y) END", "true"),
        "axis" => ("id % 4 + 1", "true"),
        "uuid" | "text" => (&*format!("md5({whole}::text)::{sql_type}"), finite),
        "bool" => ("x < 20", finite),
        "mood" => (&*format!("(enum_range(NULL::mood))[1 + abs({whole}) % 7]"), finite),
        "numeric" => ("(x * 300)::numeric", "NOT is_empty"),
        "int8range" | "numrange" => (
            &*format!(
                "CASE WHEN is_empty THEN 'empty' ELSE {sql_type}({whole}, CASE WHEN id % 50 <> 2 THEN ((x + w) * 300)::int END) END"
            ),
            "x <> 'NaN'",
        ),
        "int8multirange" | "nummultirange" => {
            let range = sql_type.replace("multi", "");
            (&*format!("multirange({}) - multirange({range}({whole} + 1, {whole} + 2))", value(&range)), "true")
        }
        "float4" | "float8" => (&*format!("x::{sql_type}"), "NOT is_empty"),
        "int2" | "int4" | "int8" => (&*format!("{whole}::{sql_type}"), finite),
        _ => (&*format!("(date '2000-01-01' + {whole})::{sql_type}"), finite),
    };
    format!("CASE WHEN {exists} THEN {value} END")
}
