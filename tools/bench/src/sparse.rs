//! `ertree` beside `rrstar` on what the eR-tree is meant for: sparse clusters in five dimensions.

use std::array;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use lexopt::prelude::*;
use nirtree_cluster::{Cluster, Purpose};
use postgres::Client;

use crate::index::Index;
use crate::method::{ERTREE, Method, RRSTAR};
use crate::options::Options;
use crate::report::{self, Table};
use crate::samples::{Samples, rounded, turns};
use crate::sql;

const METHODS: [Method; 2] = [RRSTAR, ERTREE];
/// As in section 6.2.1 of Danko's thesis: clusters are even within cubes of up to `SPREAD`.
const DOMAIN: f64 = 1e6;
const SPREAD: f64 = 1e4;
const CLUSTER_ROWS: usize = 1000;
const WINDOWS: usize = 500;
/// How often a timed batch goes through the windows.
const LAPS: usize = 20;

type Point = [f64; 5];

/// A table of windows. Each is the least cube about its centre that holds `rows` rows.
struct Windows {
    table: &'static str,
    title: &'static str,
    rows: usize,
    at_a_row: bool,
}

const WINDOW_SETS: [Windows; 3] = [
    Windows { table: "few", title: "3 rows about a row", rows: 3, at_a_row: true },
    Windows { table: "many", title: "50 rows about a row", rows: 50, at_a_row: true },
    Windows { table: "anywhere", title: "3 rows about any place", rows: 3, at_a_row: false },
];

struct Bench {
    client: Client,
    options: Options,
    figures: Table,
}

/// Runs the measures, and prints their report as Markdown.
pub fn run() -> Result<()> {
    let mut options = Options { rows: 1_000_000, rounds: 3, ..Options::default() };
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Long("rows") => options.rows = parser.value()?.parse()?,
            Long("rounds") => options.rounds = parser.value()?.parse()?,
            Long("seed") => options.seed = parser.value()?.parse()?,
            _ => return Err(argument.unexpected().into()),
        }
    }
    ensure!(options.rows >= 10_000 && options.rounds > 0, "give 10000 rows and a round, or more");
    let cluster = Cluster::start(Purpose::Bench, &[])?;
    let mut client = cluster.connect(&cluster.create_database()?)?;
    ensure!(sql::create_extension(&mut client, "pg_prewarm")?, "the benchmark needs pg_prewarm");
    let version: String = client.query_one("SHOW server_version", &[])?.get(0);
    let figures = Table::new(["Measure", "rrstar", "ertree", "Ratio"]);
    let mut bench = Bench { client, options, figures };
    bench.load()?;
    bench.build()?;
    bench.examine("built", METHODS.map(|method| Index::new(method, "points")))?;
    let grown = bench.grow()?;
    bench.examine("grown", grown)?;
    println!("{}\n{}", report::heading(&version, &bench.options), bench.figures);
    Ok(())
}

fn text(point: Point) -> String {
    format!("({})", point.map(|value| value.to_string()).join(","))
}

impl Windows {
    fn draw(&self, points: &[Point], rng: &mut Rng) -> String {
        let centre = match self.at_a_row {
            true => points[rng.usize(..points.len())],
            false => array::from_fn(|_| DOMAIN * rng.f64()),
        };
        let gap = |point: &Point| (0..5).map(|i| (point[i] - centre[i]).abs()).fold(0.0, f64::max);
        let mut gaps: Vec<f64> = points.iter().map(gap).collect();
        // The rest allows for the rounding of the corners.
        let reach = *gaps.select_nth_unstable_by(self.rows - 1, f64::total_cmp).1 + 1e-9;
        format!("{},{}", text(centre.map(|at| at - reach)), text(centre.map(|at| at + reach)))
    }
}

impl Bench {
    /// Makes the table `points`, in random order, and the tables of windows.
    fn load(&mut self) -> Result<()> {
        eprintln!("making {} rows, and the windows", self.options.rows);
        let (mut rng, mut points) = (Rng::with_seed(self.options.seed), Vec::<Point>::new());
        while points.len() < self.options.rows {
            let corner: Point = array::from_fn(|_| (DOMAIN - SPREAD) * rng.f64());
            let side = SPREAD * (1.0 - rng.f64());
            points.extend((0..CLUSTER_ROWS).map(|_| corner.map(|at| at + side * rng.f64())));
        }
        points.truncate(self.options.rows);
        rng.shuffle(&mut points);
        sql::load(&mut self.client, "points", "p ndpoint(5)", points.iter().copied().map(text))?;
        for windows in &WINDOW_SETS {
            let lines = (0..WINDOWS).map(|_| windows.draw(&points, &mut rng));
            sql::load(&mut self.client, windows.table, "w ndbox", lines)?;
        }
        Ok(())
    }

    /// Reports `rounds` samples for each of [`METHODS`], taken by turns.
    fn figure(
        &mut self,
        title: &str,
        rounds: usize,
        mut sample: impl FnMut(&mut Client, usize) -> Result<f64>,
    ) -> Result<()> {
        eprintln!("{title}");
        let mut samples = METHODS.map(|_| Samples::default());
        for turn in (0..rounds).flat_map(|round| turns(METHODS.len(), round)) {
            samples[turn].push(sample(&mut self.client, turn)?);
        }
        let ratio = rounded(samples[1].median() / samples[0].median());
        let [rrstar, ertree] = samples.map(|samples| samples.to_string());
        self.figures.push([title.to_owned(), rrstar, ertree, ratio]);
        Ok(())
    }

    fn build(&mut self) -> Result<()> {
        self.figure("build, s", self.options.rounds, |client, turn| {
            Index::new(METHODS[turn], "points").build(client)
        })
    }

    fn grow(&mut self) -> Result<[Index; 2]> {
        let indexes = METHODS.map(|method| Index::new(method, &format!("for_{}", method.name)));
        let rows = self.options.rows as f64;
        self.figure("insert into empty, µs a row", self.options.rounds, |client, turn| {
            let Index { table, .. } = &indexes[turn];
            sql::load(client, table, "p ndpoint(5)", std::iter::empty())?;
            indexes[turn].build(client)?;
            Ok(sql::timed(client, &format!("INSERT INTO {table} TABLE points"))? * 1e6 / rows)
        })?;
        Ok(indexes)
    }

    /// Reports the indexes' size, and what each set of windows costs.
    fn examine(&mut self, state: &str, indexes: [Index; 2]) -> Result<()> {
        for Index { table, name, .. } in &indexes {
            // This makes the heap all-visible, and leaves the index as it is.
            self.client.batch_execute(&format!("VACUUM (ANALYZE, INDEX_CLEANUP OFF) {table}"))?;
            sql::prewarm(&mut self.client, name)?;
        }
        let rows = self.options.rows as f64;
        self.figure(&format!("{state}: bytes a row"), 1, |client, turn| {
            Ok(indexes[turn].bytes(client)? / rows)
        })?;
        for windows in &WINDOW_SETS {
            let title = |unit| format!("{state}, {}: {unit}", windows.title);
            self.figure(&title("µs"), self.options.rounds, |client, turn| {
                micros(client, &indexes[turn], windows)
            })?;
            self.figure(&title("pages"), 1, |client, turn| pages(client, &indexes[turn], windows))?;
            self.figure(&title("leaves"), 1, |client, turn| {
                let index = &indexes[turn];
                Ok(pages(client, index, windows)? - inner_pages(client, index, windows)?)
            })?;
        }
        Ok(())
    }
}

/// Counts each window's rows `laps` times over, in the kind of scan that is named.
fn counting(
    client: &mut Client,
    index: &Index,
    windows: &Windows,
    laps: usize,
    scan: &str,
) -> Result<String> {
    let (table, windows, bitmap) = (&index.table, windows.table, scan.starts_with("Bitmap"));
    index.take_turn(client)?;
    client.batch_execute(&format!(
        "SET enable_bitmapscan = {bitmap}; SET enable_indexscan = {}",
        !bitmap
    ))?;
    let query = format!(
        "SELECT sum((SELECT count(*) FROM {table} WHERE p && w))::int8
         FROM {windows}, generate_series(1, {laps})"
    );
    index.check_plan(&sql::explain(client, "COSTS off", &query)?, scan)?;
    Ok(query)
}

fn micros(client: &mut Client, index: &Index, windows: &Windows) -> Result<f64> {
    let query = counting(client, index, windows, LAPS, "Index Only Scan")?;
    let start = Instant::now();
    let found: i64 = client.query_one(&query, &[])?.get(0);
    let (seconds, count) = (start.elapsed().as_secs_f64(), LAPS * WINDOWS);
    ensure!(found as usize == count * windows.rows, "{} finds {found} rows", index.name);
    Ok(seconds * 1e6 / count as f64)
}

/// The index's pages that a window reads. A bitmap scan counts them apart from the table's.
fn pages(client: &mut Client, index: &Index, windows: &Windows) -> Result<f64> {
    let query = counting(client, index, windows, 1, "Bitmap Index Scan")?;
    let plan = sql::reading_every_page(client, |client| {
        sql::explain(client, "ANALYZE, BUFFERS, TIMING off", &query)
    })?;
    let mut below = plan.lines().skip_while(|line| !line.contains("Bitmap Index Scan"));
    let buffers = below.find(|line| line.contains("Buffers:")).context("no buffers were read")?;
    let count =
        |word: &str| word.strip_prefix("hit=").or(word.strip_prefix("read="))?.parse::<f64>().ok();
    Ok(buffers.split([' ', ',']).filter_map(count).sum::<f64>() / WINDOWS as f64)
}

/// Those of them that are not leaves: the root, and each inner page whose box the window meets.
fn inner_pages(client: &mut Client, index: &Index, windows: &Windows) -> Result<f64> {
    let query = format!(
        "WITH boxes AS MATERIALIZED (
             SELECT ndbox(ndpoint(lo), ndpoint(hi)) AS b FROM nirtree_regions('{}') WHERE level > 0)
         SELECT count(*)::float8 FROM boxes JOIN {} ON b && w",
        index.name, windows.table
    );
    Ok(1.0 + client.query_one(&query, &[])?.get::<_, f64>(0) / WINDOWS as f64)
}
