//! The text of the statements that replace an index.
//!
//! Each is one transaction, or a concurrent build or drop. None drops an index unless its replacement
//! is valid, since psql's `\gexec` goes on after an error.

use super::Method;
use super::index::{Column, Index};

/// A string constant, which means the same whatever `standard_conforming_strings` says.
pub fn literal(text: &str) -> String {
    let prefix = if text.contains('\\') { "E" } else { "" };
    format!("{prefix}'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}

/// A part of a statement that is there only if it has a value.
pub fn clause(before: &str, value: &Option<String>, after: &str) -> String {
    value.as_ref().map_or_else(String::new, |value| format!("{before}{value}{after}"))
}

/// One statement that runs several.
fn transaction(statements: &[String]) -> String {
    let body = format!("BEGIN {}; END", statements.join("; "));
    let mut quote = "$$".to_owned();
    while body.contains(&quote) {
        quote.insert(1, 'x');
    }
    format!("DO {quote} {body} {quote}")
}

/// All that follows the table's name in `CREATE INDEX`, or the word `EXCLUDE`.
pub fn definition(index: &Index, method: Method) -> String {
    let list = |columns: &[Column]| {
        let texts = columns.iter().map(|column| {
            let collation = clause(" COLLATE ", &column.collation, "");
            let operator = clause(" WITH ", &column.exclusion_operator, "");
            format!("{}{collation}{}{operator}", column.text, clause(" ", &column.class, ""))
        });
        Some(Vec::from_iter(texts).join(", ")).filter(|list| !list.is_empty())
    };
    let tablespace =
        if index.exclusion.is_some() { " USING INDEX TABLESPACE " } else { " TABLESPACE " };
    [
        format!("USING {}", method.name()),
        clause(" (", &list(&index.keys), ")"),
        clause(" INCLUDE (", &list(&index.included), ")"),
        clause(" WITH (", &index.options, ")"),
        clause(tablespace, &index.tablespace, ""),
        clause(" WHERE (", &index.predicate, ")"),
    ]
    .concat()
}

/// Builds the replacement of an index that is not partitioned.
pub fn build(index: &Index, method: Method) -> String {
    let (name, definition) = (index.new_name(), definition(index, method));
    format!("CREATE INDEX CONCURRENTLY {name} ON {} {definition}", index.table)
}

/// Drops an index that is not partitioned.
pub fn drop(full_name: &str) -> String {
    format!("DROP INDEX CONCURRENTLY {full_name}")
}

/// Gives the replacement the index's name, and the index its old name.
pub fn swap(index: &Index, method: Method) -> String {
    let mut statements = vec![require_valid(index, &index.new_name(), method)];
    statements.extend(restore_statistics(index, &index.new_name()));
    statements.push(format!("ALTER INDEX {} RENAME TO {}", index.full_name(), index.old_name()));
    statements.extend(take_over(index));
    transaction(&statements)
}

/// Gives an extent index its old name, under which it is dropped, if these indexes are of GiST by then.
pub fn retire_extent(extent: &Index, successors: &[&Index]) -> String {
    let checks = successors.iter().map(|it| require_valid(it, &it.name, Method::Gist));
    let rename = format!("ALTER INDEX {} RENAME TO {}", extent.full_name(), extent.old_name());
    transaction(&Vec::from_iter(checks.chain([rename])))
}

/// Joins the replacements on the partitions into one index, and puts that in the place of the last of
/// `family`. That has each index after those of its partitions.
pub fn swap_partitioned(family: &[&Index], method: Method) -> String {
    let root = family[family.len() - 1];
    let leaves = family.iter().filter(|index| !index.is_partitioned);
    let mut statements: Vec<_> =
        leaves.flat_map(|index| restore_statistics(index, &index.new_name())).collect();
    statements.push(format!("LOCK TABLE {}", root.table));
    for parent in family.iter().filter(|index| index.is_partitioned) {
        // An index made with ONLY would wait forever for one on a foreign table. Without, the server
        // finds the partitions' indexes itself.
        let only = if parent.has_foreign_partition { "" } else { "ONLY " };
        let (name, definition) = (parent.new_name(), definition(parent, method));
        statements.push(format!("CREATE INDEX {name} ON {only}{} {definition}", parent.table));
        statements.extend(restore_targets(parent, &name));
        // Attaching then does nothing if the server has found this index, and fails if it has found another.
        let children = family.iter().filter(|it| it.parent == parent.oid);
        statements.extend(children.map(|child| {
            let (parent, child) = (parent.beside(&name), child.beside(&child.new_name()));
            format!("ALTER INDEX {parent} ATTACH PARTITION {child}")
        }));
    }
    // An index has passed its targets on to any that the server attached by itself.
    if family.iter().any(|it| it.has_foreign_partition) {
        let restore = |it: &&Index| set_targets(it, &it.new_name(), |column| column.is_expression);
        statements.extend(family.iter().rev().flat_map(restore));
    }
    statements.push(require_valid(root, &root.new_name(), method));
    statements.push(format!("DROP INDEX {}", root.full_name()));
    statements.extend(family.iter().flat_map(|index| take_over(index)));
    transaction(&statements)
}

/// Makes an index's exclusion constraint anew. The server cannot add one for an existing index.
pub fn replace_constraint(index: &Index, method: Method) -> Option<String> {
    let (Index { table, name, .. }, exclusion) = (index, index.exclusion.as_ref()?);
    let mut statements = vec![format!(
        "ALTER TABLE {table} DROP CONSTRAINT {name}, ADD CONSTRAINT {name} EXCLUDE {}{}",
        definition(index, method),
        clause(" ", &exclusion.deferral, "")
    )];
    let comment = exclusion.comment.as_deref().map(literal);
    statements.extend(comment.map(|it| format!("COMMENT ON CONSTRAINT {name} ON {table} IS {it}")));
    statements.extend(restore_marks(index));
    statements.extend(restore_statistics(index, name));
    Some(transaction(&statements))
}

/// Fails unless the table of `index` has a valid index of this name and method.
fn require_valid(index: &Index, name: &str, method: Method) -> String {
    let [new, table, method] = [&index.beside(name), &index.table, method.name()].map(literal);
    format!(
        "IF NOT EXISTS (SELECT FROM pg_catalog.pg_index, pg_catalog.pg_class c, pg_catalog.pg_am a \
         WHERE indisvalid AND (indexrelid, c.oid, a.oid, indrelid, amname) OPERATOR(pg_catalog.=) \
         ({new}::pg_catalog.regclass, indexrelid, relam, {table}::pg_catalog.regclass, {method})) \
         THEN RAISE object_not_in_prerequisite_state \
         USING MESSAGE = 'the new index is not valid', HINT = 'Call nirtree_switch again.'; END IF"
    )
}

fn take_over(index: &Index) -> Vec<String> {
    let new = index.beside(&index.new_name());
    [vec![format!("ALTER INDEX {new} RENAME TO {}", index.name)], restore_marks(index)].concat()
}

/// Its comment, its clustering mark and the extensions that it depends on.
fn restore_marks(index: &Index) -> Vec<String> {
    let comment = index.comment.as_deref().map(literal);
    let comment = comment.map(|it| format!("COMMENT ON INDEX {} IS {it}", index.full_name()));
    let cluster = || format!("ALTER TABLE {} CLUSTER ON {}", index.table, index.name);
    comment
        .into_iter()
        .chain(index.is_clustered.then(cluster))
        .chain(index.dependencies.clone())
        .collect()
}

/// The statistics of an expression belong to its index, and are lost with it.
fn restore_statistics(index: &Index, replacement: &str) -> Vec<String> {
    let has_expression = index.keys.iter().any(|column| column.is_expression);
    let analyze = has_expression.then(|| format!("ANALYZE {}", index.table));
    restore_targets(index, replacement).into_iter().chain(analyze).collect()
}

fn restore_targets(index: &Index, replacement: &str) -> Vec<String> {
    set_targets(index, replacement, |column| column.statistics_target.is_some())
}

/// Gives some of the replacement's columns the statistics targets of the index's, where -1 is the default.
fn set_targets(index: &Index, replacement: &str, is_due: fn(&Column) -> bool) -> Vec<String> {
    let (name, columns) = (index.beside(replacement), (1..).zip(&index.keys));
    let targets = columns.filter(|(_, column)| is_due(column)).map(|(number, column)| {
        let target = column.statistics_target.as_deref().unwrap_or("-1");
        format!("ALTER INDEX {name} ALTER COLUMN {number} SET STATISTICS {target}")
    });
    targets.collect()
}
