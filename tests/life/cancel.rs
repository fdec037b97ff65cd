//! Work that is cut short stops at once, and leaves no lock, pin or file behind.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use postgres::error::SqlState;

use super::rig::{Keys, METHODS, Scan, Server, Table, assert_sound, wait_until};
use crate::support::Db;

fn assert_nothing_held(server: &Server, db: &mut Db) {
    let pid = db.text("SELECT pg_backend_pid()");
    let mut watcher = server.session();
    assert_eq!(watcher.text(&format!("SELECT locktype FROM pg_locks WHERE pid = {pid}")), "");
    assert_eq!(watcher.text("SELECT name FROM pg_ls_tmpdir()"), "");
}

/// Runs `sql`, and cancels it once the query `has_begun` gives true. On a busy machine the statement
/// may end first, or be slow to get its turn, so this has a few tries.
fn cancel(server: &Server, db: &mut Db, sql: &str, has_begun: &str) {
    let (pid, mut watcher) = (db.text("SELECT pg_backend_pid()"), server.session());
    let mut stops_promptly = || {
        std::thread::scope(|scope| {
            let work = scope.spawn(|| db.client.batch_execute(sql));
            wait_until("the work begins", || work.is_finished() || watcher.value(has_begun));
            let start = Instant::now();
            watcher.execute(&format!("SELECT pg_cancel_backend({pid})"));
            let Err(error) = work.join().unwrap() else { return false };
            assert_eq!(error.code(), Some(&SqlState::QUERY_CANCELED), "{error:?}");
            start.elapsed() < Duration::from_secs(1)
        })
    };
    assert!((0..5).any(|_| stops_promptly()), "could not cancel: {sql}");
    assert_nothing_held(server, db);
}

#[test]
fn a_build_stops_on_a_cancel_or_a_full_quota_of_temporary_files() {
    let server = Server::start(&["maintenance_work_mem = 1MB"]);
    let mut db = server.session();
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        db.execute(&format!("DROP INDEX {}", table.index()));
        table.fill(&mut db, 200_000);
        db.execute(&format!("CREATE INDEX {}", table.index_definition()));
        let rebuild = format!("REINDEX INDEX {}", table.index());
        for phase in ["scanning table", "loading tuples in tree"] {
            let has_begun = format!(
                "SELECT EXISTS (SELECT FROM pg_stat_progress_create_index, pg_ls_tmpdir()
                                WHERE phase = 'building index: {phase}')"
            );
            cancel(&server, &mut db, &rebuild, &has_begun);
        }
        // The first limit is met while scanning, the second while the rows are shared out.
        for limit in ["1MB", "6MB"] {
            let error = db.error(&format!("SET temp_file_limit = '{limit}'; {rebuild}"));
            assert_eq!(error.code(), &SqlState::CONFIGURATION_LIMIT_EXCEEDED, "{error}");
            assert_nothing_held(&server, &mut db);
        }
        assert_eq!(db.text(&format!("SELECT nirtree_verify('{}', true)", table.index())), "");
    }
}

#[test]
fn a_vacuum_stops_on_a_cancel_while_it_works_or_waits() {
    let server = Server::start(&[]);
    let (mut db, mut reader) = (server.session(), server.session());
    for table in Table::per_method(&mut db, "t", Keys::Wide) {
        table.fill(&mut db, 3000);
        db.execute(&format!("ALTER INDEX {} SET (fillfactor = 10)", table.index()));
        db.execute(&format!("REINDEX TABLE {table}"));
        table.vacuum(&mut db);
        db.execute(&format!("DELETE FROM {table} WHERE id < 10"));
        let vacuum = format!("VACUUM (INDEX_CLEANUP on) {table}");

        // At this pace the index's hundreds of pages would take many seconds.
        db.execute("SET vacuum_cost_limit = 1; SET vacuum_cost_delay = 10");
        let is_in_index =
            "SELECT count(*) > 0 FROM pg_stat_progress_vacuum WHERE phase ~ 'indexes'";
        cancel(&server, &mut db, &vacuum, is_in_index);
        db.execute("RESET ALL");
        assert!(table.entries(&mut db) > table.rows(&mut db), "the pass ran to its end");

        reader.execute("BEGIN");
        Scan::IndexOnly.open(&mut reader.client, &table, &table.anywhere(), "c").unwrap();
        let waits = "SELECT count(*) > 0 FROM pg_stat_activity WHERE wait_event = 'BufferPin'";
        cancel(&server, &mut db, &vacuum, waits);
        reader.execute("ROLLBACK");

        table.vacuum(&mut db);
        assert_eq!(table.entries(&mut db), table.rows(&mut db));
        assert_sound(&mut db, &table);
    }
}

/// A query that makes a scan of the whole index `times` times.
fn repeated(scan: Scan, table: &Table, times: u32) -> String {
    let rows = scan.query(table, &format!("{} AND n > 0", table.anywhere()));
    format!(
        "SELECT count(*) FROM (SELECT generate_series(1, {times}) n) numbers,
         LATERAL ({rows} OFFSET 0) rows"
    )
}

/// Where every entry is dead, a scan reads all pages without returning to the executor, which looks
/// for a cancel only between rows. Were that the only check, it would always stop at the same page.
#[test]
fn a_scan_that_finds_no_row_stops_on_a_cancel_at_whichever_page_it_has_reached() {
    let server = Server::start(&[]);
    let mut db = server.session();
    let runs = "SELECT count(*) > 0 FROM pg_stat_activity
                WHERE state = 'active' AND query ~ ' numbers,' AND query_start + '5 ms' < now()";
    for table in Table::per_method(&mut db, "t", Keys::Padded) {
        table.fill(&mut db, 2000);
        db.execute(&format!("DELETE FROM {table}"));
        let fetched = format!("SELECT pg_stat_get_blocks_fetched('{}'::regclass)", table.index());
        let pages_read = |db: &mut Db, work: &dyn Fn(&mut Db)| {
            let so_far = |db: &mut Db| {
                db.execute("SELECT pg_stat_force_next_flush()");
                db.value::<i64>(&fetched)
            };
            let before = so_far(db);
            work(db);
            so_far(db) - before
        };
        for scan in Scan::ALL {
            let endless = repeated(scan, &table, 1_000_000_000);
            scan.choose(&mut db.client, &table, &endless).unwrap();
            let [_, once, twice] = [1, 1, 2]
                .map(|times| pages_read(&mut db, &|db| db.execute(&repeated(scan, &table, times))));
            let lap = twice - once;
            assert!(lap > 200, "{scan:?} reads {lap} pages of {table}");
            let mut stops = HashSet::new();
            let stops_anywhere = (0..20).any(|_| {
                let pages = pages_read(&mut db, &|db| cancel(&server, db, &endless, runs));
                pages > lap && stops.insert(pages % lap) && stops.len() == 3
            });
            assert!(
                stops_anywhere,
                "{scan:?} on {table} stops only after {stops:?} of {lap} pages"
            );
        }
    }
}

#[test]
fn scans_and_inserts_that_time_out_leave_no_pin_and_a_sound_index() {
    let server = Server::start(&[]);
    let mut db = server.session();
    for method in METHODS {
        let table = Table::create(&mut db, "", "t", method, Keys::Padded);
        table.fill(&mut db, 1000);
        let time_out = |db: &mut Db, milliseconds: u32, sql: &str| {
            let error = db.error(&format!("SET LOCAL statement_timeout = {milliseconds}; {sql}"));
            assert_eq!(error.code(), &SqlState::QUERY_CANCELED, "{error}");
        };
        for scan in Scan::ALL {
            let endless = repeated(scan, &table, 1_000_000_000);
            scan.choose(&mut db.client, &table, &endless).unwrap();
            time_out(&mut db, 30, &endless);
        }
        // Some of these stop in the middle of a downward split, which the next writer finishes.
        let key = table.key("random()", "random()");
        let endless = format!(
            "INSERT INTO {table} (p) SELECT {key} FROM (SELECT generate_series(1, 1e9::int)) n"
        );
        (10..30).for_each(|milliseconds| time_out(&mut db, milliseconds, &endless));
        assert_nothing_held(&server, &mut db);
        assert_sound(&mut db, &table);

        let vacuum = server.vacuum_until_blocked(&table.name);
        assert!(vacuum.is_finished(), "a pin on {table} is left");
        assert_eq!(table.entries(&mut db), 1000);
    }
}
