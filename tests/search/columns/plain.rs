//! The classes of `uuid`, `text`, `bool`, enums and `numeric`.

use postgres::error::SqlState;

use super::{INDEX_SCANS, METHODS};
use crate::search::oracle::{Copies, Scan, assert_agrees};
use crate::search::{assert_refused, assert_sound, database};
use crate::support::Db;

/// Indexes two copies of each of the rows of `values`, and a NULL. The first rows are the arguments, which
/// are of the class's type `input`.
fn check(db: &mut Db, sql_type: &str, input: &str, values: &str) -> Copies {
    db.execute(&format!(
        "CREATE TABLE source (id serial, k {sql_type}); INSERT INTO source (k) VALUES (NULL);
         INSERT INTO source (k) {values}; INSERT INTO source (k) SELECT k FROM source;
         CREATE TABLE probes_{input} AS SELECT id AS n, k AS q FROM source WHERE id <= 36"
    ));
    let copies = Copies::new(db, &METHODS);
    copies.assert_all_agree(db);
    copies
}

/// The key of a value, from an index with enough copies of it to have regions.
fn key_of(db: &mut Db, value: &str) -> f64 {
    db.execute(&format!(
        "CREATE TABLE one AS SELECT {value} AS k FROM generate_series(1, 1000);
         CREATE INDEX one_k ON one USING rrstar (k)"
    ));
    let key = db.value("SELECT DISTINCT lo[1] FROM nirtree_regions('one_k')");
    db.execute("DROP TABLE one");
    key
}

/// Two values of `text`, and two of `uuid`, with one hash.
pub const SAME_HASH: [(&str, [&str; 2]); 2] = [
    ("text", ["e38f33506d-47822", "30559c25e-72097"]),
    ("uuid", ["c156aa39cd5a90728d4e15ebf443e406", "c1c4126a951cc625069787a133c6cf11"]),
];

#[test]
fn the_keys_of_known_values_never_change() {
    let mut db = Db::new();
    for (value, key) in [
        ("text ''", 0x02cc_5d05.into()),
        ("varchar 'abc'", 0x32d1_53ff.into()),
        ("text 'Nobody inspects the spammish repetition'", (0xe229_3b2f_u32 as i32).into()),
        ("uuid 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'", f64::from(0xbab0_6f9f_u32 as i32)),
        ("numeric '-12345.678900'", -12345.6789),
        ("numeric '1e-300'", 1e-300),
        ("numeric 'Infinity'", 1e308),
        ("true", 1.0),
    ] {
        assert_eq!(key_of(&mut db, value), key, "{value}");
    }
    for (sql_type, pair) in SAME_HASH {
        let [first, second] = pair.map(|text| key_of(&mut db, &format!("{sql_type} '{text}'")));
        assert_eq!(first, second);
    }
}

#[test]
fn uuids_agree_with_a_sequential_scan() {
    let [first, second] = SAME_HASH[1].1;
    let values = format!(
        "SELECT unnest(ARRAY['{first}', '{second}', repeat('0', 32), repeat('f', 32)])::uuid
         UNION ALL SELECT md5(random()::text)::uuid FROM generate_series(1, 400)"
    );
    check(&mut database(), "uuid", "uuid", &values);
}

#[test]
fn texts_agree_with_a_sequential_scan() {
    let [first, second] = SAME_HASH[0].1;
    let values = format!(
        "SELECT unnest(ARRAY['{first}', '{second}', '', ' ', 'a', 'a ', 'A', 'é', repeat('x', 200),
                             repeat('x', 30000), repeat('x', 30001)])
         UNION ALL SELECT left(md5(random()::text), n % 20) FROM generate_series(1, 400) n"
    );
    for sql_type in ["text", "varchar(40000) COLLATE \"C\""] {
        check(&mut database(), sql_type, "text", &values);
    }
}

#[test]
fn numerics_agree_with_a_sequential_scan_whatever_their_scale() {
    let values = "SELECT unnest('{NaN, Infinity, -Infinity, 0, -0.00, 1, 1.0, 1.00, 0.99999999999999999999999,
                      1.00000000000000000000001, -1, -1.000, 9999, 10000, 10000.0001, 1e-400, -1e-400, 1e-256,
                      1e-260, 1e252, 1e256, -1e256, 1e308, 1.1e308, 1e400, -1e400, 9007199254740993}'::numeric[])
                  UNION ALL SELECT round(1, 80)
                  UNION ALL SELECT round((random() * 200 - 100)::numeric, n % 4) FROM generate_series(1, 400) n";
    check(&mut database(), "numeric", "numeric", values);
}

#[test]
fn booleans_agree_with_a_sequential_scan() {
    let mut db = database();
    let copies =
        check(&mut db, "bool", "bool", "SELECT random() < 0.3 FROM generate_series(1, 600)");
    // Older planners turn a bare column into a condition only for the built-in classes.
    let step = if db.major_version() >= 16 { "Index Cond" } else { "Filter" };
    for condition in ["k", "NOT k", "k = true", "k IS FALSE"] {
        let query = format!("SELECT count(*) FROM {} WHERE {condition}", copies.tables()[0]);
        assert_agrees(&mut db, &[Scan::IndexOnly], step, &query);
    }
}

#[test]
fn enums_agree_with_a_sequential_scan_after_values_are_added_and_renamed() {
    let mut db = database();
    db.execute("CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad')");
    let values = "SELECT unnest(enum_range(NULL::mood)) FROM generate_series(1, 150)";
    let copies = check(&mut db, "mood", "anyenum", values);
    db.execute("ALTER TYPE mood ADD VALUE 'grim' BEFORE 'sad'; ALTER TYPE mood RENAME VALUE 'calm' TO 'ok'");
    copies.each(&mut db, "INSERT INTO {} VALUES (0, 'grim'), (-1, 'ok')");
    db.execute("INSERT INTO probes_anyenum VALUES (0, 'grim')");
    copies.assert_all_agree(&mut db);
}

#[test]
fn a_nondeterministic_collation_is_refused_in_an_index_and_not_searched_by_one() {
    let mut db = Db::new();
    if db.value("SELECT NOT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu')") {
        return crate::support::skipped("nondeterministic collations, since the server lacks ICU");
    }
    db.execute(
        "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
         CREATE TABLE t (a text, b text COLLATE loose); INSERT INTO t VALUES ('x', 'x'), ('X', 'X');
         CREATE INDEX ON t USING rrstar (a, (b COLLATE \"C\")); SET enable_seqscan = off",
    );
    for sql in [
        "CREATE INDEX ON t USING nirtree (b)",
        "CREATE INDEX ON t USING rrstar (a COLLATE loose)",
        "ALTER TABLE t ALTER a TYPE text COLLATE loose",
    ] {
        assert_refused(&mut db, sql, &SqlState::FEATURE_NOT_SUPPORTED, "nondeterministic");
    }
    for condition in ["b = 'x'", "a = 'x' COLLATE loose"] {
        assert_eq!(db.text(&format!("SELECT count(*) FROM t WHERE {condition}")), "2");
    }
}

#[test]
fn a_text_too_long_for_an_entry_is_refused() {
    let mut db = Db::new();
    db.execute("CREATE TABLE t (k text); CREATE INDEX ON t USING nirtree (k)");
    let insert = "INSERT INTO t SELECT string_agg(md5(n::text), '') FROM generate_series(1, 200) n";
    assert_refused(&mut db, insert, &SqlState::PROGRAM_LIMIT_EXCEEDED, "long text");
}

#[test]
fn plain_columns_are_searched_together_and_beside_a_point() {
    let mut db = database();
    db.execute(
        "CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad');
         CREATE TABLE source AS SELECT id, md5(nullif(id % 7, 0)::text)::uuid AS u, nullif(id % 5, 0)::varchar AS t,
             nullif(id % 11, 0) > 4 AS b, (enum_range(NULL::mood))[id % 4] AS e, nullif(id % 13, 0) / 4.0 AS n,
             point(random(), random()) AS p
         FROM generate_series(1, 3000) id",
    );
    let (one, area) = ("md5('1')::uuid", "p <@ box '(0, 0), (0.7, 0.7)'");
    for table in Copies::indexed_on(&mut db, &METHODS, "(u, t, b, e, n, p) INCLUDE (id)").tables() {
        let select = |rest: &str| format!("SELECT id, u, t, b, e, n FROM {table} WHERE {rest}");
        for (scans, rest) in [
            (&INDEX_SCANS[..], format!("u = {one} AND t = '2' AND {area} ORDER BY id")),
            (&INDEX_SCANS, format!("u IS NULL AND e = 'calm' AND n > 1.50 AND {area} ORDER BY id")),
            (
                &INDEX_SCANS,
                "t <> '2' AND n = 0.5 AND b > false AND e IS NULL ORDER BY id".to_owned(),
            ),
            (&[Scan::Plain], format!("u = {one} AND n < 2 ORDER BY p <-> point(0.5, 0.5) LIMIT 9")),
            (&[Scan::Bitmap], format!("u = ANY (ARRAY[{one}, NULL, md5('2')::uuid]) ORDER BY id")),
            (&[Scan::Bitmap], "t IN ('1', '3') AND e IN ('sad', 'glad') ORDER BY id".to_owned()),
            (&[Scan::Bitmap], "n IN (0.25, 1) AND b = ANY ('{t, NULL}') ORDER BY id".to_owned()),
        ] {
            assert!(!assert_agrees(&mut db, scans, "Index Cond", &select(&rest)).is_empty());
            assert!(!db.plan(&select(&rest)).contains("Filter"), "{rest}");
        }
    }
}

#[test]
fn a_tenant_is_searched_beside_shapes_with_outlines() {
    let mut db = database();
    if db.lacks("postgis") {
        return;
    }
    db.execute(
        "CREATE EXTENSION nirtree_postgis CASCADE;
         CREATE TABLE source AS SELECT id, nullif(id % 4, 0)::text AS tenant,
             ST_Buffer(ST_Point(100 * random(), 100 * random()), 3, 1 + id % 3 * 10) AS g
         FROM generate_series(1, 1500) id",
    );
    for table in Copies::indexed_on(&mut db, &METHODS, "(tenant, g)").tables() {
        assert_sound(&mut db, &format!("{table}_k"));
        let query = format!(
            "SELECT id FROM {table} WHERE tenant = '2' AND ST_Intersects(g, 'POLYGON((0 0, 90 20, 20 90, 0 0))') ORDER BY id"
        );
        assert!(
            assert_agrees(&mut db, &[Scan::Plain, Scan::Bitmap], "(tenant = ", &query).len() > 100
        );
    }
}

#[test]
fn parallel_and_spilling_builds_find_the_rows_of_large_and_small_tenants() {
    let mut db = database();
    db.execute(
        "CREATE TABLE t WITH (parallel_workers = 2) AS
             SELECT CASE id % 10 WHEN 0 THEN (id / 30)::text WHEN 1 THEN NULL ELSE 'large' END AS tenant,
                 int8range(id, id + id % 50) AS r
         FROM generate_series(1, 60000) id",
    );
    for (method, memory) in METHODS.into_iter().flat_map(|it| [(it, "1MB"), (it, "128MB")]) {
        db.execute(&format!("SET maintenance_work_mem = '{memory}'; CREATE INDEX t_k ON t USING {method} (tenant, r)"));
        assert_sound(&mut db, "t_k");
        let query =
            "SELECT wanted, (SELECT count(*) FROM t WHERE tenant = wanted AND r && '[200, 900)')
                     FROM unnest(ARRAY['large', '9', 'none']) wanted";
        assert_agrees(&mut db, &INDEX_SCANS, "Index Cond", query);
        db.execute("DROP INDEX t_k");
    }
}
