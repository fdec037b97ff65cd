//! Searches in which the lines and polygons have the index, and what that index costs.

mod costs;
mod measure;
mod report;
mod searches;
mod session;

use anyhow::Result;
use postgres::{Client, Config};

use super::options::Options;
use super::sedona::Sedona;
use super::tables::Relation;
pub use costs::{COSTS, Cost};
pub use searches::{SEARCHES, Search};
use session::Session;

/// A contender gets no further round of a measure once it has spent this long on it.
const BUDGET_SECONDS: f64 = 10.0;

/// The tables that [`run`] needs. It makes their indexes itself.
pub fn relations(options: &Options) -> impl Iterator<Item = Relation> {
    let searched = options.searches.iter().flat_map(|search| [search.shapes, search.points]);
    searched.chain(options.costs.iter().flat_map(|cost| cost.tables).copied())
}

/// Returns the report, which is empty if the options ask for nothing here.
/// `config` connects to the client's database.
pub fn run(
    client: &mut Client,
    config: Config,
    sedona: Option<Sedona>,
    options: &Options,
) -> Result<String> {
    let session = &mut Session::new(client, config, sedona, options)?;
    let mut outcomes = Vec::new();
    for &search in &options.searches {
        eprintln!("timing {}", search.name);
        outcomes.push(measure::measure(session, search)?);
    }
    let mut costs = Vec::new();
    for cost in &options.costs {
        eprintln!("measuring {}", cost.name);
        for &table in cost.tables {
            costs.extend((cost.measure)(session, table)?);
        }
    }
    Ok(report::sections(&outcomes, &costs, &session.notes))
}
