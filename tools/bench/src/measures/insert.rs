//! The time and WAL of inserts, the heap's share included.

use anyhow::Result;
use postgres::Client;
use postgres::types::PgLsn;

use super::Trial;
use crate::data::Row;
use crate::figure::{Figure, Line, Order, Start};
use crate::index::Index;
use crate::method::Role;
use crate::samples::turns;
use crate::sql;

/// A sample adds up this many batches, from all along the run, as inserts slow down in a
/// growing index.
const BATCHES_A_SAMPLE: usize = 4;

#[derive(Clone, Copy, Default)]
struct Cost {
    rows: f64,
    seconds: f64,
    wal_bytes: f64,
}

/// Inserts half of the spare rows in each order.
pub fn into_built(trial: &mut Trial, indexes: &[Index]) -> Result<Vec<Line>> {
    let spatial: Vec<_> =
        indexes.iter().filter(|i| i.method.role != Role::Limit).cloned().collect();
    let mut lines = Vec::new();
    for order in trial.orders() {
        let half = trial.data.spare.iter().skip(usize::from(order == Order::Drawn)).step_by(2);
        lines.extend(measure(trial, &spatial, half.copied().collect(), Start::Built, order)?);
    }
    Ok(lines)
}

/// Inserts the rows through each index, in batches on which the indexes take turns.
pub fn measure(
    trial: &mut Trial,
    indexes: &[Index],
    rows: Vec<Row>,
    start: Start,
    order: Order,
) -> Result<[Line; 2]> {
    let rows = trial.ordered(rows, order);
    let rounds = trial.options.rounds;
    let batches = rounds * BATCHES_A_SAMPLE;
    for index in indexes {
        sql::prewarm(&mut trial.client, &index.name)?;
    }
    // Now, so that the WAL of earlier measures does not set one off in the middle of this one.
    trial.client.batch_execute("CHECKPOINT")?;

    let mut costs = vec![vec![Cost::default(); rounds]; indexes.len()];
    for batch in 0..batches {
        if batch % rounds == 0 {
            let percent = 100 * batch / batches;
            trial.progress.show(format_args!("{} ({percent}%)", Figure::Insert(start, order)));
        }
        let rows = &rows[batch * rows.len() / batches..(batch + 1) * rows.len() / batches];
        trial.load("batch", rows)?;
        for turn in turns(indexes.len(), batch) {
            let cost = &mut costs[turn][batch % rounds];
            cost.rows += rows.len() as f64;
            insert_batch(&mut trial.client, &indexes[turn], cost)?;
        }
    }

    let line = |figure, per_row: fn(&Cost) -> f64| {
        let samples = costs.iter().map(|costs| costs.iter().map(per_row).collect());
        Line { figure, cells: indexes.iter().map(|index| index.method).zip(samples).collect() }
    };
    Ok([
        line(Figure::Insert(start, order), |cost| cost.seconds * 1e6 / cost.rows),
        line(Figure::Wal(start, order), |cost| cost.wal_bytes / cost.rows),
    ])
}

fn insert_batch(client: &mut Client, index: &Index, cost: &mut Cost) -> Result<()> {
    index.take_turn(client)?;
    let before = wal_position(client)?;
    cost.seconds += sql::timed(client, &format!("INSERT INTO {} TABLE batch", index.table))?;
    cost.wal_bytes += (wal_position(client)? - before) as f64;
    Ok(())
}

fn wal_position(client: &mut Client) -> Result<u64> {
    Ok(client.query_one("SELECT pg_current_wal_insert_lsn()", &[])?.get::<_, PgLsn>(0).into())
}
