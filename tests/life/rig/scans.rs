//! Each kind of index scan, compared with a sequential one.

use postgres::{Client, Error, SimpleQueryMessage};

use super::Table;
use crate::support::Db;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scan {
    Plain,
    Bitmap,
    IndexOnly,
    Ordered,
    OrderedIndexOnly,
}

impl Scan {
    pub const ALL: [Self; 5] =
        [Self::Plain, Self::Bitmap, Self::IndexOnly, Self::Ordered, Self::OrderedIndexOnly];

    pub fn is_ordered(self) -> bool {
        matches!(self, Self::Ordered | Self::OrderedIndexOnly)
    }

    fn is_index_only(self) -> bool {
        matches!(self, Self::IndexOnly | Self::OrderedIndexOnly)
    }

    /// A query for the rows that meet `condition`. Each row is told by its distance from a point.
    pub fn query(self, table: &Table, condition: &str) -> String {
        let distance = format!("p <-> {}", table.point("-0.3", "-0.7", "0"));
        let id = if table.has_payload() { "id" } else { "0" };
        let order = if self.is_ordered() { "ORDER BY 1" } else { "" };
        format!("SELECT {distance}, {id} FROM {table} WHERE {condition} {order}")
    }

    /// Makes the session plan this kind of scan, and checks that it does so for `query`.
    pub fn choose(self, client: &mut Client, table: &Table, query: &str) -> Result<(), Error> {
        let is_bitmap = self == Self::Bitmap;
        client.batch_execute(&format!(
            "SET enable_seqscan = off; SET enable_sort = off; SET enable_bitmapscan = {is_bitmap};
             SET enable_indexscan = {}; SET enable_indexonlyscan = {}",
            !is_bitmap,
            self.is_index_only()
        ))?;
        let node = match self {
            Self::Bitmap => "Bitmap Index Scan on",
            Self::Plain | Self::Ordered => "Index Scan using",
            Self::IndexOnly | Self::OrderedIndexOnly => "Index Only Scan using",
        };
        let plan = rows(client, &format!("EXPLAIN (COSTS OFF) {query}"))?.join("\n");
        assert!(plan.contains(&format!("{node} {}", table.index())), "not {self:?}:\n{plan}");
        assert_eq!(plan.contains("Order By"), self.is_ordered(), "{plan}");
        Ok(())
    }

    /// What a sequential scan gives for [`Self::query`].
    pub fn expected(
        client: &mut Client,
        table: &Table,
        condition: &str,
    ) -> Result<Vec<String>, Error> {
        let query = Self::Plain.query(table, condition);
        client.batch_execute(
            "SET enable_seqscan = on; SET enable_indexscan = off; SET enable_bitmapscan = off",
        )?;
        let plan = rows(client, &format!("EXPLAIN (COSTS OFF) {query}"))?.join("\n");
        assert!(plan.contains("Seq Scan"), "{plan}");
        let mut expected = rows(client, &query)?;
        expected.sort_unstable();
        Ok(expected)
    }

    /// Has workers share the scan, which a cursor would prevent, and checks its rows. Says whether
    /// the plan was parallel: it is not for a table that the last VACUUM found empty.
    pub fn compare_in_parallel(
        self,
        client: &mut Client,
        table: &Table,
        condition: &str,
    ) -> Result<bool, Error> {
        let expected = Self::expected(client, table, condition)?;
        let query = self.query(table, condition);
        client.batch_execute(
            "SET LOCAL parallel_setup_cost = 0; SET LOCAL parallel_tuple_cost = 0;
             SET LOCAL min_parallel_index_scan_size = 0; SET LOCAL min_parallel_table_scan_size = 0",
        )?;
        self.choose(client, table, &query)?;
        let plan = rows(client, &format!("EXPLAIN (COSTS OFF) {query}"))?.join("\n");
        self.check(&query, rows(client, &query)?, &expected);
        Ok(plan.contains("Parallel Index"))
    }

    fn check(self, query: &str, mut fetched: Vec<String>, expected: &[String]) {
        if self.is_ordered() {
            let distance = |row: &String| row.split('|').next()?.parse::<f64>().ok();
            let distances = fetched.iter().map(|row| distance(row).unwrap_or(f64::INFINITY));
            assert!(distances.is_sorted(), "{self:?} scan is out of order: {query}");
        }
        fetched.sort_unstable();
        let lacking = |these: &[String], those: &[String]| {
            these.iter().filter(|row| those.binary_search(row).is_err()).count()
        };
        assert!(
            fetched == expected,
            "{self:?} scan gave {} rows for {}, with {} missing and {} unexpected: {query}",
            fetched.len(),
            expected.len(),
            lacking(expected, &fetched),
            lacking(&fetched, expected),
        );
    }

    /// Declares the cursor `name` in the open transaction, and fetches its first row.
    pub fn open(
        self,
        client: &mut Client,
        table: &Table,
        condition: &str,
        name: &str,
    ) -> Result<Cursor, Error> {
        let query = self.query(table, condition);
        self.choose(client, table, &query)?;
        let fetched =
            rows(client, &format!("DECLARE {name} NO SCROLL CURSOR FOR {query}; FETCH {name}"))?;
        Ok(Cursor { scan: self, name: name.to_owned(), query, fetched })
    }
}

/// A scan that has begun.
pub struct Cursor {
    scan: Scan,
    name: String,
    query: String,
    fetched: Vec<String>,
}

impl Cursor {
    /// Reads to the end, and checks all the rows against those of [`Scan::expected`].
    pub fn finish(self, client: &mut Client, expected: &[String]) -> Result<(), Error> {
        let Self { scan, name, query, mut fetched } = self;
        fetched.extend(rows(client, &format!("FETCH ALL {name}; CLOSE {name}"))?);
        scan.check(&query, fetched, expected);
        Ok(())
    }
}

/// Checks the number of rows that meet `condition`. Says whether the node `Index Count` gave it.
pub fn compare_count(
    client: &mut Client,
    table: &Table,
    condition: &str,
    expected: usize,
) -> Result<bool, Error> {
    let query = format!("SELECT count(*) FROM {table} WHERE {condition}");
    client.batch_execute(
        "SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_indexscan = on",
    )?;
    assert_eq!(rows(client, &query)?, [expected.to_string()], "{query}");
    Ok(rows(client, &format!("EXPLAIN {query}"))?[0].contains("Index Count"))
}

/// What `nirtree_verify` finds, with `heapallindexed`, as `block|problem`.
pub fn findings(client: &mut Client, table: &Table) -> Result<Vec<String>, Error> {
    rows(client, &format!("SELECT * FROM nirtree_verify('{}', true)", table.index()))
}

/// Checks that the index verifies, and that every kind of scan finds every row.
#[track_caller]
pub fn assert_sound(db: &mut Db, table: &Table) {
    let client = &mut db.client;
    assert_eq!(findings(client, table).unwrap(), [""; 0], "in {table}");
    client.batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ").unwrap();
    for condition in [table.anywhere(), table.within([0.3, 0.2], [0.6, 0.5])] {
        let expected = Scan::expected(client, table, &condition).unwrap();
        for scan in Scan::ALL {
            scan.open(client, table, &condition, "c").unwrap().finish(client, &expected).unwrap();
        }
    }
    // This also undoes the planner's settings.
    client.batch_execute("ROLLBACK").unwrap();
}

fn rows(client: &mut Client, sql: &str) -> Result<Vec<String>, Error> {
    let text = |message: SimpleQueryMessage| {
        let SimpleQueryMessage::Row(row) = message else { return None };
        Some((0..row.len()).map(|i| row.get(i).unwrap_or("NULL")).collect::<Vec<_>>().join("|"))
    };
    Ok(client.simple_query(sql)?.into_iter().filter_map(text).collect())
}
