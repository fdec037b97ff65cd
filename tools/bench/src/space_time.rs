//! Measures the tables of `layouts`, beside GiST with `btree_gist`, and a B-tree that leads with the time.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use postgres::Client;

use crate::data::{Coords, places};
use crate::figure::{Figure, Line};
use crate::index::Index;
use crate::layouts::{Layout, Targets, WINDOW_ROWS};
use crate::measures::Progress;
use crate::method::{Peer, Role};
use crate::options::Options;
use crate::report::{self, Table};
use crate::samples::{Samples, rounded, turns};
use crate::sql;
use crate::workload::Query;

const TABLE: &str = "pings";
/// In degrees, how far a row may lie from its place along each axis.
const SPREAD: f64 = 0.05;
const WINDOWS: usize = 500;

/// A point of the unit cube as `COPY` text: a place on a map of 360 by 180, and a time in a year.
fn fields([x, y, t]: Coords) -> String {
    let seconds = t * 365.0 * 86_400.0;
    let (day, second) = ((seconds / 86_400.0) as u32 + 1, seconds % 86_400.0);
    let (hour, minute) = (second as u32 / 3600, second as u32 / 60 % 60);
    let time = format!("2024.{day:03} {hour}:{minute}:{:.6}+00", second % 60.0);
    format!("{}\t{}\t{time}", 360.0 * x - 180.0, 180.0 * y - 90.0)
}

impl Layout {
    /// Measures the layout, and returns its part of the report.
    pub fn measure(
        &self,
        client: &mut Client,
        options: &Options,
        progress: &Progress,
    ) -> Result<String> {
        for extension in ["pg_prewarm", "btree_gist", self.extension] {
            if !sql::create_extension(client, extension)? {
                return Ok(format!("Skipped: the extension `{extension}` is not available.\n"));
            }
        }
        let mut indexes = Vec::new();
        for &method in &options.methods {
            let takes_part = method.role != Role::Limit || self.btree_columns.is_some();
            if takes_part && Index::is_possible(client, method, "timestamptz")? {
                indexes.push(Index::new(method, TABLE));
            }
        }
        progress.show("loading");
        self.load(client, options)?;
        let [build, size] = self.build(client, &indexes, options, progress)?;
        let mut lines = vec![build, size];
        for query in [self.query].into_iter().chain(self.distance.map(|_| Query::Nearest)) {
            progress.show(query);
            lines.push(self.search(client, &indexes, query, options.rounds)?);
        }
        let methods: Vec<_> = indexes.iter().map(|index| index.method).collect();
        Ok(format!("{}\n{}", report::figures(&lines, &methods), verdicts(&lines, self.targets)))
    }

    /// Loads rows in time order, and windows.
    fn load(&self, client: &mut Client, options: &Options) -> Result<()> {
        let (mut rng, rows) = (Rng::with_seed(options.seed), options.rows);
        let places = if self.is_around_places { places::positions(client)? } else { Vec::new() };
        let position = |rng: &mut Rng| match rng.choice(&places) {
            Some(&[lon, lat]) => [(lon, 360.0), (lat, 180.0)].map(|(at, width)| {
                (0.5 + (at + SPREAD * (2.0 * rng.f64() - 1.0)) / width).clamp(0.0, 1.0)
            }),
            None => [rng.f64(), rng.f64()],
        };
        let row = |n| {
            let [x, y] = position(&mut rng);
            fields([x, y, (n as f64 + rng.f64()) / rows as f64])
        };
        sql::load(client, "raw", "x float8, y float8, t timestamptz", (0..rows).map(row))?;

        let sides = (self.sides)(WINDOW_ROWS as f64 / rows as f64);
        let window = |_| {
            let ([x, y], t) = (position(&mut rng), rng.f64());
            let corner = [0, 1, 2].map(|n| [x, y, t][n] * (1.0 - sides[n]));
            format!("{}\t{}", fields(corner), fields([0, 1, 2].map(|n| corner[n] + sides[n])))
        };
        let corners = "x0 float8, y0 float8, t0 timestamptz, x1 float8, y1 float8, t1 timestamptz";
        sql::load(client, "corners", corners, (0..WINDOWS).map(window))?;

        let Self { row, probe, .. } = self;
        client.batch_execute(&format!(
            "CREATE TABLE {TABLE} AS SELECT {row} FROM raw;
             CREATE TABLE probes AS SELECT {probe} FROM corners; DROP TABLE raw, corners"
        ))?;
        client.batch_execute(&format!("VACUUM (FREEZE, ANALYZE) {TABLE}, probes"))?;
        sql::prewarm(client, TABLE)
    }

    fn build(
        &self,
        client: &mut Client,
        indexes: &[Index],
        options: &Options,
        progress: &Progress,
    ) -> Result<[Line; 2]> {
        let mut times: Vec<_> = indexes.iter().map(|i| (i.method, Samples::default())).collect();
        for round in 0..options.rounds {
            for turn in turns(indexes.len(), round) {
                let (method, seconds) = &mut times[turn];
                if round == 0 || seconds.total() < options.build_seconds {
                    progress.show(format_args!("building {}, round {}", method.name, round + 1));
                    let own = self.btree_columns.filter(|_| method.role == Role::Limit);
                    let columns = own.unwrap_or(self.columns);
                    seconds.push(indexes[turn].build_on(client, columns)?);
                }
            }
        }
        let mut sizes = Vec::new();
        for index in indexes {
            sizes.push((index.method, Samples::single(index.bytes(client)? / options.rows as f64)));
        }
        Ok([
            Line { figure: Figure::Build, cells: times },
            Line { figure: Figure::Size, cells: sizes },
        ])
    }

    /// Times each index in the faster of a bitmap scan and a plain or index-only one.
    fn search(
        &self,
        client: &mut Client,
        indexes: &[Index],
        query: Query,
        rounds: usize,
    ) -> Result<Line> {
        let (mut bitmaps, mut reference) = (Vec::new(), None);
        for index in indexes {
            sql::prewarm(client, &index.name)?;
            let mut micros = [f64::INFINITY; 2];
            for bitmap in [false, true].into_iter().filter(|&it| !it || query != Query::Nearest) {
                let (time, answers) = self.run_batch(client, index, query, bitmap)?;
                let (first, expected) = reference.get_or_insert((&index.name, answers.clone()));
                ensure!(answers == *expected, "{} and {first} give different answers", index.name);
                micros[usize::from(bitmap)] = time;
            }
            bitmaps.push(micros[1] < micros[0]);
        }
        let mut cells: Vec<_> = indexes.iter().map(|i| (i.method, Samples::default())).collect();
        for round in 0..rounds {
            for turn in turns(indexes.len(), round) {
                cells[turn].1.push(self.run_batch(client, &indexes[turn], query, bitmaps[turn])?.0);
            }
        }
        Ok(Line { figure: Figure::Query(query), cells })
    }

    /// Microseconds a probe, and the answers.
    fn run_batch(
        &self,
        client: &mut Client,
        index: &Index,
        query: Query,
        bitmap: bool,
    ) -> Result<(f64, Vec<i64>)> {
        let search = match self.distance.filter(|_| query == Query::Nearest) {
            Some(distance) => format!(
                "SELECT sum(d)::int8 FROM (SELECT {distance} AS d FROM {TABLE} ORDER BY 1 LIMIT {}) nearest",
                query.rows()
            ),
            None => format!("SELECT count(*) FROM {TABLE} WHERE {}", self.window),
        };
        let batch = format!("SELECT array_agg(({search})) FROM probes");
        index.take_turn(client)?;
        client.batch_execute(&format!(
            "SET enable_bitmapscan = {bitmap}; SET enable_indexscan = {}",
            !bitmap
        ))?;
        index.check_plan(&sql::explain(client, "COSTS OFF", &batch)?, "Scan")?;
        let statement = client.prepare(&batch)?;
        let start = Instant::now();
        let row = client.query_one(&statement, &[]).with_context(|| format!("in {batch}"))?;
        Ok((start.elapsed().as_secs_f64() * 1e6 / WINDOWS as f64, row.get(0)))
    }
}

/// Our trees' ratios, and whether they meet the targets.
fn verdicts(lines: &[Line], targets: Targets) -> Table {
    let mut table = Table::new(["Measure", "Tree", "Over btree_gist", "Over B-tree", "Target"]);
    for line in lines {
        let btree = line.cells.iter().find(|(method, _)| method.role == Role::Limit);
        let peers = [line.best(Peer::Gist), btree.map(|(_, samples)| samples.median())];
        let over_gist = |times| (format!("{times}× btree_gist"), peers[0].map(|it| it / times));
        let (target, bound) = match (targets, line.figure) {
            (Targets::SpaceTime, Figure::Build) => over_gist(8.0),
            (Targets::SpaceTime, Figure::Size) => ("at most 38".into(), Some(38.0)),
            (Targets::SpaceTime, _) => {
                ("20× the better peer".into(), peers[0].zip(peers[1]).map(|(a, b)| a.min(b) / 20.0))
            }
            (_, Figure::Build) => over_gist(6.0),
            (_, Figure::Size) => ("0.7 of btree_gist".into(), peers[0].map(|gist| 0.7 * gist)),
            (_, Figure::Query(Query::Nearest)) => over_gist(15.0),
            (Targets::OverGist(times), _) => over_gist(times),
        };
        for (tree, samples) in line.cells.iter().filter(|(method, _)| method.role == Role::Tree) {
            let ratio = |peer: f64| format!("{}×", rounded(peer / samples.median()));
            let [gist, btree] = peers.map(|peer| peer.map_or(report::ABSENT.into(), ratio));
            let verdict = report::verdict(&target, bound.map(|bound| samples.median() <= bound));
            table.push([line.figure.to_string(), tree.name.into(), gist, btree, verdict]);
        }
    }
    table
}
