//! `make reproduce`: prints our figures beside the published ones, as Markdown.

#![forbid(unsafe_code)]

use anyhow::{Result, ensure};
use lexopt::prelude::*;
use nirtree_reproduce::papers::{EXPERIMENTS, Experiment, Scale};

const USAGE: &str = "\
usage: reproduce [--quick] [counts | times | EXPERIMENT]...

Runs the experiments named, or all of them. Counts are the same on any machine; times need a
quiet one. A claim that does not hold is reported; only a wrong answer is a failure.

  --quick     a 64th of the data, and one round of each timing
";

fn main() -> Result<()> {
    let (mut parser, mut scale, mut names) = (lexopt::Parser::from_env(), Scale::FULL, Vec::new());
    while let Some(argument) = parser.next()? {
        match argument {
            Long("quick") => scale = Scale::QUICK,
            Long("help") | Short('h') => {
                println!("{USAGE}");
                for Experiment { name, kind, title, .. } in EXPERIMENTS {
                    println!("  {name:12}{title} ({kind})");
                }
                return Ok(());
            }
            Value(name) => names.push(name.string()?),
            _ => return Err(argument.unexpected().into()),
        }
    }
    for name in &names {
        let known = EXPERIMENTS.iter().any(|experiment| experiment.answers_to(name));
        ensure!(known, "there is no experiment called {name}; --help lists them");
    }
    for experiment in EXPERIMENTS {
        if names.is_empty() || names.iter().any(|name| experiment.answers_to(name)) {
            println!("### {}\n", experiment.title);
            (experiment.run)(scale)?;
            println!();
        }
    }
    Ok(())
}
