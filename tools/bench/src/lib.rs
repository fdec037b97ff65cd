//! The demo and the benchmark. `docs/benchmarks.md` describes the method.

#![forbid(unsafe_code)]

pub mod benchmark;
pub mod demo;
pub mod scale;
pub mod shapes;
pub mod sparse;

mod data;
mod figure;
mod index;
mod keys;
mod layouts;
mod measures;
mod method;
mod options;
mod report;
mod samples;
mod space_time;
mod sql;
mod target;
mod workload;

use std::process::ExitCode;

/// Ends a program: reports its error, if any, without a backtrace.
pub fn finish(outcome: anyhow::Result<()>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("error: {error:#}");
    ExitCode::FAILURE
}
