//! What the measures of one data set share.

use std::cell::OnceCell;
use std::fmt::Display;
use std::time::Instant;

use anyhow::Result;
use fastrand::Rng;
use nirtree_cluster::Cluster;
use postgres::Client;

use crate::data::{Bounds, DataSet, KdTree, Row};
use crate::figure::Order;
use crate::keys::Key;
use crate::method::Method;
use crate::options::Options;
use crate::sql;
use crate::workload::Query;

pub struct Progress {
    pub began: Instant,
    pub data_set: &'static str,
}

impl Progress {
    pub fn show(&self, step: impl Display) {
        let seconds = self.began.elapsed().as_secs();
        eprintln!("[{:2}:{:02}] {}: {step}", seconds / 60, seconds % 60, self.data_set);
    }
}

pub struct Trial<'a> {
    pub cluster: &'a Cluster,
    pub database: String,
    pub client: Client,
    pub key: &'static Key,
    pub data: &'a DataSet,
    pub density: OnceCell<KdTree>,
    /// Those of the chosen methods that can index the key.
    pub methods: Vec<Method>,
    pub options: &'a Options,
    pub progress: Progress,
}

impl Trial<'_> {
    /// Replaces a table by one that holds these rows.
    pub fn load(&mut self, table: &str, rows: &[Row]) -> Result<()> {
        let column = self.key.column;
        let lines = rows.iter().map(|row| format!("{}\t{}", row.id, (column.text)(&row.key)));
        sql::load(&mut self.client, table, &format!("id int, p {}", column.name), lines)
    }

    /// A generator that starts afresh, so that a measure does not depend on which others run.
    pub fn rng(&self) -> Rng {
        Rng::with_seed(self.options.seed).fork()
    }

    pub fn probes(&self, query: Query) -> Vec<Bounds> {
        let rows = &self.data.rows;
        let density = self.density.get_or_init(|| {
            KdTree::new(rows.iter().map(|row| row.key.centre()).collect(), self.key.axes)
        });
        query.probes(rows, density, &mut self.rng())
    }

    /// Those of the chosen orders that the data has.
    pub fn orders(&self) -> Vec<Order> {
        let chosen = self.options.orders.iter().copied();
        chosen.filter(|&order| order == Order::Random || self.data.drawn).collect()
    }

    pub fn ordered(&self, mut rows: Vec<Row>, order: Order) -> Vec<Row> {
        if order == Order::Random {
            self.rng().shuffle(&mut rows);
        }
        rows
    }
}
