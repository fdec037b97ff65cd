//! How many lookups stray from a single path down the tree.

use anyhow::{Result, ensure};

use super::Trial;
use super::search::{Search, load_probes};
use crate::figure::{Figure, Line};
use crate::index::Index;
use crate::method::Role;
use crate::samples::Samples;
use crate::sql;
use crate::workload::Query;

/// The percentage of lookups that read more pages than one of our trees has levels.
pub fn measure(trial: &mut Trial, indexes: &[Index], figure: Figure) -> Result<Line> {
    trial.progress.show(figure);
    load_probes(trial, Query::Lookup)?;
    let mut cells = Vec::new();
    for index in indexes.iter().filter(|index| index.method.role == Role::Tree) {
        // The last operator is exact, where the first has a tolerance.
        let Some(search) = Search::all(trial, index, Query::Lookup)?.pop() else { continue };
        search.prepare(&mut trial.client, &search.batch())?;
        let name = &index.name;
        // The running total after each lookup. The planner would skip one whose answer is unused.
        let total = format!("pg_stat_get_xact_blocks_fetched('{name}'::regclass) + 0 * answer");
        let totals = search.batch_of(&total);
        let totals: Vec<i64> = sql::reading_every_page(&mut trial.client, |client| {
            Ok(client.query_one(&totals, &[])?.get(0))
        })?;
        let levels = format!("SELECT count(*) FROM nirtree_stats('{name}')");
        let levels: i64 = trial.client.query_one(&levels, &[])?.get(0);
        let is_counted = totals.windows(2).all(|pair| pair[1] - pair[0] >= levels);
        ensure!(is_counted, "the server does not count the pages of each lookup in {name}");
        let off_path = totals.windows(2).filter(|pair| pair[1] - pair[0] > levels).count();
        let percent = 100.0 * off_path as f64 / (totals.len() - 1) as f64;
        cells.push((index.method, Samples::single(percent)));
    }
    Ok(Line { figure, cells })
}
