//! `nirtree_extent`.

use postgres::error::SqlState;

use super::*;
use crate::support::{METHODS, POINT_METHODS, assert_refused};

const EXTENT: &str = "SELECT nirtree_extent('i')";

#[test]
fn it_bounds_the_points_of_an_index_that_was_built_or_grown() {
    let db = &mut Db::new();
    let insert =
        "INSERT INTO t SELECT point(random() * 3 - 7, random()) FROM generate_series(1, 10000);
                  INSERT INTO t VALUES (NULL), ('(NaN, 50)'), ('(-90, NaN)')";
    let expected = "SELECT ndbox(ndpoint(min(p[0]), min(p[1])), ndpoint(max(p[0]), max(p[1])))
                    FROM t WHERE p[0] + p[1] <> 'NaN'";
    for method in POINT_METHODS {
        db.execute(&format!(
            "SELECT setseed(0.5); CREATE TABLE t (p point); CREATE INDEX i ON t USING {method} (p)"
        ));
        assert_eq!(db.text(EXTENT), "NULL");
        for step in ["INSERT INTO t VALUES ('(-5, 0.5)')", insert, "REINDEX INDEX i"] {
            db.execute(step);
            assert_eq!(db.text(EXTENT), db.text(expected), "{method}: {step}");
        }
        db.execute("DELETE FROM t WHERE p[0] + p[1] = 'NaN'");
        db.execute("REINDEX INDEX i");
        db.pages("Result", EXTENT);
        let pages = db.pages("Result", EXTENT);
        assert!(pages <= 16, "{method}: {pages} pages for four sides");
        db.execute("DROP TABLE t");
    }
}

#[test]
fn it_takes_the_first_spatial_column_and_passes_over_ranges() {
    let db = &mut Db::new();
    db.execute(
        "CREATE TABLE t AS SELECT n AS id, numrange(n, n + 1) AS r, point(-n, -n) AS p,
             CASE WHEN n % 9 > 0 THEN box(point(n, 2 * n), point(n + 5, 2 * n + 7)) END AS b,
             ndbox(ARRAY[[n, 0, '-Infinity'], [n, 1, 3]]::float8[]) AS solid
         FROM generate_series(1, 5000) n",
    );
    for method in METHODS {
        for (columns, expected) in
            [("id, r, b, p", "(1, 2),(5005, 10007)"), ("solid", "(1, 0, -Infinity),(5000, 1, 3)")]
        {
            db.execute(&format!("CREATE INDEX i ON t USING {method} ({columns})"));
            assert_eq!(db.text(EXTENT), expected, "{method} ({columns})");
            db.execute("DROP INDEX i");
        }
    }
    db.execute("CREATE INDEX i ON t USING nirtree (id, r)");
    assert_refused(db, EXTENT, &SqlState::WRONG_OBJECT_TYPE, "no spatial column");
}

#[test]
fn it_gives_what_gist_does_for_geometry() {
    let Some(db) = &mut with_postgis() else { return };
    db.execute(
        "CREATE TABLE t AS SELECT ST_Expand(ST_Point(random(), random()), random()) AS g FROM generate_series(1, 5000);
         INSERT INTO t VALUES (NULL), ('POLYGON EMPTY'); CREATE INDEX ON t USING gist (g)",
    );
    let expected = db.text(
        "SELECT ndbox(ndpoint(ST_XMin(e), ST_YMin(e)), ndpoint(ST_XMax(e), ST_YMax(e)))
         FROM ST_EstimatedExtent('t', 'g') e",
    );
    for method in METHODS {
        db.execute(&format!("CREATE INDEX i ON t USING {method} (g)"));
        assert_eq!(db.text(EXTENT), expected);
        db.execute("DROP INDEX i");
    }
}

#[test]
fn it_takes_the_right_to_read_the_column_and_no_row_security() {
    let db = &mut Db::new();
    db.execute(
        "CREATE TABLE t AS SELECT 1 AS id, point(1, 2) AS p; CREATE INDEX i ON t USING nirtree (id, p);
         CREATE INDEX partial ON t USING nirtree (p) WHERE id > 0;
         CREATE INDEX computed ON t USING nirtree (point(id, id))",
    );
    become_user(db, "reader");
    let role = db.text("SELECT current_user");
    for (change, allowed) in [
        ("GRANT SELECT (id) ON t TO PUBLIC", [false, false, false]),
        ("GRANT SELECT (p) ON t TO PUBLIC", [true, false, false]),
        ("GRANT SELECT ON t TO PUBLIC", [true, true, true]),
        ("ALTER TABLE t ENABLE ROW LEVEL SECURITY", [false, false, false]),
        ("SET row_security = off", [false, false, false]),
        (&format!("ALTER TABLE t OWNER TO {role}"), [true, true, true]),
        ("ALTER TABLE t FORCE ROW LEVEL SECURITY", [false, false, false]),
    ] {
        db.execute(&format!("RESET ROLE; {change}; SET ROLE {role}"));
        for (index, is_allowed) in ["i", "partial", "computed"].into_iter().zip(allowed) {
            let call = format!("SELECT nirtree_extent('{index}')");
            if is_allowed {
                assert!(db.text(&call).starts_with("(1, "), "{change}");
            } else {
                assert_refused(db, &call, &SqlState::INSUFFICIENT_PRIVILEGE, "for table t");
            }
        }
    }
}
