//! Indexes on PostGIS's `geometry` and `geography`, checked against sequential scans.

mod class_names;
mod columns;
pub mod data;
mod functions;
mod geography;
pub mod hazards;
mod nd;
mod nearest;
mod plans;
mod probing;

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::support::{Db, METHODS, shared_cluster, skipped};

/// A new database with `nirtree_postgis` and the table `places`, if the server has PostGIS.
pub fn database() -> Option<Db> {
    static NEXT: AtomicU32 = AtomicU32::new(1);
    static TEMPLATE: LazyLock<Option<String>> = LazyLock::new(|| {
        let mut db = without_extension()?;
        db.execute("CREATE EXTENSION nirtree_postgis CASCADE");
        data::load_places(&mut db);
        Some(db.name)
    });
    let (template, name) =
        (TEMPLATE.as_ref()?, format!("postgis{}", NEXT.fetch_add(1, Ordering::Relaxed)));
    Db::open(shared_cluster(), "postgres")
        .execute(&format!("CREATE DATABASE {name} TEMPLATE {template}"));
    let mut db = Db::open(shared_cluster(), &name);
    db.execute("SET max_parallel_workers_per_gather = 0; SELECT setseed(0.25)");
    Some(db)
}

/// A new database in which PostGIS can be created.
fn without_extension() -> Option<Db> {
    let mut db = Db::new();
    if db.rows("SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'").is_empty() {
        skipped("the tests named postgis::*, as the server lacks PostGIS");
        return None;
    }
    Some(db)
}

/// The pages that a query reads, once the catalog is cached.
fn pages_read(db: &mut Db, query: &str) -> u64 {
    db.pages("", query);
    db.pages("", query)
}
