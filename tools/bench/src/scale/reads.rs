//! Searches at ten times the rows, with each kernel, and with pages that are not in memory.

use std::process::Command;

use anyhow::{Result, ensure};
use nirtree_cluster::Shutdown;

use super::{Bench, Bound, METHODS, TREES};
use crate::index::Index;
use crate::method::Method;
use crate::samples::by_turns;
use crate::sql;

const LOOKUP: &str = "p ~= key";
const KERNELS: [&str; 4] = ["scalar", "avx2", "avx512", "neon"];
/// So few searches find next to none of their leaves read by an earlier one.
const COLD_SEARCHES: usize = 50;

pub(super) fn measure(bench: &mut Bench) -> Result<()> {
    for (table, methods) in [("small", &METHODS[..]), ("large", TREES)] {
        for index in methods.iter().map(|&method| Index::new(method, table)) {
            index.build(&mut bench.client)?;
            sql::prewarm(&mut bench.client, &index.name)?;
        }
    }
    growth(bench)?;
    bench.client.batch_execute("DROP TABLE large")?;

    let window = |rows: f64| {
        let side = (rows * 360.0 * 180.0 / bench.rows as f64).sqrt();
        format!("p <@ box(key, key + point({side}, {side}))")
    };
    let (small_window, large_window) = (window(100.0), window(10_000.0));
    let queries = [("Lookup", LOOKUP), ("Count 100 rows", &small_window)];
    for (title, condition) in queries {
        kernels(bench, title, condition)?;
    }

    bench.cluster.stop(Shutdown::Fast)?;
    bench.cluster.configure(&["shared_buffers = 4MB"])?;
    bench.cluster.restart()?;
    bench.client = bench.connect()?;
    for (title, condition) in queries {
        let searches = Searches::new("small", condition, usize::MAX);
        beside_gist(bench, &format!("{title} with 4 MB of shared buffers"), searches, |_, _| {
            Ok(())
        })?;
    }
    for (title, condition) in [queries[0], ("Count 10,000 rows", &large_window)] {
        let searches = Searches::new("small", condition, COLD_SEARCHES);
        beside_gist(bench, &format!("{title} from disk"), searches, evict)?;
    }
    Ok(())
}

/// Reports searches by every method, which must be no slower than GiST's. `prepare` is not timed.
fn beside_gist(
    bench: &mut Bench,
    title: &str,
    mut searches: Searches<'_>,
    prepare: fn(&mut Bench, &Index) -> Result<()>,
) -> Result<()> {
    let medians =
        bench.figure(&format!("{title}, µs"), &METHODS, bench.rounds, |bench, method| {
            prepare(bench, &Index::new(method, searches.table))?;
            searches.time(bench, method)
        })?;
    bench.against_gist(title, 1.0, &medians);
    Ok(())
}

/// Reports lookups in both tables, which take turns.
fn growth(bench: &mut Bench) -> Result<()> {
    let mut searches = ["small", "large"].map(|table| Searches::new(table, LOOKUP, usize::MAX));
    let samples = by_turns(2 * TREES.len(), 3 * bench.rounds, |turn| {
        searches[turn / TREES.len()].time(bench, TREES[turn % TREES.len()])
    })?;
    let (small, large) = samples.split_at(TREES.len());
    bench.report("Lookup, µs", small);
    bench.report("Lookup at ten times the rows, µs", large);
    let ratio = |tree: usize| large[tree].median() / small[tree].median();
    bench.target("Lookup, time at ten times the rows", Bound::AtMost(1.5), ratio);
    Ok(())
}

/// Reports one query for each kernel that the CPU has. The kernels take turns, on `nirtree`.
fn kernels(bench: &mut Bench, title: &str, condition: &str) -> Result<()> {
    let set = |bench: &mut Bench, kernel| {
        bench.client.batch_execute(&format!("SET nirtree.kernel = {kernel}"))
    };
    let present: Vec<_> =
        KERNELS.into_iter().filter(|kernel| set(bench, *kernel).is_ok()).collect();
    let mut search = Searches::new("small", condition, usize::MAX);
    let samples = by_turns(present.len(), 3 * bench.rounds, |turn| {
        set(bench, present[turn])?;
        search.time(bench, METHODS[0])
    })?;
    for (kernel, samples) in present.iter().zip(samples) {
        bench.report(&format!("{title}, {kernel} kernel, µs"), &[samples]);
    }
    Ok(set(bench, "auto")?)
}

/// Drops an index's pages from shared buffers, which are few, and from the kernel's cache.
fn evict(bench: &mut Bench, index: &Index) -> Result<()> {
    sql::prewarm(&mut bench.client, &index.table)?;
    let path =
        bench.client.query_one("SELECT pg_relation_filepath(to_regclass($1))", &[&index.name]);
    let file = bench.cluster.data_dir().join(path?.get::<_, String>(0));
    std::fs::File::open(&file)?.sync_all()?;
    let input = format!("if={}", file.display());
    nirtree_cluster::run(Command::new("dd").args([&input, "iflag=nocache", "count=0"])).map(drop)
}

/// Counts the rows that meet a condition, for each of many keys.
struct Searches<'a> {
    table: &'a str,
    query: String,
    answer: Option<i64>,
}

impl<'a> Searches<'a> {
    fn new(table: &'a str, condition: &str, most: usize) -> Self {
        let query = format!(
            "SELECT count(*), sum((SELECT count(*) FROM {table} WHERE {condition}))::int8
             FROM (TABLE {table}_keys LIMIT {}) keys",
            most.min(i32::MAX as usize)
        );
        Self { table, query, answer: None }
    }

    /// Microseconds a key.
    fn time(&mut self, bench: &mut Bench, method: Method) -> Result<f64> {
        let (index, client) = (Index::new(method, self.table), &mut bench.client);
        index.take_turn(client)?;
        index.check_plan(&sql::explain(client, "COSTS off", &self.query)?, "Index Only Scan")?;
        let start = std::time::Instant::now();
        let row = client.query_one(&self.query, &[])?;
        let (seconds, keys, found) =
            (start.elapsed().as_secs_f64(), row.get::<_, i64>(0), row.get::<_, i64>(1));
        ensure!(*self.answer.get_or_insert(found) == found, "{} gives another answer", index.name);
        Ok(seconds * 1e6 / keys as f64)
    }
}
