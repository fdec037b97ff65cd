//! A session whose methods fail the test, at the caller's line, when a statement goes wrong.

use std::path::PathBuf;

use nirtree_cluster::Cluster;
use postgres::error::{DbError, SqlState};
use postgres::types::FromSqlOwned;
use postgres::{Client, SimpleQueryMessage};

use super::shared_cluster;

const LOG_LINES_SHOWN: usize = 30;

/// A session in a database that has the extension.
pub struct Db {
    pub name: String,
    pub client: Client,
    log_path: PathBuf,
}

impl Db {
    /// A new database in the shared cluster.
    pub fn new() -> Self {
        Self::create_in(shared_cluster())
    }

    /// A new database in the given cluster.
    pub fn create_in(cluster: &Cluster) -> Self {
        let created = cluster.create_database();
        Self::open(cluster, &created.unwrap_or_else(|e| panic!("{e:#}\n{}", cluster.log())))
    }

    /// Another session in an existing database.
    pub fn open(cluster: &Cluster, name: &str) -> Self {
        let client = cluster.connect(name).unwrap_or_else(|e| panic!("{e:#}\n{}", cluster.log()));
        Self { name: name.to_owned(), client, log_path: cluster.log_path() }
    }

    /// Runs statements. Several in one call share a transaction, so `VACUUM` needs its own.
    #[track_caller]
    pub fn execute(&mut self, sql: &str) {
        let result = self.client.batch_execute(sql);
        self.succeed(sql, result);
    }

    /// The single value that a query returns.
    #[track_caller]
    pub fn value<T: FromSqlOwned>(&mut self, sql: &str) -> T {
        let result = self.client.query_one(sql, &[]).and_then(|row| row.try_get(0));
        self.succeed(sql, result)
    }

    /// A query's rows in text form, with `|` between columns and `NULL` for a null.
    #[track_caller]
    pub fn rows(&mut self, sql: &str) -> Vec<String> {
        let result = self.client.simple_query(sql);
        let mut rows = Vec::new();
        for message in self.succeed(sql, result) {
            if let SimpleQueryMessage::Row(row) = message {
                let cells: Vec<_> = (0..row.len()).map(|i| row.get(i).unwrap_or("NULL")).collect();
                rows.push(cells.join("|"));
            }
        }
        rows
    }

    /// A query's rows as by [`Self::rows`], one a line.
    #[track_caller]
    pub fn text(&mut self, sql: &str) -> String {
        self.rows(sql).join("\n")
    }

    /// The plan of a query, without costs.
    #[track_caller]
    pub fn plan(&mut self, sql: &str) -> String {
        self.text(&format!("EXPLAIN (COSTS OFF) {sql}"))
    }

    /// Runs a statement, and gives the pages that it touches in the first node of this name. A bitmap scan runs
    /// under SERIALIZABLE, where it keeps no copies of inner pages, so that its pages measure the tree.
    #[track_caller]
    pub fn pages(&mut self, node: &str, sql: &str) -> u64 {
        let explain = format!("EXPLAIN (ANALYZE, BUFFERS, COSTS OFF, TIMING OFF) {sql}");
        let plan = self.rows(&match node {
            "Bitmap Index Scan" => format!("BEGIN ISOLATION LEVEL SERIALIZABLE; {explain}; COMMIT"),
            _ => explain,
        });
        let mut lines = plan.iter().skip_while(|line| !line.contains(node));
        let buffers =
            lines.find(|line| line.contains("Buffers:")).unwrap_or_else(|| panic!("{plan:#?}"));
        let count = |word: &str| {
            word.strip_prefix("hit=").or(word.strip_prefix("read="))?.parse::<u64>().ok()
        };
        buffers.split([' ', ',']).filter_map(count).sum()
    }

    /// Checks that a query finds rows, and the same by an index as by a sequential scan.
    #[track_caller]
    pub fn assert_searches(&mut self, sql: &str) {
        let [expected, found] = [false, true].map(|by_index| {
            self.execute(&format!(
                "BEGIN; SET LOCAL enable_seqscan = {}; SET LOCAL enable_indexscan = {by_index};
                 SET LOCAL enable_bitmapscan = off",
                !by_index
            ));
            let (plan, rows) = (self.plan(sql), self.rows(sql));
            assert_eq!(plan.contains("Index Cond:"), by_index, "{plan}");
            self.execute("COMMIT");
            rows
        });
        assert!(!expected.is_empty(), "{sql}");
        assert_eq!(found, expected, "{sql}");
    }

    /// The error that a statement must raise.
    #[track_caller]
    pub fn error(&mut self, sql: &str) -> DbError {
        match self.client.batch_execute(sql) {
            Ok(()) => panic!("expected an error from: {sql}"),
            Err(error) => match error.as_db_error() {
                Some(raised) => raised.clone(),
                None => self.succeed(sql, Err(error)),
            },
        }
    }

    #[track_caller]
    fn succeed<T>(&self, sql: &str, result: Result<T, postgres::Error>) -> T {
        match result {
            Ok(value) => value,
            Err(error) => match error.as_db_error() {
                Some(raised) => panic!("{raised}\nin: {sql}"),
                None => panic!("{error:?}\nin: {sql}\nserver log:\n{}", self.log_tail()),
            },
        }
    }

    fn log_tail(&self) -> String {
        let log = std::fs::read(&self.log_path).unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        let lines: Vec<_> = log.lines().collect();
        lines[lines.len().saturating_sub(LOG_LINES_SHOWN)..].join("\n")
    }
}

/// Checks that a statement fails with this SQLSTATE, and says `cause` in some part of its report.
#[track_caller]
pub fn assert_refused(db: &mut Db, sql: &str, state: &SqlState, cause: &str) {
    let error = db.error(sql);
    assert_eq!(error.code(), state, "{error}");
    assert!(error.to_string().contains(cause), "no {cause:?} in: {error}");
}
