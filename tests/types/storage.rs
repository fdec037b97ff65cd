//! Values in rows: short, toasted and damaged.

use postgres::error::SqlState;

use super::assert_refused;
use crate::support::Db;

#[test]
fn a_planar_point_takes_19_bytes_and_is_read_at_any_offset() {
    let mut db = Db::new();
    db.execute(
        "CREATE TABLE t (pad text, p ndpoint, b ndbox);
         INSERT INTO t SELECT repeat('x', n), '(1,2)', '(1,2),(3,4)' FROM generate_series(0, 7) n",
    );
    let rows = "SELECT DISTINCT pg_column_size(p), pg_column_size(b), p, b, p && b FROM t";
    assert_eq!(db.text(rows), "19|35|(1, 2)|(1, 2),(3, 4)|t");
}

#[test]
fn compressed_and_external_values_are_read() {
    let mut db = Db::new();
    let point = "ndpoint(array_fill(1, ARRAY[32]))";
    for (storage, toasted) in [
        ("main", "pg_column_compression(p) IS NOT NULL AND pg_column_compression(b) IS NOT NULL"),
        ("external", "pg_column_size(p) = 258 AND pg_column_size(b) = 514"),
    ] {
        // The padding cannot shrink or move, and fills the row so far that both values must.
        db.execute(&format!(
            "DROP TABLE IF EXISTS t; CREATE TABLE t (pad text, p ndpoint, b ndbox);
             ALTER TABLE t ALTER pad SET STORAGE plain,
                 ALTER p SET STORAGE {storage}, ALTER b SET STORAGE {storage};
             INSERT INTO t VALUES (repeat('x', 4000), {point}, {point})"
        ));
        assert!(db.value::<bool>(&format!("SELECT {toasted} FROM t")), "{storage}");
        let read = format!("SELECT p = {point}, p <@ b, p::text = b::text FROM t");
        assert_eq!(db.text(&read), "t|t|t");
    }
}

#[test]
fn a_damaged_or_newer_value_raises_an_error() {
    let mut db = Db::new();
    db.execute(
        "CREATE CAST (bytea AS ndpoint) WITHOUT FUNCTION;
         CREATE CAST (bytea AS ndbox) WITHOUT FUNCTION",
    );
    assert_eq!(db.text(r"SELECT '\x0101000000000000f03f'::bytea::ndpoint"), "(1)");
    for name in ["ndpoint", "ndbox"] {
        for (body, state, cause) in [
            ("", SqlState::DATA_CORRUPTED, "is damaged"),
            ("01ff000000000000f03f", SqlState::DATA_CORRUPTED, "is damaged"),
            ("0101000000000000f87f", SqlState::DATA_CORRUPTED, "is damaged"),
            ("0201000000000000f03f", SqlState::FEATURE_NOT_SUPPORTED, "format version 2"),
        ] {
            for usage in ["::text", " && '(0),(1)'"] {
                let sql = format!(r"SELECT '\x{body}'::bytea::{name}{usage}");
                assert_refused(&mut db, &sql, &state, cause);
            }
        }
    }
}
