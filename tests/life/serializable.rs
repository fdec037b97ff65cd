//! Predicate locks: a search conflicts with a later insert into its window, and with few others.

use postgres::error::SqlState;

use super::rig::{Keys, METHODS, Scan, Server, Table};
use crate::support::Db;

/// Page locks must not be promoted, or a lock on the whole index would hide a missing one.
const SETTINGS: [&str; 2] =
    ["max_pred_locks_per_transaction = 1000", "max_pred_locks_per_relation = 10000"];

/// Two transactions each search around one of `spots`. Then `meanwhile` runs, and each inserts at
/// the spot that `targets` names. Says whether one of them failed.
fn conflicts(
    server: &Server,
    table: &Table,
    scan: Scan,
    spots: [[f64; 2]; 2],
    targets: [usize; 2],
    meanwhile: impl FnOnce(&mut Db),
) -> bool {
    let mut sessions = [server.session(), server.session()];
    for (db, spot) in sessions.iter_mut().zip(spots) {
        let window = table.within(spot.map(|at| at - 1e-6), spot.map(|at| at + 1e-6));
        let query = scan.query(table, &window);
        scan.choose(&mut db.client, table, &query).unwrap();
        db.execute(&format!("BEGIN ISOLATION LEVEL SERIALIZABLE; {query}"));
    }
    meanwhile(&mut server.session());
    let inserts = targets.map(|target| spots[target].map(|at| at.to_string()));
    let inserts = inserts.map(|[x, y]| table.insert(1, &x, &y));
    let steps = [(0, &*inserts[0]), (1, &*inserts[1]), (0, "COMMIT"), (1, "COMMIT")];
    let errors = steps.map(|(session, sql)| sessions[session].client.batch_execute(sql).err());
    for error in errors.iter().flatten() {
        assert_eq!(error.code(), Some(&SqlState::T_R_SERIALIZATION_FAILURE), "{error:?}");
    }
    errors.iter().any(Option::is_some)
}

const INSIDE: [[f64; 2]; 2] = [[0.1, 0.1], [0.9, 0.9]];
const OUTSIDE: [[f64; 2]; 2] = [[-3.0, -3.0], [4.0, 4.0]];
const CROSSWISE: [usize; 2] = [1, 0];

fn filled(db: &mut Db, method: &'static str, rows: u32) -> Table {
    db.execute(&format!("DROP TABLE IF EXISTS t_{method}"));
    let table = Table::create(db, "", "t", method, Keys::Padded);
    table.fill(db, rows);
    table
}

#[test]
fn inserting_into_each_others_windows_conflicts_and_far_apart_work_does_not() {
    let server = Server::start(&SETTINGS);
    for method in METHODS {
        let mut db = server.session();
        let table = filled(&mut db, method, 500);
        for scan in Scan::ALL {
            // Leaves with room, whose regions hold the spots already: nothing is inherited.
            for [x, y] in INSIDE {
                db.execute(&table.insert(1, &x.to_string(), &y.to_string()));
            }
            db.execute(&format!("ALTER INDEX {} SET (fillfactor = 50)", table.index()));
            db.execute(&format!("REINDEX TABLE {table}"));
            assert!(!conflicts(&server, &table, scan, INSIDE, [0, 1], |_| ()), "{method} {scan:?}");
            assert!(
                conflicts(&server, &table, scan, INSIDE, CROSSWISE, |_| ()),
                "{method} {scan:?}"
            );
            db.execute(&format!("DELETE FROM {table} WHERE id > 500"));
        }
    }
}

#[test]
fn a_conflict_is_found_across_splits_and_the_growth_of_regions() {
    let server = Server::start(&SETTINGS);
    for method in METHODS {
        // From an empty index, a root that is a leaf, and a root that is about to split.
        for rows in [0, 5, 300] {
            for (spots, more) in [(INSIDE, 1500), (OUTSIDE, 0), (OUTSIDE, 1500)] {
                let table = filled(&mut server.session(), method, rows);
                let grow = |db: &mut Db| table.fill(db, more);
                let found = conflicts(&server, &table, Scan::Plain, spots, CROSSWISE, grow);
                assert!(found, "{method}: {rows} rows and then {more}, at {spots:?}");
            }
        }
    }
}

#[test]
fn a_conflict_is_found_across_merges_and_the_loss_of_levels() {
    let server = Server::start(&SETTINGS);
    for method in METHODS {
        for kept in [6, 100, 1000] {
            let mut db = server.session();
            let table = filled(&mut db, method, 600);
            db.execute(&format!("DELETE FROM {table} WHERE id % {kept} > 0"));
            let vacuum = |db: &mut Db| table.vacuum(db);
            let found = conflicts(&server, &table, Scan::Plain, INSIDE, CROSSWISE, vacuum);
            assert!(found, "{method}: one row in {kept} kept");
        }
    }
}

#[test]
fn a_conflict_is_found_on_an_index_that_has_no_dimensions_yet() {
    let server = Server::start(&SETTINGS);
    for method in METHODS {
        let table = filled(&mut server.session(), method, 0);
        server.session().execute(&format!(
            "DROP INDEX {}; ALTER TABLE {table} ALTER p TYPE ndpoint; CREATE INDEX {}",
            table.index(),
            table.index_definition()
        ));
        assert!(conflicts(&server, &table, Scan::Plain, INSIDE, CROSSWISE, |_| ()), "{method}");
    }
}

/// The insert that grows a region need not be serializable, and the next one there grows nothing.
#[test]
fn a_conflict_is_found_where_another_transaction_has_grown_the_region() {
    let server = Server::start(&SETTINGS);
    for method in METHODS {
        // With further growth in between, the parent no longer names the child.
        for (rows, further) in [(60, 0), (60, 8), (2000, 0), (2000, 8)] {
            let table = filled(&mut server.session(), method, rows);
            let grow = |db: &mut Db| {
                for [x, y] in OUTSIDE {
                    db.execute(&table.insert(1, &x.to_string(), &y.to_string()));
                }
                db.execute(&table.insert(further, "(-2) ^ (n + 2)", "0.5"));
            };
            let found = conflicts(&server, &table, Scan::Plain, OUTSIDE, CROSSWISE, grow);
            assert!(found, "{method}: {rows} rows, {further} further");
        }
    }
}

#[test]
fn the_growth_of_one_region_does_not_make_far_apart_work_conflict() {
    let server = Server::start(&SETTINGS);
    let mut db = server.session();
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        table.fill(&mut db, 5000);
        db.execute(&format!("{}; REINDEX TABLE {table}", table.insert(1, "0.1", "0.1")));
        let spots = [INSIDE[0], OUTSIDE[1]];
        assert!(!conflicts(&server, &table, Scan::Plain, spots, [0, 1], |_| ()), "{table}");
    }
}

/// The locks of finished transactions last as long as any that overlapped them.
#[test]
fn inserts_leave_at_most_twice_the_predicate_locks_of_gist() {
    let server = Server::start(&[]);
    let (mut db, mut idle) = (server.session(), server.session());
    db.execute("CREATE TABLE other (n int); SET enable_seqscan = off");
    for (search, added) in [
        ("WHERE p <@ box(point(SPOT), point(SPOT) + '(0.001, 0.001)')", "random(), random()"),
        ("WHERE p <@ box(point(SPOT), point(SPOT) + '(0.05, 0.05)')", "n / 30000.0, random()"),
        ("ORDER BY p <-> point(SPOT) LIMIT 5", "3 * random() - 1, 3 * random() - 1"),
    ] {
        let locks = ["gist", "nirtree", "rrstar", "ertree"].map(|method| {
            db.execute(&format!(
                "SELECT setseed(0.5);
                 CREATE TABLE t AS SELECT point(random(), random()) p FROM generate_series(1, 10000);
                 CREATE INDEX t_p ON t USING {method} (p)"
            ));
            idle.execute("BEGIN ISOLATION LEVEL SERIALIZABLE; TABLE other");
            for n in 0..40 {
                let search = search.replace("SPOT", &format!("{} / 8.0, {} / 5.0", n % 8, n / 8));
                db.execute(&format!("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT p FROM t {search}; COMMIT"));
            }
            db.execute(&format!("INSERT INTO t SELECT point({added}) FROM generate_series(1, 60000) n"));
            let locks: i64 = db.value("SELECT count(*) FROM pg_locks WHERE relation = 't_p'::regclass");
            idle.execute("COMMIT");
            db.execute("DROP TABLE t");
            locks
        });
        println!("{search}, {added}: {locks:?}");
        assert!(
            locks.iter().all(|&ours| (40..=2 * locks[0]).contains(&ours)),
            "{search}: {locks:?}"
        );
    }
}

/// VACUUM can give a leaf space in which a search found no leaf.
#[test]
fn a_conflict_is_found_where_vacuum_has_grown_the_region() {
    let server = Server::start(&SETTINGS);
    let (mut db, mut reader) = (server.session(), server.session());
    db.execute("CREATE TABLE other AS SELECT 0 AS n");
    for method in ["nirtree", "rrstar"] {
        let table = filled(&mut db, method, 3000);
        db.execute(&format!("DELETE FROM {table} WHERE id % 4 = 0"));
        let leaves = format!(
            "SELECT box(point(lo[1], lo[2]), point(hi[1], hi[2])) AS area
             FROM nirtree_regions('{}') WHERE level = 0",
            table.index()
        );
        db.execute(&format!(
            "CREATE TABLE gaps AS SELECT point(random(), random()) AS spot FROM generate_series(1, 400);
             DELETE FROM gaps USING ({leaves}) leaves WHERE spot <@ area"
        ));
        let search = format!(
            "SELECT (SELECT count(*) FROM {table} WHERE p = ndpoint(spot[0], spot[1])) FROM gaps"
        );
        Scan::Plain.choose(&mut reader.client, &table, &search).unwrap();
        reader.execute(&format!("BEGIN ISOLATION LEVEL SERIALIZABLE; {search}"));
        table.vacuum(&mut db);
        let covered = db
            .rows(&format!("SELECT spot FROM gaps, ({leaves}) leaves WHERE spot <@ area LIMIT 8"));
        assert_eq!(covered.len(), 8);

        // Each writer has to come before the reader, and so cannot come after it too.
        let mut writers: Vec<Db> = covered.iter().map(|_| server.session()).collect();
        writers
            .iter_mut()
            .for_each(|it| it.execute("BEGIN ISOLATION LEVEL SERIALIZABLE; TABLE other"));
        reader.execute("UPDATE other SET n = n + 1; COMMIT");
        for (mut writer, spot) in writers.into_iter().zip(covered) {
            let error = writer.error(&format!("INSERT INTO {table} (p) VALUES ('{spot}'); COMMIT"));
            assert_eq!(error.code(), &SqlState::T_R_SERIALIZATION_FAILURE);
        }
        db.execute("DROP TABLE gaps");
    }
}

/// An `ertree` of five leaves along the diagonal.
fn diagonal(db: &mut Db) -> Table {
    let table = Table::create(db, "", "t", "ertree", Keys::Plain);
    db.execute(&table.insert(1500, "n / 1500.0", "n / 1500.0"));
    db.execute(&format!("REINDEX TABLE {table}"));
    table
}

/// The spots lie in leaves' boxes but outside their ellipsoids, so the searches read no leaf.
#[test]
fn a_conflict_is_found_where_an_insert_swells_an_ellipsoid() {
    let server = Server::start(&SETTINGS);
    let spots = [[0.3, 0.31], [0.7, 0.71]];
    let table = diagonal(&mut server.session());
    assert!(conflicts(&server, &table, Scan::Plain, spots, CROSSWISE, |_| ()));
}

/// An ellipsoid that is fitted to fewer entries need not lie within the old one.
#[test]
fn a_conflict_is_found_where_vacuum_has_fitted_an_ellipsoid_anew() {
    let server = Server::start(&SETTINGS);
    let (mut db, spots) = (server.session(), [[0.3, 0.3 + 1e-5], [0.7, 0.7 + 1e-5]]);
    let table = diagonal(&mut db);
    db.execute(&format!("DELETE FROM {table} WHERE id % 10 = 0"));
    assert!(conflicts(&server, &table, Scan::Plain, spots, CROSSWISE, |db| table.vacuum(db)));
}

/// PostGIS can put an arc nearer than its box, which lies in a leaf that the search never read.
#[test]
fn a_nearest_search_conflicts_with_a_far_row_that_has_a_distance_error() {
    let server = Server::start(&SETTINGS);
    let (mut reader, mut writer) = (server.session(), server.session());
    if reader.lacks("postgis") {
        return;
    }
    reader.execute("CREATE EXTENSION nirtree_postgis CASCADE; CREATE TABLE other (n int)");
    for method in ["nirtree", "rrstar"] {
        reader.execute(&format!(
            "DROP TABLE IF EXISTS t;
             CREATE TABLE t AS SELECT ST_Point(n % 100, n / 100) AS g FROM generate_series(0, 9999) n;
             CREATE INDEX ON t USING {method} (g); ANALYZE t"
        ));
        let nearest = "SELECT g FROM t ORDER BY g <-> 'LINESTRING(1 1, 2 1)' LIMIT 1";
        assert!(reader.rows(&format!("EXPLAIN {nearest}")).concat().contains("Order By:"));
        let shapes = ["LINESTRING(90 90, 91 91)", "CIRCULARSTRING(90 90, 90.5 90.6, 91 91)"];
        let failures = shapes.map(|shape| {
            reader.execute(&format!("BEGIN ISOLATION LEVEL SERIALIZABLE; {nearest}"));
            writer.execute(&format!(
                "BEGIN ISOLATION LEVEL SERIALIZABLE; TABLE other; INSERT INTO t VALUES ('{shape}'); COMMIT"
            ));
            let error = reader.client.batch_execute("INSERT INTO other VALUES (1); COMMIT").err();
            reader.execute("ROLLBACK");
            error.and_then(|error| error.code().cloned())
        });
        assert_eq!(failures, [None, Some(SqlState::T_R_SERIALIZATION_FAILURE)], "{method}");
    }
}
