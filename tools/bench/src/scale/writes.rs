//! Other ways of writing than one client's `INSERT` in random order.

use std::time::Instant;

use anyhow::Result;

use super::{Bench, Bound, METHODS, Medians};
use crate::index::Index;
use crate::sql;

pub(super) fn measure(bench: &mut Bench) -> Result<()> {
    let (rows, file) = (bench.rows / 4, bench.cluster.data_dir().join("rows.txt"));
    let file = file.display();
    bench.client.batch_execute(&format!(
        "CREATE TABLE shuffled AS SELECT * FROM small WHERE id <= {rows};
         CREATE TABLE ascending AS SELECT * FROM shuffled ORDER BY p[0];
         COPY shuffled TO '{file}'"
    ))?;
    bench.client.batch_execute("VACUUM FREEZE shuffled, ascending")?;
    let insert = |source: &str| format!("INSERT INTO target TABLE {source}");
    let half =
        |parity| format!("INSERT INTO target SELECT * FROM shuffled WHERE id % 2 = {parity}");

    let one = writes(bench, "Random insert", "", &[insert("shuffled")])?;
    let two = writes(bench, "Random insert, two clients", "", &[half(0), half(1)])?;
    bench.target("Inserts, two clients' rate over one's", Bound::AtLeast(1.5), |i| one[i] / two[i]);
    let others = [
        ("Ascending insert", String::new(), insert("ascending")),
        ("COPY", String::new(), format!("COPY target FROM '{file}'")),
        (
            "Update that moves the point",
            insert("shuffled"),
            "UPDATE target SET p = p + point(0.5, 0.5)".into(),
        ),
    ];
    for (title, before, statement) in others {
        let medians = writes(bench, title, &before, &[statement])?;
        bench.against_gist(title, 1.0, &medians);
    }
    Ok(bench.client.batch_execute("DROP TABLE target, shuffled, ascending")?)
}

/// Reports the microseconds a row of `statements`, a client each, on an index built after `before`.
fn writes(bench: &mut Bench, title: &str, before: &str, statements: &[String]) -> Result<Medians> {
    bench.figure(&format!("{title}, µs a row"), &METHODS, bench.rounds, |bench, method| {
        let create =
            format!("DROP TABLE IF EXISTS target; CREATE TABLE target (LIKE small); {before}");
        bench.client.batch_execute(&create)?;
        Index::new(method, "target").build(&mut bench.client)?;
        let clients = statements.iter().map(|_| bench.connect()).collect::<Result<Vec<_>>>()?;
        let start = Instant::now();
        std::thread::scope(|scope| {
            let run =
                |(mut client, statement)| scope.spawn(move || sql::timed(&mut client, statement));
            let running: Vec<_> =
                clients.into_iter().zip(statements.iter().map(String::as_str)).map(run).collect();
            running
                .into_iter()
                .try_for_each(|client| client.join().expect("no client panics").map(drop))
        })?;
        Ok(start.elapsed().as_secs_f64() * 1e6 / (bench.rows / 4) as f64)
    })
}
