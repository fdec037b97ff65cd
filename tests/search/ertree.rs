//! What is particular to `ertree`: its limits, and the leaves that its ellipsoids spare.

use postgres::error::SqlState;

use super::oracle::{Copies, Scan, assert_agrees};
use super::{assert_refused, database};

#[test]
fn its_classes_are_valid_and_have_the_members_of_the_other_methods() {
    let classes = |method: &str| {
        format!(
            "SELECT opcname, amvalidate(c.oid), ARRAY(SELECT (amopstrategy, amopopr) FROM pg_amop
                                                      WHERE amopfamily = opcfamily ORDER BY 1)
             FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod
             WHERE amname = '{method}' AND opcdefault AND opcname ~ 'point' ORDER BY 1"
        )
    };
    let mut db = database();
    let ours = db.rows(&classes("ertree"));
    assert!(ours.len() == 2 && ours.iter().all(|class| class.contains("point_ops|t|")), "{ours:?}");
    assert_eq!(ours, db.rows(&classes("rrstar")));
}

#[test]
fn anything_but_one_column_of_points_of_up_to_16_dimensions_is_refused() {
    let mut db = database();
    db.execute(
        "CREATE TABLE t (p point, q point, b box, wide ndpoint(17), open ndpoint);
         CREATE INDEX ON t USING ertree (open);
         CREATE OPERATOR CLASS made_up FOR TYPE box USING ertree AS
             OPERATOR 3 &&, FUNCTION 1 nirtree_box_support(internal)",
    );
    let (unsupported, limit) = (SqlState::FEATURE_NOT_SUPPORTED, SqlState::PROGRAM_LIMIT_EXCEEDED);
    for (columns, state, cause) in [
        ("p, q", &unsupported, "multicolumn"),
        ("b", &SqlState::UNDEFINED_OBJECT, "no default operator class"),
        ("b made_up", &unsupported, "only one column of points"),
        ("wide", &limit, "at most 16 dimensions"),
    ] {
        assert_refused(
            &mut db,
            &format!("CREATE INDEX ON t USING ertree ({columns})"),
            state,
            cause,
        );
    }
    let insert = "INSERT INTO t (open) VALUES (ndpoint(array_fill(1, ARRAY[17])))";
    assert_refused(&mut db, insert, &limit, "Use access method rrstar");
}

#[test]
fn windows_beside_a_slanted_line_read_no_leaf_in_plain_or_ordered_scans() {
    let mut db = database();
    db.execute(
        "CREATE TABLE source AS SELECT i AS id, point(x, x) AS k
             FROM generate_series(1, 10000) i, LATERAL (SELECT i * 7919 % 10007 AS x) scattered;
         CREATE TABLE windows AS SELECT box(point(x, x + 20), point(x + 10, x + 30)) AS w
             FROM generate_series(50, 9950, 100) x;
         SET default_transaction_isolation = serializable    -- Each search then reads the root.",
    );
    for table in Copies::new(&mut db, &["rrstar", "ertree"]).tables() {
        for (scan, node, order) in [
            (Scan::Bitmap, "Bitmap Index Scan", ""),
            (Scan::Plain, "Index Scan", "ORDER BY k <-> point(0, 0)"),
        ] {
            let query =
                format!("SELECT ARRAY(SELECT id FROM {table} WHERE k <@ w {order}) FROM windows");
            assert_eq!(assert_agrees(&mut db, &[scan], "Index Cond", &query), ["{}"; 100]);
            let leaves = db.pages(node, &query) - 100;
            assert!(
                if table.starts_with("ertree") { leaves == 0 } else { leaves > 70 },
                "{table}: {leaves}"
            );
        }
    }
}
