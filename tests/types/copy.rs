//! `COPY` in each format, and with it the binary send and receive functions.

use std::io::{Read, Write};

use postgres::error::{DbError, SqlState};

use crate::support::Db;

const FORMATS: [&str; 3] = ["text", "csv", "binary"];

fn copy_out(db: &mut Db, query: &str, format: &str) -> Vec<u8> {
    let sql = format!("COPY ({query}) TO STDOUT (FORMAT {format})");
    let mut data = Vec::new();
    db.client.copy_out(&sql).unwrap().read_to_end(&mut data).unwrap();
    data
}

fn copy_in(db: &mut Db, table: &str, format: &str, data: &[u8]) -> Result<u64, Box<DbError>> {
    let sql = format!("COPY {table} FROM STDIN (FORMAT {format})");
    let mut writer = db.client.copy_in(&sql).unwrap();
    writer.write_all(data).unwrap();
    writer.finish().map_err(|error| Box::new(error.as_db_error().unwrap().clone()))
}

#[test]
fn every_format_round_trips_bit_for_bit() {
    let mut db = Db::new();
    db.execute(
        "SELECT setseed(0.25);
         CREATE TABLE source (p ndpoint, b ndbox, a ndpoint[]);
         INSERT INTO source SELECT p, ndbox(p, q), ARRAY[p, NULL, q] FROM (
             SELECT ndpoint(array_agg(random())), ndpoint(array_agg(random() * 1e-20))
             FROM generate_series(1, 32) dims, generate_series(1, dims) GROUP BY dims
         ) AS pairs (p, q);
         INSERT INTO source VALUES ('(-0, 5e-324, 1e308)', '(0, -inf),(-0, inf)', NULL);
         CREATE TABLE target (LIKE source);
         SET extra_float_digits = 0",
    );
    for format in FORMATS {
        let data = copy_out(&mut db, "TABLE source", format);
        assert_eq!(copy_in(&mut db, "target", format, &data), Ok(33));
        let identical = "SELECT count(*) FROM source s, target t WHERE record_image_eq(s, t)";
        assert_eq!(db.value::<i64>(identical), 33, "{format}");
        db.execute("TRUNCATE target");
    }
}

#[test]
fn every_format_enforces_the_typmod() {
    let mut db = Db::new();
    db.execute("CREATE TABLE t (ndpoint ndpoint(2), ndbox ndbox(2))");
    for format in FORMATS {
        for name in ["ndpoint", "ndbox"] {
            let data = copy_out(&mut db, &format!("SELECT {name} '(1,2,3)'"), format);
            let error = copy_in(&mut db, &format!("t ({name})"), format, &data).unwrap_err();
            let expected = format!("3 dimensions were given, but 2 expected for type {name}(2)");
            assert_eq!(error.message(), expected);
        }
    }
}

#[test]
fn binary_input_is_checked_like_text() {
    let mut db = Db::new();
    db.execute("CREATE TABLE t (p ndpoint, b ndbox)");
    let (binary, range) =
        (SqlState::INVALID_BINARY_REPRESENTATION, SqlState::NUMERIC_VALUE_OUT_OF_RANGE);
    for (column, message, state) in [
        ("p", "''::bytea", &binary),
        ("p", "int4send(2) || float8send(1)", &binary),
        ("p", "int4send(1) || float8send(1) || 'x'", &binary),
        ("b", "int4send(1) || float8send(1)", &binary),
        ("p", "int4send(0)", &SqlState::DATA_EXCEPTION),
        ("b", "int4send(-1)", &SqlState::PROGRAM_LIMIT_EXCEEDED),
        ("p", "int4send(1) || float8send('inf')", &range),
        ("b", "int4send(1) || float8send(1) || float8send('NaN')", &range),
    ] {
        let data = copy_out(&mut db, &format!("SELECT {message}"), "binary");
        let error = copy_in(&mut db, &format!("t ({column})"), "binary", &data).unwrap_err();
        assert_eq!(error.code(), state, "{message}");
    }
    let data = copy_out(&mut db, "SELECT int4send(1) || float8send(2) || float8send(1)", "binary");
    assert_eq!(copy_in(&mut db, "t (b)", "binary", &data), Ok(1));
    assert_eq!(db.text("SELECT b FROM t"), "(1),(2)");
}
