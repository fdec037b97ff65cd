//! Lookups at ten times the rows, and searches with shared buffers far below the index's size.

use anyhow::{Result, ensure};
use nirtree_cluster::Shutdown;

use super::{Bench, Bound, METHODS, Medians, TREES};
use crate::index::Index;
use crate::method::Method;
use crate::sql;

const LOOKUP: &str = "p ~= key";

pub(super) fn measure(bench: &mut Bench) -> Result<()> {
    for (table, methods) in [("small", &METHODS[..]), ("large", TREES)] {
        for index in methods.iter().map(|&method| Index::new(method, table)) {
            index.build(&mut bench.client)?;
            sql::prewarm(&mut bench.client, &index.name)?;
        }
    }
    let small = searches(bench, "Lookup", "small", TREES, LOOKUP)?;
    let large = searches(bench, "Lookup at ten times the rows", "large", TREES, LOOKUP)?;
    bench.target("Lookup, time at ten times the rows", Bound::AtMost(1.5), |i| large[i] / small[i]);

    bench.client.batch_execute("DROP TABLE large")?;
    bench.cluster.stop(Shutdown::Fast)?;
    bench.cluster.configure(&["shared_buffers = 4MB"])?;
    bench.cluster.restart()?;
    bench.client = bench.connect()?;
    let side = (100.0 * 360.0 * 180.0 / bench.rows as f64).sqrt();
    let window = format!("p <@ box(key, key + point({side}, {side}))");
    for (title, condition) in [("Lookup", LOOKUP), ("Count 100 rows", &window)] {
        let title = format!("{title} with 4 MB of shared buffers");
        let medians = searches(bench, &title, "small", &METHODS, condition)?;
        bench.against_gist(&title, 1.0, &medians);
    }
    Ok(())
}

/// Reports the microseconds of counting the rows that meet `condition`, for each of many keys.
fn searches(
    bench: &mut Bench,
    title: &str,
    table: &str,
    methods: &[Method],
    condition: &str,
) -> Result<Medians> {
    let query = format!(
        "SELECT count(*), sum((SELECT count(*) FROM {table} WHERE {condition}))::int8 FROM {table}_keys"
    );
    let mut answer = None;
    bench.figure(&format!("{title}, µs"), methods, bench.rounds, |bench, method| {
        let (index, client) = (Index::new(method, table), &mut bench.client);
        index.take_turn(client)?;
        index.check_plan(&sql::explain(client, "COSTS off", &query)?, "Index Only Scan")?;
        let start = std::time::Instant::now();
        let row = client.query_one(&query, &[])?;
        let (seconds, keys, found) =
            (start.elapsed().as_secs_f64(), row.get::<_, i64>(0), row.get::<_, i64>(1));
        ensure!(*answer.get_or_insert(found) == found, "{} gives another answer", index.name);
        Ok(seconds * 1e6 / keys as f64)
    })
}
