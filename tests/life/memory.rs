//! A backend's memory stays flat over many scans and many errors, and running out harms no other.
//!
//! The trees allocate outside the server's memory contexts, so this reads the process's own size.

use super::rig::{Effort, Keys, Scan, Server, Table, assert_sound};
use crate::support::Db;

/// Growth that is put down to the allocator.
const SLACK_KB: i64 = 256;

fn session(server: &Server) -> Db {
    let mut db = server.session();
    db.execute(
        r"CREATE FUNCTION kilobytes() RETURNS int8 LANGUAGE sql VOLATILE RETURN
          substring(pg_read_file('/proc/self/status') FROM 'RssAnon:\s*(\d+)')::int8",
    );
    db
}

#[test]
fn rescans_in_one_query_take_no_memory() {
    let server = Server::start(&[]);
    let (mut db, rescans) = (session(&server), Effort::either(40_000, 1_000_000));
    for table in Table::per_method(&mut db, "t", Keys::Boxes) {
        db.execute(&table.insert(500, "n", "n"));
        for scan in Scan::ALL {
            let rows = scan.query(&table, "p && ndpoint(n % 500 + 1, n % 500 + 1)::ndbox");
            let query = format!(
                "SELECT CASE WHEN n % {} = 0 THEN kilobytes() END AS size
                 FROM (SELECT generate_series(1, {rescans}) n) numbers, LATERAL ({rows} LIMIT 1) r",
                rescans / 10
            );
            scan.choose(&mut db.client, &table, &query).unwrap();
            let sizes: Vec<i64> = db.value(&format!(
                "SELECT array_agg(size) FILTER (WHERE size > 0) FROM ({query}) sizes"
            ));
            assert_eq!(sizes.len(), 10);
            assert!(sizes[9] - sizes[1] < SLACK_KB, "{scan:?} on {table}: {sizes:?}");
        }
    }
}

#[test]
fn failed_queries_in_one_connection_take_no_memory() {
    let server = Server::start(&[]);
    let (mut db, failures) = (session(&server), Effort::either(2000, 100_000));
    for table in Table::per_method(&mut db, "t", Keys::Boxes) {
        table.fill(&mut db, 500);
        let assert_flat = |db: &mut Db, sql: &str, condition: &str| {
            let repeat = |times: u32| {
                format!(
                    "DO $$ BEGIN FOR i IN 1..{times} LOOP
                         BEGIN {sql}; RAISE 'it did not fail';
                         EXCEPTION WHEN {condition} THEN END;
                     END LOOP; END $$"
                )
            };
            db.execute(&repeat(failures / 4));
            db.execute("SELECT kilobytes()");
            let before: i64 = db.value("SELECT kilobytes()");
            db.execute(&repeat(failures));
            let growth = db.value::<i64>("SELECT kilobytes()") - before;
            assert!(growth < SLACK_KB, "{growth} kB after {failures} times: {sql}");
        };
        for scan in Scan::ALL {
            // The executor fails while the scan is open.
            let window = table.within([0.0; 2], [0.05; 2]);
            let query = scan.query(&table, &format!("{window} AND 1 / (id - id) = 1"));
            scan.choose(&mut db.client, &table, &query).unwrap();
            assert_flat(&mut db, &query.replacen("SELECT", "PERFORM", 1), "division_by_zero");
        }
        // The index itself fails.
        let query = format!("PERFORM FROM {table} ORDER BY p <-> ndpoint(1, 2, 3)");
        assert_flat(&mut db, &query, "data_exception");
        let key = table.key("0", "0");
        let oversized = format!("INSERT INTO {table} VALUES (0, {key}, repeat('x', 5000))");
        assert_flat(&mut db, &oversized, "program_limit_exceeded");
    }
}

#[test]
fn a_build_that_runs_out_of_memory_ends_only_its_own_session() {
    let server = Server::start(&[
        "maintenance_work_mem = 1GB",
        "max_parallel_workers = 0",
        "log_error_verbosity = verbose",
    ]);
    let (mut db, mut other) = (server.session(), server.session());
    let table = Table::create(&mut other, "", "t", "nirtree", Keys::Plain);
    table.fill(&mut other, 1000);
    other.execute("CREATE TABLE large AS SELECT point(n, n) FROM generate_series(1, 500000) n");
    db.execute(&format!("REINDEX TABLE {table}"));

    // The build needs 12 MB.
    let limit: i64 = db.value(
        r"SELECT 1024 * substring(pg_read_file('/proc/self/status') FROM 'VmData:\s*(\d+)')::int8
             + 6000000",
    );
    let pid = db.text("SELECT pg_backend_pid()");
    db.execute(&format!(
        "COPY (SELECT WHERE false) TO PROGRAM 'prlimit --pid {pid} --data={limit}'"
    ));
    db.client.batch_execute("CREATE INDEX ON large USING nirtree (point)").unwrap_err();
    // The client drops an error that it reads together with the end of the connection.
    let log = server.cluster.log();
    assert!(log.contains("FATAL:  53200: out of memory"), "{log}");
    assert!(log.contains(r#"in extension "nirtree""#), "{log}");

    other.execute("CREATE INDEX ON large USING nirtree (point)");
    assert_sound(&mut other, &table);
}
