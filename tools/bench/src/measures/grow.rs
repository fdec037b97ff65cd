//! Indexes grown from empty by inserts, each on its own copy of the table.

use anyhow::Result;

use super::{Trial, build, insert, paths, queries};
use crate::figure::{Figure, Line, Order, Start};
use crate::index::Index;
use crate::method::Role;
use crate::workload::Query;

const QUERIES: [Query; 3] = [Query::Lookup, Query::Count(100), Query::Count(1000)];

pub fn measure(trial: &mut Trial, order: Order) -> Result<Vec<Line>> {
    let spatial = trial.methods.iter().filter(|method| method.role != Role::Limit);
    let grown: Vec<_> =
        spatial.zip(1..).map(|(&m, n)| Index::new(m, &format!("grown{n}"))).collect();
    for index in &grown {
        trial.load(&index.table, &[])?;
        index.build(&mut trial.client)?;
    }

    let rows = trial.data.rows.clone();
    let mut lines = Vec::from(insert::measure(trial, &grown, rows, Start::Empty, order)?);
    lines.push(build::sizes(trial, &grown, Figure::GrownSize(order))?);
    lines.extend(measure_queries(trial, &grown, order)?);
    lines.push(paths::measure(trial, &grown, Figure::OffPath(Some(order)))?);

    for index in &grown {
        trial.client.batch_execute(&format!("DROP TABLE {}", index.table))?;
    }
    Ok(lines)
}

/// Times the grown indexes, in turns with a fresh build of each of our trees.
fn measure_queries(trial: &mut Trial, grown: &[Index], order: Order) -> Result<Vec<Line>> {
    trial.progress.show("preparing the grown tables");
    let mut indexes = grown.to_vec();
    for index in grown {
        // This makes the heap all-visible, and leaves the index as the inserts made it.
        let vacuum = format!("VACUUM (ANALYZE, INDEX_CLEANUP OFF) {}", index.table);
        trial.client.batch_execute(&vacuum)?;
        if index.method.role == Role::Tree {
            let rebuilt = Index { name: format!("{}_rebuilt", index.name), ..index.clone() };
            rebuilt.build(&mut trial.client)?;
            indexes.push(rebuilt);
        }
    }

    let mut lines = Vec::new();
    for query in QUERIES {
        let mut as_grown = Line { figure: Figure::GrownQuery(order, query), cells: Vec::new() };
        let mut rebuilt = Line { figure: Figure::RebuiltQuery(order, query), cells: Vec::new() };
        for (index, samples) in queries::measure(trial, &indexes, query)? {
            let is_grown = grown.iter().any(|other| other.name == index.name);
            let line = if is_grown { &mut as_grown } else { &mut rebuilt };
            line.cells.push((index.method, samples));
        }
        lines.push(as_grown);
        lines.extend((!rebuilt.cells.is_empty()).then_some(rebuilt));
    }
    Ok(lines)
}
