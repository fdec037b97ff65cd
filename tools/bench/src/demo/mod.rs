//! The demo: both trees and GiST on real places, with the planner left to itself.

mod join;
mod verdicts;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use nirtree_cluster::{Cluster, Purpose};
use postgres::Client;

use crate::data::places;
use crate::index::Index;
use crate::method::{GIST, Method, NIRTREE, RRSTAR, Role};
use crate::report::Table;
use crate::samples::{Samples, rounded, turns};
use crate::sql;

const DEFAULT_TARGET: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../target");
const WINDOW: &str = "box '(4.3,51.9),(5.5,52.7)'";
const BUILDS: usize = 3;
const RUNS: usize = 201;

struct Entry {
    index: Index,
    /// The test that a place is in the window.
    condition: String,
    build_seconds: Samples,
    query_micros: Samples,
}

/// Runs the demo. Fails if an index is not used, or disagrees with a sequential scan.
pub fn run() -> Result<()> {
    let cluster = Cluster::start(Purpose::Demo, &[])?;
    let client = &mut cluster.connect(&cluster.create_database()?)?;
    let places = places::load(client, "places")?;
    println!("Loaded {places} places from GeoNames (CC BY 4.0), with their position in p point.");
    // There is no index yet, so this is the answer of a sequential scan.
    let expected = ids(client, &format!("p <@ {WINDOW}"))?;
    println!("The window around Amsterdam holds {} of them.", expected.len());

    let mut entries = [NIRTREE, RRSTAR, GIST].map(|method| Entry {
        index: Index::new(method, "places"),
        condition: format!("p {} {WINDOW}", if method.role == Role::Tree { "&&" } else { "<@" }),
        build_seconds: Samples::default(),
        query_micros: Samples::default(),
    });
    in_turns(&mut entries, BUILDS, |entry| {
        entry.build_seconds.push(entry.index.build(client)?);
        Ok(())
    })?;
    in_turns(&mut entries, RUNS, |entry| {
        let plan = entry.warm_plan(client, "ANALYZE, TIMING OFF")?;
        entry.query_micros.push(1e3 * number_after(&plan, "Execution Time: ")?);
        Ok(())
    })?;

    let mut table = Table::new(["Index", "Build, ms", "Size, MB", "Buffers", "Query, µs"]);
    for entry in &entries {
        let plan = entry.warm_plan(client, "ANALYZE, BUFFERS")?;
        entry.show(&plan);
        entry.check_answers(client, &expected)?;
        table.push([
            entry.index.method.name.to_owned(),
            rounded(1e3 * entry.build_seconds.median()),
            rounded(entry.index.bytes(client)? / 1e6),
            number_after(&plan, "Buffers: shared hit=")?.to_string(),
            format!("{:.0}", entry.query_micros.median()),
        ]);
    }
    println!("\n{table}\nTimes are the median of {BUILDS} builds and of {RUNS} executions.");
    println!("All three indexes return the same {} rows as a sequential scan.", expected.len());

    println!("\nThe regions of the leaves, when the trees are grown by inserts, are drawn in:");
    let target = std::env::var_os("CARGO_TARGET_DIR").map_or(DEFAULT_TARGET.into(), PathBuf::from);
    for method in [NIRTREE, RRSTAR] {
        println!("    {}", draw(client, method, &target.join("demo"))?.display());
    }
    join::run(client, &target.join("demo"))
}

/// Inserts the places into an empty index, and gives the file with a picture of its leaves.
fn draw(client: &mut Client, method: Method, directory: &Path) -> Result<PathBuf> {
    let index = Index::new(method, "grown");
    client.batch_execute("CREATE TABLE grown (p point)")?;
    index.build(client)?;
    client.batch_execute("INSERT INTO grown SELECT p FROM places ORDER BY id")?;
    let svg: String =
        client.query_one("SELECT nirtree_svg(to_regclass($1))", &[&index.name])?.get(0);
    client.batch_execute("DROP TABLE grown")?;

    std::fs::create_dir_all(directory)?;
    let path = directory.canonicalize()?.join(format!("{}.svg", method.name));
    std::fs::write(&path, svg).with_context(|| format!("could not write {}", path.display()))?;
    Ok(path)
}

impl Entry {
    fn count_query(&self) -> String {
        format!("SELECT count(*) FROM places WHERE {}", self.condition)
    }

    /// Explains the query's second run, with this index as the only one on offer.
    fn warm_plan(&self, client: &mut Client, options: &str) -> Result<String> {
        self.index.take_turn(client)?;
        client.batch_execute(&self.count_query())?;
        let plan = sql::explain(client, options, &self.count_query())?;
        self.index.check_plan(&plan, "Scan")?;
        Ok(plan)
    }

    fn show(&self, plan: &str) {
        let Index { name, method, .. } = &self.index;
        println!("\nCREATE INDEX {name} ON places USING {} (p);", method.access_method);
        if method.role != Role::Tree {
            println!("-- GiST has no point && box, so it gets <@, which finds the same rows.");
        }
        println!("EXPLAIN (ANALYZE, BUFFERS) {};\n", self.count_query());
        plan.lines().for_each(|line| println!("    {line}"));
    }

    fn check_answers(&self, client: &mut Client, expected: &[i32]) -> Result<()> {
        let plan = sql::explain(client, "COSTS OFF", &ids_query(&self.condition))?;
        self.index.check_plan(&plan, "Scan")?;
        let count: i64 = client.query_one(&self.count_query(), &[])?.get(0);
        let agrees = ids(client, &self.condition)? == expected && count == expected.len() as i64;
        ensure!(agrees, "{} does not return the rows of a sequential scan", self.index.name);
        Ok(())
    }
}

fn in_turns(
    entries: &mut [Entry],
    rounds: usize,
    mut step: impl FnMut(&mut Entry) -> Result<()>,
) -> Result<()> {
    let count = entries.len();
    (0..rounds).flat_map(|round| turns(count, round)).try_for_each(|turn| step(&mut entries[turn]))
}

fn ids_query(condition: &str) -> String {
    format!("SELECT id FROM places WHERE {condition} ORDER BY id")
}

fn ids(client: &mut Client, condition: &str) -> Result<Vec<i32>> {
    Ok(client.query(&ids_query(condition), &[])?.iter().map(|row| row.get(0)).collect())
}

/// The number that follows the first `label` in a plan.
fn number_after(plan: &str, label: &str) -> Result<f64> {
    let word = plan.split_once(label).and_then(|(_, rest)| rest.split_whitespace().next());
    word.and_then(|word| word.parse().ok()).with_context(|| format!("no {label:?} in:\n{plan}"))
}
