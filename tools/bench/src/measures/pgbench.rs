//! Queries as single statements, each sent, parsed and planned.

use anyhow::{Context, Result};

use super::Trial;
use super::queries::fastest_searches;
use super::search::{Probe, Search, load_probes};
use crate::figure::{Figure, Line};
use crate::index::Index;
use crate::samples::{Samples, turns};
use crate::workload::Query;

const STATEMENTS: usize = 2_000;

pub fn measure(trial: &mut Trial, indexes: &[Index], query: Query) -> Result<Line> {
    trial.progress.show(format_args!("pgbench, {query}"));
    let mut probes = load_probes(trial, query)?;
    probes.truncate(STATEMENTS);
    let searches = fastest_searches(trial, indexes, query)?;
    let mut cells: Vec<_> = searches.iter().map(|s| (s.index.method, Samples::default())).collect();
    for round in 0..trial.options.rounds {
        for turn in turns(searches.len(), round) {
            cells[turn].1.push(run_script(trial, &searches[turn], &probes)?);
        }
    }
    Ok(Line { figure: Figure::Statement(query), cells })
}

/// Runs one script with a statement for each probe, and returns the microseconds of a statement.
fn run_script(trial: &mut Trial, search: &Search, probes: &[Probe]) -> Result<f64> {
    search.prepare(&mut trial.client, &search.statement(&probes[0]))?;
    let script: String = probes.iter().map(|probe| search.statement(probe) + ";\n").collect();
    let path = trial.cluster.dir().join("pgbench.sql");
    std::fs::write(&path, script)?;

    let settings = search.settings().map(|(setting, value)| format!("-c {setting}={value}"));
    let mut pgbench = trial.cluster.client_program("pgbench", &trial.database);
    pgbench.env("PGOPTIONS", settings.join(" "));
    pgbench.args(["--no-vacuum", "--transactions=1", "--file"]).arg(path);
    let report = nirtree_cluster::run(&mut pgbench)?;

    let latency = report.lines().find_map(|line| line.strip_prefix("latency average = "));
    let millis: Option<f64> = latency.and_then(|text| text.strip_suffix(" ms")?.parse().ok());
    let millis = millis.with_context(|| format!("pgbench reported no latency:\n{report}"))?;
    Ok(millis * 1e3 / probes.len() as f64)
}
