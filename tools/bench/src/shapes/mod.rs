//! Whole PostGIS queries on real polygons and lines, beside GiST and SedonaDB.

mod answers;
mod contender;
mod measure;
mod options;
mod outlines;
mod report;
mod sedona;
mod tables;
mod workloads;

use anyhow::{Result, ensure};
use nirtree_cluster::{Cluster, Purpose};
use postgres::Client;

use crate::index::Index;
use crate::method::NIRTREE;
use crate::report::{ABSENT, Table, machine};
use crate::sql;
use contender::METHODS;
use options::Options;
use sedona::Sedona;
use tables::Relation;
use workloads::{Scope, Workload};

/// Gives the planner back the defaults that `bench.conf` takes away.
const SETTINGS: [&str; 2] = ["enable_seqscan = on", "enable_memoize = on"];

/// Runs the workloads, and prints their report as Markdown. Fails if two answers differ.
pub fn run() -> Result<()> {
    let Some(options) = Options::parse(lexopt::Parser::from_env())? else {
        println!("{}", Options::usage());
        return Ok(());
    };
    let cluster = Cluster::start(Purpose::Bench, &SETTINGS)?;
    let database = cluster.create_database()?;
    let client = &mut cluster.connect(&database)?;
    for extension in ["pg_prewarm", "postgis", "nirtree_postgis"] {
        ensure!(sql::create_extension(client, extension)?, "the benchmark needs {extension}");
    }
    let mut sedona = options.with_sedona.then(Sedona::start).and_then(|started| {
        started
            .inspect_err(|_| eprintln!("note: going on without SedonaDB, which did not start"))
            .ok()
    });

    let tables = load(client, sedona.as_mut(), &options)?;
    let mut outcomes = Vec::new();
    for &workload in &options.workloads {
        eprintln!("timing {}", workload.name);
        let shape = pick_shape(client, workload, options.one_in)?;
        outcomes.push(measure::measure(client, sedona.as_mut(), workload, shape, options.rounds)?);
    }
    println!("{}\n{}", heading(client, sedona.as_ref(), &options)?, tables.to_string().trim_end());
    if !outcomes.is_empty() {
        println!("\n{}", report::sections(&outcomes).trim_end());
    }
    if let Some(path) = &options.chart {
        std::fs::write(path, report::chart(&outcomes))?;
    }
    // These come last, since they index the shapes, which would change the plans above.
    let report = outlines::run(client, cluster.client_config(&database), sedona, &options)?;
    if !report.is_empty() {
        println!("\n{}", report.trim_end());
    }
    Ok(())
}

/// Makes and describes the tables that the run needs, and indexes those searched by a shape.
fn load(client: &mut Client, mut sedona: Option<&mut Sedona>, options: &Options) -> Result<Table> {
    let mut sizes = Table::new(["Table", "Rows", "Vertices, mean", "Vertices, most"]);
    let mut loaded: Vec<Relation> = Vec::new();
    let joined: Vec<_> = options.workloads.iter().flat_map(|w| [w.shapes, w.indexed]).collect();
    for relation in joined.iter().copied().chain(outlines::relations(options)) {
        if loaded.contains(&relation) {
            continue;
        }
        loaded.push(relation);
        eprintln!("loading {}", relation.name());
        relation.create(client, options.seed, options.one_in)?;
        sizes.push(relation.describe(client)?);
        if options.workloads.iter().any(|workload| workload.indexed == relation) {
            for method in METHODS {
                Index::new(method, relation.name()).build_on(client, "geom")?;
            }
        }
        if let Some(sedona) = sedona.as_mut().filter(|_| joined.contains(&relation)) {
            sedona.load(client, relation.name())?;
        }
    }
    Ok(sizes)
}

/// The id of the one shape that the workload searches by, unless it searches by all.
fn pick_shape(client: &mut Client, workload: Workload, one_in: usize) -> Result<Option<i32>> {
    let (shapes, indexed) = (workload.shapes.name(), workload.indexed.name());
    let order = match workload.scope {
        Scope::All => return Ok(None),
        Scope::OneHolding(places) => format!(
            "abs({} - (SELECT count(*) FROM {indexed} p WHERE ST_Intersects(s.geom, p.geom)))",
            places / one_in
        ),
        Scope::LargestInWindow => "ST_NPoints(geom) DESC".to_owned(),
    };
    Index::new(NIRTREE, indexed).take_turn(client)?;
    client.batch_execute("RESET nirtree.enable_exact")?;
    let first = format!("SELECT id FROM {shapes} s ORDER BY {order}, id LIMIT 1");
    Ok(Some(client.query_one(&first, &[])?.get(0)))
}

fn heading(client: &mut Client, sedona: Option<&Sedona>, options: &Options) -> Result<String> {
    let versions = "SELECT current_setting('server_version'), postgis_lib_version()";
    let versions = client.query_one(versions, &[])?;
    let (server, postgis): (&str, &str) = (versions.get(0), versions.get(1));
    let sedona = sedona.map_or("no SedonaDB".into(), |it| format!("SedonaDB {}", it.version));
    let Options { rounds, seed, .. } = options;
    Ok(format!(
        "# Whole queries\n\n\
         PostgreSQL {server}, PostGIS {postgis} and {sedona} on {}. Seed {seed}.\n\
         Times are the median (lowest–highest) of {rounds} rounds. \
         A lone {ABSENT} marks a figure that is missing.\n",
        machine()
    ))
}
