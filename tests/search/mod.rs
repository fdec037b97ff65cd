//! Searches of every method, checked against sequential scans.

mod catalog;
mod columns;
mod data;
mod dimensions;
mod distributions;
mod ertree;
mod features;
mod included;
mod inspection;
mod kernels;
mod operators;
pub mod oracle;
mod ordering;
mod pictures;
mod values;

use std::sync::LazyLock;

pub use crate::support::assert_refused;
use crate::support::{Db, METHODS, POINT_METHODS, seed};

/// The methods that have a class for a type.
fn methods_for(kind: &str) -> &'static [&'static str] {
    if kind.contains("point") { &POINT_METHODS } else { &METHODS }
}

/// A new database that has `cube` too if the server does, and a seeded `random()`.
fn database() -> Db {
    let mut db = Db::new();
    prepare(&mut db);
    db
}

fn prepare(db: &mut Db) {
    seed(db);
    db.execute("SET max_parallel_workers_per_gather = 0");
    if is_available("cube") {
        db.execute("CREATE EXTENSION nirtree_cube CASCADE");
    }
}

/// Whether the server can run a piece of SQL, which may need `cube`.
fn is_available(sql: &str) -> bool {
    static HAS_CUBE: LazyLock<bool> = LazyLock::new(|| !Db::new().lacks("cube"));
    !sql.contains("cube") || *HAS_CUBE
}

#[track_caller]
pub fn assert_sound(db: &mut Db, index: &str) {
    assert_eq!(db.text(&format!("SELECT * FROM nirtree_verify('{index}', true)")), "", "{index}");
}
