//! How the trees scale: with rows, with memory, with processes, and with other ways of writing.

mod builds;
mod reads;
mod splits;
mod writes;

use anyhow::{Result, ensure};
use lexopt::prelude::*;
use nirtree_cluster::{Cluster, Purpose};
use postgres::Client;

use crate::index::Index;
use crate::method::{GIST, Method, NIRTREE, RRSTAR};
use crate::options::Options;
use crate::report::{self, Table};
use crate::samples::{Samples, by_turns, rounded};
use crate::sql;

const METHODS: [Method; 3] = [NIRTREE, RRSTAR, GIST];
const TREES: &[Method] = METHODS.split_at(2).0;

/// A cluster, and the report so far.
struct Bench {
    cluster: Cluster,
    database: String,
    client: Client,
    rows: usize,
    rounds: usize,
    figures: Table,
    targets: Table,
}

/// The median of a figure for each method that has it, in the order of [`METHODS`].
type Medians = Vec<f64>;

/// A bound on a ratio.
#[derive(Clone, Copy)]
enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

/// Runs the measures, and prints their report as Markdown.
pub fn run() -> Result<()> {
    let mut options = Options { rounds: 3, ..Options::default() };
    let (mut parser, mut only_writes) = (lexopt::Parser::from_env(), false);
    while let Some(argument) = parser.next()? {
        match argument {
            Long("rows") => options.rows = parser.value()?.parse()?,
            Long("rounds") => options.rounds = parser.value()?.parse()?,
            Long("only-writes") => only_writes = true,
            _ => return Err(argument.unexpected().into()),
        }
    }
    ensure!(options.rows >= 100_000 && options.rounds > 0, "give 100000 rows and a round, or more");
    let cluster = Cluster::start(Purpose::Bench, &[])?;
    let database = cluster.create_database()?;
    let mut client = cluster.connect(&database)?;
    ensure!(sql::create_extension(&mut client, "pg_prewarm")?, "the benchmark needs pg_prewarm");
    let version: String = client.query_one("SHOW server_version", &[])?.get(0);
    let mut bench = Bench {
        cluster,
        database,
        client,
        rows: options.rows,
        rounds: options.rounds,
        figures: Table::new(["Measure"].into_iter().chain(METHODS.map(|method| method.name))),
        targets: Table::new(["Ratio", "Target", "nirtree", "rrstar"]),
    };
    bench.fill("small", options.rows)?;
    writes::measure(&mut bench)?;
    splits::measure(&mut bench)?;
    if !only_writes {
        bench.fill("large", 10 * options.rows)?;
        builds::measure(&mut bench)?;
        reads::measure(&mut bench)?;
    }
    println!("{}\n{}\n{}", report::heading(&version, &options), bench.figures, bench.targets);
    Ok(())
}

impl Bench {
    /// Makes a table of uniform points, and one of some of them, `{table}_keys`.
    fn fill(&mut self, table: &str, rows: usize) -> Result<()> {
        eprintln!("making {rows} rows");
        self.client.batch_execute(&format!(
            "SELECT setseed(0.1);
             CREATE TABLE {table} AS
                 SELECT id, point(360 * random(), 180 * random()) AS p FROM generate_series(1, {rows}) id;
             CREATE TABLE {table}_keys AS SELECT p AS key FROM {table} WHERE id <= 50000"
        ))?;
        self.client.batch_execute(&format!("VACUUM (FREEZE, ANALYZE) {table}, {table}_keys"))?;
        sql::prewarm(&mut self.client, table)
    }

    /// Takes `rounds` samples for each of `methods`, by turns, and reports them.
    fn figure(
        &mut self,
        title: &str,
        methods: &[Method],
        rounds: usize,
        mut sample: impl FnMut(&mut Self, Method) -> Result<f64>,
    ) -> Result<Medians> {
        eprintln!("{title}");
        let samples = by_turns(methods.len(), rounds, |turn| sample(self, methods[turn]))?;
        self.report(title, &samples);
        Ok(samples.iter().map(Samples::median).collect())
    }

    /// Adds a line with the samples of the first of [`METHODS`].
    fn report(&mut self, title: &str, samples: &[Samples]) {
        let cell = |index: usize| samples.get(index).map_or("–".to_owned(), Samples::to_string);
        self.figures.push([title.to_owned()].into_iter().chain((0..METHODS.len()).map(cell)));
    }

    /// Reports `ratio(tree)` for both trees beside its target.
    fn target(&mut self, title: &str, bound: Bound, ratio: impl Fn(usize) -> f64) {
        let (target, range) = match bound {
            Bound::AtLeast(least) => (format!("at least {least}"), least..=f64::INFINITY),
            Bound::AtMost(most) => (format!("at most {most}"), f64::NEG_INFINITY..=most),
        };
        let verdict = |ratio: f64| {
            format!(
                "{}: {}",
                rounded(ratio),
                if range.contains(&ratio) { "met" } else { "**missed**" }
            )
        };
        self.targets.push([title.to_owned(), target, verdict(ratio(0)), verdict(ratio(1))]);
    }

    /// Reports how many times as fast as GiST the trees are.
    fn against_gist(&mut self, title: &str, least: f64, medians: &Medians) {
        self.target(&format!("{title}, GiST's time over ours"), Bound::AtLeast(least), |tree| {
            medians[2] / medians[tree]
        });
    }

    fn connect(&self) -> Result<Client> {
        self.cluster.connect(&self.database)
    }

    fn drop_index(&mut self, index: &Index) -> Result<()> {
        Ok(self.client.batch_execute(&format!("DROP INDEX IF EXISTS {}", index.name))?)
    }
}
