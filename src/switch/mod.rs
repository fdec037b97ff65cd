//! `nirtree_switch`, which lists the statements that move indexes to another method.

mod extent;
mod index;
mod plan;
mod refusal;
mod statements;

use std::ffi::CStr;

use nirtree_pages::Method as Tree;
use pgrx::PgSqlErrorCode::*;
use pgrx::pg_sys::{self, Datum, Oid};

use crate::am::method_name;
use crate::pg::{Field, Opened, ResultRows, SqlError, SqlResult, spi, sql_functions};
use index::Index;

/// With these, the server prints every name with its schema, and constants that any session reads alike.
const SETTINGS: [(&CStr, &str); 7] = [
    (c"search_path", "pg_catalog, pg_temp"),
    (c"quote_all_identifiers", "off"),
    (c"datestyle", "ISO"),
    (c"intervalstyle", "postgres"),
    (c"extra_float_digits", "3"),
    // These two are for the queries here: a sample may see only some rows, and none is worth compiling.
    (c"row_security", "on"),
    (c"jit", "off"),
];

/// Where a switch leads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Gist,
    Ours(Tree),
}

impl Method {
    fn named(name: &str) -> Option<Self> {
        let ours = [Tree::Nir, Tree::RrStar, Tree::Er].map(Self::Ours);
        ours.into_iter().chain([Self::Gist]).find(|method| method.name() == name)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gist => "gist",
            Self::Ours(tree) => method_name(tree),
        }
    }
}

sql_functions! {
    fn nirtree_switch(call) {
        let method = call.name_argument(1).as_deref().and_then(Method::named).ok_or_else(|| {
            let message = "method must be nirtree, rrstar, ertree or gist";
            SqlError::new(ERRCODE_INVALID_PARAMETER_VALUE, message)
        })?;
        let table = call.oid_argument(0).map(open_table).transpose()?;
        let table_oid = table.as_ref().map_or(Oid::INVALID, |table| table.rel().oid());
        let search_path = spi::query("SELECT pg_catalog.current_setting('search_path') AS path", &[]);
        let steps = spi::with_settings(&SETTINGS, || {
            plan::steps(&Index::read_all(table_oid, method), method, &search_path[0].text("path"))
        });
        let mut rows = ResultRows::new(call);
        for step in steps {
            let text = |text: Option<String>| Field::text(text.as_deref().map(spi::server_bytes));
            rows.push(|| [Field::regclass(step.index), text(step.statement), text(step.note)]);
        }
        Ok(Datum::null())
    }
}

fn open_table(oid: Oid) -> SqlResult<Opened> {
    const KINDS: [u8; 3] =
        [pg_sys::RELKIND_RELATION, pg_sys::RELKIND_MATVIEW, pg_sys::RELKIND_PARTITIONED_TABLE];
    let table = Opened::new(oid);
    if !KINDS.contains(&(table.rel().class().relkind as u8)) {
        let message = format!("\"{}\" is not a table or materialized view", table.rel().name());
        return Err(SqlError::new(ERRCODE_WRONG_OBJECT_TYPE, message));
    }
    Ok(table)
}
