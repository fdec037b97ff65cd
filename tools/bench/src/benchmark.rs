//! The benchmark: each data set in turn, in a cluster of its own.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use nirtree_cluster::{Cluster, Purpose};

use crate::data::{DataSet, Source};
use crate::index::Index;
use crate::keys::{KEYS, Key};
use crate::layouts::LAYOUTS;
use crate::measures::{self, Progress, Trial};
use crate::options::Options;
use crate::{report, sql};

/// Runs the benchmark that the command line asks for, and prints its report as Markdown.
pub fn run() -> Result<()> {
    let Some(options) = Options::parse(lexopt::Parser::from_env())? else {
        println!("{}", Options::usage());
        return Ok(());
    };
    let settings: Vec<_> = options.settings.iter().map(String::as_str).collect();
    let start = || Cluster::start(Purpose::Bench, &settings);
    let version = start()?.connect("postgres")?.query_one("SHOW server_version", &[])?;
    println!("{}", report::heading(version.get(0), &options));

    let began = Instant::now();
    for key in KEYS {
        for source in key.sources.iter().filter(|source| options.data_sets.contains(&source.name)) {
            let progress = Progress { began, data_set: source.name };
            let cluster = start()?;
            let section = measure(&cluster, key, source, &options, progress)
                .inspect_err(|_| eprintln!("server log:\n{}", cluster.log()))
                .with_context(|| format!("on the data set {}", source.name))?;
            println!("## {}: `{}`\n\n{section}", source.name, key.column.name);
        }
    }
    for layout in LAYOUTS.iter().filter(|layout| options.data_sets.contains(&layout.name)) {
        let (progress, cluster) = (Progress { began, data_set: layout.name }, start()?);
        let section = layout
            .measure(&mut cluster.connect(&cluster.create_database()?)?, &options, &progress)
            .inspect_err(|_| eprintln!("server log:\n{}", cluster.log()))
            .with_context(|| format!("on the data set {}", layout.name))?;
        println!("## {}\n\n{section}", layout.name);
    }
    eprintln!("Finished in {} s", began.elapsed().as_secs());
    Ok(())
}

/// Measures one data set, and returns its part of the report.
fn measure(
    cluster: &Cluster,
    key: &'static Key,
    source: &Source,
    options: &Options,
    progress: Progress,
) -> Result<String> {
    let database = cluster.create_database()?;
    let mut client = cluster.connect(&database)?;
    ensure!(
        sql::create_extension(&mut client, "pg_prewarm")?,
        "the benchmark needs pg_prewarm: install the server's contrib modules"
    );
    if let Some(extension) = key.extension
        && !sql::create_extension(&mut client, extension)?
    {
        return Ok(format!("Skipped: the extension `{extension}` is not available.\n"));
    }
    let mut methods = Vec::new();
    for &method in &options.methods {
        if Index::is_possible(&mut client, method, key.column.name)? {
            methods.push(method);
        }
    }

    progress.show("making the rows");
    let data = &DataSet::new(source, options.rows, &mut Rng::with_seed(options.seed))?;
    let density = Default::default();
    let mut trial =
        Trial { cluster, database, client, key, data, density, methods, options, progress };
    let lines = measures::run(&mut trial, options.measures.as_deref().unwrap_or(key.measures))?;
    if let Some(file) = options.chart.as_ref().filter(|_| source.name == options.data_sets[0]) {
        let (rows, kind) = (options.rows, key.column.name);
        let chart = report::chart(&lines, &format!("{rows} rows of {kind}, {}", source.name));
        std::fs::write(file, chart)
            .with_context(|| format!("could not write {}", file.display()))?;
    }
    Ok(report::section(&lines, &options.methods, key))
}
