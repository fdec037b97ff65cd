//! Planning raises no error, whatever the values and the statistics.

use super::{CORNER, assert_estimated, estimate, seeded, skewed_table};
use crate::support::Db;

/// Plans restrictions and joins on `t (p point, b box, n ndpoint, nb ndbox)`.
fn assert_plannable(db: &mut Db) {
    let mut conditions = Vec::new();
    for value in ["NULL", "'(0,0),(1,1)'", "'(-inf,-inf),(inf,inf)'", "'(-1e308,0),(1e308,5e-324)'"]
    {
        conditions.extend(["p &&", "p <@"].map(|test| format!("{test} {value}::box")));
        let tests = ["n &&", "nb &&", "nb <@", "nb @>"];
        conditions.extend(tests.map(|test| format!("{test} {value}::ndbox")));
    }
    for radius in ["NULL", "'NaN'", "'inf'", "-1", "0", "1e308", "5e-324"] {
        conditions.push(format!("nd_dwithin(n, '(1e308,0)', {radius})"));
    }
    let others = ["p && box '(NaN,0),(1,1)'", "b && point '(NaN,inf)'", "n && '(0,0,0),(1,1,1)'"];
    conditions.extend(others.map(String::from));
    conditions.push("nd_dwithin(n, '(1)', 1)".into());
    let rows = estimate(db, "SELECT FROM t").max(1.0);
    for condition in conditions {
        assert!(estimate(db, &format!("SELECT FROM t WHERE {condition}")) <= rows, "{condition}");
    }
    for on in ["t.p && u.b", "t.n <@ u.nb", "t.nb && u.nb", "nd_dwithin(t.n, u.n, 'NaN')"] {
        assert!(estimate(db, &format!("SELECT FROM t JOIN t u ON {on}")) <= rows * rows, "{on}");
        let semi = format!("SELECT FROM t WHERE EXISTS (SELECT FROM t u WHERE {on})");
        assert!(estimate(db, &semi) <= rows, "{on}");
    }
}

#[test]
fn empty_unanalyzed_and_extreme_tables_are_planned() {
    for indexes in ["", "CREATE INDEX ON t USING nirtree (p); CREATE INDEX ON t USING rrstar (n)"] {
        let mut db = seeded();
        db.execute(&format!("CREATE TABLE t (p point, b box, n ndpoint, nb ndbox); {indexes}"));
        for change in [
            "SELECT",
            "INSERT INTO t SELECT FROM generate_series(1, 100)",
            "INSERT INTO t SELECT point(x, y), box(point(x, y), point(y, x))
             FROM unnest('{NaN,inf,-inf,1e308,-0,1}'::float8[]) x, unnest('{NaN,inf,0}'::float8[]) y",
            "INSERT INTO t (n, nb) SELECT ndpoint(x, -x), ndbox(ARRAY[[x, '-inf'], ['inf', x]])
             FROM unnest('{1e308,-1e308,5e-324,0}'::float8[]) x, generate_series(1, 20)",
            "INSERT INTO t (nb) VALUES ('(1)'), ('(1,2,3)')",
            "TRUNCATE t",
        ] {
            db.execute(change);
            assert_plannable(&mut db);
            db.execute("ANALYZE t");
            assert_plannable(&mut db);
        }
    }
}

#[test]
fn nulls_outliers_and_other_dimensions_do_not_spoil_estimates() {
    let mut db = seeded();
    skewed_table(&mut db, 5000);
    db.execute(
        "INSERT INTO t SELECT FROM generate_series(1, 5000);
         INSERT INTO t VALUES (0, '(NaN,0)', '(1e308,-1e308)'), (0, '(inf,-inf)', '(1,2,3)');
         ANALYZE t; DELETE FROM t WHERE id = 0",
    );
    assert_estimated(&mut db, &format!("t WHERE n && {CORNER}"), 1.1);
    assert_estimated(&mut db, &format!("t WHERE p && box {CORNER}"), 1.1);
}

#[test]
fn damaged_statistics_give_the_default() {
    let mut db = seeded();
    skewed_table(&mut db, 5000);
    for damage in [
        "stanumbers3 = NULL",
        "stanumbers3 = '{}', stavalues3 = NULL",
        "stanumbers3 = '{1}', stavalues3 = array_in('{}', 'bytea'::regtype, -1)",
        "stanumbers3 = '{2}', stavalues3 = array_in('{{1,NULL},{3,4}}', 'int'::regtype, -1)",
        "stanumbers3 = '{3}', stavalues3 = array_in('{not a summary}', 'bytea'::regtype, -1)",
    ] {
        db.execute(&format!(
            "UPDATE pg_statistic SET {damage} WHERE starelid = 't'::regclass AND staattnum = 3"
        ));
        assert_eq!(estimate(&mut db, &format!("SELECT FROM t WHERE n && {CORNER}")), 5.0);
    }
}
