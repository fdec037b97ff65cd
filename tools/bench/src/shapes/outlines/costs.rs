//! What an index of shapes costs: its size, its build, and inserts.

use std::io::{Read, Write};
use std::time::Instant;

use anyhow::Result;
use postgres::Client;

use super::BUDGET_SECONDS;
use super::session::Session;
use crate::index::Index;
use crate::method::Method;
use crate::samples::{Samples, by_turns, by_turns_within};
use crate::shapes::answers::Answers;
use crate::shapes::contender::{Contender, Figures, INDEXES, METHODS};
use crate::shapes::tables::Relation::{self, Counties, Large, ShortLines, SmallPolygons};
use crate::sql;

/// The table that rows are inserted into.
const TARGET: &str = "target";
/// How many of the inserted shapes are then searched for.
const PROBES: usize = 200;

#[derive(Clone, Copy)]
pub struct Cost {
    pub name: &'static str,
    pub tables: &'static [Relation],
    /// Runs for each of the tables.
    pub measure: fn(&mut Session, Relation) -> Result<Vec<Row>>,
}

/// A row of the report.
pub struct Row {
    pub title: String,
    pub figures: Figures,
}

pub const COSTS: [Cost; 5] = [
    Cost { name: "size", tables: &[Large, Counties], measure: size_by_vertex },
    Cost { name: "build", tables: &[Large], measure: build },
    Cost { name: "insert", tables: &[Counties], measure: insert },
    Cost { name: "copy", tables: &[Counties], measure: copy },
    Cost { name: "small-size", tables: &[ShortLines, SmallPolygons], measure: size_by_row },
];

fn size_by_vertex(session: &mut Session, shapes: Relation) -> Result<Vec<Row>> {
    let vertices = total(session.client, shapes, "ST_NPoints(geom)")?;
    let title = format!("Index of `{}`, bytes a vertex", shapes.name());
    Ok(vec![row(title, built_bytes(session, shapes)?, 1.0 / vertices)])
}

fn size_by_row(session: &mut Session, shapes: Relation) -> Result<Vec<Row>> {
    let scale = 1.0 / total(session.client, shapes, "1")?;
    let title = |how| format!("Index of `{}`, {how}, bytes a row", shapes.name());
    let (grown, mut answers) = (title("grown"), Answers::default());
    let grown_bytes = by_turns(METHODS.len(), 1, |turn| {
        let index = empty_target(session.client, shapes, METHODS[turn])?;
        insert_all(session.client, shapes)?;
        probe(session, &grown, &index, shapes, &mut answers)?;
        index.bytes(session.client)
    })?;
    let built = row(title("built"), built_bytes(session, shapes)?, scale);
    Ok(vec![built, row(grown, grown_bytes, scale)])
}

fn build(session: &mut Session, shapes: Relation) -> Result<Vec<Row>> {
    let seconds = by_turns_within(BUDGET_SECONDS, METHODS.len(), session.options.rounds, |turn| {
        Index::new(METHODS[turn], shapes.name()).build_on(session.client, "geom")
    })?;
    let subdivided = (Contender::Subdivided, Samples::single(session.subdivide(shapes)?));
    let figures = INDEXES.into_iter().zip(seconds).chain([subdivided]).collect();
    Ok(vec![Row { title: format!("Build on `{}`, s", shapes.name()), figures }])
}

fn insert(session: &mut Session, shapes: Relation) -> Result<Vec<Row>> {
    time_loads(session, shapes, "INSERT ... SELECT", |client| insert_all(client, shapes))
}

/// The client sends text with the shapes in hex EWKB, as `shp2pgsql -D` and `pg_dump` do.
fn copy(session: &mut Session, shapes: Relation) -> Result<Vec<Row>> {
    let mut text = Vec::new();
    let dump = format!("COPY {} TO STDOUT", shapes.name());
    session.client.copy_out(&dump)?.read_to_end(&mut text)?;
    time_loads(session, shapes, "COPY", |client| {
        let start = Instant::now();
        let mut copy = client.copy_in(&format!("COPY {TARGET} FROM STDIN"))?;
        text.chunks(1 << 16).try_for_each(|chunk| copy.write_all(chunk))?;
        copy.finish()?;
        Ok(start.elapsed().as_secs_f64())
    })
}

/// `load` fills an empty target that has one index, and returns its seconds.
fn time_loads(
    session: &mut Session,
    shapes: Relation,
    statement: &str,
    load: impl Fn(&mut Client) -> Result<f64>,
) -> Result<Vec<Row>> {
    let title = format!("`{statement}` of `{}`, µs a row", shapes.name());
    let mut answers = Answers::default();
    let seconds = by_turns_within(BUDGET_SECONDS, METHODS.len(), session.options.rounds, |turn| {
        let index = empty_target(session.client, shapes, METHODS[turn])?;
        let seconds = load(session.client)?;
        probe(session, &title, &index, shapes, &mut answers).map(|()| seconds)
    })?;
    Ok(vec![row(title, seconds, 1e6 / total(session.client, shapes, "1")?)])
}

fn empty_target(client: &mut Client, like: Relation, method: Method) -> Result<Index> {
    client.batch_execute(&format!(
        "DROP TABLE IF EXISTS {TARGET}; CREATE TABLE {TARGET} (LIKE {})",
        like.name()
    ))?;
    let index = Index::new(method, TARGET);
    index.build_on(client, "geom")?;
    Ok(index)
}

fn insert_all(client: &mut Client, shapes: Relation) -> Result<f64> {
    sql::timed(client, &format!("INSERT INTO {TARGET} SELECT * FROM {}", shapes.name()))
}

/// Searches the filled target for a point on each of some shapes, and compares the answer.
fn probe(
    session: &mut Session,
    title: &str,
    index: &Index,
    shapes: Relation,
    answers: &mut Answers,
) -> Result<()> {
    let query = format!(
        "WITH p AS MATERIALIZED (
             SELECT id, ST_PointOnSurface(geom) AS geom FROM {} WHERE id <= {PROBES})
         SELECT p.id, s.id FROM p LEFT JOIN {TARGET} s ON ST_Intersects(s.geom, p.geom)",
        shapes.name()
    );
    let plan = sql::explain(session.client, "COSTS OFF", &query)?;
    session.check_plan(title, index, &plan);
    let (_, rows) = sql::timed_rows(session.client, &query)?;
    answers.check(Contender::Index(index.method), &query, rows)
}

/// The size of each of [`INDEXES`].
fn built_bytes(session: &mut Session, shapes: Relation) -> Result<Vec<Samples>> {
    let mut sizes = Vec::new();
    for contender in INDEXES {
        if let Some(index) = session.index(contender, shapes)? {
            sizes.push(Samples::single(index.bytes(session.client)?));
        }
    }
    Ok(sizes)
}

/// The sum of an expression over the table's rows.
fn total(client: &mut Client, shapes: Relation, expression: &str) -> Result<f64> {
    let sum = format!("SELECT sum({expression})::float8 FROM {}", shapes.name());
    Ok(client.query_one(&sum, &[])?.get(0))
}

/// `samples` has those of each of [`INDEXES`].
fn row(title: String, samples: Vec<Samples>, scale: f64) -> Row {
    let scaled = samples.into_iter().map(|samples| samples.scaled(scale));
    Row { title, figures: INDEXES.into_iter().zip(scaled).collect() }
}
