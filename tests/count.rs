//! `count(*)` by the node `Index Count`.

use postgres::error::SqlState;

use crate::search::oracle::Scan;
use crate::support::{Db, POINT_METHODS, assert_refused, seed, shared_cluster, wait_until};

const NODE: &str = "Custom Scan (Index Count)";
const WINDOW: &str = "p <@ box '(0.2, 0.2), (0.5, 0.6)'";

/// A database whose vacuumed table `t (id, p)` has an index, and `windows (n, w)` some boxes.
fn indexed(method: &str) -> Db {
    let mut db = Db::new();
    seed(&mut db);
    db.execute(&format!(
        "CREATE TABLE t AS SELECT id, CASE WHEN id % 50 > 0 THEN point(random(), random()) END AS p FROM generate_series(1, 20000) id;
         INSERT INTO t VALUES (0, '(NaN, 0.3)'); CREATE INDEX t_p ON t USING {method} (p);
         CREATE TABLE windows AS SELECT id AS n, box(p, p + point(id / 200.0, 0.1)) AS w FROM t WHERE id BETWEEN 30 AND 60"
    ));
    make_visible(&mut db, "t");
    db
}

/// Other tests' transactions can hold back what VACUUM marks.
fn make_visible(db: &mut Db, table: &str) {
    wait_until("the table is all-visible", || {
        db.execute(&format!("VACUUM (ANALYZE, INDEX_CLEANUP on) {table}"));
        db.value(&format!("SELECT bool_and(relallvisible >= relpages) FROM pg_class WHERE relkind = 'r' AND relname ~ '^{table}(_.*)?$'"))
    });
}

/// Checks that the default plan has the node, or has not, and gives the rows of a sequential scan.
#[track_caller]
fn assert_counts(db: &mut Db, by_node: bool, query: &str) -> Vec<String> {
    db.execute("DISCARD PLANS");
    let (plan, found) = (db.plan(query), db.rows(query));
    assert_eq!(plan.contains(NODE), by_node, "{plan}");
    db.execute("DISCARD PLANS");
    assert_eq!(Scan::Sequential.rows(db, "", query), found, "{query}");
    db.execute("RESET enable_seqscan; RESET enable_bitmapscan; RESET enable_indexscan; RESET enable_indexonlyscan; RESET nirtree.enable_count");
    found
}

/// The rows counted in the index, and the heap fetches.
fn tally(db: &mut Db, query: &str) -> [i64; 2] {
    let plan = db.rows(&format!("EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) {query}"));
    ["Rows Counted in Index: ", "Heap Fetches: "].map(|label| {
        let number = plan.iter().find_map(|line| line.trim().strip_prefix(label)?.parse().ok());
        number.unwrap_or_else(|| panic!("{plan:#?}"))
    })
}

#[test]
fn each_form_of_count_gives_that_of_a_sequential_scan() {
    for method in POINT_METHODS {
        let db = &mut indexed(method);
        db.execute("SET plan_cache_mode = force_generic_plan; PREPARE q(box) AS SELECT count(*) FROM t WHERE p <@ $1");
        for query in [
            &format!("SELECT count(*) FROM t WHERE {WINDOW}"),
            &format!(
                "SELECT count(*) * 2, 'rows', count(*) FROM t WHERE {WINDOW} AND p >> point '(0.3, 0)' ORDER BY 1 LIMIT 5"
            ),
            &format!(
                "SELECT rank() OVER (ORDER BY n), n FROM (SELECT count(*) FROM t WHERE {WINDOW}) s (n)"
            ),
            "SELECT count(*) FROM t WHERE p <@ polygon '(0, 0), (1, 0.1), (0.2, 0.9)'",
            "SELECT count(*) FROM t WHERE p <@ circle '(0.5, 0.5), 0.2'",
            "SELECT count(*) FROM t WHERE p IS NULL",
            "SELECT count(*) FROM t WHERE p <@ box '(7, 7), (8, 8)'",
            "SELECT n, (SELECT count(*) FROM t WHERE p <@ w) FROM windows ORDER BY n",
            "SELECT n, c FROM windows, LATERAL (SELECT count(*) + n FROM t WHERE p <@ w) s (c) ORDER BY n",
            "SELECT n FROM windows WHERE (SELECT count(*) FROM t WHERE p <@ (SELECT w)) > 300 ORDER BY n",
            "SELECT count(*) FROM t WHERE p <@ (SELECT box(point(0, 0), point(count(*) / 9e3, 1)) FROM t WHERE p << '(0.1, 0)')",
            "SELECT n, c FROM windows, LATERAL (SELECT count(*) FROM t WHERE p <@ w) s (c) WHERE c > 300 ORDER BY n",
            "SELECT n, (SELECT 1 FROM t WHERE p <@ w HAVING count(*) > (SELECT n * 7)) FROM windows ORDER BY n",
            &format!("SELECT count(*) FROM t WHERE {WINDOW} HAVING count(*) < 9"),
            "EXECUTE q('(0, 0), (0.5, 0.5)')",
            "EXECUTE q(NULL)",
        ] {
            assert_counts(db, true, query);
        }
    }
}

#[test]
fn what_is_more_than_a_count_by_the_index_is_declined() {
    let db = &mut indexed("nirtree");
    db.execute("CREATE TABLE parent (LIKE t INCLUDING ALL); INSERT INTO parent TABLE t; CREATE TABLE child () INHERITS (parent); INSERT INTO child TABLE t");
    for query in [
        "SELECT count(*) FROM t WHERE {} AND id % 2 = 0",
        "SELECT count(*) FROM t WHERE {} AND random() < 2",
        "SELECT count(*) FROM t WHERE {} AND now() < '2000-01-01'",
        "SELECT count(*) FILTER (WHERE id > 99) FROM t WHERE {}",
        "SELECT count(*), max(id) FROM t WHERE {}",
        "SELECT count(*) FROM t WHERE {} GROUP BY id % 2 ORDER BY 1",
        "SELECT count(*) FROM t WHERE {} GROUP BY GROUPING SETS ((), ())",
        "SELECT count(*) FROM t WHERE {} HAVING max(id) < 9",
        "SELECT count(*) FROM (SELECT FROM t WHERE {} FOR UPDATE) s",
        "SELECT count(*) FROM t, windows WHERE {}",
        "SELECT count(*) FROM parent WHERE {}",
    ] {
        assert_counts(db, false, &query.replace("{}", WINDOW));
    }
    assert!(
        !db.plan(&format!("SELECT count(*) FROM t TABLESAMPLE SYSTEM (50) WHERE {WINDOW}"))
            .contains(NODE)
    );
    db.execute("SET nirtree.enable_count = off");
    assert_counts(db, false, &format!("SELECT count(*) FROM t WHERE {WINDOW}"));
}

#[test]
fn a_join_is_counted_if_its_inner_scan_decides_every_row() {
    let db = &mut indexed("nirtree");
    db.execute("SET enable_bitmapscan = off");
    let join = "SELECT count(*) FROM windows JOIN t ON p <@ w";
    let all: i64 = db.value(join);
    assert_eq!(tally(db, join), [all, 0]);
    db.execute("DELETE FROM t WHERE id < 900");
    for (by_node, query) in [
        (true, join),
        (
            true,
            "SELECT count(*) FROM windows JOIN t ON p <@ w WHERE n > 40 AND p >> point '(0.3, 0)'",
        ),
        (true, "SELECT count(*) FROM windows JOIN t ON p <@ w WHERE n < 0"),
        (
            true,
            "SELECT (SELECT count(*) FROM windows JOIN t ON p <@ w WHERE n > m) FROM generate_series(40, 44) m",
        ),
        (false, "SELECT count(*) FROM windows LEFT JOIN t ON p <@ w"),
        (false, "SELECT count(*) FROM windows WHERE EXISTS (SELECT FROM t WHERE p <@ w)"),
        (false, "SELECT count(*) FROM windows JOIN t ON p <@ w AND id % n = 0"),
        (false, "SELECT count(*) FROM windows JOIN t ON p <@ w WHERE id % 2 = 0"),
    ] {
        db.execute("SET enable_bitmapscan = off");
        assert_counts(db, by_node, query);
    }
}

#[test]
fn only_rows_on_pages_that_are_not_all_visible_are_fetched() {
    let db = &mut indexed("rrstar");
    let query = &format!("SELECT count(*) FROM t WHERE {WINDOW}");
    let before: i64 = db.value(query);
    assert!(db.plan(query).contains("using t_p on t"));
    assert_eq!(tally(db, query), [before, 0]);
    let mut old = Db::open(shared_cluster(), &db.name);
    old.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT");
    db.execute("DELETE FROM t WHERE id < 900 AND id % 2 = 0; UPDATE t SET p = '(0.3, 0.3)' WHERE id BETWEEN 5000 AND 5100");
    db.execute("BEGIN; INSERT INTO t VALUES (0, '(0.3, 0.3)')");
    assert_ne!(assert_counts(db, true, query), [before.to_string()]);
    let [counted, fetched] = tally(db, query);
    assert!(
        counted > before * 8 / 10 && (100..before / 5).contains(&fetched),
        "{counted} {fetched}"
    );
    assert_eq!(assert_counts(&mut old, true, query), [before.to_string()]);
}

#[test]
fn rows_added_after_the_whole_table_was_seen_all_visible_are_not_counted() {
    for persistence in ["LOGGED", "UNLOGGED"] {
        let db = &mut indexed("nirtree");
        db.execute(&format!("ALTER TABLE t SET {persistence}"));
        make_visible(db, "t");
        let query = "SELECT (SELECT count(*) FROM t WHERE p <@ box(point(n, 0), '(1, 1)')) FROM unnest('{0, 0}'::int[]) n";
        assert!(db.plan(query).contains(NODE));
        db.execute(&format!("BEGIN; DECLARE counts CURSOR FOR {query}"));
        assert_eq!(db.text("FETCH counts"), "19600");
        Db::open(shared_cluster(), &db.name).execute(
            "INSERT INTO t SELECT 0, point(random(), random()) FROM generate_series(1, 900); DELETE FROM t WHERE id % 9 = 1",
        );
        assert_eq!(db.text("FETCH counts"), "19600");
    }
}

#[test]
fn the_statistics_count_the_scan_and_its_entries() {
    let db = &mut indexed("nirtree");
    let counters = |db: &mut Db| {
        ["numscans", "tuples_returned"]
            .map(|it| db.value::<i64>(&format!("SELECT pg_stat_get_xact_{it}('t_p'::regclass)")))
    };
    db.execute("BEGIN");
    let (before, rows, after) = (
        counters(db),
        db.value::<i64>(&format!("SELECT count(*) FROM t WHERE {WINDOW}")),
        counters(db),
    );
    assert_eq!([after[0] - before[0], after[1] - before[1]], [1, rows]);
}

#[test]
fn partitions_and_partial_indexes_are_counted_also_in_a_worker() {
    let db = &mut indexed("nirtree");
    db.execute(
        "CREATE TABLE parts (id int, p point) PARTITION BY RANGE (id);
         CREATE TABLE parts_a PARTITION OF parts FOR VALUES FROM (0) TO (9000);
         CREATE TABLE parts_b PARTITION OF parts DEFAULT PARTITION BY HASH (id);
         CREATE TABLE parts_c PARTITION OF parts_b FOR VALUES WITH (MODULUS 2, REMAINDER 0);
         CREATE TABLE parts_d PARTITION OF parts_b FOR VALUES WITH (MODULUS 2, REMAINDER 1);
         INSERT INTO parts TABLE t; CREATE INDEX ON parts USING rrstar (p, id);
         CREATE INDEX ON t USING nirtree (p) WHERE id % 3 = 0",
    );
    make_visible(db, "parts");
    let parallel =
        if db.major_version() < 16 { "force_parallel_mode" } else { "debug_parallel_query" };
    for setting in ["off", "on"] {
        db.execute(&format!("SET {parallel} = {setting}"));
        for from in ["parts WHERE {}", "parts WHERE {} AND id < 500", "t WHERE {} AND id % 3 = 0"] {
            let query = format!("SELECT count(*) FROM {}", from.replace("{}", WINDOW));
            assert_eq!(db.plan(&query).contains("Gather"), setting == "on");
            assert_counts(db, true, &query);
        }
        assert_counts(
            db,
            true,
            "SELECT n, (SELECT count(*) FROM parts WHERE p <@ w AND id > n * 200) FROM windows ORDER BY n",
        );
    }
}

#[test]
fn privileges_and_row_security_hold() {
    let db = &mut indexed("nirtree");
    let (role, query) =
        (format!("counter_{}", db.name), &format!("SELECT count(*) FROM t WHERE {WINDOW}"));
    db.execute(&format!("CREATE ROLE {role}; GRANT SELECT (id) ON t TO {role}; SET ROLE {role}"));
    assert_refused(db, query, &SqlState::INSUFFICIENT_PRIVILEGE, "table t");
    db.execute(&format!("RESET ROLE; GRANT SELECT ON t TO {role}; SET ROLE {role}"));
    let all = assert_counts(db, true, query);
    db.execute(&format!("RESET ROLE; ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON t USING (id < 999); SET ROLE {role}"));
    assert_ne!(assert_counts(db, false, query), all);
}

#[test]
fn of_two_serializable_transactions_that_delete_what_the_other_counted_one_fails() {
    let mut first = indexed("nirtree");
    first.execute("CREATE INDEX ON t (id); INSERT INTO t VALUES (-1, '(5, 5)'), (-2, '(-5, -5)')");
    make_visible(&mut first, "t");
    let mut second = Db::open(shared_cluster(), &first.name);
    for (db, at) in [(&mut first, 5), (&mut second, -5)] {
        let query = format!("SELECT count(*) FROM t WHERE p ~= point({at}, {at})");
        assert!(db.plan(&query).contains(NODE));
        db.execute("BEGIN ISOLATION LEVEL SERIALIZABLE");
        assert_eq!(db.text(&query), "1");
    }
    first.execute("DELETE FROM t WHERE id = -2");
    second.execute("DELETE FROM t WHERE id = -1");
    first.execute("COMMIT");
    assert_refused(&mut second, "COMMIT", &SqlState::T_R_SERIALIZATION_FAILURE, "serialize");
}

#[test]
fn a_count_in_an_update_is_right_when_its_row_has_just_changed() {
    let mut first = indexed("nirtree");
    let (mut second, mut watcher) =
        (Db::open(shared_cluster(), &first.name), Db::open(shared_cluster(), &first.name));
    let update =
        "UPDATE windows SET n = (SELECT count(*) FROM t WHERE p <@ w) WHERE n = 31 RETURNING n";
    assert!(second.plan(update).contains(NODE));
    first.execute("BEGIN; UPDATE windows SET w = '(0.2, 0.2), (0.5, 0.6)' WHERE n = 31");
    let waiting = std::thread::spawn(move || second.text(update));
    let is_blocked = "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock')";
    wait_until("the update waits", || watcher.value(is_blocked));
    first.execute("COMMIT");
    assert_eq!(
        waiting.join().unwrap(),
        first.text(&format!("SELECT count(id) FROM t WHERE {WINDOW}"))
    );
}

#[test]
fn columns_of_postgis_that_have_no_index_only_scan_are_counted() {
    let Some(mut db) = crate::postgis::database() else { return };
    db.execute(
        "CREATE TABLE t AS SELECT at AS plain, at::geography AS geog, ST_Buffer(at, 0.01) AS disc FROM places;
         INSERT INTO t VALUES ('SRID=4326;POINT EMPTY', 'POINT EMPTY', 'SRID=4326;POLYGON EMPTY'), (ST_Point('NaN', 51, 4326), NULL, NULL);
         CREATE INDEX ON t USING nirtree (plain); CREATE INDEX ON t USING rrstar (geog); CREATE INDEX ON t USING nirtree (disc)",
    );
    make_visible(&mut db, "t");
    for condition in [
        "plain && ST_MakeEnvelope(4, 51, 5, 52, 4326)",
        "disc && ST_MakeEnvelope(4, 51, 5, 52, 4326)",
        "ST_DWithin(plain, ST_Point(4.5, 51, 4326), 0.3)",
        "ST_DWithin(disc, ST_Point(4.5, 51, 4326), 0.3)",
        "ST_DWithin(geog, 'POINT(4.5 51)', 30000)",
    ] {
        let query = format!("SELECT count(*) FROM t WHERE {condition}");
        assert_counts(&mut db, true, &query);
        let [counted, fetched] = tally(&mut db, &query);
        assert!(counted > 100 && fetched * 20 < counted, "{condition}: {counted} {fetched}");
    }
    assert_counts(&mut db, false, "SELECT count(*) FROM t WHERE geog && 'LINESTRING(4 51, 5 52)'");
}

#[test]
fn a_radius_on_geography_is_counted_in_a_correlated_subquery() {
    let Some(db) = &mut crate::postgis::database() else { return };
    db.execute(
        "CREATE TABLE t AS SELECT id, at::geography AS k FROM places; CREATE INDEX ON t USING nirtree (k);
         CREATE TABLE centres AS SELECT k AS q FROM t ORDER BY id LIMIT 5",
    );
    make_visible(db, "t");
    let query =
        "SELECT (SELECT count(*) FROM t WHERE ST_DWithin(k, q, 30000)) FROM centres ORDER BY 1";
    assert_counts(db, true, query);
}
