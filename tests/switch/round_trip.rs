//! There and back, with all that an index has.

use nirtree_cluster::run;
use postgres::error::SqlState;

use super::*;
use crate::support::assert_refused;

#[test]
fn a_schema_of_mixed_gist_indexes_goes_there_and_back() {
    let Some(db) = &mut mixed_schema() else { return };
    let before = described(db);
    assert_eq!(before.iter().filter(|line| line.contains("USING gist")).count(), 20);
    assert_eq!(db.text("SELECT * FROM nirtree_switch() WHERE statement IS NULL"), "");
    assert_eq!(described(db), before, "a call runs nothing");

    for method in ["nirtree", "rrstar"] {
        // Listed in one style of dates and strings, and run in another.
        db.execute(
            "SET datestyle = 'SQL, DMY'; SET extra_float_digits = -9; SET search_path = gis",
        );
        let listed = statements(db, &format!("method => '{method}'"));
        db.execute("SET datestyle = 'SQL, MDY'; SET standard_conforming_strings = off; SET search_path = ''");
        listed.iter().for_each(|statement| db.execute(statement));
        db.execute("RESET standard_conforming_strings; SET search_path = public, gis");
        assert_eq!(db.text(&format!("SELECT * FROM nirtree_switch(NULL, '{method}')")), "");
        assert_eq!(without_extent_indexes(described(db)), with_method(&before, method));
        db.assert_searches(
            "SELECT id FROM parted WHERE geom && ST_MakeEnvelope(1, 1, 5, 5) ORDER BY 1",
        );
        let clash = "INSERT INTO bookings VALUES (1, '[4,9)', true)";
        assert_refused(db, clash, &SqlState::EXCLUSION_VIOLATION, "no_clash");
    }
    switch(db, BACK);
    assert_eq!(described(db), before);
}

#[test]
fn a_target_limits_the_switch_to_a_table_and_its_partitions() {
    let Some(db) = &mut mixed_schema() else { return };
    let moved =
        "SELECT DISTINCT tablename FROM pg_indexes WHERE indexdef ~ 'USING nirtree' ORDER BY 1";
    switch(db, "'parted'");
    assert_eq!(db.text(moved), "parted\nparted_even\nparted_high\nparted_low\nparted_odd");
    switch(db, "'summary'");
    switch(db, "'parted', 'gist'");
    assert_eq!(db.text(moved), "summary");
}

#[test]
fn a_table_with_a_foreign_partition_moves() {
    let db = &mut Db::new();
    db.execute(
        "CREATE FOREIGN DATA WRAPPER nothing; CREATE SERVER nowhere FOREIGN DATA WRAPPER nothing;
         CREATE TABLE t (id int, p point) PARTITION BY LIST (id);
         CREATE TABLE near PARTITION OF t FOR VALUES IN (1);
         CREATE FOREIGN TABLE far PARTITION OF t DEFAULT SERVER nowhere;
         CREATE INDEX ON t USING gist (p)",
    );
    let before = described(db);
    db.execute("CREATE INDEX own ON near USING nirtree (p)");
    let [build, swap] = &statements(db, ALL)[..] else { panic!("two statements are expected") };
    db.execute(build);
    assert!(db.error(swap).detail().unwrap().contains("Another index is already attached"));
    db.execute("DROP INDEX own");
    switch(db, ALL);
    assert_eq!(described(db), with_method(&before, "nirtree"));
}

/// The server attaches the partitions' indexes itself there, and passes the parent's target on to them.
#[test]
fn each_partition_beside_a_foreign_one_keeps_its_own_statistics_target() {
    let db = &mut Db::new();
    db.execute(
        "CREATE FOREIGN DATA WRAPPER nothing; CREATE SERVER nowhere FOREIGN DATA WRAPPER nothing;
         CREATE TABLE t (id int) PARTITION BY LIST (id);
         CREATE FOREIGN TABLE far PARTITION OF t DEFAULT SERVER nowhere;
         CREATE TABLE a PARTITION OF t FOR VALUES IN (1); CREATE TABLE b PARTITION OF t FOR VALUES IN (2);
         CREATE INDEX i ON t USING gist (point(id, id));
         ALTER INDEX i ALTER COLUMN 1 SET STATISTICS 200;
         ALTER INDEX a_point_idx ALTER COLUMN 1 SET STATISTICS 50;
         ALTER INDEX b_point_idx ALTER COLUMN 1 SET STATISTICS -1",
    );
    switch(db, ALL);
    let targets = "SELECT indexname, nullif(attstattarget, -1)
                   FROM pg_indexes JOIN pg_attribute ON attrelid::regclass::text = indexname
                   WHERE indexdef ~ 'USING nirtree' ORDER BY 1";
    assert_eq!(db.text(targets), "a_point_idx|50\nb_point_idx|NULL\ni|200");
}

#[test]
fn default_tablespace_does_not_draw_an_index_away() {
    let db = &mut Db::new();
    let tablespace = format!("default_{}", db.name);
    db.execute("CREATE TABLE t (p point); CREATE INDEX ON t USING gist (p); SET allow_in_place_tablespaces = on");
    db.execute(&format!("CREATE TABLESPACE {tablespace} LOCATION ''"));
    db.execute(&format!("SET default_tablespace = {tablespace}"));
    let before = described(db);
    switch(db, ALL);
    assert_eq!(described(db), with_method(&before, "nirtree"));
}

#[test]
fn psql_runs_the_statements_on_names_in_another_encoding() {
    let name = format!("latin_{}", Db::new().name);
    Db::open(shared_cluster(), "postgres")
        .execute(&format!("CREATE DATABASE {name} ENCODING 'LATIN1' TEMPLATE template0"));
    let db = &mut Db::open(shared_cluster(), &name);
    db.execute(
        "CREATE EXTENSION nirtree; CREATE TABLE straße (größe point);
         CREATE INDEX café ON straße USING gist (größe); COMMENT ON INDEX café IS 'Ærø'",
    );
    let script = shared_cluster().dir().join(format!("{name}.sql"));
    std::fs::write(&script, "SELECT statement FROM nirtree_switch() \\gexec\n").unwrap();
    let mut psql = shared_cluster().client_program("psql", &name);
    run(psql.args(["-v", "ON_ERROR_STOP=1", "-f"]).arg(script)).unwrap();
    assert_eq!(
        db.text("SELECT pg_get_indexdef('café'::regclass), obj_description('café'::regclass)"),
        r#"CREATE INDEX "café" ON public."straße" USING nirtree ("größe")|Ærø"#
    );
}
