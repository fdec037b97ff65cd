//! What cannot move, and what takes a strong lock.

use postgres::error::SqlState;

use super::*;
use crate::support::assert_refused;

/// Checks that a call has no statement, and one note with this in it.
#[track_caller]
fn assert_stays(db: &mut Db, arguments: &str, reason: &str) {
    let rows = db.rows(&format!("SELECT statement, note FROM public.nirtree_switch({arguments})"));
    let is_expected = |row: &String| row.starts_with("NULL|Stays: ") && row.contains(reason);
    assert!(matches!(&rows[..], [row] if is_expected(row)), "no {reason:?} in {rows:#?}");
}

#[test]
fn an_index_that_cannot_move_has_a_note_and_no_statement() {
    let db = &mut Db::new();
    if ["btree_gist", "cube", "pg_trgm"].iter().any(|extension| db.lacks(extension)) {
        return;
    }
    db.execute(
        "CREATE EXTENSION cube; CREATE EXTENSION pg_trgm; CREATE TYPE span AS RANGE (SUBTYPE = float8);
         CREATE TABLE t (id int, p point, b box, c cube, words tsvector, name text, s span, n ndpoint(2));
         CREATE INDEX i ON t USING nirtree (id, p)",
    );
    assert_stays(db, BACK, "create extension btree_gist");
    db.execute("CREATE EXTENSION btree_gist; DROP INDEX i");
    for (definition, arguments, reason) in [
        ("gist (words)", ALL, "no operator class like tsvector_ops"),
        ("gist (p, name gist_trgm_ops)", ALL, "no operator class like gist_trgm_ops"),
        ("gist (c)", ALL, "create extension nirtree_cube"),
        ("gist (s)", ALL, "only the built-in range"),
        ("gist (span(id, id + 1))", ALL, "only the built-in range"),
        ("gist (id)", ALL, "no spatial or range column"),
        ("gist (b, b, b, b, p)", ALL, "18 coordinates, and nirtree holds at most 16"),
        ("gist (p, p)", "NULL, 'ertree'", "only one column of points"),
        ("spgist (p)", ALL, "SP-GiST"),
        ("nirtree (n)", BACK, "no operator class like ndpoint_ops"),
    ] {
        db.execute(&format!("CREATE INDEX i ON t USING {definition}"));
        assert_stays(db, arguments, reason);
        db.execute("DROP INDEX i");
    }
    db.execute("CREATE TABLE u (b box, EXCLUDE USING nirtree (b WITH &&)); DROP TABLE t");
    assert_eq!(statements(db, BACK).len(), 1);
}

#[test]
fn an_invalid_index_and_that_of_one_partition_stay() {
    let db = &mut Db::new();
    db.execute(
        "CREATE TABLE t (id int, p point) PARTITION BY LIST (id);
         CREATE TABLE part PARTITION OF t DEFAULT; CREATE INDEX i ON ONLY t USING gist (p)",
    );
    assert_stays(db, ALL, "not valid");
    db.execute("DROP INDEX i; CREATE INDEX ON t USING gist (p)");
    assert_stays(db, "'part'", "name the partitioned table");
}

#[test]
fn the_constraints_that_later_servers_enforce_with_gist_stay() {
    let db = &mut Db::new();
    for (since, table, reason) in [
        (
            17,
            "EXCLUDE USING gist (a WITH =, b WITH &&)) PARTITION BY HASH (a)",
            "on a partitioned table",
        ),
        (18, "PRIMARY KEY (a, b WITHOUT OVERLAPS))", "WITHOUT OVERLAPS"),
    ] {
        let create = format!("CREATE TABLE t (a int4range, b int4range, {table}");
        if db.major_version() < since {
            db.error(&create);
            continue;
        }
        db.execute(&create);
        assert_stays(db, ALL, reason);
        db.execute("DROP TABLE t");
    }
}

#[test]
fn an_index_stays_for_a_user_who_could_not_replace_it() {
    let db = &mut Db::new();
    become_user(db, "owner");
    db.execute("CREATE TABLE t (p point); CREATE INDEX ON t USING gist (p)");
    become_user(db, "other");
    assert_stays(db, ALL, "only the owner of its table");
    let owner = format!("owner_{}", db.name);
    db.execute(&format!(
        "RESET ROLE; REVOKE CREATE ON SCHEMA public FROM {owner}; SET ROLE {owner}"
    ));
    assert_stays(db, ALL, "in schema public");
}

#[test]
fn no_statement_is_given_that_the_search_path_would_make_mean_something_else() {
    let db = &mut Db::new();
    db.execute(
        "CREATE TABLE t (p point, r int4range); CREATE INDEX ON t USING gist (p) WHERE lower(r) > 0;
         CREATE FUNCTION lower(int4range) RETURNS int IMMUTABLE RETURN 0",
    );
    assert_stays(db, ALL, "the search_path hides");
    let before = described(db);
    db.execute("SET search_path = pg_catalog");
    switch(db, ALL);
    assert_eq!(described(db), with_method(&before, "nirtree"));
}

#[test]
fn exactly_the_statements_that_block_writers_have_a_note_on_their_lock() {
    let Some(db) = &mut mixed_schema() else { return };
    let listed = db
        .rows("SELECT coalesce(note ~ 'ACCESS EXCLUSIVE', false), statement FROM nirtree_switch()");
    let mut noted = 0;
    for (has_note, statement) in listed.iter().map(|row| row.split_once('|').unwrap()) {
        if statement.contains("CONCURRENTLY") {
            db.execute(statement);
            continue;
        }
        db.execute(&format!("BEGIN; {statement}"));
        let blocks = db.text(
            "SELECT count(*) > 0 FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'relation'
                 AND mode NOT IN ('AccessShareLock', 'RowShareLock', 'RowExclusiveLock', 'ShareUpdateExclusiveLock')",
        );
        db.execute("COMMIT");
        assert_eq!(blocks, has_note, "{statement}");
        noted += usize::from(has_note == "t");
    }
    assert_eq!(noted, 4);
}

#[test]
fn operators_that_the_new_index_lacks_are_noted() {
    let Some(db) = &mut with_postgis() else { return };
    db.execute("CREATE TABLE t (id int, p point); CREATE INDEX ON t USING gist (id, p)");
    let notes = db.text("SELECT note FROM nirtree_switch() WHERE note IS NOT NULL");
    assert_eq!(notes, "The new index does not serve <-> on id.");
}

#[test]
fn a_wrong_argument_is_refused() {
    let db = &mut Db::new();
    for method in ["'btree'", "'NIRTREE'", "NULL"] {
        let call = format!("SELECT nirtree_switch(NULL, {method})");
        assert_refused(db, &call, &SqlState::INVALID_PARAMETER_VALUE, "rrstar, ertree or gist");
    }
    let call = "SELECT nirtree_switch('pg_indexes')";
    assert_refused(db, call, &SqlState::WRONG_OBJECT_TYPE, "not a table");
}
