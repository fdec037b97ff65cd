//! Where an index gets its dimensions, and what it does with others.

use postgres::error::SqlState;

use super::oracle::{Scan, assert_agrees};
use super::{METHODS, assert_refused, assert_sound, database, methods_for};
use crate::support::{Db, shared_cluster};

const MIXED: &SqlState = &SqlState::DATA_EXCEPTION;

/// Runs a test with an empty table `t` whose column `k` has an index.
fn with_index(kind: &str, test: impl Fn(&mut Db)) {
    for method in methods_for(kind) {
        let mut db = database();
        db.execute(&format!(
            "CREATE DOMAIN place AS ndpoint(3); CREATE DOMAIN stop AS place;
             CREATE TABLE t (k {kind}); CREATE INDEX t_k ON t USING {method} (k)"
        ));
        test(&mut db);
        assert_sound(&mut db, "t_k");
    }
}

#[track_caller]
fn count(db: &mut Db, condition: &str) -> String {
    let query = format!("SELECT count(*) FROM t WHERE {condition}");
    assert_agrees(db, &[Scan::Plain, Scan::Bitmap], "Index Cond", &query).concat()
}

#[test]
fn an_empty_index_has_the_dimensions_of_its_typmod_or_domain() {
    for kind in ["ndpoint(3)", "ndbox(3)", "stop"] {
        with_index(kind, |db| {
            Scan::Plain.force(db);
            assert_refused(db, "SELECT * FROM t WHERE k && ndbox '(1,2)'", MIXED, "3 and 2");
            assert_refused(db, "SELECT * FROM t ORDER BY k <-> ndpoint(1, 2)", MIXED, "3 and 2");
            db.execute("INSERT INTO t VALUES ('(1,2,3)')");
            assert_eq!(count(db, "k && ndbox '(1,2,3)'"), "1");
        });
    }
}

#[test]
fn the_first_key_settles_the_dimensions_even_after_nulls() {
    with_index("ndpoint", |db| {
        let mut other = Db::open(shared_cluster(), &db.name);
        db.execute("INSERT INTO t SELECT NULL FROM generate_series(1, 2000)");
        assert_eq!(count(&mut other, "k && '(1,2)'"), "0");
        db.execute("INSERT INTO t VALUES ('(1,2,3)')");
        assert_eq!(count(&mut other, "k && '(1,2,3)'"), "1");
        assert_eq!(count(&mut other, "k IS NULL"), "2000");
        let insert = "INSERT INTO t VALUES ('(1,2)')";
        assert_refused(&mut other, insert, MIXED, "\"t_k\" holds values of 3 dimensions");
    });
}

#[test]
fn truncate_forgets_the_dimensions_unless_it_is_rolled_back() {
    with_index("ndpoint", |db| {
        db.execute("INSERT INTO t VALUES ('(1,2,3)')");
        db.execute("BEGIN; TRUNCATE t; INSERT INTO t VALUES ('(1)'); ROLLBACK");
        assert_eq!(count(db, "k = '(1,2,3)'"), "1");
        // The second one empties the files in place.
        db.execute(
            "TRUNCATE t; INSERT INTO t VALUES ('(1)'); TRUNCATE t; INSERT INTO t VALUES ('(1,2)')",
        );
        assert_eq!(count(db, "k = '(1,2)'"), "1");
    });
}

#[test]
fn a_first_key_that_is_rolled_back_keeps_its_dimensions_until_reindex() {
    with_index("ndpoint", |db| {
        db.execute("BEGIN; INSERT INTO t VALUES ('(1,2,3)'); ROLLBACK");
        assert_refused(db, "INSERT INTO t VALUES ('(1,2)')", MIXED, "REINDEX");
        db.execute("REINDEX INDEX t_k; INSERT INTO t VALUES ('(1,2)')");
        assert_eq!(count(db, "k = '(1,2)'"), "1");
    });
}

#[test]
fn a_build_over_mixed_dimensions_names_both() {
    let mut db = database();
    db.execute("CREATE TABLE t (k ndbox); INSERT INTO t VALUES (NULL), ('(1,2)'), ('(1,2,3)')");
    for method in METHODS {
        assert_refused(&mut db, &format!("CREATE INDEX ON t USING {method} (k)"), MIXED, "2 and 3");
    }
}

#[test]
fn more_dimensions_than_nirtree_holds_are_refused_with_a_hint() {
    let (mut db, limit) = (database(), &SqlState::PROGRAM_LIMIT_EXCEEDED);
    for (kind, most) in [("ndpoint", 16), ("ndbox", 8)] {
        let (dims, cause) = (most + 1, format!("at most {most} dimensions"));
        let index = "CREATE INDEX ON t USING nirtree (k)";
        let declared = format!("CREATE TABLE t (k {kind}({dims})); {index}");
        assert_refused(&mut db, &declared, limit, &cause);
        let inserted = format!(
            "CREATE TABLE t (k {kind}); {index}; INSERT INTO t VALUES (ndpoint(array_fill(1, ARRAY[{dims}])))"
        );
        assert_refused(&mut db, &inserted, limit, "Use access method rrstar");
    }
}

#[test]
fn any_cube_may_come_first() {
    if !super::is_available("cube") {
        return;
    }
    for first in ["'()'", "'(1)'", "cube(array_fill(1, ARRAY[100]))"] {
        with_index("cube", |db| {
            db.execute(&format!(
                "INSERT INTO t VALUES ({first}), ('()'), ('(5)'), ('(5,0)'), ('(5,7)'),
                     (cube(array_fill(5, ARRAY[100])))"
            ));
            assert_eq!(count(db, "k && '(5)'"), "2");
            assert_eq!(count(db, "k @> '(5)'"), "4");
            assert_ne!(count(db, "k <@ '(4,6),(6,8)'"), "0");
        });
    }
}

#[test]
fn an_index_takes_few_enough_axes_to_carry_its_longest_cube() {
    if !super::is_available("cube") {
        return;
    }
    let long = "cube(array_fill(1, ARRAY[100]), array_fill(2, ARRAY[100]))";
    for first in [long, "'(1,2)'"] {
        with_index("cube", |db| {
            db.execute(&format!("INSERT INTO t VALUES ({first}), ({long}), ({long})"));
            for rebuild in ["", "REINDEX INDEX t_k"] {
                db.execute(rebuild);
                assert_ne!(count(db, &format!("k = {long}")), "0");
            }
        });
    }
}

#[test]
fn a_rebuild_leaves_room_for_what_is_included_beside_a_null_cube() {
    if !super::is_available("cube") {
        return;
    }
    let mut db = database();
    db.execute(
        "CREATE TABLE t (k cube, n int, note text);
         CREATE INDEX t_k ON t USING rrstar (k, n) INCLUDE (note);
         INSERT INTO t SELECT NULL, 1, string_agg(md5(n::text), '') FROM generate_series(1, 60) n;
         INSERT INTO t SELECT cube(array_fill(0, ARRAY[20]), array_fill(n, ARRAY[20])), n
             FROM generate_series(2, 9) n;
         REINDEX INDEX t_k",
    );
    assert_eq!(count(&mut db, "n < 3"), "2");
}

#[test]
fn a_cube_counts_as_a_box_towards_the_limit_even_if_it_is_stored_as_a_point() {
    if !super::is_available("cube") {
        return;
    }
    // With one row less, a rebuild would store boxes.
    let create = "CREATE TABLE t AS SELECT cube(n) AS c, ndpoint(array_fill(n, ARRAY[15])) AS p
                      FROM generate_series(1, 1000) n;
                  CREATE INDEX ON t USING nirtree (c, p)";
    assert_refused(&mut database(), create, &SqlState::PROGRAM_LIMIT_EXCEEDED, "17 coordinates");
}
