//! An index as the catalog describes it. Names are quoted, and expressions are SQL.

use std::collections::BTreeMap;

use pgrx::pg_sys::Oid;

use super::Method;
use crate::pg::spi::{self, Record};

/// Each of these, with sixteen hexadecimal digits, is the name of an index that a switch made.
pub const NEW_PREFIX: &str = "nirtree_new_";
pub const OLD_PREFIX: &str = "nirtree_old_";
pub const EXTENT_PREFIX: &str = "nirtree_extent_";
/// It marks an extent index that was renamed, or copied by `CREATE TABLE ... (LIKE ...)`.
pub const EXTENT_COMMENT: &str = "added by nirtree_switch, for ST_EstimatedExtent";

/// What an index is there for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The user's queries.
    User,
    /// It is to replace another.
    New,
    /// Another has replaced it.
    Old,
    /// `ST_EstimatedExtent`.
    Extent,
}

pub struct Index {
    pub oid: Oid,
    /// The partitioned index that it is attached to, or an invalid OID.
    pub parent: Oid,
    pub method: String,
    pub is_valid: bool,
    pub schema: String,
    pub name: String,
    pub name_hash: String,
    pub table_oid: Oid,
    pub table: String,
    pub is_partitioned: bool,
    pub has_foreign_partition: bool,
    pub keys: Vec<Column>,
    pub included: Vec<Column>,
    pub predicate: Option<String>,
    /// Those that the new method has too.
    pub options: Option<String>,
    pub tablespace: Option<String>,
    pub is_clustered: bool,
    pub comment: Option<String>,
    /// The statements that make it depend on extensions.
    pub dependencies: Option<String>,
    pub exclusion: Option<Exclusion>,
    pub is_unique: bool,
    /// Why the user cannot make another index in its place.
    pub obstacle: Option<String>,
}

/// The exclusion constraint that an index enforces.
pub struct Exclusion {
    pub deferral: Option<String>,
    pub comment: Option<String>,
}

/// A column of an index, and how the new method would take it.
pub struct Column {
    pub text: String,
    pub is_expression: bool,
    pub statistics_target: Option<String>,
    /// Unless it is that of the table's column.
    pub collation: Option<String>,
    /// The type that its class takes, unquoted.
    pub type_name: String,
    pub type_schema: String,
    pub old_class: String,
    /// Invalid if the new method has no class for it.
    pub class_oid: Oid,
    /// Unless it is the default.
    pub class: Option<String>,
    pub lost_operators: Option<String>,
    pub exclusion_operator: Option<String>,
    pub serves_exclusion: bool,
}

impl Index {
    /// The indexes of a table and its partitions, or with an invalid OID those of the database.
    pub fn read_all(table: Oid, method: Method) -> Vec<Self> {
        let parameters = [&table.to_u32().to_string(), method.name()];
        let rows = spi::query(include_str!("indexes.sql"), &parameters);
        let oids =
            format!("{{{}}}", Vec::from_iter(rows.iter().map(|it| it.text("oid"))).join(","));
        let mut columns: BTreeMap<String, Vec<Record>> = BTreeMap::new();
        for column in spi::query(include_str!("columns.sql"), &[&oids, method.name()]) {
            columns.entry(column.text("index_oid")).or_default().push(column);
        }
        rows.iter().map(|row| Self::read(row, &columns[&row.text("oid")])).collect()
    }

    fn read(row: &Record, columns: &[Record]) -> Self {
        let (keys, included): (Vec<_>, Vec<_>) = columns.iter().partition(|it| it.is("is_key"));
        Self {
            oid: row.oid("oid"),
            parent: row.oid("parent"),
            method: row.text("method"),
            is_valid: row.is("is_valid"),
            schema: row.text("schema"),
            name: row.text("name"),
            name_hash: row.text("name_hash"),
            table_oid: row.oid("table_oid"),
            table: row.text("table"),
            is_partitioned: row.is("is_partitioned"),
            has_foreign_partition: row.is("has_foreign_partition"),
            keys: keys.into_iter().map(Column::read).collect(),
            included: included.into_iter().map(Column::read).collect(),
            predicate: row.optional("predicate"),
            options: row.optional("options"),
            tablespace: row.optional("tablespace"),
            is_clustered: row.is("is_clustered"),
            comment: row.optional("comment"),
            dependencies: row.optional("dependencies"),
            exclusion: row.is("is_exclusion").then(|| Exclusion {
                deferral: row.optional("deferral"),
                comment: row.optional("constraint_comment"),
            }),
            is_unique: row.is("is_unique"),
            obstacle: row.optional("obstacle"),
        }
    }

    pub fn role(&self) -> Role {
        let is_named = |prefix| {
            let digits = self.name.strip_prefix(prefix).unwrap_or_default();
            digits.len() == 16 && digits.bytes().all(|it| it.is_ascii_hexdigit())
        };
        let is_marked = self.comment.as_deref() == Some(EXTENT_COMMENT);
        match () {
            _ if self.is_partitioned || self.parent != Oid::INVALID => Role::User,
            _ if is_named(NEW_PREFIX) => Role::New,
            _ if is_named(OLD_PREFIX) => Role::Old,
            _ if is_named(EXTENT_PREFIX) || is_marked => Role::Extent,
            _ => Role::User,
        }
    }

    /// A name in its schema.
    pub fn beside(&self, name: &str) -> String {
        format!("{}.{name}", self.schema)
    }

    /// Its name with its schema's.
    pub fn full_name(&self) -> String {
        self.beside(&self.name)
    }

    /// The name of its replacement, until that takes its own.
    pub fn new_name(&self) -> String {
        format!("{NEW_PREFIX}{}", self.name_hash)
    }

    /// Its name once it has been replaced.
    pub fn old_name(&self) -> String {
        format!("{OLD_PREFIX}{}", self.name_hash)
    }

    /// Whether it is of one of our methods.
    pub fn is_ours(&self) -> bool {
        matches!(Method::named(&self.method), Some(Method::Ours(_)))
    }

    /// Whether its definition would mean something else under this `search_path`, because an object
    /// there hides one of `pg_catalog`.
    pub fn is_hidden_by(&self, search_path: &str) -> bool {
        const QUALIFIED: &str =
            "SELECT pg_catalog.pg_get_indexdef($1::pg_catalog.oid) AS definition";
        let count = || {
            let rows = spi::query(QUALIFIED, &[&self.oid.to_u32().to_string()]);
            rows[0].optional("definition").unwrap_or_default().matches("pg_catalog.").count()
        };
        spi::with_settings(&[(c"search_path", search_path)], count) > count()
    }
}

impl Column {
    fn read(row: &Record) -> Self {
        Self {
            text: row.text("text"),
            is_expression: row.is("is_expression"),
            statistics_target: row.optional("statistics_target"),
            collation: row.optional("collation"),
            type_name: row.optional("type_name").unwrap_or_default(),
            type_schema: row.optional("type_schema").unwrap_or_default(),
            old_class: row.optional("old_class").unwrap_or_default(),
            class_oid: row.oid("class_oid"),
            class: row.optional("class"),
            lost_operators: row.optional("lost_operators"),
            exclusion_operator: row.optional("exclusion_operator"),
            serves_exclusion: row.is("serves_exclusion"),
        }
    }
}
