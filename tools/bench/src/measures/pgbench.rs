//! Queries as single statements, each sent, parsed and planned.
//!
//! The round trip's time drifts by more than the indexes differ, as the client and the server move
//! between cores. So one connection runs the statements of all indexes, in short turns.

use anyhow::{Context, Result, ensure};

use super::Trial;
use super::queries::fastest_searches;
use super::search::{Probe, Search, load_probes};
use crate::figure::{Figure, Line};
use crate::index::Index;
use crate::samples::{Samples, turns};
use crate::workload::Query;

/// For each index, in a round.
const STATEMENTS: usize = 2_000;
const STATEMENTS_A_TURN: usize = 100;

pub fn measure(trial: &mut Trial, indexes: &[Index], query: Query) -> Result<Line> {
    trial.progress.show(format_args!("pgbench, {query}"));
    let mut probes = load_probes(trial, query)?;
    probes.truncate(STATEMENTS);
    let searches = fastest_searches(trial, indexes, query)?;
    for search in &searches {
        search.prepare(&mut trial.client, &search.statement(&probes[0]))?;
    }
    let mut cells: Vec<_> = searches.iter().map(|s| (s.index.method, Samples::default())).collect();
    for round in 0..trial.options.rounds {
        let (script, mut totals) = (script(&searches, &probes, round), vec![0.0; searches.len()]);
        for (command, micros) in script.iter().zip(run(trial, &script)?) {
            command.timed_for.inspect(|&turn| totals[turn] += micros);
        }
        for ((_, samples), total) in cells.iter_mut().zip(totals) {
            samples.push(total / probes.len() as f64);
        }
    }
    Ok(Line { figure: Figure::Statement(query), cells })
}

struct Command {
    sql: String,
    /// The place of the search that its time counts for.
    timed_for: Option<usize>,
}

/// A statement for each search and probe. Each turn starts with one that is not timed, in which the
/// connection reads the table's catalog entries anew, and the first time loads the library.
fn script(searches: &[Search], probes: &[Probe], round: usize) -> Vec<Command> {
    let mut script = Vec::new();
    for (number, its_probes) in probes.chunks(STATEMENTS_A_TURN).enumerate() {
        for turn in turns(searches.len(), round + number) {
            let search = &searches[turn];
            let untimed = search.setup().into_iter().chain([search.statement(&probes[0])]);
            script.extend(untimed.map(|sql| Command { sql, timed_for: None }));
            let timed = its_probes.iter().map(|probe| search.statement(probe));
            script.extend(timed.map(|sql| Command { sql, timed_for: Some(turn) }));
        }
    }
    script
}

/// Runs a script on a new connection, and returns the microseconds of each command.
fn run(trial: &mut Trial, script: &[Command]) -> Result<Vec<f64>> {
    let path = trial.cluster.dir().join("pgbench.sql");
    std::fs::write(&path, script.iter().map(|it| format!("{};\n", it.sql)).collect::<String>())?;
    let mut pgbench = trial.cluster.client_program("pgbench", &trial.database);
    pgbench.args(["--no-vacuum", "--transactions=1", "--report-per-command", "--file"]).arg(path);
    let report = nirtree_cluster::run(&mut pgbench)?;

    let lines = report.lines().skip_while(|line| !line.starts_with("statement latencies")).skip(1);
    let micros = lines.map(|line| Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1e3));
    let micros: Vec<_> =
        micros.collect::<Option<_>>().context("pgbench's report is not readable")?;
    ensure!(micros.len() == script.len(), "pgbench did not report a latency for each command");
    Ok(micros)
}
