//! The command line of `make bench-shapes`.

use anyhow::{Result, ensure};
use lexopt::prelude::*;

use super::workloads::{WORKLOADS, Workload};
use crate::options::{names, pick};

pub struct Options {
    pub rounds: usize,
    pub seed: u64,
    pub workloads: Vec<Workload>,
    /// The indexed tables keep one row in this many.
    pub one_in: usize,
    pub with_sedona: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { rounds: 3, seed: 1, workloads: WORKLOADS.into(), one_in: 1, with_sedona: true }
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
                Long("only") => this.workloads = pick(&mut parser, &WORKLOADS, |w| w.name)?,
                Long("quick") => this.one_in = 10,
                Long("no-sedonadb") => this.with_sedona = false,
                Long("help") | Short('h') => return Ok(None),
                _ => return Err(argument.unexpected().into()),
            }
        }
        ensure!(this.rounds > 0, "--rounds must be at least 1");
        Ok(Some(this))
    }

    pub fn usage() -> String {
        let Self { rounds, seed, workloads, .. } = Self::default();
        let workloads = names(&workloads, |workload| workload.name);
        format!(
            "usage: make bench-shapes ARGS='[OPTION]...'

  --rounds N     samples of each figure ({rounds})
  --seed N       seed of the points and of the rows' order ({seed})
  --only LIST    {workloads}
  --quick        keep a tenth of the rows of each indexed table
  --no-sedonadb  neither install nor run SedonaDB"
        )
    }
}
