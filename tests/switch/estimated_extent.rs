//! `ST_EstimatedExtent` stays what it was with GiST.

use super::*;

const ESTIMATE: &str = "SELECT ST_EstimatedExtent('t', 'g')";
const EXTENT_INDEXES: &str = "FROM pg_class WHERE relname ~ '^nirtree_extent_'";
/// A mainland, and some islands far from it.
const COUNTRY: &str =
    "SELECT ST_Point(random() * 10, 40 + random() * 5, 4326) FROM generate_series(1, 9000)
                       UNION ALL SELECT ST_Point(-16, 28, 4326) FROM generate_series(1, 20)";

fn load(db: &mut Db, rows: &str) {
    db.execute(&format!(
        "DROP TABLE IF EXISTS t; CREATE TABLE t (g geometry); INSERT INTO t {rows};
         CREATE INDEX ON t USING gist (g); ANALYZE t"
    ));
}

#[test]
fn it_is_the_same_after_every_statement_there_and_back() {
    let Some(db) = &mut with_postgis() else { return };
    for rows in [
        COUNTRY,
        "SELECT ST_Point(n % 50, n / 50) FROM generate_series(0, 2499) n",
        "SELECT ST_Point(7, n) FROM generate_series(1, 500) n",
        "SELECT ST_Point(0, 0) FROM generate_series(1, 500)",
        "SELECT ST_Point(2e7 + random(), -1e-30 * random()) FROM generate_series(1, 500)",
        "SELECT ST_Buffer(ST_Point(random(), random()), n) FROM generate_series(1, 200) n",
        "VALUES ('POINT EMPTY'::geometry), (NULL), ('LINESTRING Z (1 2 3, 4 5 6)')",
    ] {
        load(db, rows);
        let expected = db.text(ESTIMATE);
        assert!(expected.starts_with("BOX("), "{expected}");
        for arguments in [ALL, BACK] {
            for statement in statements(db, arguments) {
                db.execute(&statement);
                assert_eq!(db.text(ESTIMATE), expected, "{rows}\n{statement}");
            }
            let count: i64 = db.value(&format!("SELECT count(*) {EXTENT_INDEXES}"));
            assert_eq!(count, i64::from(arguments == ALL));
        }
    }
}

#[test]
fn the_extent_index_is_small_follows_new_rows_and_serves_no_search() {
    let Some(db) = &mut with_postgis() else { return };
    load(db, COUNTRY);
    // These pages make the switch take a sample.
    db.execute(
        "ALTER TABLE t SET (fillfactor = 10), ADD filler text DEFAULT repeat(random()::text, 50)",
    );
    assert!(db.value::<i64>("SELECT pg_relation_size('t')") > 32 << 20);
    let expected = db.text(ESTIMATE);
    switch(db, ALL);
    assert_eq!(db.text(ESTIMATE), expected);
    let entries: f32 = db.value(&format!("SELECT reltuples {EXTENT_INDEXES}"));
    assert!(entries < 1500.0, "{entries}");
    db.execute("INSERT INTO t VALUES (ST_Point(30, 60, 4326))");
    assert_eq!(db.text(ESTIMATE), "BOX(-16 28,30 60)");
    let plan = db.plan("SELECT * FROM t WHERE g && ST_MakeEnvelope(-17, 27, -15, 29, 4326)");
    assert!(plan.contains("t_g_idx"), "{plan}");
}

#[test]
fn a_table_that_was_empty_or_never_had_gist_gets_one_from_a_later_call() {
    let Some(db) = &mut with_postgis() else { return };
    load(db, "SELECT NULL");
    assert!(
        db.text("SELECT note FROM nirtree_switch()").contains("call again once the table has rows")
    );
    switch(db, ALL);
    db.execute(&format!("INSERT INTO t {COUNTRY}"));
    switch(db, ALL);
    assert!(db.text(ESTIMATE).starts_with("BOX(-16 28,"));

    // A copy has another name, and is known by its comment.
    db.execute("CREATE TABLE copied (LIKE t INCLUDING ALL)");
    assert_eq!(statements(db, ALL), Vec::<String>::new());
    switch(db, BACK);
    assert_eq!(db.text("SELECT count(*) FROM pg_indexes WHERE tablename IN ('t', 'copied')"), "2");
}

#[test]
fn each_partition_gets_its_own() {
    let Some(db) = &mut with_postgis() else { return };
    load(db, COUNTRY);
    let expected = db.text(ESTIMATE);
    db.execute(
        "CREATE TABLE whole (g geometry) PARTITION BY LIST (ST_SRID(g));
         ALTER TABLE whole ATTACH PARTITION t DEFAULT; CREATE INDEX ON whole USING gist (g); ANALYZE whole",
    );
    switch(db, "'whole'");
    assert_eq!(db.text(ESTIMATE), expected);
    assert!(db.text("SELECT ST_EstimatedExtent('whole', 'g')").starts_with("BOX("));
}

#[test]
fn a_function_for_a_domain_does_not_stand_in_for_that_of_postgis() {
    let Some(db) = &mut with_postgis() else { return };
    db.execute(
        "CREATE DOMAIN spot AS geometry; CREATE TABLE t AS SELECT ST_Point(1, 2)::spot AS g;
         CREATE INDEX ON t USING gist (g);
         CREATE FUNCTION gis.box3d(spot) RETURNS box3d IMMUTABLE RETURN NULL::box3d;
         CREATE FUNCTION gis.st_isempty(spot) RETURNS bool IMMUTABLE RETURN true",
    );
    switch(db, ALL);
    assert_eq!(db.text(&format!("SELECT reltuples {EXTENT_INDEXES}")), "1");
}

#[test]
fn a_column_that_keeps_a_gist_index_gets_none() {
    let Some(db) = &mut with_postgis() else { return };
    load(db, COUNTRY);
    db.execute("ALTER TABLE t ADD words tsvector; CREATE INDEX ON t USING gist (g, words)");
    switch(db, ALL);
    assert_eq!(db.text(&format!("SELECT count(*) {EXTENT_INDEXES}")), "0");
    assert!(db.text(ESTIMATE).starts_with("BOX(-16 28,"));
}
