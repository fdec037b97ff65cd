//! What the server under test has.

use std::io::Write;

use super::Db;

/// Says what goes unchecked. The test harness would swallow `eprintln!`.
pub fn skipped(what: &str) {
    std::io::stderr().write_all(format!("\nSKIPPED: {what}\n").as_bytes()).unwrap();
}

impl Db {
    /// Such as 15.
    pub fn major_version(&mut self) -> i32 {
        self.value("SELECT current_setting('server_version_num')::int / 10000")
    }

    /// Whether the server comes without one of PostgreSQL's own extensions, as some on PyPI do.
    pub fn lacks(&mut self, extension: &str) -> bool {
        let query = format!("SELECT FROM pg_available_extensions WHERE name = '{extension}'");
        let lacks = !self.value::<bool>(&format!("SELECT EXISTS ({query})"));
        if lacks {
            skipped(&format!("what needs {extension}, which the server lacks"));
        }
        lacks
    }

    /// The extension's access methods.
    pub fn methods(&mut self) -> Vec<String> {
        let methods = self.rows(
            "SELECT amname FROM pg_am JOIN pg_proc ON pg_proc.oid = amhandler
             WHERE probin LIKE '%nirtree' ORDER BY 1",
        );
        assert!(!methods.is_empty());
        methods
    }

    /// Whether a method has an operator class for a type.
    pub fn indexes(&mut self, method: &str, sql_type: &str) -> bool {
        self.value(&format!(
            "SELECT EXISTS (SELECT FROM pg_opclass JOIN pg_am ON pg_am.oid = opcmethod, pg_type t
                            WHERE amname = '{method}' AND t.oid = '{sql_type}'::regtype AND opcintype IN (
                                t.oid, CASE typtype WHEN 'r' THEN 'anyrange'::regtype WHEN 'e' THEN 'anyenum' END))"
        ))
    }
}
