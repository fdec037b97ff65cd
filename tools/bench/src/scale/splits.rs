//! Inserts that split many leaves, and how much of their time is spent under the structure lock.

use std::time::Duration;

use anyhow::Result;

use super::{Bench, Bound, METHODS, TREES};
use crate::index::Index;
use crate::method::Method;
use crate::sql;

/// The percentage of further rows after which most leaves of a fresh build have split.
const MORE: usize = 15;
/// The writers of the model.
const WRITERS: f64 = 32.0;
const BETWEEN_LOOKS: Duration = Duration::from_micros(250);

pub(super) fn measure(bench: &mut Bench) -> Result<()> {
    let rows = bench.rows * MORE / 100;
    bench.client.batch_execute(&format!(
        "CREATE TABLE more AS
             SELECT id, point(360 * random(), 180 * random()) AS p FROM generate_series(1, {rows}) id"
    ))?;
    bench.client.batch_execute("VACUUM FREEZE more")?;
    let insert = "INSERT INTO target TABLE more";

    let title = format!("{MORE}% more rows into a fresh build");
    let times =
        bench.figure(&format!("{title}, µs a row"), &METHODS, bench.rounds, |bench, it| {
            prepare(bench, it, "true")?;
            Ok(sql::timed(&mut bench.client, insert)? * 1e6 / rows as f64)
        })?;
    bench.against_gist(&title, 3.5, &times);

    for (start, kept) in [("a fresh build", "true"), ("an empty index", "false")] {
        let title = format!("Time under the structure lock, inserting into {start}, %");
        let percents = bench.figure(&title, TREES, bench.rounds, |bench, method| {
            prepare(bench, method, kept)?;
            Ok(100.0 * share_under_lock(bench, insert)?)
        })?;
        bench.target(&title, Bound::AtMost(3.0), |tree| percents[tree]);
        // Amdahl's law, with the lock as the only serial part.
        let speed_up = |tree: usize| WRITERS / (1.0 + (WRITERS - 1.0) * percents[tree] / 100.0);
        let title = format!("By that model, {WRITERS} writers' rate over one's");
        bench.target(&title, Bound::AtLeast(WRITERS / 2.0), speed_up);
    }
    Ok(bench.client.batch_execute("DROP TABLE target, more")?)
}

/// Makes the table `target` of the rows that meet the condition `kept`, and builds its index.
fn prepare(bench: &mut Bench, method: Method, kept: &str) -> Result<()> {
    bench.client.batch_execute(&format!(
        "DROP TABLE IF EXISTS target; CREATE TABLE target AS SELECT * FROM small WHERE {kept}"
    ))?;
    let index = Index::new(method, "target");
    index.build(&mut bench.client)?;
    sql::prewarm(&mut bench.client, &index.name)?;
    Ok(bench.client.batch_execute("CHECKPOINT")?)
}

/// The share of looks at `pg_locks` that find the structure lock held, while another client runs
/// `statement`. That lock is the only one on a page.
fn share_under_lock(bench: &mut Bench, statement: &str) -> Result<f64> {
    let mut writer = bench.connect()?;
    let look =
        bench.client.prepare("SELECT EXISTS (SELECT FROM pg_locks WHERE locktype = 'page')")?;
    std::thread::scope(|scope| {
        let writing = scope.spawn(|| sql::timed(&mut writer, statement));
        let (mut looks, mut held) = (0_u32, 0);
        while !writing.is_finished() {
            std::thread::sleep(BETWEEN_LOOKS);
            held += u32::from(bench.client.query_one(&look, &[])?.get::<_, bool>(0));
            looks += 1;
        }
        writing.join().expect("the writer does not panic")?;
        Ok(f64::from(held) / f64::from(looks.max(1)))
    })
}
