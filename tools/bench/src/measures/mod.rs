//! The measures, and the order in which they run.

mod build;
mod grow;
mod insert;
mod paths;
mod pgbench;
mod queries;
mod search;
mod trial;

use anyhow::Result;

use crate::figure::{Figure, Line, Measure};
use crate::workload::Query::{Count, Lookup};

pub use trial::{Progress, Trial};

pub fn run(trial: &mut Trial, wanted: &[Measure]) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    if wanted.iter().any(|&measure| measure != Measure::Grow) {
        lines.extend(on_built_indexes(trial, wanted)?);
    }
    if wanted.contains(&Measure::Grow) {
        for order in trial.orders() {
            lines.extend(grow::measure(trial, order)?);
        }
    }
    Ok(lines)
}

fn on_built_indexes(trial: &mut Trial, wanted: &[Measure]) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    let indexes = build::load_table(trial)?;
    if wanted.contains(&Measure::Build) {
        lines.extend(build::measure(trial, &indexes, trial.options.rounds)?);
    } else {
        build::measure(trial, &indexes, 1)?;
    }
    for &measure in wanted {
        if let Measure::Query(query) = measure
            && !trial.key.operators(query).is_empty()
            && query.rows() < trial.data.rows.len()
        {
            let timings = queries::measure(trial, &indexes, query)?;
            let cells = timings.into_iter().map(|(index, samples)| (index.method, samples));
            lines.push(Line { figure: Figure::Query(query), cells: cells.collect() });
        }
    }
    if wanted.contains(&Measure::Paths) {
        lines.push(paths::measure(trial, &indexes, Figure::OffPath(None))?);
    }
    if wanted.contains(&Measure::Pgbench) {
        for query in [Lookup, Count(100)] {
            lines.push(pgbench::measure(trial, &indexes, query)?);
        }
    }
    // Last, since each index then lacks the rows that went in during the others' turns.
    if wanted.contains(&Measure::Insert) {
        lines.extend(insert::into_built(trial, &indexes)?);
    }
    trial.client.batch_execute(&format!("DROP TABLE {}", build::TABLE))?;
    Ok(lines)
}
