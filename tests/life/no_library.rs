//! A server that lacks the library, as a standby can.

use postgres::error::SqlState;

use crate::support::{Db, assert_refused, shared_cluster};

#[test]
fn no_query_can_read_a_table_that_has_one_of_our_indexes() {
    let mut setup = Db::new();
    // All clusters of the tests share one installation, so the library goes missing by its name.
    setup.execute(
        "CREATE TABLE t AS SELECT 1 AS id, point(1, 2) AS p; CREATE TABLE other AS TABLE t;
         CREATE INDEX ON t USING nirtree (p);
         UPDATE pg_proc SET probin = '$libdir/missing' WHERE probin = '$libdir/nirtree'",
    );
    let db = &mut Db::open(shared_cluster(), &setup.name);
    db.execute("SET enable_indexscan = off; SET enable_bitmapscan = off");
    assert_refused(db, "SELECT id FROM t", &SqlState::UNDEFINED_FILE, "missing");
    assert_eq!(db.text("SELECT id FROM other"), "1");
}
