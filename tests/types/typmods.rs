//! A declared number of dimensions holds on every way in. `COPY` has its own tests.

use postgres::error::SqlState;

use super::assert_refused;
use crate::support::Db;

#[test]
fn decimal_commas_are_caught_by_the_typmod() {
    let mut db = Db::new();
    db.execute("CREATE TABLE t (p ndpoint(2))");
    let error = db.error("INSERT INTO t VALUES ('(1,5, 2,5)')");
    assert_eq!(error.code(), &SqlState::DATA_EXCEPTION);
    assert_eq!(error.message(), "4 dimensions were given, but 2 expected for type ndpoint(2)");
    assert!(error.hint().unwrap().contains("1.5, not 1,5"));
}

#[test]
fn the_typmod_holds_for_assignments_casts_arrays_and_domains() {
    let mut db = Db::new();
    db.execute(
        "CREATE DOMAIN place AS ndpoint(3);
         CREATE TABLE t (p ndpoint(3), b ndbox(3), a ndpoint(3)[], d place, free ndpoint);
         INSERT INTO t VALUES ('1,2,3', '(1,2,3),(4,5,6)', ARRAY[ndpoint(1, 2, 3)], '1,2,3', '1,2')",
    );
    for sql in [
        "UPDATE t SET p = free",
        "UPDATE t SET p = point(1, 2)",
        "UPDATE t SET b = '(1,2),(3,4)'",
        "UPDATE t SET b = free",
        "UPDATE t SET a = ARRAY[free]",
        "UPDATE t SET d = free",
        "SELECT free::ndpoint(3) FROM t",
        "ALTER TABLE t ALTER free TYPE ndpoint(3)",
    ] {
        assert_refused(&mut db, sql, &SqlState::DATA_EXCEPTION, "2 dimensions were given, but 3");
    }
}

#[test]
fn the_typmod_is_the_dimension() {
    let mut db = Db::new();
    db.execute("CREATE TABLE t (a ndpoint(1), b ndbox(32), c ndpoint)");
    let columns = db.rows(
        "SELECT atttypmod, format_type(atttypid, atttypmod) FROM pg_attribute
         WHERE attrelid = 't'::regclass AND attnum > 0 ORDER BY attnum",
    );
    assert_eq!(columns, ["1|ndpoint(1)", "32|ndbox(32)", "-1|ndpoint"]);
}

#[test]
fn a_typmod_outside_the_limits_is_refused() {
    let mut db = Db::new();
    for declared in ["ndpoint(0)", "ndpoint(-1)", "ndbox(33)", "ndbox(2, 2)"] {
        let sql = format!("CREATE TABLE t (v {declared})");
        assert_refused(&mut db, &sql, &SqlState::INVALID_PARAMETER_VALUE, "from 1 to 32");
    }
}
