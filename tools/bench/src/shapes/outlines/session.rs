//! What the measures share: connections, notes, and tables and indexes that are made on first use.

use anyhow::{Context, Result};
use postgres::{Client, Config, NoTls};

use crate::index::Index;
use crate::shapes::contender::Contender;
use crate::shapes::options::Options;
use crate::shapes::sedona::Sedona;
use crate::shapes::tables::Relation;
use crate::sql;

/// A plan that would take hours fails the run instead.
const TIMEOUT: &str = "SET statement_timeout = '10min'";

pub struct Session<'a> {
    pub client: &'a mut Client,
    pub sedona: Option<Sedona>,
    pub options: &'a Options,
    pub notes: Vec<String>,
    config: Config,
    /// How long each subdivided table took to make and to index.
    subdivided: Vec<(Relation, f64)>,
}

/// A table with the first rows of a table of points, which are a random sample. It has no index.
#[derive(Clone)]
pub struct Sample {
    pub table: String,
    pub rows: usize,
}

impl<'a> Session<'a> {
    pub fn new(
        client: &'a mut Client,
        config: Config,
        sedona: Option<Sedona>,
        options: &'a Options,
    ) -> Result<Self> {
        client.batch_execute(TIMEOUT)?;
        Ok(Self { client, sedona, options, notes: Vec::new(), config, subdivided: Vec::new() })
    }

    /// A new connection, which has loaded PostGIS and done nothing else.
    pub fn connect(&self) -> Result<Client> {
        let mut client = self.config.connect(NoTls)?;
        client.batch_execute(&format!("{TIMEOUT}; SELECT ST_Point(0, 0)"))?;
        Ok(client)
    }

    pub fn note(&mut self, subject: &str, text: &str) {
        let note = format!("{subject}. {text}");
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Notes a plan that does not search the contender's index.
    pub fn check_plan(&mut self, subject: &str, index: &Index, plan: &str) {
        if index.check_plan(plan, "Scan").is_err() {
            self.note(subject, &format!("The planner did not search `{}`.", index.name));
        }
    }

    /// At most so many of the points, and fewer in a quick run.
    pub fn sample(&mut self, points: Relation, most: usize) -> Result<Sample> {
        let (source, most) = (points.name(), most.div_ceil(self.options.one_in));
        let first = format!("FROM {source} WHERE id <= {most}");
        let rows: i64 = self.client.query_one(&format!("SELECT count(*) {first}"), &[])?.get(0);
        let table = format!("{source}_{rows}");
        if !sql::exists(self.client, &table)? {
            self.client
                .batch_execute(&format!("CREATE TABLE {table} AS SELECT * {first} ORDER BY id"))?;
            sql::vacuum_and_prewarm(self.client, &table)?;
        }
        Ok(Sample { table, rows: rows.try_into()? })
    }

    /// The contender's index on the shapes. SedonaDB has none.
    pub fn index(&mut self, contender: Contender, shapes: Relation) -> Result<Option<Index>> {
        let Some(index) = contender.index(shapes.name()) else { return Ok(None) };
        if contender == Contender::Subdivided {
            self.subdivide(shapes)?;
        } else if !sql::exists(self.client, &index.name)? {
            index.build_on(self.client, "geom")?;
        }
        Ok(Some(index))
    }

    /// The seconds that it took to cut the shapes up and index the pieces, which is done only once.
    pub fn subdivide(&mut self, shapes: Relation) -> Result<f64> {
        if let Some(&(_, seconds)) = self.subdivided.iter().find(|(done, _)| *done == shapes) {
            return Ok(seconds);
        }
        let source = shapes.name();
        eprintln!("subdividing {source}");
        let index = Contender::Subdivided.index(source).context("no index")?;
        let cut = format!(
            "CREATE TABLE {} AS SELECT id, value, ST_Subdivide(geom) AS geom FROM {source}",
            index.table
        );
        let seconds = sql::timed(self.client, &cut)? + index.build_on(self.client, "geom")?;
        sql::vacuum_and_prewarm(self.client, &index.table)?;
        self.subdivided.push((shapes, seconds));
        Ok(seconds)
    }
}
