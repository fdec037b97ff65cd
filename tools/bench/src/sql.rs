//! Small helpers over a session.

use std::io::{BufWriter, Write};
use std::time::Instant;

use anyhow::{Context, Result};
use postgres::{Client, SimpleQueryMessage};

/// Runs statements, and returns the seconds that they took.
pub fn timed(client: &mut Client, sql: &str) -> Result<f64> {
    let start = Instant::now();
    client.batch_execute(sql).with_context(|| format!("in {sql}"))?;
    Ok(start.elapsed().as_secs_f64())
}

/// Runs a query, and returns its seconds and its rows, sorted. A row has commas between its values.
pub fn timed_rows(client: &mut Client, query: &str) -> Result<(f64, Vec<String>)> {
    let start = Instant::now();
    let messages = client.simple_query(query).with_context(|| format!("in {query}"))?;
    let seconds = start.elapsed().as_secs_f64();
    let mut rows = Vec::new();
    for message in &messages {
        if let SimpleQueryMessage::Row(row) = message {
            let values: Vec<_> = (0..row.len()).map(|i| row.get(i).unwrap_or("NULL")).collect();
            rows.push(values.join(","));
        }
    }
    rows.sort();
    Ok((seconds, rows))
}

/// The text of `EXPLAIN (options) query`.
pub fn explain(client: &mut Client, options: &str, query: &str) -> Result<String> {
    let rows = client.query(&format!("EXPLAIN ({options}) {query}"), &[]);
    let rows = rows.with_context(|| format!("in {query}"))?;
    Ok(rows.iter().map(|row| row.get(0)).collect::<Vec<&str>>().join("\n"))
}

/// Replaces a table by one with these lines of `COPY` text: all-visible, analysed and in the cache.
pub fn load(
    client: &mut Client,
    table: &str,
    columns: &str,
    lines: impl Iterator<Item = String>,
) -> Result<()> {
    let mut transaction = client.transaction()?;
    transaction.batch_execute(&format!(
        "DROP TABLE IF EXISTS {table}; CREATE TABLE {table} ({columns})"
    ))?;
    let mut copy = transaction.copy_in(&format!("COPY {table} FROM STDIN (FREEZE)"))?;
    let mut buffer = BufWriter::with_capacity(1 << 16, &mut copy);
    for line in lines {
        writeln!(buffer, "{line}")?;
    }
    buffer.flush()?;
    drop(buffer);
    copy.finish()?;
    transaction.commit()?;
    client.batch_execute(&format!("ANALYZE {table}"))?;
    prewarm(client, table)
}

/// Makes a table all-visible, analysed and cached.
pub fn vacuum_and_prewarm(client: &mut Client, table: &str) -> Result<()> {
    client.batch_execute(&format!("VACUUM (FREEZE, ANALYZE) {table}"))?;
    prewarm(client, table)
}

/// Whether there is a table or an index of this name.
pub fn exists(client: &mut Client, relation: &str) -> Result<bool> {
    Ok(client.query_one("SELECT to_regclass($1) IS NOT NULL", &[&relation])?.get(0))
}

/// Reads a table or an index into shared buffers.
pub fn prewarm(client: &mut Client, relation: &str) -> Result<()> {
    Ok(client.batch_execute(&format!("SELECT pg_prewarm('{relation}')"))?)
}

/// Creates an extension if the server has it, and says whether it does.
pub fn create_extension(client: &mut Client, name: &str) -> Result<bool> {
    let available = "SELECT FROM pg_available_extensions WHERE name = $1";
    if client.query(available, &[&name])?.is_empty() {
        return Ok(false);
    }
    client.batch_execute(&format!("CREATE EXTENSION IF NOT EXISTS {name} CASCADE"))?;
    Ok(true)
}

/// Runs `work` under SERIALIZABLE, where a scan keeps no copies of inner pages.
pub fn reading_every_page<T>(
    client: &mut Client,
    work: impl FnOnce(&mut Client) -> Result<T>,
) -> Result<T> {
    client.batch_execute("BEGIN ISOLATION LEVEL SERIALIZABLE")?;
    let result = work(client)?;
    client.batch_execute("COMMIT")?;
    Ok(result)
}
