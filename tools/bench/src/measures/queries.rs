//! Queries as the inner side of a nested loop.

use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::Trial;
use super::search::{Search, load_probes};
use crate::index::Index;
use crate::method::Role;
use crate::samples::{Samples, turns};
use crate::sql;
use crate::workload::Query;

/// Microseconds a query, for each of the indexes that can serve it.
pub fn measure<'a>(
    trial: &mut Trial,
    indexes: &'a [Index],
    query: Query,
) -> Result<Vec<(&'a Index, Samples)>> {
    trial.progress.show(query);
    load_probes(trial, query)?;
    let searches = fastest_searches(trial, indexes, query)?;
    let mut timings: Vec<_> = searches.iter().map(|s| (s.index, Samples::default())).collect();
    for round in 0..trial.options.rounds {
        for turn in turns(searches.len(), round) {
            timings[turn].1.push(run_batch(trial, &searches[turn])?.0);
        }
    }
    Ok(timings)
}

/// Tries every way that each index has on the loaded probes, checks that all give the same
/// answers, and keeps each index's fastest.
pub fn fastest_searches<'a>(
    trial: &mut Trial,
    indexes: &'a [Index],
    query: Query,
) -> Result<Vec<Search<'a>>> {
    let mut fastest = Vec::new();
    let mut reference: Option<(&Index, Vec<Option<f64>>)> = None;
    for index in indexes {
        sql::prewarm(&mut trial.client, &index.name)?;
        let mut tried = Vec::new();
        for search in Search::all(trial, index, query)? {
            let (micros, answers) = run_batch(trial, &search)?;
            if index.method.role == Role::Limit {
                let complete = answers.iter().all(|&rows| rows == Some(query.rows() as f64));
                ensure!(complete, "{} returned the wrong number of rows", index.name);
            } else {
                let (first, expected) = reference.get_or_insert_with(|| (index, answers.clone()));
                let wrong = answers.iter().zip(expected).filter(|(a, b)| a != b).count();
                let (name, first, sql) = (&index.name, &first.name, search.batch());
                ensure!(wrong == 0, "{name} and {first} differ in {wrong} answers to: {sql}");
            }
            tried.push((micros, search));
        }
        let best = tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        fastest.extend(best.map(|(_, search)| search));
    }
    Ok(fastest)
}

/// Microseconds a query, and the answers.
fn run_batch(trial: &mut Trial, search: &Search) -> Result<(f64, Vec<Option<f64>>)> {
    let sql = search.batch();
    search.prepare(&mut trial.client, &sql)?;
    let statement = trial.client.prepare(&sql)?;
    let start = Instant::now();
    let row = trial.client.query_one(&statement, &[]).with_context(|| format!("in {sql}"))?;
    let seconds = start.elapsed().as_secs_f64();
    let answers: Vec<_> = row.get(0);
    Ok((seconds * 1e6 / answers.len() as f64, answers))
}
