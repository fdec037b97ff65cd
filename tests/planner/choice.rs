//! Which plan is chosen, with default settings.

use super::{METHODS, seeded, skewed_table};
use crate::support::Db;

const SMALL: &str = "'(0.5,0.5),(0.53,0.53)'";
const NEARLY_ALL: &str = "'(0,0),(0.98,0.98)'";

#[track_caller]
fn assert_plan_has(db: &mut Db, tail: &str, part: &str) {
    let plan = db.plan(&format!("SELECT * FROM t {tail}"));
    assert!(plan.contains(part), "no {part} for {tail} in:\n{plan}");
}

#[test]
fn small_windows_and_nearest_neighbours_take_the_index_and_large_windows_do_not() {
    let mut db = seeded();
    skewed_table(&mut db, 50_000);
    for method in METHODS {
        db.execute(&format!(
            "CREATE INDEX ours_p ON t USING {method} (p); CREATE INDEX ours_n ON t USING {method} (n)"
        ));
        for test in ["n &&", "n <@", "p && box", "p <@ box"] {
            assert_plan_has(&mut db, &format!("WHERE {test} {SMALL}"), "ours_");
            assert_plan_has(&mut db, &format!("WHERE {test} {NEARLY_ALL}"), "Seq Scan");
        }
        assert_plan_has(&mut db, "WHERE nd_dwithin(n, '(0.5,0.5)', 0.02)", "ours_n");
        assert_plan_has(&mut db, "WHERE nd_dwithin(n, '(0.5,0.5)', 0.7)", "Seq Scan");
        assert_plan_has(&mut db, "WHERE p ~= point '(0.5,0.5)'", "Index Scan using ours_p");
        assert_plan_has(&mut db, "ORDER BY p <-> point '(0.5,0.5)' LIMIT 10", "ours_p");
        assert_plan_has(&mut db, "ORDER BY n <-> ndpoint '(0.5,0.5)' LIMIT 10", "ours_n");
        db.execute("DROP INDEX ours_p, ours_n");
    }
}

#[test]
fn our_index_is_preferred_to_gist_and_spgist_on_the_same_column() {
    let mut db = seeded();
    skewed_table(&mut db, 30_000);
    db.execute("CREATE INDEX ON t USING gist (p); CREATE INDEX ON t USING spgist (p)");
    for method in METHODS {
        db.execute(&format!("CREATE INDEX ours ON t USING {method} (p)"));
        for window in [SMALL, "'(0,0),(0.1,0.1)'", NEARLY_ALL, "'(5,5),(6,6)'"] {
            assert_plan_has(&mut db, &format!("WHERE p <@ box {window}"), "ours");
        }
        assert_plan_has(&mut db, "WHERE p ~= point '(0.5,0.5)'", "ours");
        assert_plan_has(&mut db, "ORDER BY p <-> point '(0.5,0.5)' LIMIT 10", "ours");
        assert_plan_has(&mut db, "a JOIN t b ON b.p <@ box(a.p, a.p) WHERE a.id = 1", "ours");
        db.execute("DROP INDEX ours");
    }
}

#[test]
fn a_generic_plan_takes_the_index() {
    let mut db = seeded();
    skewed_table(&mut db, 30_000);
    db.execute(
        "CREATE INDEX ours_p ON t USING nirtree (p); CREATE INDEX ours_n ON t USING rrstar (n);
         SET plan_cache_mode = force_generic_plan",
    );
    for (test, value) in [
        ("p && $1::box", SMALL),
        ("n && $1", SMALL),
        ("nd_dwithin(n, $1, 0.01)", "'(0,0)'"),
        ("nd_dwithin('(0,0)', n, $1)", "0.01"),
    ] {
        db.execute(&format!("DEALLOCATE ALL; PREPARE q AS SELECT * FROM t WHERE {test}"));
        let plan = db.plan(&format!("EXECUTE q({value})"));
        assert!(plan.contains("ours_") && plan.contains("$1"), "{plan}");
    }
}
