//! The command line of `make bench-shapes`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use lexopt::prelude::*;

use super::outlines::{COSTS, Cost, SEARCHES, Search};
use super::workloads::{WORKLOADS, Workload};
use crate::options::pick;

pub struct Options {
    pub rounds: usize,
    pub seed: u64,
    pub workloads: Vec<Workload>,
    pub searches: Vec<Search>,
    pub costs: Vec<Cost>,
    /// The tables of points, and those made from them, keep one row in this many.
    pub one_in: usize,
    pub with_sedona: bool,
    pub chart: Option<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            rounds: 3,
            seed: 1,
            workloads: WORKLOADS.into(),
            searches: SEARCHES.into(),
            costs: COSTS.into(),
            one_in: 1,
            with_sedona: true,
            chart: None,
        }
    }
}

impl Options {
    /// `None` if the user asked for help.
    pub fn parse(mut parser: lexopt::Parser) -> Result<Option<Self>> {
        let mut this = Self::default();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("rounds") => this.rounds = parser.value()?.parse()?,
                Long("seed") => this.seed = parser.value()?.parse()?,
                Long("only") => {
                    let picked = pick(&mut parser, &all_names().concat(), |name| name)?;
                    this.workloads = only(&WORKLOADS, |workload| picked.contains(&workload.name));
                    this.searches = only(&SEARCHES, |search| picked.contains(&search.name));
                    this.costs = only(&COSTS, |cost| picked.contains(&cost.name));
                }
                Long("quick") => this.one_in = 10,
                Long("no-sedonadb") => this.with_sedona = false,
                Long("chart") => this.chart = Some(parser.value()?.into()),
                Long("help") | Short('h') => return Ok(None),
                _ => return Err(argument.unexpected().into()),
            }
        }
        ensure!(this.rounds > 0, "--rounds must be at least 1");
        Ok(Some(this))
    }

    pub fn usage() -> String {
        let Self { rounds, seed, .. } = Self::default();
        let [workloads, searches, costs] = all_names().map(|list| list.join(","));
        format!(
            "usage: make bench-shapes ARGS='[OPTION]...'

  --rounds N     samples of each figure ({rounds})
  --seed N       seed of the points and of the rows' order ({seed})
  --only LIST    searches by a shape: {workloads}
                 searches of indexed shapes: {searches}
                 costs of indexed shapes: {costs}
  --quick        keep a tenth of the points, places and small polygons
  --no-sedonadb  neither install nor run SedonaDB
  --chart FILE   draw the ratios of the searches by a shape, as SVG"
        )
    }
}

fn all_names() -> [Vec<&'static str>; 3] {
    [
        WORKLOADS.map(|workload| workload.name).into(),
        SEARCHES.map(|search| search.name).into(),
        COSTS.map(|cost| cost.name).into(),
    ]
}

fn only<T: Copy>(all: &[T], is_picked: impl Fn(&T) -> bool) -> Vec<T> {
    all.iter().copied().filter(is_picked).collect()
}
