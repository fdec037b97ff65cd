//! Tables `(id, p, pad)` with one index on `p`. Tests place rows by the first two axes.

use std::fmt;

use super::METHODS;
use crate::support::Db;

/// What an index holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keys {
    /// 2-D points: hundreds to a leaf.
    Plain,
    /// 2-D points with a payload: eight to a leaf, so that a few thousand make inner pages split.
    Padded,
    /// 16-D points: a tall tree.
    Wide,
    /// 2-D boxes with a payload.
    Boxes,
    /// 2-D points, and in the second column `shape` a diamond around each. Most of those have outlines.
    Outlines,
}

/// The column of [`Keys::Outlines`]. Its outlines have no piece, one or several.
const SHAPE: &str = ", shape geometry GENERATED ALWAYS AS (ST_Translate(
    ST_Segmentize('POLYGON((-0.1 0, 0 -0.1, 0.1 0, 0 0.1, -0.1 0))'::geometry,
        CASE WHEN id % 4 = 1 THEN 1 WHEN id % 64 = 0 THEN 0.0007 ELSE 0.1 / (4 + id % 8) END),
    nd_coord(p, 1), nd_coord(p, 2))) STORED";

/// It displays as its name.
#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    pub method: &'static str,
    pub keys: Keys,
}

impl Table {
    /// A table for each method, with an empty index. `ertree` gets points in place of boxes. So does any
    /// method in place of outlines, on a server without PostGIS.
    pub fn per_method(db: &mut Db, prefix: &str, keys: Keys) -> [Self; 3] {
        let keys = if keys == Keys::Outlines && db.lacks("postgis") { Keys::Plain } else { keys };
        METHODS.map(|method| {
            let is_refused = method == "ertree" && matches!(keys, Keys::Boxes | Keys::Outlines);
            let keys = if is_refused { Keys::Padded } else { keys };
            Self::create(db, "", prefix, method, keys)
        })
    }

    /// `persistence` is empty, `UNLOGGED` or `TEMPORARY`.
    pub fn create(
        db: &mut Db,
        persistence: &str,
        prefix: &str,
        method: &'static str,
        keys: Keys,
    ) -> Self {
        let table = Self { name: format!("{prefix}_{method}"), method, keys };
        let (kind, pad) = match keys {
            Keys::Plain | Keys::Outlines => ("ndpoint(2)", 0),
            Keys::Padded => ("ndpoint(2)", 900),
            Keys::Wide => ("ndpoint(16)", 0),
            Keys::Boxes => ("ndbox(2)", 200),
        };
        let shape = if keys == Keys::Outlines { SHAPE } else { "" };
        if keys == Keys::Outlines {
            db.execute("CREATE EXTENSION IF NOT EXISTS nirtree_postgis CASCADE");
        }
        db.execute(&format!(
            "CREATE {persistence} TABLE {table}
                 (id bigserial, p {kind}, pad text DEFAULT repeat('x', {pad}) {shape});
             ALTER TABLE {table} ALTER pad SET STORAGE PLAIN;
             CREATE INDEX {}",
            table.index_definition()
        ));
        table
    }

    pub fn index(&self) -> String {
        format!("{self}_index")
    }

    /// What follows `CREATE INDEX`.
    pub fn index_definition(&self) -> String {
        let included = if self.has_payload() { "INCLUDE (id, pad)" } else { "" };
        let columns = if self.keys == Keys::Outlines { "p, shape" } else { "p" };
        format!("{} ON {self} USING {} ({columns}) {included}", self.index(), self.method)
    }

    pub fn has_payload(&self) -> bool {
        matches!(self.keys, Keys::Padded | Keys::Boxes)
    }

    /// A point at the expressions `x` and `y`, and at `rest` on any other axis.
    pub fn point(&self, x: &str, y: &str, rest: &str) -> String {
        let others = if self.keys == Keys::Wide { 14 } else { 0 };
        format!("ndpoint(ARRAY[{x}, {y}{}]::float8[])", format!(", {rest}").repeat(others))
    }

    /// A key at the expressions `x` and `y`.
    pub fn key(&self, x: &str, y: &str) -> String {
        let point = self.point(x, y, "random() / 10");
        match self.keys {
            Keys::Boxes => format!("ndbox({point}, {point})"),
            _ => point,
        }
    }

    /// The condition that `p` touches a rectangle.
    pub fn within(&self, [x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> String {
        let lo = self.point(&x0.to_string(), &y0.to_string(), "0");
        format!("p && ndbox({lo}, {})", self.point(&x1.to_string(), &y1.to_string(), "1"))
    }

    /// The condition that every key meets.
    pub fn anywhere(&self) -> String {
        self.within([-1e9; 2], [1e9; 2])
    }

    /// The statement that adds rows at `x` and `y`, which may use the row's number `n`.
    pub fn insert(&self, rows: u32, x: &str, y: &str) -> String {
        let key = self.key(x, y);
        format!("INSERT INTO {self} (p) SELECT {key} FROM generate_series(1, {rows}) n")
    }

    /// The statement that moves the rows which meet `condition` a little way.
    pub fn drift(&self, condition: &str) -> String {
        let at = if self.keys == Keys::Boxes { "nd_lower" } else { "nd_coord" };
        let [x, y] = [1, 2].map(|axis| format!("{at}(p, {axis}) + (random() - 0.5) / 100"));
        format!(
            "UPDATE {self} SET p = CASE WHEN p IS NOT NULL THEN {} END WHERE {condition}",
            self.key(&x, &y)
        )
    }

    /// Adds rows all over the unit square.
    pub fn fill(&self, db: &mut Db, rows: u32) {
        db.execute(&self.insert(rows, "random()", "random()"));
    }

    /// Vacuums without truncating, which would wait for open cursors and cancel a standby's.
    pub fn vacuum(&self, db: &mut Db) {
        db.execute(&format!("VACUUM (INDEX_CLEANUP on, TRUNCATE false) {self}"));
    }

    pub fn rows(&self, db: &mut Db) -> i64 {
        db.value(&format!("SELECT count(ctid) FROM {self}"))
    }

    /// Entries in the index's leaves.
    pub fn entries(&self, db: &mut Db) -> i64 {
        self.statistic(db, "sum(entries + null_entries) FILTER (WHERE level = 0)")
    }

    /// The mean share of a leaf that is taken.
    pub fn leaf_fill(&self, db: &mut Db) -> f64 {
        self.statistic(db, "100 * sum(fill) FILTER (WHERE level = 0)") as f64 / 100.0
    }

    /// Levels in the index's tree.
    pub fn height(&self, db: &mut Db) -> i64 {
        self.statistic(db, "count(*)")
    }

    /// Pages in the index's file.
    pub fn pages(&self, db: &mut Db) -> i64 {
        db.value(&format!("SELECT pg_relation_size('{}') / 8192", self.index()))
    }

    fn statistic(&self, db: &mut Db, aggregate: &str) -> i64 {
        db.value(&format!("SELECT ({aggregate})::int8 FROM nirtree_stats('{}')", self.index()))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
