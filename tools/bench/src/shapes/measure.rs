//! Times one workload with every contender, and compares their answers.

use anyhow::{Context, Result};
use postgres::Client;

use super::answers::Answers;
use super::contender::{Contender, Figures, INDEXES, TREES};
use super::sedona::Sedona;
use super::workloads::{Scope, Workload};
use crate::index::Index;
use crate::samples::by_turns;
use crate::sql;

pub struct Outcome {
    pub workload: Workload,
    pub query: String,
    /// The rows that every contender returned.
    pub answer: Vec<String>,
    pub seconds: Figures,
    /// The pairs that pass the condition on bounding boxes.
    pub candidates: i64,
    /// For each of [`TREES`], the pairs that it left to PostGIS, if the plan has an exact search.
    pub asks: Vec<Option<i64>>,
    pub notes: Vec<String>,
}

/// The workload's tables and indexes must exist. `shape` is the id that its scope picks.
pub fn measure(
    client: &mut Client,
    mut sedona: Option<&mut Sedona>,
    workload: Workload,
    shape: Option<i32>,
    rounds: usize,
) -> Result<Outcome> {
    let (query, table) = (workload.query(shape), workload.indexed.name());
    let mut contenders = Vec::from(INDEXES);
    let mut notes = Vec::new();
    if workload.scope == Scope::LargestInWindow {
        contenders.extend(TREES.map(Contender::BoxesOnly));
    }

    // These untimed runs also warm the caches.
    let mut asks = Vec::new();
    for method in TREES {
        let plan = take_turn(client, &Index::new(method, table), true, &query)?;
        let is_exact = plan.lines().any(|line| line.contains("Index Cond") && line.contains('#'));
        asks.push(is_exact.then_some(count_asks(client, &query)?));
    }
    let candidates = client.query_one(&workload.candidates_query(shape), &[])?.get(0);
    if let Some(sedona) = &mut sedona {
        match sedona.timed_rows(&query) {
            Ok(_) => contenders.push(Contender::Sedona),
            Err(error) => notes.push(format!("SedonaDB did not run it: {error}")),
        }
    }

    let mut answers = Answers::default();
    let samples = by_turns(contenders.len(), rounds, |turn| {
        let contender = contenders[turn];
        let (seconds, rows) = match contender.index(table) {
            Some(index) => {
                let is_exact = !matches!(contender, Contender::BoxesOnly(_));
                let plan = take_turn(client, &index, is_exact, &query)?;
                let note = format!("The planner did not search the index of {contender}.");
                if index.check_plan(&plan, "Scan").is_err() && !notes.contains(&note) {
                    notes.push(note);
                }
                sql::timed_rows(client, &query)?
            }
            None => sedona.as_mut().context("no SedonaDB")?.timed_rows(&query)?,
        };
        answers.check(contender, &query, rows).map(|()| seconds)
    })?;
    let answer = answers.to(&query).context("no round was run")?.to_vec();
    let seconds = contenders.into_iter().zip(samples).collect();
    Ok(Outcome { workload, query, answer, seconds, candidates, asks, notes })
}

/// Makes this index the only one on offer, and returns the query's plan.
pub fn take_turn(
    client: &mut Client,
    index: &Index,
    is_exact: bool,
    query: &str,
) -> Result<String> {
    index.take_turn(client)?;
    sql::prewarm(client, &index.name)?;
    client.batch_execute(&format!("SET nirtree.enable_exact = {is_exact}"))?;
    sql::explain(client, "COSTS OFF", query)
}

/// Runs the query, and counts the executor's calls of our operators' functions.
fn count_asks(client: &mut Client, query: &str) -> Result<i64> {
    const CALLS: &str = "SELECT coalesce(sum(calls), 0)::int8 FROM pg_stat_xact_user_functions
                         WHERE funcname ~ '^nirtree_(intersects|dwithin)'";
    let mut transaction = client.transaction()?;
    transaction.batch_execute("SET LOCAL track_functions = 'all'")?;
    // The view also has the calls of earlier transactions, until the server flushes them.
    let before: i64 = transaction.query_one(CALLS, &[])?.get(0);
    transaction.batch_execute(query)?;
    Ok(transaction.query_one(CALLS, &[])?.get::<_, i64>(0) - before)
}
