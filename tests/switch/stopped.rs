//! A switch that does not get to its end.

use postgres::error::SqlState;

use super::*;
use crate::support::assert_refused;

const VALID: &str = "SELECT indexrelid::regclass FROM pg_index JOIN pg_class ON oid = indexrelid
                     WHERE indisvalid AND relname !~ '^nirtree_' ORDER BY indexrelid::regclass::text";

/// A database whose one table `t (geom)` has a GiST index.
fn one_layer() -> Option<Db> {
    let mut db = with_postgis()?;
    db.execute(
        "CREATE TABLE t AS SELECT ST_Point(n, n) AS geom FROM generate_series(1, 100) n;
         CREATE INDEX ON t USING gist (geom)",
    );
    Some(db)
}

#[test]
fn after_any_statement_every_index_is_valid_and_the_next_call_lists_the_rest() {
    let Some(db) = &mut mixed_schema() else { return };
    let (before, valid) = (described(db), db.rows(VALID));
    for (arguments, method) in [(ALL, "nirtree"), (BACK, "gist")] {
        let mut left = statements(db, arguments);
        assert!(left.len() > 30);
        while !left.is_empty() {
            db.execute(&left.remove(0));
            assert_eq!(db.rows(VALID), valid);
            assert_eq!(statements(db, arguments), left);
        }
        assert_eq!(without_extent_indexes(described(db)), with_method(&before, method));
    }
    assert_eq!(described(db), before);
}

#[test]
fn the_way_back_is_open_after_any_statement() {
    let Some(db) = &mut one_layer() else { return };
    let before = described(db);
    for stop in 1..=statements(db, ALL).len() {
        statements(db, ALL)[..stop].iter().for_each(|statement| db.execute(statement));
        switch(db, BACK);
        assert_eq!(described(db), before, "after {stop}");
    }
}

/// Each concurrent statement times out behind a writer, which leaves its index invalid. The rest run
/// regardless, as `\gexec` would run them.
#[test]
fn a_failed_concurrent_statement_costs_no_index_and_is_made_good() {
    let Some(db) = &mut with_postgis() else { return };
    let mut writer = Db::open(shared_cluster(), &db.name);
    db.execute(
        "CREATE TABLE t AS SELECT ST_Point(n, n) AS geom FROM generate_series(1, 100) n;
         CREATE TABLE parted (p point) PARTITION BY LIST ((p[0]));
         CREATE TABLE part PARTITION OF parted DEFAULT;
         CREATE INDEX ON t USING gist (geom); CREATE INDEX ON parted USING gist (p)",
    );
    let (before, valid) = (described(db), db.rows(VALID));
    let is_concurrent = |statement: &String| statement.contains("CONCURRENTLY");
    let count = statements(db, ALL).into_iter().filter(is_concurrent).count();
    assert_eq!(count, 4);
    for failing in 0..count {
        let listed = statements(db, ALL);
        let failing = listed.iter().filter(|it| is_concurrent(it)).nth(failing).unwrap();
        for statement in &listed {
            if statement == failing {
                writer.execute("BEGIN; LOCK t, parted IN ROW EXCLUSIVE MODE");
                db.execute("SET lock_timeout = 20");
                assert_refused(db, statement, &SqlState::LOCK_NOT_AVAILABLE, "lock timeout");
                db.execute("RESET lock_timeout");
                writer.execute("COMMIT");
            } else if let Err(error) = db.client.batch_execute(statement) {
                let expected =
                    [SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, SqlState::UNDEFINED_OBJECT];
                assert!(expected.contains(error.code().unwrap()), "{error:?}");
            }
            assert_eq!(db.rows(VALID), valid);
        }
        assert_eq!(db.text("SELECT count(*) FROM pg_index WHERE NOT indisvalid"), "1", "{failing}");
        switch(db, ALL);
        assert_eq!(db.text("SELECT count(*) FROM pg_index WHERE NOT indisvalid"), "0");
        assert_eq!(without_extent_indexes(described(db)), with_method(&before, "nirtree"));
        switch(db, BACK);
        assert_eq!(described(db), before);
    }
}

#[test]
fn a_replacement_is_built_again_if_its_index_has_changed() {
    let db = &mut Db::new();
    db.execute("CREATE TABLE t (p point, q point); CREATE INDEX i ON t USING gist (p)");
    let build = statements(db, ALL).remove(0);
    db.execute(&build);
    db.execute("DROP INDEX i; CREATE INDEX i ON t USING gist (q)");
    let before = described(db).into_iter().filter(|line| !line.contains("nirtree_new_"));
    let expected = with_method(&Vec::from_iter(before), "nirtree");
    switch(db, ALL);
    assert_eq!(described(db), expected);
}

#[test]
fn a_partition_that_is_added_meanwhile_stops_the_swap() {
    let db = &mut Db::new();
    db.execute(
        "CREATE TABLE t (id int, p point) PARTITION BY LIST (id);
         CREATE TABLE t1 PARTITION OF t FOR VALUES IN (1); CREATE INDEX ON t USING gist (p)",
    );
    let [build, swap] = &statements(db, ALL)[..] else { panic!("two statements are expected") };
    db.execute(build);
    db.execute("CREATE TABLE t2 PARTITION OF t FOR VALUES IN (2)");
    assert_refused(db, swap, &SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, "nirtree_switch again");
    switch(db, ALL);
    assert_eq!(db.text("SELECT count(*) FROM pg_indexes WHERE indexdef ~ 'USING nirtree'"), "3");
}

#[test]
fn a_leftover_on_a_renamed_table_is_not_taken_for_the_new_index() {
    let db = &mut Db::new();
    let create = "CREATE TABLE t (p point); CREATE INDEX i ON t USING gist (p)";
    db.execute(create);
    let [build, swap, _] = &statements(db, "'t'")[..] else {
        panic!("three statements are expected")
    };
    db.execute(build);
    db.execute(&format!(
        "ALTER TABLE t RENAME TO earlier; ALTER INDEX i RENAME TO earlier_i; {create}"
    ));
    assert_refused(db, swap, &SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, "nirtree_switch again");
    switch(db, "'t'");
    assert_eq!(
        db.text("SELECT indexdef FROM pg_indexes WHERE tablename = 't'"),
        "CREATE INDEX i ON public.t USING nirtree (p)"
    );
}

#[test]
fn the_extent_index_stays_if_the_build_on_the_way_back_fails() {
    let Some(db) = &mut one_layer() else { return };
    switch(db, ALL);
    let before = described(db);
    for statement in &statements(db, BACK)[1..] {
        assert!(db.client.batch_execute(statement).is_err(), "{statement}");
    }
    assert_eq!(described(db), before);
}
