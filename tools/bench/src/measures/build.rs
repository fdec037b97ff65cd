//! Build time and size.

use anyhow::Result;

use super::Trial;
use crate::figure::{Figure, Line};
use crate::index::Index;
use crate::samples::{Samples, turns};

pub const TABLE: &str = "built";

/// Loads the table that all methods share, and names their indexes on it.
pub fn load_table(trial: &mut Trial) -> Result<Vec<Index>> {
    trial.progress.show("loading");
    trial.load(TABLE, &trial.data.rows)?;
    // The planner learns from VACUUM that the pages are all-visible.
    trial.client.batch_execute(&format!("VACUUM {TABLE}"))?;
    Ok(trial.methods.iter().map(|&method| Index::new(method, TABLE)).collect())
}

/// Builds each index up to `rounds` times, and leaves it built.
pub fn measure(trial: &mut Trial, indexes: &[Index], rounds: usize) -> Result<[Line; 2]> {
    let mut cells: Vec<_> = indexes.iter().map(|i| (i.method, Samples::default())).collect();
    for round in 0..rounds {
        for turn in turns(indexes.len(), round) {
            let (method, seconds) = &mut cells[turn];
            if round == 0 || seconds.total() < trial.options.build_seconds {
                trial.progress.show(format_args!("building {}, round {}", method.name, round + 1));
                seconds.push(indexes[turn].build(&mut trial.client)?);
            }
        }
    }
    Ok([Line { figure: Figure::Build, cells }, sizes(trial, indexes, Figure::Size)?])
}

pub fn sizes(trial: &mut Trial, indexes: &[Index], figure: Figure) -> Result<Line> {
    let mut cells = Vec::new();
    for index in indexes {
        let per_row = index.bytes(&mut trial.client)? / trial.data.rows.len() as f64;
        cells.push((index.method, Samples::single(per_row)));
    }
    Ok(Line { figure, cells })
}
