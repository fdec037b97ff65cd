//! The benchmark's report.

mod chart;
mod table;

use crate::figure::{Figure, Line};
use crate::keys::Key;
use crate::method::{Method, NIRTREE, Peer, Role};
use crate::options::Options;
use crate::samples::rounded;
use crate::target::Target;

pub use chart::{Bar, PEER_COLOUR, TREE_COLOURS, bar_chart, chart};
pub use table::Table;

pub const ABSENT: &str = "–";

/// The processor's model, and the number of cores.
pub fn machine() -> String {
    let cpus = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpus.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let cpu = model.map_or(std::env::consts::ARCH, |(_, name)| name);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{cpu}, {cores} cores")
}

pub fn heading(server_version: &str, options: &Options) -> String {
    let Options { rows, rounds, seed, settings, .. } = options;
    let machine = machine();
    let settings: String = settings.iter().map(|setting| format!(", `{setting}`")).collect();
    format!(
        "# Benchmark\n\nPostgreSQL {server_version} on {machine}. \
         {rows} rows, seed {seed}{settings}.\n\
         Cells are the median (lowest–highest) of up to {rounds} rounds. \
         A lone {ABSENT} marks a figure that a method does not have.\n"
    )
}

/// The figures of one data set, then our trees' ratios and targets.
pub fn section(lines: &[Line], methods: &[Method], key: &Key) -> String {
    let (figures, ratios) = (figures(lines, methods), ratios(lines, key));
    if ratios.is_empty() { figures.to_string() } else { format!("{figures}\n{ratios}") }
}

pub fn figures(lines: &[Line], methods: &[Method]) -> Table {
    let mut table = Table::new(["Measure"].into_iter().chain(methods.iter().map(|m| m.name)));
    for line in lines {
        let cell = |&method| line.samples(method).map_or(ABSENT.into(), ToString::to_string);
        table.push([line.figure.to_string()].into_iter().chain(methods.iter().map(cell)));
    }
    table
}

fn ratios(lines: &[Line], key: &Key) -> Table {
    let mut table =
        Table::new(["Measure", "Tree", "Over GiST", "Over SP-GiST", "First release", "Tuned"]);
    for line in lines {
        let targets = (key.targets)(line.figure);
        if targets.first_release.is_empty() && targets.tuned.is_empty() {
            continue;
        }
        let is_judged = |method: Method| match line.figure {
            Figure::OffPath(_) => method == NIRTREE,
            _ => method.role == Role::Tree,
        };
        for (tree, samples) in line.cells.iter().filter(|(method, _)| is_judged(*method)) {
            let ratio = |peer: f64| format!("{}×", rounded(peer / samples.median()));
            let ratios = Peer::ALL.map(|peer| line.best(peer).map_or(ABSENT.into(), ratio));
            let verdicts = [&targets.first_release, &targets.tuned]
                .map(|targets| verdicts(targets, |target| target.is_met(*tree, line, lines)));
            table.push([[line.figure.to_string(), tree.name.into()], ratios, verdicts].concat());
        }
    }
    table
}

fn verdicts(targets: &[Target], is_met: impl Fn(Target) -> Option<bool>) -> String {
    targets.iter().map(|&target| verdict(target, is_met(target))).collect::<Vec<_>>().join("; ")
}

pub fn verdict(target: impl std::fmt::Display, is_met: Option<bool>) -> String {
    match is_met {
        Some(true) => format!("{target}: met"),
        Some(false) => format!("{target}: **missed**"),
        None => format!("{target}: not run"),
    }
}
