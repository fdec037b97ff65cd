//! What the catalog says of the methods and their classes.

use super::{METHODS, assert_refused, database};
use postgres::error::SqlState;

const CLASSES: &str = "pg_opclass JOIN pg_am ON pg_am.oid = opcmethod";

#[test]
fn every_operator_of_gist_and_spgist_is_served() {
    if !super::is_available("cube") {
        return;
    }
    let mut db = database();
    let operators = |methods: &str| {
        format!(
            "SELECT amopopr::regoperator, amoppurpose FROM {CLASSES} JOIN pg_amop ON amopfamily = opcfamily
             WHERE amname IN ({methods}) AND opcintype = ANY ('{{point,box,polygon,circle,cube}}'::regtype[])"
        )
    };
    let theirs = operators("'gist', 'spgist'");
    assert!(db.rows(&theirs).len() > 50);
    for method in METHODS {
        let ours = operators(&format!("'{method}'"));
        assert_eq!(db.text(&format!("{theirs} EXCEPT {ours} AND opcdefault")), "");
    }
}

#[test]
fn both_methods_have_the_same_valid_classes() {
    if !super::is_available("cube") {
        return;
    }
    let mut db = database();
    let classes = format!(
        "SELECT typname FROM {CLASSES} JOIN pg_type ON pg_type.oid = opcintype
         WHERE amname IN ('nirtree', 'rrstar')
         GROUP BY 1 HAVING count(*) = 2 AND bool_and(amvalidate(pg_opclass.oid))
             AND count(DISTINCT ARRAY(SELECT (amopstrategy, amopopr) FROM pg_amop
                                      WHERE amopfamily = opcfamily ORDER BY 1)) = 1
         ORDER BY 1"
    );
    assert_eq!(
        db.rows(&classes).join(" "),
        "anyenum anymultirange anyrange bool box circle cube date float4 float8 int2 int4 int8 ndbox \
         ndpoint numeric point polygon text timestamp timestamptz uuid"
    );
}

#[test]
fn faulty_classes_are_not_valid() {
    let mut db = database();
    let support = "FUNCTION 1 nirtree_point_support(internal)";
    for (name, members) in [
        ("no_function", "OPERATOR 6 ~=".to_owned()),
        ("no_operator", support.to_owned()),
        ("wrong_function", "OPERATOR 6 ~=, FUNCTION 1 (point, point) point_send(point)".to_owned()),
        (
            "shared_number",
            format!("OPERATOR 28 <@ (point, box), OPERATOR 28 <@ (point, circle), {support}"),
        ),
        ("wrong_result", format!("OPERATOR 15 + FOR ORDER BY float_ops, {support}")),
    ] {
        db.execute(&format!(
            "CREATE OPERATOR CLASS {name} FOR TYPE point USING rrstar AS {members}"
        ));
        let valid = format!("SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = '{name}'");
        assert_eq!(db.text(&valid), "f", "{name}");
    }
    let index = "CREATE TABLE t (k point); CREATE INDEX ON t USING rrstar (k no_function)";
    assert_refused(&mut db, index, &SqlState::INVALID_OBJECT_DEFINITION, "support function");
}

#[test]
fn columns_report_their_properties() {
    if !super::is_available("cube") {
        return;
    }
    let mut db = database();
    db.execute("CREATE TABLE t (id int, p point, b box, c circle, g polygon, u cube) PARTITION BY LIST (id);
                CREATE TABLE part PARTITION OF t DEFAULT");
    let properties = |index: &str, column: u8| {
        format!(
            "SELECT string_agg(p, ' ') FROM unnest(ARRAY['orderable', 'distance_orderable', 'returnable',
                 'search_array', 'search_nulls']) p WHERE pg_index_column_has_property('{index}', {column}, p)"
        )
    };
    for method in METHODS {
        for (table, column) in [("t", "p"), ("part", "b"), ("part", "c"), ("part", "g"), ("t", "u")]
        {
            let index = format!("{method}_{column}");
            db.execute(&format!(
                "CREATE INDEX {index} ON {table} USING {method} ({column}) INCLUDE (id)"
            ));
            let returnable = if "pbu".contains(column) { "returnable " } else { "" };
            assert_eq!(
                db.text(&properties(&index, 1)),
                format!("distance_orderable {returnable}search_nulls")
            );
            assert_eq!(db.text(&properties(&index, 2)), "returnable");
        }
    }
}

#[test]
fn nirtree_cube_works_from_other_schemas_and_can_be_dropped() {
    if !super::is_available("cube") {
        return;
    }
    let mut db = database();
    db.execute(
        "DROP EXTENSION nirtree_cube, cube; CREATE SCHEMA a; CREATE SCHEMA b; SET search_path = '';
         CREATE EXTENSION cube SCHEMA a; CREATE EXTENSION nirtree_cube SCHEMA b;
         CREATE TABLE b.t AS SELECT a.cube(1) AS k; CREATE INDEX ON b.t USING nirtree (k);
         SET enable_seqscan = off",
    );
    let query = "SELECT k FROM b.t WHERE k OPERATOR(a.&&) '(0),(2)'";
    assert!(db.plan(query).contains("Index Cond"));
    assert_eq!(db.text(query), "(1)");
    db.execute("DROP TABLE b.t; DROP EXTENSION nirtree_cube");
}
