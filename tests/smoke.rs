//! The extension installs and loads.

use postgres::error::SqlState;

use crate::support::Db;

#[test]
fn the_extension_has_the_version_of_the_crate() {
    let version = Db::new().text("SELECT extversion FROM pg_extension WHERE extname = 'nirtree'");
    assert_eq!(version, env!("CARGO_PKG_VERSION"));
}

#[test]
fn the_library_loads_without_preloading() {
    let mut db = Db::new();
    assert_eq!(db.text("SHOW shared_preload_libraries"), "");
    db.execute("LOAD 'nirtree'");
    assert_eq!(db.plan("SELECT 1"), "Result");
}

#[test]
fn the_extension_can_be_dropped_and_created_again() {
    let mut db = Db::new();
    assert_eq!(db.error("CREATE EXTENSION nirtree").code(), &SqlState::DUPLICATE_OBJECT);
    db.execute("DROP EXTENSION nirtree; CREATE EXTENSION nirtree");
}
