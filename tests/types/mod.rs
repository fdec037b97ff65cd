//! The types `ndpoint` and `ndbox`, without any spatial index.

mod casts;
mod catalog;
mod copy;
mod equality;
mod operators;
mod storage;
mod text;
mod typmods;

use postgres::error::SqlState;

use crate::support::Db;

/// Checks the text of each expression's value.
#[track_caller]
fn assert_values(db: &mut Db, cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        assert_eq!(db.text(&format!("SELECT {expression}")), *expected, "{expression}");
    }
}

/// Checks that a statement fails with this SQLSTATE, and says `cause` in some part of its report.
#[track_caller]
fn assert_refused(db: &mut Db, sql: &str, state: &SqlState, cause: &str) {
    let error = db.error(sql);
    assert_eq!(error.code(), state, "{error}");
    assert!(error.to_string().contains(cause), "no {cause:?} in: {error}");
}
