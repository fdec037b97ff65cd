//! The classes of numbers and times, each on its own.

use super::kinds::{FAMILIES, Kind};
use super::{METHODS, database_and_rng};
use crate::search::database;
use crate::search::oracle::{Copies, Scan, assert_agrees};
use crate::support::Db;

/// Makes the tables that [`Copies`] reads, from a type's extremes, some other values and a NULL.
fn check_family(family: &[&'static str], zones: &[&str]) {
    let (mut db, mut rng) = database_and_rng();
    let mut values = |kind: &'static str, ordinary: usize| {
        let mut texts: Vec<_> = (0..ordinary).map(|_| Kind(kind).ordinary(&mut rng, 0)).collect();
        texts.extend(Kind(kind).extremes().into_iter().map(String::from));
        let mut values = format!("unnest('{{NULL,{}}}'::{kind}[])", texts.join(","));
        if kind.starts_with("timestamp") {
            // Rounding makes a value beyond those that can be typed.
            values = format!("{values} UNION ALL SELECT '294276-12-31 23:59:59.9+00'::{kind}(0)");
        }
        values
    };
    for right in family {
        db.execute(&format!(
            "CREATE TABLE probes_{right} (n serial, q {right});
             INSERT INTO probes_{right} (q) SELECT {}",
            values(right, 6)
        ));
    }
    for kind in family {
        println!("{kind}");
        db.execute(&format!(
            "CREATE TABLE source (id serial, k {kind}); INSERT INTO source (k) SELECT {}",
            values(kind, 700)
        ));
        let copies = Copies::new(&mut db, &METHODS);
        for zone in zones {
            db.execute(&format!("SET TIME ZONE '{zone}'"));
            copies.assert_all_agree(&mut db);
        }
        copies.each(&mut db, "DROP TABLE {} CASCADE");
    }
}

#[test]
fn every_comparison_of_integers_agrees_with_a_sequential_scan() {
    check_family(FAMILIES[0], &["UTC"]);
}

#[test]
fn every_comparison_of_floats_agrees_with_a_sequential_scan() {
    check_family(FAMILIES[1], &["UTC"]);
}

#[test]
fn every_comparison_of_times_agrees_with_a_sequential_scan_also_where_it_overflows() {
    check_family(FAMILIES[2], &["Etc/GMT-14", "America/New_York"]);
}

#[test]
fn index_only_scans_return_every_bit_of_a_float() {
    let mut db = database();
    db.execute("CREATE TABLE source (a float4, b float8)");
    for bits in [0x8000_0000_u32, 1, 0x7fc0_0000, 0xffc0_0000, 0x7f80_0003, 0xff80_0002, u32::MAX] {
        let wide = u64::from(bits >> 16) << 48 | 0x70 << 48 | u64::from(bits & 0xffff) << 1;
        let row: [&(dyn postgres::types::ToSql + Sync); 2] =
            [&f32::from_bits(bits), &f64::from_bits(wide)];
        db.client.execute("INSERT INTO source VALUES ($1, $2)", &row).unwrap();
    }
    for table in Copies::indexed_on(&mut db, &METHODS, "(a, b)").tables() {
        let query =
            format!("SELECT float4send(a), float8send(b) FROM {table} WHERE a >= 0 ORDER BY 1");
        assert_eq!(assert_agrees(&mut db, &[Scan::IndexOnly], "Index Cond", &query).len(), 7);
    }
}

#[test]
fn the_signalling_nans_whose_narrow_codes_are_reserved_come_back_as_nans() {
    let mut db = database();
    db.execute("CREATE TABLE source (a float4)");
    for bits in [0x7f80_0001_u32, 0x7f80_0002, 0xff80_0001] {
        db.client.execute("INSERT INTO source VALUES ($1)", &[&f32::from_bits(bits)]).unwrap();
    }
    for table in Copies::indexed_on(&mut db, &METHODS, "(a)").tables() {
        let query = format!("SELECT a FROM {table} WHERE a = 'NaN'");
        assert_eq!(assert_agrees(&mut db, &[Scan::IndexOnly], "Index Cond", &query).len(), 3);
    }
}

#[test]
fn every_operator_of_the_btree_families_is_served() {
    let mut db = Db::new();
    let operators = |method: &str| {
        format!(
            "SELECT opfname, amopopr::regoperator, amopstrategy % 10
             FROM pg_opfamily f JOIN pg_am ON pg_am.oid = opfmethod JOIN pg_amop ON amopfamily = f.oid
             WHERE amname = '{method}' AND opfname IN ('integer_ops', 'float_ops', 'datetime_ops')
                 AND amopstrategy % 10 <= 5
             ORDER BY 1, 2"
        )
    };
    let theirs = db.rows(&operators("btree"));
    assert_eq!(theirs.len(), 5 * (9 + 4 + 9));
    for method in METHODS {
        assert_eq!(db.rows(&operators(method)), theirs);
    }
}

#[test]
fn the_classes_change_nothing_for_those_who_do_not_ask_for_them() {
    let mut db = Db::new();
    let observe = |db: &mut Db| {
        db.execute(
            "CREATE TABLE a (i int8 PRIMARY KEY, f float4 UNIQUE, t timestamptz, EXCLUDE (t WITH =));
             CREATE TABLE b (i int4 REFERENCES a, d date) PARTITION BY RANGE (d);
             CREATE TABLE b1 PARTITION OF b FOR VALUES FROM ('2020-01-01') TO ('2021-01-01');
             CREATE TABLE b2 PARTITION OF b DEFAULT;
             CREATE INDEX ON b (i int4_ops); CREATE INDEX ON b USING hash (d date_ops);
             CREATE INDEX ON a USING brin (t); CREATE TYPE span AS RANGE (subtype = float8)",
        );
        let mut seen =
            db.rows("SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1");
        for query in [
            "SELECT * FROM a JOIN b USING (i) WHERE d > '2022-01-01' AND f < 9.5 ORDER BY t",
            "SELECT max(i), min(f) FROM a WHERE (i, f) > (1, 2)",
            "SELECT DISTINCT d FROM a JOIN b ON t = d WHERE a.i IN (1, 2)",
        ] {
            seen.push(db.text(&format!("EXPLAIN {query}")));
        }
        seen
    };
    let with = observe(&mut db);
    // Without CASCADE, this fails if anything has come to depend on the extension.
    db.execute("DROP EXTENSION nirtree; DROP TABLE b, a; DROP TYPE span");
    assert_eq!(observe(&mut db), with);
}
