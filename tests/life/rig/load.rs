//! Clients that write, vacuum and check the same tables at once.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use fastrand::Rng;
use postgres::error::SqlState;
use postgres::{Client, Error, NoTls};

use super::{Effort, Keys, Scan, Server, Table, compare_count, findings, wait_until};

/// Tables are kept to about so many rows.
const ROWS: u32 = 1500;

type Step = fn(&mut Client, &Table, &mut Rng, &Totals) -> Result<(), Error>;

#[derive(Default)]
pub struct Totals {
    writes: AtomicU64,
    vacuums: AtomicU64,
    comparisons: AtomicU64,
    /// Those of them with a parallel plan.
    parallel: AtomicU64,
    /// Counts by the node `Index Count`.
    counts: AtomicU64,
    verifications: AtomicU64,
    /// Queries that a standby cancelled.
    cancelled: AtomicU64,
}

#[derive(Default)]
struct Shared {
    totals: Totals,
    is_over: AtomicBool,
    /// Whether a lost connection is part of the test.
    expects_crashes: AtomicBool,
}

pub struct Load {
    pub tables: Vec<Table>,
    random: Rng,
    shared: Arc<Shared>,
    clients: Vec<JoinHandle<()>>,
}

impl Load {
    /// Creates and fills a table for each method and each of `kinds`.
    pub fn new(server: &Server, kinds: &[Keys]) -> Self {
        let mut db = server.session();
        let create =
            |keys: &Keys| Table::per_method(&mut db, &format!("{keys:?}").to_lowercase(), *keys);
        let tables: Vec<Table> = kinds.iter().flat_map(create).collect();
        tables.iter().for_each(|table| table.fill(&mut db, ROWS));
        Self { tables, random: Effort::random(), shared: Arc::default(), clients: Vec::new() }
    }

    pub fn expect_crashes(&self) {
        self.shared.expects_crashes.store(true, Relaxed);
    }

    pub fn add_writers(&mut self, server: &Server, count: usize) {
        (0..count).for_each(|_| self.add(server, write, false));
    }

    pub fn add_vacuum(&mut self, server: &Server) {
        self.add(server, vacuum, false);
    }

    pub fn add_readers(&mut self, server: &Server, count: usize) {
        let is_standby = server.session().value("SELECT pg_is_in_recovery()");
        (0..count).for_each(|_| self.add(server, read, is_standby));
    }

    pub fn add_parallel_reader(&mut self, server: &Server) {
        self.add(server, read_in_parallel, false);
    }

    fn add(&mut self, server: &Server, step: Step, is_standby: bool) {
        let (config, tables) = (server.config(), self.tables.clone());
        let (shared, mut random) = (self.shared.clone(), self.random.fork());
        self.clients.push(std::thread::spawn(move || {
            let session = |random: &mut Rng| {
                let mut client = config.connect(NoTls)?;
                client.batch_execute(&format!("SELECT setseed({})", random.f64()))?;
                while !shared.is_over.load(Relaxed) {
                    step(&mut client, busy_table(&tables, random), random, &shared.totals)?;
                }
                Ok::<(), Error>(())
            };
            while !shared.is_over.load(Relaxed)
                && let Err(error) = session(&mut random)
            {
                let code = error.code();
                let is_lost = code.is_none_or(|code| code.code().starts_with("57P"));
                // A standby ends the session if it is idle in its transaction.
                if is_standby && (is_lost || code == Some(&SqlState::T_R_SERIALIZATION_FAILURE)) {
                    shared.totals.cancelled.fetch_add(1, Relaxed);
                } else {
                    assert!(is_lost && shared.expects_crashes.load(Relaxed), "{error:?}");
                }
                std::thread::sleep(Duration::from_millis(10));
            }
        }));
    }

    /// Lets the clients work for `duration`, and until they have made `writes` more writes.
    pub fn run(&mut self, duration: Duration, writes: u64) {
        let (end, goal) = (Instant::now() + duration, self.shared.totals.writes.load(Relaxed));
        while Instant::now() < end {
            self.assert_running();
            std::thread::sleep(Duration::from_millis(20).min(duration));
        }
        wait_until("the writers get on", || {
            self.assert_running();
            self.shared.totals.writes.load(Relaxed) >= goal + writes
        });
    }

    /// Waits until every kind of work has been done some times over.
    pub fn run_until_varied(&mut self) {
        let Totals { vacuums, comparisons, counts, verifications, .. } = &self.shared.totals;
        wait_until("every client has done its work", || {
            self.assert_running();
            [vacuums, comparisons, counts, verifications]
                .iter()
                .all(|count| count.load(Relaxed) >= 10)
        });
    }

    pub fn run_until_a_scan_was_parallel(&mut self) {
        wait_until("a scan is parallel", || {
            self.assert_running();
            self.shared.totals.parallel.load(Relaxed) > 0
        });
    }

    fn assert_running(&self) {
        assert!(!self.clients.iter().any(JoinHandle::is_finished), "a client failed");
    }

    /// Ends the clients. Others can be added afterwards.
    pub fn stop(&mut self) -> &Totals {
        self.shared.is_over.store(true, Relaxed);
        self.clients.drain(..).for_each(|client| client.join().expect("a client failed"));
        self.shared.is_over.store(false, Relaxed);
        &self.shared.totals
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.shared.is_over.store(true, Relaxed);
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { writes, vacuums, comparisons, parallel, counts, verifications, cancelled } =
            self;
        write!(
            f,
            "{writes:?} writes, {vacuums:?} vacuums, {comparisons:?} scans compared \
             ({parallel:?} parallel), {counts:?} counts, {verifications:?} verifications, {cancelled:?} queries cancelled"
        )
    }
}

/// Clients mostly crowd onto one table, and move on together.
fn busy_table<'a>(tables: &'a [Table], random: &mut Rng) -> &'a Table {
    let turn = std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as usize / 250;
    &tables[if random.u8(..8) == 0 { random.usize(..tables.len()) } else { turn % tables.len() }]
}

fn random_window(table: &Table, random: &mut Rng) -> String {
    let (centre, reach) = ([random.f64(), random.f64()], random.f64().powi(2) * 0.6);
    table.within(centre.map(|at| at - reach), centre.map(|at| at + reach))
}

fn write(client: &mut Client, table: &Table, rng: &mut Rng, totals: &Totals) -> Result<(), Error> {
    let spread = [0.0, 0.01, 0.1, 0.3, 1.0][rng.usize(..5)];
    let [x, y] = [(); 2].map(|()| format!("{} + {spread} * random()", rng.f64() * (1.0 - spread)));
    // Writers skip each other's rows, so a deadlock could only be the index's.
    let some = |condition: &str| {
        format!("ctid = ANY (ARRAY(SELECT ctid FROM {table} {condition} FOR UPDATE SKIP LOCKED))")
    };
    let (rows, window) = (rng.u32(1..200), format!("WHERE {}", random_window(table, rng)));
    let sql = match rng.u8(..100) {
        0..35 => table.insert(rows, &x, &y),
        35..50 => table.drift(&some(&format!("{window} LIMIT {}", 4 * rows))),
        50..55 => format!("BEGIN; {}; ROLLBACK", table.insert(rows, &x, &y)),
        55..58 => format!("INSERT INTO {table} (p) SELECT NULL FROM generate_series(1, {rows})"),
        58..75 => {
            let chosen = some(&format!("{window} LIMIT {rows}"));
            format!("UPDATE {table} SET p = {} WHERE {chosen}", table.key(&x, &y))
        }
        75..79 => format!("DELETE FROM {table} WHERE {}", some(&window)),
        79..83 => {
            format!("DELETE FROM {table} WHERE {}", some(&format!("{window} AND id % 8 > 0")))
        }
        83 if rng.bool() => format!("DELETE FROM {table} WHERE {}", some("")),
        _ => {
            let oldest = some(&format!("ORDER BY id DESC OFFSET {}", 2 * ROWS));
            format!("DELETE FROM {table} WHERE {oldest}")
        }
    };
    client.batch_execute(&sql)?;
    totals.writes.fetch_add(1, Relaxed);
    Ok(())
}

fn vacuum(client: &mut Client, table: &Table, rng: &mut Rng, totals: &Totals) -> Result<(), Error> {
    client.batch_execute(&format!("VACUUM (INDEX_CLEANUP on, TRUNCATE false) {table}"))?;
    totals.vacuums.fetch_add(1, Relaxed);
    if rng.u8(..40) == 0 {
        client.batch_execute("CHECKPOINT")?;
    }
    // In a longer rest, dead entries pile up for the writers to drop.
    let rest = if rng.u8(..16) == 0 { 600 } else { 30 };
    std::thread::sleep(Duration::from_millis(rng.u64(..rest)));
    Ok(())
}

fn read(client: &mut Client, table: &Table, rng: &mut Rng, totals: &Totals) -> Result<(), Error> {
    if rng.u8(..4) == 0 {
        assert_eq!(findings(client, table)?, [""; 0], "in {table}");
        totals.verifications.fetch_add(1, Relaxed);
        return Ok(());
    }
    let scan = Scan::ALL[rng.usize(..Scan::ALL.len())];
    let condition = match rng.u8(..8) {
        0 if scan.is_ordered() => "true".to_owned(),
        0 => "p IS NULL".to_owned(),
        1 | 2 => table.anywhere(),
        3..7 if table.keys == Keys::Outlines && matches!(scan, Scan::Plain | Scan::Bitmap) => {
            let point = format!("ST_Point({}, {})", rng.f64(), rng.f64());
            let conditions = [
                "ST_Contains(shape, {})",
                "ST_DWithin(shape, {}, 0.1)",
                "ST_Intersects(shape, ST_Expand({}, 0.05))",
            ];
            conditions[rng.usize(..3)].replace("{}", &point)
        }
        _ => random_window(table, rng),
    };
    client.batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ")?;
    let cursor = scan.open(client, table, &condition, "c")?;
    let expected = Scan::expected(client, table, &condition)?;
    std::thread::sleep(Duration::from_millis(rng.u64(..8).pow(2)));
    cursor.finish(client, &expected)?;
    if condition != "true" && compare_count(client, table, &condition, expected.len())? {
        totals.counts.fetch_add(1, Relaxed);
    }
    totals.comparisons.fetch_add(1, Relaxed);
    client.batch_execute("ROLLBACK")
}

fn read_in_parallel(
    client: &mut Client,
    table: &Table,
    rng: &mut Rng,
    totals: &Totals,
) -> Result<(), Error> {
    let scan = if rng.bool() { Scan::Plain } else { Scan::IndexOnly };
    // Dear rows make workers pay, however few rows the table has just now.
    client
        .batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL cpu_tuple_cost = 1000")?;
    let was_parallel = scan.compare_in_parallel(client, table, &table.anywhere())?;
    totals.parallel.fetch_add(was_parallel.into(), Relaxed);
    totals.comparisons.fetch_add(1, Relaxed);
    client.batch_execute("ROLLBACK")
}
