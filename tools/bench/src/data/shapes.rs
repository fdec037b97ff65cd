//! Real polygons and lines, by way of `scripts/shapes.sh`.

use std::fs::File;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use postgres::Client;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/shapes.sh");

/// Opens the shapes `counties`, `land` or `borders`, which are downloaded on first use.
pub fn fetch(name: &str) -> Result<File> {
    let printed = nirtree_cluster::run(Command::new(SCRIPT).arg(name).stderr(Stdio::inherit()))?;
    let path = printed.trim_end();
    File::open(path).with_context(|| format!("could not open {path}"))
}

/// Makes a table of fetched shapes, with the columns `id` and `geom`.
pub fn load(client: &mut Client, table: &str, mut shapes: File) -> Result<u64> {
    client.batch_execute(&format!(
        "CREATE TABLE {table} (id serial, geom geometry(Geometry, 4326))"
    ))?;
    let mut copy = client.copy_in(&format!("COPY {table} (geom) FROM STDIN"))?;
    std::io::copy(&mut shapes, &mut copy)?;
    let rows = copy.finish()?;
    client.batch_execute(&format!("VACUUM ANALYZE {table}"))?;
    Ok(rows)
}
