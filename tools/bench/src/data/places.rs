//! The populated places of `data/places.csv.gz`.

use anyhow::{Context, Result};
use flate2::read::GzDecoder;
use postgres::Client;

const PLACES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../data/places.csv.gz");

/// Makes a table of the places, and returns their number.
pub fn load(client: &mut Client, table: &str) -> Result<u64> {
    client.batch_execute(&format!(
        "CREATE TABLE {table} (
             id serial, name text, country text, lon float8, lat float8, population bigint,
             p point GENERATED ALWAYS AS (point(lon, lat)) STORED)"
    ))?;
    let file = std::fs::File::open(PLACES).with_context(|| format!("could not open {PLACES}"))?;
    let mut copy = client.copy_in(&format!(
        "COPY {table} (name, country, lon, lat, population) FROM STDIN CSV HEADER"
    ))?;
    std::io::copy(&mut GzDecoder::new(file), &mut copy)?;
    let rows = copy.finish()?;
    client.batch_execute(&format!("VACUUM ANALYZE {table}"))?;
    Ok(rows)
}

/// The longitude and latitude of each place.
pub fn positions(client: &mut Client) -> Result<Vec<[f64; 2]>> {
    load(client, "places")?;
    let rows = client.query("SELECT lon, lat FROM places ORDER BY id", &[])?;
    client.batch_execute("DROP TABLE places")?;
    Ok(rows.iter().map(|row| [row.get(0), row.get(1)]).collect())
}
