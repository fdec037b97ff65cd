//! The rest of what SQL lets one do with a GiST index.

use postgres::error::SqlState;

use super::oracle::{Scan, assert_agrees};
use super::{METHODS, POINT_METHODS, assert_refused, assert_sound, database};
use crate::support::Db;

const ALL_SCANS: &[Scan] = &[Scan::Plain, Scan::Bitmap, Scan::IndexOnly];

/// Runs a test for each method, on a table `t (id, k)` of points and NULLs.
fn with_points(test: impl Fn(&mut Db, &str)) {
    for method in POINT_METHODS {
        let mut db = database();
        db.execute(
            "CREATE TABLE t AS SELECT i AS id,
                 CASE WHEN i % 4 > 0 THEN point(round(random() * 100), round(random() * 100)) END AS k
             FROM generate_series(1, 8000) i",
        );
        test(&mut db, method);
    }
}

#[track_caller]
fn count(db: &mut Db, scans: &[Scan], step: &str, condition: &str) -> u32 {
    let query = format!("SELECT count(*) FROM t WHERE {condition}");
    assert_agrees(db, scans, step, &query)[0].parse().unwrap()
}

#[test]
fn null_tests_and_several_conditions_use_the_index() {
    with_points(|db, method| {
        db.execute(&format!("CREATE INDEX ON t USING {method} (k); INSERT INTO t TABLE t"));
        assert_eq!(count(db, &[Scan::IndexOnly], "", "true"), 16000);
        let mut count = |condition| count(db, ALL_SCANS, "Index Cond", condition);
        assert_eq!(count("k IS NULL"), 4000);
        assert_eq!(count("k IS NOT NULL"), 12000);
        assert_eq!(count("k IS NULL AND k IS NOT NULL"), 0);
        assert_eq!(count("k IS NULL AND k << '(50,50)'"), 0);
        assert_eq!(count("k << '(20,0)' AND k >> '(30,0)'"), 0);
        assert_eq!(count("k ~= (SELECT NULL::point)"), 0);
        assert!(
            count(
                "k IS NOT NULL AND k << '(50,50)' AND k <@ circle '<(50,50),20>' AND k |>> '(0,45)'"
            ) > 0
        );
    });
}

#[test]
fn any_of_an_array_uses_the_index() {
    with_points(|db, method| {
        db.execute(&format!(
            "CREATE INDEX ON t USING {method} (k); CREATE INDEX ON t USING {method} ((k::ndpoint))"
        ));
        for condition in [
            "k <@ ANY (ARRAY[box '(0,0),(20,20)', NULL, '(10,10),(30,30)'])",
            "k::ndpoint = ANY (ARRAY(SELECT ndpoint(i / 2, i / 2) FROM generate_series(1, 100) i))",
        ] {
            assert!(count(db, &[Scan::Bitmap], "ANY", condition) > 0);
        }
    });
}

#[test]
fn partial_and_expression_indexes_and_domains_work() {
    with_points(|db, method| {
        let key = if method == "ertree" { "(k + point(id % 3, 0))" } else { "circle(k, id % 3)" };
        db.execute(&format!(
            "CREATE DOMAIN place AS point; ALTER TABLE t ALTER k TYPE place;
             CREATE INDEX partial ON t USING {method} (k) WHERE id % 10 = 0;
             CREATE INDEX expression ON t USING {method} ({key});
             INSERT INTO t SELECT id + 1, k FROM t"
        ));
        assert_eq!(count(db, ALL_SCANS, "partial", "id % 10 = 0"), 1600);
        assert!(count(db, ALL_SCANS, "Index Cond", "id % 10 = 0 AND k <@ box '(0,0),(50,50)'") > 0);
        // Points have no `&&` with a circle.
        for operator in if method == "ertree" { &["<@"][..] } else { &["<@", "&&"] } {
            let condition = format!("{key} {operator} circle '<(9,9),6>'");
            assert!(count(db, &ALL_SCANS[..2], "expression", &condition) > 0);
        }
        assert_sound(db, "partial");
        assert_sound(db, "expression");
    });
}

#[test]
fn exclusion_constraints_refuse_or_skip_conflicting_rows() {
    let mut db = database();
    let square = "box(point(i * 2, 0), point(i * 2 + 1, 1))";
    for method in METHODS {
        for (kind, value) in [
            ("box", square.to_owned()),
            ("ndbox", format!("{square}::ndbox")),
            ("polygon", format!("polygon({square})")),
            ("circle", format!("circle({square})")),
            ("cube", "cube(i * 2, i * 2 + 1)".to_owned()),
        ] {
            if !super::is_available(kind) {
                continue;
            }
            let insert =
                |range| format!("INSERT INTO t SELECT {value} FROM generate_series({range}) i");
            db.execute(&format!(
                "CREATE TABLE t (k {kind}); {}; ALTER TABLE t ADD CONSTRAINT apart EXCLUDE USING {method} (k WITH &&);
                 {}; INSERT INTO t VALUES (NULL), (NULL)",
                insert("1, 200"),
                insert("201, 500")
            ));
            assert_refused(&mut db, &insert("7, 7"), &SqlState::EXCLUSION_VIOLATION, "apart");
            db.execute(&format!(
                "{} ON CONFLICT ON CONSTRAINT apart DO NOTHING",
                insert("401, 600")
            ));
            db.execute("UPDATE t SET k = k");
            assert_eq!(db.text("SELECT count(*) FROM t"), "602");
            let over_conflicts = format!(
                "ALTER TABLE t DROP CONSTRAINT apart; {}; ALTER TABLE t ADD EXCLUDE USING {method} (k WITH &&)",
                insert("9, 9")
            );
            assert_refused(&mut db, &over_conflicts, &SqlState::EXCLUSION_VIOLATION, "conflicts");
            db.execute("DROP TABLE t");
        }
    }
}

#[test]
fn cluster_keeps_every_row_and_gathers_neighbours() {
    with_points(|db, method| {
        let pages =
            "SELECT count(DISTINCT (ctid::text::point)[0]) FROM t WHERE k <@ box '(0,0),(15,15)'";
        let rows = "SELECT count(*), sum(hashtext(t::text)) FROM t";
        let (pages_before, rows_before) = (db.value::<i64>(pages), db.text(rows));
        db.execute(&format!("CREATE INDEX t_k ON t USING {method} (k); CLUSTER t USING t_k"));
        assert_eq!(db.text(rows), rows_before);
        assert!(db.value::<i64>(pages) * 3 < pages_before);
        assert_sound(db, "t_k");
    });
}

#[test]
fn fillfactor_sets_how_full_a_build_leaves_the_pages() {
    with_points(|db, method| {
        db.execute(&format!("CREATE INDEX t_k ON t USING {method} (k) WITH (fillfactor = 10)"));
        for percent in [10, 50, 100] {
            let fill: f64 = db.value("SELECT fill * 100 FROM nirtree_stats('t_k') WHERE level = 0");
            assert!((0.85..1.05).contains(&(fill / f64::from(percent))), "{fill} for {percent}");
            let next = if percent == 10 { 50 } else { 100 };
            db.execute(&format!("ALTER INDEX t_k SET (fillfactor = {next}); REINDEX INDEX t_k"));
        }
        for (option, cause) in
            [("fillfactor = 9", "out of bounds"), ("buffering = on", "unrecognized")]
        {
            let create = format!("CREATE INDEX ON t USING {method} (k) WITH ({option})");
            assert_refused(db, &create, &SqlState::INVALID_PARAMETER_VALUE, cause);
        }
    });
}

#[test]
fn a_build_reports_its_progress() {
    with_points(|db, method| {
        // The index's own expression looks at the view while the table is being read.
        db.execute(
            "CREATE FUNCTION watch(id int, k point) RETURNS point IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
                 IF id = 7000 THEN
                     RAISE '%', (SELECT concat(phase, ' ', blocks_done > 0)
                                 FROM pg_stat_progress_create_index WHERE pid = pg_backend_pid());
                 END IF;
                 RETURN k;
             END $$",
        );
        let seen = db.error(&format!("CREATE INDEX ON t USING {method} (watch(id, k))"));
        assert_eq!(seen.message(), "building index: scanning table t");
        let last = format!(
            "SELECT pg_indexam_progress_phasename(oid, 3) FROM pg_am WHERE amname = '{method}'"
        );
        assert_eq!(db.text(&last), "loading tuples in tree");
    });
}
