//! An index under test, on a table with the columns `id` and `p`.

use anyhow::{Result, ensure};
use postgres::Client;

use crate::method::{Method, Role};
use crate::sql;

#[derive(Clone)]
pub struct Index {
    pub method: Method,
    pub table: String,
    pub name: String,
}

impl Index {
    pub fn new(method: Method, table: &str) -> Self {
        let name = format!("{table}_{}", method.name.replace('-', "_"));
        Self { method, table: table.to_owned(), name }
    }

    /// Whether the server has the method, with an operator class for this type of `p`.
    pub fn is_possible(client: &mut Client, method: Method, sql_type: &str) -> Result<bool> {
        let classes = "SELECT FROM pg_opclass JOIN pg_am ON pg_am.oid = opcmethod
                       WHERE amname = $1 AND opcintype = to_regtype($2)
                         AND (opcname::text = $3 OR $3 = '' AND opcdefault)";
        let found = client.query(classes, &[&method.access_method, &sql_type, &method.opclass])?;
        Ok(method.role == Role::Limit || !found.is_empty())
    }

    /// Builds the index anew, and returns the seconds that it took.
    pub fn build(&self, client: &mut Client) -> Result<f64> {
        let column = if self.method.role == Role::Limit { "id" } else { "p" };
        self.build_on(client, column)
    }

    /// The same, on other columns.
    pub fn build_on(&self, client: &mut Client, columns: &str) -> Result<f64> {
        let Self { method: Method { access_method, opclass, options, .. }, table, name } = self;
        self.remove(client)?;
        let columns = format!("({columns} {opclass})");
        sql::timed(
            client,
            &format!("CREATE INDEX {name} ON {table} USING {access_method} {columns} {options}"),
        )
    }

    pub fn remove(&self, client: &mut Client) -> Result<()> {
        Ok(client.batch_execute(&format!("DROP INDEX IF EXISTS {}", self.name))?)
    }

    pub fn bytes(&self, client: &mut Client) -> Result<f64> {
        let size = "SELECT pg_relation_size(to_regclass($1))::float8";
        Ok(client.query_one(size, &[&self.name])?.get(0))
    }

    /// Hides the table's other indexes from the planner and from inserts, so that all can take
    /// turns on one table. They miss the rows that are inserted meanwhile.
    pub fn take_turn(&self, client: &mut Client) -> Result<()> {
        Ok(client.batch_execute(&self.turn_statement())?)
    }

    /// The statement that does so.
    pub fn turn_statement(&self) -> String {
        let is_own = format!("(indexrelid = to_regclass('{}'))", self.name);
        format!(
            "UPDATE pg_index SET indisvalid = {is_own}, indisready = {is_own} \
             WHERE indrelid = to_regclass('{}')",
            self.table
        )
    }

    /// Whether the index's operator family has `p <operator> <operand type>`.
    pub fn serves(&self, client: &mut Client, operator: &str, operand: &str) -> Result<bool> {
        let members = "SELECT FROM pg_index
                       JOIN pg_opclass ON pg_opclass.oid = indclass[0]
                       JOIN pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype
                       JOIN pg_operator ON pg_operator.oid = amopopr
                       WHERE indexrelid = to_regclass($1)
                         AND oprname = $2 AND oprright = to_regtype($3)";
        Ok(!client.query(members, &[&self.name, &operator, &operand])?.is_empty())
    }

    /// `index_scan`, `returnable` and the like, as in `pg_index_has_property`.
    pub fn has_property(&self, client: &mut Client, property: &str) -> Result<bool> {
        let test = "SELECT coalesce(pg_index_has_property(to_regclass($1), $2),
                                    pg_index_column_has_property(to_regclass($1), 1, $2), false)";
        Ok(client.query_one(test, &[&self.name, &property])?.get(0))
    }

    /// Fails unless the plan searches this index, in a node whose name ends with `scan`.
    pub fn check_plan(&self, plan: &str, scan: &str) -> Result<()> {
        let name = &self.name;
        // The count node always has a plain scan under it, and reads no more of the table than any other.
        let scan = if plan.contains("Index Count") { "Index Scan" } else { scan };
        let nodes = [format!("{scan} using {name} "), format!("{scan} on {name} ")];
        let scans = plan.lines().any(|line| nodes.iter().any(|n| format!("{line} ").contains(n)));
        let searches = plan.contains("Index Cond:") || plan.contains("Order By:");
        ensure!(scans && searches, "the plan has no {scan} that searches {name}:\n{plan}");
        Ok(())
    }
}
