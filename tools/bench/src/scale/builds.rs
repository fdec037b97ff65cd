//! Builds, by rows, memory and processes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result};

use super::{Bench, Bound, METHODS, Medians, TREES};
use crate::index::Index;
use crate::method::Method;

pub(super) fn measure(bench: &mut Bench) -> Result<()> {
    let (rows, rounds) = (bench.rows, bench.rounds);
    let alone = builds(bench, "small", 1024, 0, TREES, rounds)?;
    let helped = builds(bench, "small", 1024, 1, TREES, rounds)?;
    bench.target("Build, one process's time over two's", Bound::AtLeast(1.5), |i| {
        alone[i] / helped[i]
    });
    let tight = builds(bench, "small", 64, 0, &METHODS, rounds)?;
    bench.against_gist(&format!("Build of {rows} rows in 64 MB"), 3.0, &tight);
    builds(bench, "small", 1, 0, TREES, 1)?;

    let large = builds(bench, "large", 1024, 0, TREES, 1)?;
    let title = "Build, time a row at ten times the rows";
    bench.target(title, Bound::AtMost(1.4), |i| large[i] / alone[i] / 10.0);
    let tight = builds(bench, "large", 64, 0, &METHODS, 1)?;
    bench.against_gist(&format!("Build of {} rows in 64 MB", 10 * rows), 3.0, &tight);
    Ok(())
}

/// Reports the seconds and, for one process, the peak memory of builds in so many megabytes.
fn builds(
    bench: &mut Bench,
    table: &str,
    megabytes: u32,
    workers: u32,
    methods: &[Method],
    rounds: usize,
) -> Result<Medians> {
    let rows = bench.rows * if table == "large" { 10 } else { 1 };
    let what = format!("{rows} rows, {megabytes} MB, {} process(es)", workers + 1);
    let mut peaks: Vec<(Method, f64)> = Vec::new();
    let seconds = bench.figure(&format!("Build, {what}, s"), methods, rounds, |bench, method| {
        let (index, mut client) = (Index::new(method, table), bench.connect()?);
        client.batch_execute(&format!(
            "SET maintenance_work_mem = '{megabytes}MB'; SET max_parallel_maintenance_workers = {workers}"
        ))?;
        let backend: i32 = client.query_one("SELECT pg_backend_pid()", &[])?.get(0);
        let (seconds, peak) = with_peak_memory(backend, || index.build(&mut client))?;
        peaks.push((method, peak));
        bench.drop_index(&index)?;
        Ok(seconds)
    })?;
    if workers == 0 {
        let peaks =
            bench.figure(&format!("Peak memory, {what}, MB"), methods, 1, |_, method| {
                Ok(peaks
                    .iter()
                    .filter(|(its, _)| *its == method)
                    .fold(0.0, |most, (_, peak)| peak.max(most)))
            })?;
        let allowed = Bound::AtMost(f64::from(megabytes + 32));
        bench.target(&format!("Peak MB, {what}"), allowed, |i| peaks[i]);
    }
    Ok(seconds)
}

/// Runs `work`, and gives the most private memory that a process had meanwhile, in megabytes.
fn with_peak_memory<T>(process: i32, work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let private = || -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
        Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
    };
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut peak = private()?;
            while !is_done.load(Relaxed) {
                std::thread::sleep(Duration::from_millis(10));
                peak = peak.max(private()?);
            }
            Some(peak)
        });
        let result = work();
        is_done.store(true, Relaxed);
        Ok((result?, watcher.join().ok().flatten().context("cannot read the backend's memory")?))
    })
}
