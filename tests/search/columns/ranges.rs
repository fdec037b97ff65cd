//! The classes of ranges and multiranges.

use postgres::error::SqlState;

use super::{INDEX_SCANS, METHODS};
use crate::search::oracle::{Copies, Scan, assert_agrees};
use crate::search::{assert_refused, database};
use crate::support::Db;

/// Tries every operator on ranges and multiranges whose types start with `prefix`. Half of the bounds are
/// among `extremes` or missing, and the others follow from a whole number `n` by `ordinary`.
fn check(prefix: &str, element: &str, ordinary: &str, extremes: &str) {
    let mut db = database();
    let (range, multirange) = (format!("{prefix}range"), format!("{prefix}multirange"));
    db.execute(&format!(
        "CREATE TABLE probes_anyelement (n serial, q {element});
         INSERT INTO probes_anyelement (q) SELECT unnest('{{NULL,{extremes}}}'::{element}[]);
         INSERT INTO probes_anyelement (q) SELECT {ordinary} FROM generate_series(-4, 5) n;
         CREATE FUNCTION any_range() RETURNS {range} LANGUAGE plpgsql AS $$
         DECLARE ends {element}[]; BEGIN LOOP BEGIN
             ends := ARRAY(SELECT (SELECT q FROM probes_anyelement WHERE n > -i ORDER BY random() LIMIT 1)
                           FROM generate_series(1, 2) i);
             RETURN {range}(ends[1], ends[2], (ARRAY['[]', '[)', '(]', '()'])[1 + floor(4 * random())]);
         EXCEPTION WHEN data_exception THEN END; END LOOP; END $$;
         CREATE TABLE ranges AS SELECT id, any_range() AS k FROM generate_series(1, 500) id
             UNION ALL VALUES (0, 'empty'::{range}), (-1, '(,)'), (-2, NULL);
         CREATE TABLE multiranges AS
             SELECT id, CASE id % 3 WHEN 0 THEN multirange(k) WHEN 1 THEN multirange(k) + multirange(any_range())
                 ELSE multirange(k) - multirange(any_range()) + multirange(any_range()) END::{multirange} AS k
             FROM ranges;
         CREATE TABLE probes_anyrange AS SELECT id AS n, k AS q FROM ranges WHERE id < 24;
         CREATE TABLE probes_anymultirange AS SELECT id AS n, k AS q FROM multiranges WHERE id < 10"
    ));
    for source in ["ranges", "multiranges"] {
        db.execute(&format!("CREATE TABLE source AS TABLE {source}"));
        let copies = Copies::new(&mut db, &METHODS);
        copies.assert_all_agree(&mut db);
        copies.each(&mut db, "DROP TABLE {}");
        db.execute("DELETE FROM probes_anyrange WHERE n >= 10");
    }
}

/// Around 2⁶¹, where positions turn coarse, and at the ends.
const INT8: &str = "-9223372036854775808,-9223372036854775807,-2305843009213693953,-2305843009213693952,\
                    -2305843009213693951,2305843009213693951,2305843009213693952,2305843009213693953,\
                    9223372036854775806,9223372036854775807";

#[test]
fn ranges_of_integers_agree_with_a_sequential_scan() {
    check("int4", "int4", "n", "-2147483648,-2147483647,2147483646,2147483647");
    check("int8", "int8", "n", INT8);
}

#[test]
fn ranges_of_dates_agree_with_a_sequential_scan() {
    check(
        "date",
        "date",
        "date '2000-01-01' + n",
        "-infinity,4714-11-24 BC,5874897-12-30,infinity",
    );
}

#[test]
fn ranges_of_timestamps_agree_with_a_sequential_scan() {
    // The three in the middle are around 2⁶¹ microseconds.
    let extremes = "-infinity,4714-11-24 00:00+00 BC,75069-04-03 19:00:13.693951+00,\
                    75069-04-03 19:00:13.693952+00,75069-04-03 19:00:13.693953+00,\
                    294276-12-31 23:59:59.999998+00,294276-12-31 23:59:59.999999+00,infinity";
    for (prefix, element) in [("ts", "timestamp"), ("tstz", "timestamptz")] {
        let ordinary = format!("{element} '2000-01-01 00:00+00' + n * interval '1 microsecond'");
        check(prefix, element, &ordinary, extremes);
    }
}

#[test]
fn ranges_of_numerics_agree_with_a_sequential_scan() {
    let extremes =
        "-Infinity,-1e400,-1e-400,0.00,1.0,1.000000000000000000000000001,1e400,Infinity,NaN";
    check("num", "numeric", "n / 2.0", extremes);
}

#[test]
fn every_operator_of_gist_on_ranges_is_served() {
    let mut db = Db::new();
    let operators = |method: &str| {
        format!(
            "SELECT amopopr::regoperator FROM pg_amop JOIN pg_am ON pg_am.oid = amopmethod
             WHERE amname = '{method}' AND amoplefttype::regtype::text LIKE 'any%range'"
        )
    };
    assert_eq!(db.rows(&operators("gist")).len(), 36);
    for method in METHODS {
        assert_eq!(db.text(&format!("{} EXCEPT {}", operators("gist"), operators(method))), "");
    }
}

#[test]
fn a_range_beside_other_columns_is_searched_without_the_table() {
    let mut db = database();
    db.execute(
        "CREATE DOMAIN stay AS tstzrange;
         CREATE TABLE source AS SELECT CASE WHEN id % 7 > 0 THEN id % 5 END AS room,
             CASE id % 11 WHEN 0 THEN NULL WHEN 1 THEN 'empty' WHEN 2 THEN tstzrange(at, NULL)
                 ELSE tstzrange(at, at + interval '1 day', '(]') END::stay AS during
         FROM generate_series(1, 3000) id, to_timestamp(id * 3600) at",
    );
    let (week, moment) = ("tstzrange '[1970-02-01, 1970-02-08)'", "timestamptz '1970-02-03'");
    for table in Copies::indexed_on(&mut db, &METHODS, "(room, during)").tables() {
        for condition in [
            format!("room = 2 AND during <@ {week}"),
            format!("room IS NULL AND during && {week}"),
            format!("room <> 2 AND during @> {moment} AND during &> {week}"),
            "room = 3 AND during @> tstzrange 'empty'".to_owned(),
            "room = 3 AND during <> 'empty'".to_owned(),
            "room = 3 AND during IS NULL".to_owned(),
        ] {
            let query = format!("SELECT room, during FROM {table} WHERE {condition} ORDER BY 1, 2");
            assert!(!assert_agrees(&mut db, &INDEX_SCANS, "Index Cond", &query).is_empty());
            Scan::IndexOnly.force(&mut db);
            let plan = db.text(&format!("EXPLAIN ANALYZE {query}"));
            assert!(!plan.contains("Recheck") && !plan.contains("Filter"), "{plan}");
        }
    }
}

#[test]
fn a_range_of_another_type_is_refused() {
    let mut db = Db::new();
    db.execute(
        "CREATE TYPE textrange AS RANGE (subtype = text); CREATE TYPE myrange AS RANGE (subtype = int4);
         CREATE TABLE t (a textrange, b textmultirange, c myrange)",
    );
    for (method, column) in METHODS.into_iter().cycle().zip(["a", "b", "c"]) {
        let create = format!("CREATE INDEX ON t USING {method} ({column})");
        assert_refused(&mut db, &create, &SqlState::FEATURE_NOT_SUPPORTED, "built-in range");
    }
}
