//! The demo's last part: a PostGIS join of the places with real polygons.

use std::path::Path;

use anyhow::{Result, ensure};
use postgres::Client;

use super::verdicts;
use crate::data::shapes;
use crate::index::Index;
use crate::method::{GIST, NIRTREE};
use crate::report::Table;
use crate::samples::{by_turns, rounded};
use crate::sql;

const QUERY: &str = "SELECT c.id, count(*)
FROM counties c JOIN towns t ON ST_Intersects(c.geom, t.geom)
GROUP BY c.id";
const RUNS: usize = 7;
/// A line of a plan is shown if it has one of these.
const KEY_LINES: [&str; 5] = ["Nested Loop", "Scan", "Index Cond", "Filter", "Index Recheck"];

/// Runs the join with `nirtree` and with GiST, or says what is missing. Fails if the answers differ.
pub fn run(client: &mut Client, pictures: &Path) -> Result<()> {
    if !sql::create_extension(client, "postgis")? {
        println!("\nSkipped the join on real polygons: this server has no PostGIS.");
        return Ok(());
    }
    let Ok(counties) = shapes::fetch("counties") else {
        println!("\nSkipped the join on real polygons: the counties could not be downloaded.");
        return Ok(());
    };
    client.batch_execute(
        "CREATE EXTENSION nirtree_postgis;
         CREATE TABLE towns AS
             SELECT id, ST_SetSRID(p::geometry, 4326)::geometry(Point, 4326) AS geom FROM places",
    )?;
    client.batch_execute("VACUUM ANALYZE towns")?;
    let counties = shapes::load(client, "counties", counties)?;
    println!("\nLoaded {counties} counties from the US Census Bureau, and the places as towns.");
    let path = pictures.canonicalize()?.join("verdicts.svg");
    std::fs::write(&path, verdicts::draw(client)?)?;
    println!(
        "What the index makes of the boxes around one of them is drawn in:\n    {}",
        path.display()
    );
    println!("This PostGIS join counts the places in each county:\n\n{QUERY};");

    let indexes = [NIRTREE, GIST].map(|method| Index::new(method, "towns"));
    let mut answers = Vec::new();
    for index in &indexes {
        index.build_on(client, "geom")?;
        index.take_turn(client)?;
        answers.push(sql::timed_rows(client, QUERY)?.1);
        show_plan(client, index)?;
    }
    ensure!(answers[0] == answers[1], "nirtree and GiST give different counts");

    let millis = by_turns(indexes.len(), RUNS, |turn| {
        indexes[turn].take_turn(client)?;
        sql::timed(client, QUERY).map(|seconds| 1e3 * seconds)
    })?;
    let mut table = Table::new(["Index", "Join, ms"]);
    for (index, millis) in indexes.iter().zip(&millis) {
        table.push([index.method.name.to_owned(), rounded(millis.median())]);
    }
    println!("\n{table}\nTimes are the median of {RUNS} executions.");
    println!("Both indexes give the same counts, for {} counties with places.", answers[0].len());
    Ok(())
}

fn show_plan(client: &mut Client, index: &Index) -> Result<()> {
    let plan = sql::explain(client, "ANALYZE, COSTS OFF, TIMING OFF", QUERY)?;
    index.check_plan(&plan, "Scan")?;
    println!("\nCREATE INDEX {} ON towns USING {} (geom);\n", index.name, index.method.name);
    let lines = plan.lines().filter(|line| KEY_LINES.iter().any(|key| line.contains(key)));
    lines.for_each(|line| println!("  {line}"));
    Ok(())
}
