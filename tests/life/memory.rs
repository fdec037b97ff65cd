//! A backend's memory stays flat over many scans and many errors, and running out is a mere error.
//!
//! The trees allocate outside the server's memory contexts, so this reads the process's own size.

use postgres::error::SqlState;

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
fn an_ordered_scan_among_equal_keys_takes_no_memory() {
    let server = Server::start(&["enable_seqscan = off"]);
    let mut db = session(&server);
    for (method, key) in [
        ("nirtree", "point(7, 7)"),
        ("rrstar", "point(0.1, 0.7)"),
        ("ertree", "point(7, 7)"),
        ("nirtree", "box '(6, 6), (7, 7)'"),
        ("rrstar", "box '(6, 6), (9, 7)'"),
    ] {
        db.execute(&format!(
            "CREATE TABLE t AS SELECT {key} AS k FROM generate_series(1, 100000);
             CREATE INDEX ON t USING {method} (k)"
        ));
        db.execute("VACUUM t");
        let mut reader = server.session();
        reader.execute("SELECT kilobytes() FROM t WHERE k IS NULL ORDER BY k <-> point(0, 0)");
        let before: i64 = reader.value("SELECT kilobytes()");
        let query = "SELECT FROM t ORDER BY k <-> point(8, 9)";
        assert!(reader.plan(query).contains("Order By"));
        reader.execute(&format!("BEGIN; DECLARE c NO SCROLL CURSOR FOR {query}; MOVE 50000 IN c"));
        let growth = reader.value::<i64>("SELECT kilobytes()") - before;
        assert!(growth < 4 * SLACK_KB, "{growth} kB for {key} in {method}");
        reader.execute("ROLLBACK");
        db.execute("DROP TABLE t");
    }
}

#[test]
fn a_build_scan_or_insert_that_is_refused_memory_fails_and_keeps_its_session() {
    let server = Server::start(&[
        "maintenance_work_mem = 1GB",
        "max_parallel_workers = 0",
        "enable_sort = off",
    ]);
    let mut other = server.session();
    let table = Table::create(&mut other, "", "t", "nirtree", Keys::Padded);
    table.fill(&mut other, 1000);
    other.execute(
        "CREATE TABLE large AS SELECT point(1, 1) AS p FROM generate_series(1, 500000) n;
         CREATE INDEX ON large USING rrstar (p);
         CREATE TABLE long (pad text); ALTER TABLE long ALTER pad SET STORAGE EXTERNAL;
         INSERT INTO long VALUES (repeat('x', 40000000));
         CREATE TABLE wide (p point, LIKE long INCLUDING STORAGE);
         CREATE INDEX ON wide USING nirtree (p) INCLUDE (pad)",
    );
    // The scan has to hold every row that ties on its first distance. It makes large and small
    // allocations, and the limit decides which kind is refused.
    let scan = "SELECT p FROM large ORDER BY p <-> '(0, 0)', p <-> '(5, 0)' LIMIT 1";
    let scans = (0..8).map(|step| (scan, 3_000_000 + 700_000 * step));
    let build = ("CREATE INDEX ON large USING nirtree (p)", 6_000_000);
    for (statement, spare) in
        scans.chain([build, ("INSERT INTO wide SELECT '(0, 0)', pad FROM long", 60_000_000)])
    {
        let mut db = server.session();
        assert_sound(&mut db, &table);
        let limit: i64 = db.value(&format!(
            r"SELECT 1024 * substring(pg_read_file('/proc/self/status') FROM 'VmData:\s*(\d+)')::int8 + {spare}"
        ));
        let pid = db.text("SELECT pg_backend_pid()");
        db.execute(&format!(
            "COPY (SELECT WHERE false) TO PROGRAM 'prlimit --pid {pid} --data={limit}'"
        ));
        for _ in 0..2 {
            let error = db.error(statement);
            assert_eq!(
                (error.severity(), error.code()),
                ("ERROR", &SqlState::OUT_OF_MEMORY),
                "{statement}"
            );
            assert!(error.to_string().contains(r#"in extension "nirtree""#), "{error}");
        }
        table.fill(&mut db, 10);
        assert_sound(&mut db, &table);
    }
}
