//! The extent index, which keeps `ST_EstimatedExtent` exact.
//!
//! PostGIS takes a column's extent from the root of its first GiST index, partial or not. An index of
//! the rows that reach outside an inner box has the same bounds as one of all rows, as long as some row
//! reaches past each side of that box.

use super::index::{Column, EXTENT_COMMENT, EXTENT_PREFIX, Index};
use super::statements::{clause, literal};
use crate::pg::spi;

/// The inner box is chosen from about so many bytes of the table.
const SAMPLE_BYTES: u32 = 8 << 20;
/// So many rows of the sample reach past each side, or a fiftieth of them if that is fewer.
const OUTER_ROWS: u32 = 32;

/// Whether PostGIS would read a GiST index of this key column.
pub fn is_geometry(column: &Column) -> bool {
    column.type_name == "geometry" && !column.is_expression
}

/// The statements that add one for a column of an index, unless the user can read no geometry in it.
pub fn create(index: &Index, column: &Column) -> Option<[String; 2]> {
    const TABLE: &str = "
        SELECT relispopulated AND has_table_privilege(oid, 'SELECT') AS is_readable,
            pg_relation_size(oid) AS bytes,
            left(encode(sha256(textsend(concat_ws(' ', oid, relname, $2))), 'hex'), 16) AS hash
        FROM pg_class WHERE oid = $1::oid";
    let table = spi::query(TABLE, &[&index.table_oid.to_u32().to_string(), &column.text]).pop()?;
    table.is("is_readable").then_some(())?;
    let percent = 100.0 * f64::from(SAMPLE_BYTES) / table.text("bytes").parse::<f64>().ok()?;
    let sampled = (percent < 100.0).then(|| inner_box(index, column, percent)).flatten();
    let [left, bottom, right, top] = sampled.or_else(|| inner_box(index, column, 100.0))?;

    let name = format!("{EXTENT_PREFIX}{}", table.text("hash"));
    let (geometry, postgis) = (as_geometry(column), &column.type_schema);
    let create = format!(
        "CREATE INDEX CONCURRENTLY {name} ON {} USING gist ({}){} \
         WHERE NOT {geometry} OPERATOR({postgis}.@) \
         'LINESTRING({left:?} {bottom:?}, {right:?} {top:?})'::{postgis}.geometry \
         AND NOT {postgis}.st_isempty({geometry})",
        index.table,
        column.text,
        clause(" TABLESPACE ", &index.tablespace, "")
    );
    Some([create, comment(&index.beside(&name))])
}

/// Says what an extent index is for.
pub fn comment(full_name: &str) -> String {
    format!("COMMENT ON INDEX {full_name} IS {}", literal(EXTENT_COMMENT))
}

/// Each argument has its exact type, or a user's function of the same name could be a closer match.
fn as_geometry(column: &Column) -> String {
    format!("{}::{}.geometry", column.text, column.type_schema)
}

/// Its lower and its upper corner, from a share of the table's pages.
fn inner_box(index: &Index, column: &Column, percent: f64) -> Option<[f32; 4]> {
    let (geometry, postgis) = (as_geometry(column), &column.type_schema);
    let rank = format!("least({OUTER_ROWS}, 1 + count(*) / 50)");
    let sql = format!(
        "SELECT (array_agg(x0 ORDER BY x0))[{rank}] AS x0, (array_agg(x1 ORDER BY x1 DESC))[{rank}] AS x1,
             (array_agg(y0 ORDER BY y0))[{rank}] AS y0, (array_agg(y1 ORDER BY y1 DESC))[{rank}] AS y1
         FROM (
             SELECT {postgis}.st_xmin(b) AS x0, {postgis}.st_xmax(b) AS x1,
                 {postgis}.st_ymin(b) AS y0, {postgis}.st_ymax(b) AS y1
             FROM (
                 SELECT {postgis}.box3d({geometry}) AS b
                 FROM ONLY {} TABLESAMPLE SYSTEM ({percent}) REPEATABLE (0) OFFSET 0) boxes) sides
         WHERE greatest(abs(x0), abs(x1), abs(y0), abs(y1)) < 1e38",
        index.table
    );
    let row = spi::query(&sql, &[]).pop()?;
    let side = |name| Some(row.optional(name)?.parse::<f64>().ok()? as f32);
    // The operator rounds both boxes outward to `float4`, which two steps inward outlast.
    let [left, bottom] = [side("x0")?, side("y0")?].map(|it| it.next_up().next_up());
    let [right, top] = [side("x1")?, side("y1")?].map(|it| it.next_down().next_down());
    Some([left, bottom, right.max(left), top.max(bottom)])
}
