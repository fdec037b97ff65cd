//! `nirtree_switch` and `nirtree_extent`.

mod estimated_extent;
mod extent;
mod notes;
mod round_trip;
mod stopped;

use crate::support::{Db, shared_cluster};

const ALL: &str = "";
const BACK: &str = "method => 'gist'";

/// The statements of a call with these arguments.
#[track_caller]
fn statements(db: &mut Db, arguments: &str) -> Vec<String> {
    db.rows(&format!(
        "SELECT statement FROM public.nirtree_switch({arguments}) WHERE statement IS NOT NULL"
    ))
}

/// Runs them, and checks that they leave nothing to do.
#[track_caller]
fn switch(db: &mut Db, arguments: &str) {
    let listed = statements(db, arguments);
    assert!(!listed.is_empty());
    for statement in listed {
        db.execute(&statement);
    }
    assert_eq!(statements(db, arguments), Vec::<String>::new());
}

/// Makes the session that of a new user, who is no superuser and may create tables.
fn become_user(db: &mut Db, name: &str) {
    let role = format!("{name}_{}", db.name);
    db.execute(&format!(
        "RESET ROLE; CREATE ROLE {role}; GRANT ALL ON SCHEMA public TO {role};
         GRANT ALL ON DATABASE {} TO {role}; SET ROLE {role}",
        db.name
    ));
}

/// A database with PostGIS and `btree_gist`, if the server has them.
fn with_postgis() -> Option<Db> {
    let mut db = Db::new();
    if db.lacks("postgis") || db.lacks("btree_gist") {
        return None;
    }
    db.execute(
        "CREATE SCHEMA gis; GRANT USAGE ON SCHEMA gis TO PUBLIC; SET search_path = public, gis;
         CREATE EXTENSION nirtree_postgis SCHEMA gis CASCADE; CREATE EXTENSION btree_gist SCHEMA gis;
         SELECT setseed(0.5)",
    );
    Some(db)
}

/// A database with `schema.sql`, in a session of its owner.
fn mixed_schema() -> Option<Db> {
    let mut db = with_postgis()?;
    let tablespace = format!("elsewhere_{}", db.name);
    db.execute(
        "CREATE EXTENSION nirtree_cube SCHEMA gis CASCADE; SET allow_in_place_tablespaces = on",
    );
    db.execute(&format!("CREATE TABLESPACE {tablespace} LOCATION ''"));
    db.execute(&format!("GRANT CREATE ON TABLESPACE {tablespace} TO PUBLIC"));
    become_user(&mut db, "owner");
    db.execute(r#"CREATE SCHEMA "Odd ""schema""#);
    db.execute(&include_str!("schema.sql").replace("elsewhere", &tablespace));
    Some(db)
}

/// The schema as `pg_dump` has it, in sorted lines, and whether each index is valid and has statistics.
fn described(db: &Db) -> Vec<String> {
    let mut dump = shared_cluster().client_program("pg_dump", &db.name);
    let dump = nirtree_cluster::run(dump.arg("--schema-only")).unwrap();
    // The order of indexes decides where the default tablespace is set, so that is listed below.
    let is_kept = |line: &&str| !["--", "\\", "SET "].iter().any(|it| line.starts_with(it));
    let lines = dump.lines().filter(|line| !line.is_empty()).filter(is_kept);
    let mut lines: Vec<_> = lines.map(str::to_owned).collect();
    lines.extend(Db::open(shared_cluster(), &db.name).rows(
        "SELECT relname, indisvalid, reltablespace, EXISTS (SELECT FROM pg_statistic WHERE starelid = oid)
         FROM pg_index JOIN pg_class ON oid = indexrelid WHERE relnamespace::regnamespace::text !~ '^(pg_|gis)'",
    ));
    lines.sort();
    lines
}

/// What [`described`] should give after a switch, but for the extent indexes.
fn with_method(before: &[String], method: &str) -> Vec<String> {
    let moved = |line: &String| line.replace("USING gist", &format!("USING {method}"));
    let mut lines: Vec<_> = before.iter().map(moved).collect();
    lines.sort();
    lines
}

fn without_extent_indexes(mut lines: Vec<String>) -> Vec<String> {
    lines.retain(|line| !line.contains("nirtree_extent_"));
    lines
}
