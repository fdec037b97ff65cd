//! SedonaDB, in a child process. `scripts/sedonadb_peer.py` describes the requests.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use postgres::Client;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/sedonadb.sh");

pub struct Sedona {
    pub version: String,
    tables: Vec<String>,
    child: Child,
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
}

impl Sedona {
    /// Installs SedonaDB if that is not yet done, and starts it.
    pub fn start() -> Result<Self> {
        let mut child =
            Command::new(SCRIPT).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let requests = child.stdin.take().expect("the input is piped");
        let replies = BufReader::new(child.stdout.take().expect("the output is piped"));
        let mut this =
            Self { version: String::new(), tables: Vec::new(), child, requests, replies };
        this.version = this.reply()?;
        Ok(this)
    }

    /// Copies a table from PostgreSQL, with its rows in the same order, unless that is done.
    pub fn load(&mut self, client: &mut Client, table: &str) -> Result<()> {
        if self.tables.iter().any(|loaded| loaded == table) {
            return Ok(());
        }
        self.tables.push(table.to_owned());
        writeln!(self.requests, "load {table}")?;
        let mut rows = client.copy_out(&format!(
            "COPY (SELECT id, value, encode(ST_AsBinary(geom), 'hex') FROM {table} ORDER BY id)
             TO STDOUT"
        ))?;
        std::io::copy(&mut rows, &mut self.requests).context("could not load SedonaDB")?;
        writeln!(self.requests)?;
        ensure!(self.reply()? == "ok", "SedonaDB could not load {table}");
        Ok(())
    }

    /// As [`crate::sql::timed_rows`].
    pub fn timed_rows(&mut self, query: &str) -> Result<(f64, Vec<String>)> {
        writeln!(self.requests, "query {query}")?;
        let reply = self.reply()?;
        let fields: Vec<_> = reply.split('\t').collect();
        let ["ok", seconds, rows @ ..] = &fields[..] else {
            bail!("{}", reply.trim_start_matches("error\t"));
        };
        let mut rows: Vec<_> = rows.iter().map(|&row| row.to_owned()).collect();
        rows.sort();
        Ok((seconds.parse()?, rows))
    }

    fn reply(&mut self) -> Result<String> {
        let mut line = String::new();
        ensure!(self.replies.read_line(&mut line)? > 0, "SedonaDB's process has ended");
        Ok(line.trim_end().to_owned())
    }
}

impl Drop for Sedona {
    fn drop(&mut self) {
        // These fail only if the process is already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
