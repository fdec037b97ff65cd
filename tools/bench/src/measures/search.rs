//! The ways in which an index can answer a query, and their SQL.

use std::ops::RangeInclusive;

use anyhow::Result;
use postgres::Client;

use super::Trial;
use crate::data::Bounds;
use crate::index::Index;
use crate::keys::Operator;
use crate::method::Role;
use crate::sql;
use crate::workload::{Function, NEIGHBOURS, Query};

/// One query's argument, for the spatial indexes and for the B-tree.
pub struct Probe {
    bounds: Bounds,
    ids: RangeInclusive<usize>,
}

/// Makes a query's arguments, and loads them into the table `probes`, with a column per operator.
pub fn load_probes(trial: &mut Trial, query: Query) -> Result<Vec<Probe>> {
    let mut rng = trial.rng().fork();
    let with_ids = |bounds| {
        let first = rng.usize(..=trial.data.rows.len() - query.rows());
        Probe { bounds, ids: first..=first + query.rows() - 1 }
    };
    let probes: Vec<_> = trial.probes(query).into_iter().map(with_ids).collect();

    let operands = || trial.key.operators(query).iter().map(|Operator(_, operand)| operand);
    let columns: String = operands().zip(0..).map(|(t, n)| format!(", q{n} {}", t.name)).collect();
    let lines = probes.iter().map(|Probe { bounds, ids }| {
        let values: Vec<_> = operands().map(|operand| (operand.text)(bounds)).collect();
        format!("{}\t{}\t{}\t{}", ids.start(), ids.end(), bounds.radius(), values.join("\t"))
    });
    sql::load(
        &mut trial.client,
        "probes",
        &format!("lo int, hi int, radius float8{columns}"),
        lines,
    )?;
    Ok(probes)
}

#[derive(Clone, Copy, PartialEq)]
enum Scan {
    IndexOnly,
    Plain,
    Bitmap,
}

/// An index, with an operator and a kind of scan.
pub struct Search<'a> {
    pub index: &'a Index,
    query: Query,
    /// With the number of its column in `probes`. `None` for the B-tree.
    operator: Option<(usize, &'static Operator)>,
    scan: Scan,
}

impl<'a> Search<'a> {
    /// Every way that the catalog says the index has. There may be none.
    pub fn all(trial: &mut Trial, index: &'a Index, query: Query) -> Result<Vec<Self>> {
        let client = &mut trial.client;
        let mut operators = Vec::new();
        for (column, operator) in trial.key.operators(query).iter().enumerate() {
            if index.serves(client, operator.0, operator.1.name)? {
                operators.push(Some((column, operator)));
            }
        }
        if index.method.role == Role::Limit && !matches!(query, Query::Nearest | Query::Call(_)) {
            operators.push(None);
        }
        let scans: &[Scan] = match query {
            Query::Fetch(_) if index.has_property(client, "bitmap_scan")? => {
                &[Scan::Plain, Scan::Bitmap]
            }
            Query::Fetch(_) => &[Scan::Plain],
            _ if index.has_property(client, "returnable")? => &[Scan::IndexOnly],
            Query::Count(1000..) => &[Scan::Plain, Scan::Bitmap],
            _ => &[Scan::Plain],
        };
        let ways = |operator| scans.iter().map(move |&scan| Self { index, query, operator, scan });
        Ok(operators.into_iter().flat_map(ways).collect())
    }

    /// The statements that make a session use this index and kind of scan.
    pub fn setup(&self) -> [String; 3] {
        let bitmap = self.scan == Scan::Bitmap;
        [
            self.index.turn_statement(),
            format!("SET enable_bitmapscan = {bitmap}"),
            format!("SET enable_indexscan = {}", !bitmap),
        ]
    }

    /// Makes the session use this search, and checks that it does so for `statement`.
    pub fn prepare(&self, client: &mut Client, statement: &str) -> Result<()> {
        self.setup().iter().try_for_each(|sql| client.batch_execute(sql))?;
        let node = match self.scan {
            Scan::IndexOnly => "Index Only Scan",
            Scan::Plain => "Index Scan",
            Scan::Bitmap => "Bitmap Index Scan",
        };
        self.index.check_plan(&sql::explain(client, "COSTS OFF", statement)?, node)
    }

    /// A nested loop over `probes`, which returns an array with a number for each.
    pub fn batch(&self) -> String {
        self.batch_of("answer::float8")
    }

    /// The same, with `value` as it is after each probe.
    pub fn batch_of(&self, value: &str) -> String {
        let operand = self.operator.map_or(String::new(), |(column, _)| format!("q{column}"));
        let inner = self.select(&operand, "lo", "hi");
        format!("SELECT array_agg({value}) FROM probes, LATERAL ({inner}) AS found (answer)")
    }

    /// The query for one probe, with its argument written out.
    pub fn statement(&self, Probe { bounds, ids }: &Probe) -> String {
        let literal =
            |(_, Operator(_, t)): (_, &Operator)| format!("{} '{}'", t.name, (t.text)(bounds));
        let operand = self.operator.map_or(String::new(), literal);
        self.select(&operand, &ids.start().to_string(), &ids.end().to_string())
    }

    fn select(&self, operand: &str, lo: &str, hi: &str) -> String {
        let table = &self.index.table;
        let (search, from_heap) = match self.operator {
            Some((_, Operator(name, _))) => (format!("p {name} {operand}"), "sum(id)"),
            None if self.query == Query::Lookup => (format!("id = {lo}"), "count(p)"),
            None => (format!("id BETWEEN {lo} AND {hi}"), "count(p)"),
        };
        match self.query {
            Query::Lookup | Query::Count(_) => {
                format!("SELECT count(*) FROM {table} WHERE {search}")
            }
            Query::Call(function) => {
                let call = match function {
                    Function::DWithin => format!("ST_DWithin(p, {operand}, radius)"),
                    Function::Intersects => format!("ST_Intersects(p, {operand})"),
                    Function::Within => format!("ST_Contains({operand}, p)"),
                    Function::Contains => format!("ST_Contains(p, {operand})"),
                };
                format!("SELECT count(*) FROM {table} WHERE {call}")
            }
            Query::Fetch(_) => format!("SELECT {from_heap} FROM {table} WHERE {search}"),
            // Among rows at equal distances any may be returned, but the distances are the same.
            Query::Nearest => format!(
                "SELECT sum(d) FROM \
                 (SELECT {search} AS d FROM {table} ORDER BY 1 LIMIT {NEIGHBOURS}) AS nearest"
            ),
        }
    }
}
