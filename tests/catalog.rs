//! What holds for every object of the extension and of its companions.

use std::fs;

use crate::support::{Db, checkout, files_in};

/// A database with each of our extensions that the server can hold, and a view of their `members`.
fn database() -> Db {
    let mut db = Db::new();
    let companions = db.rows(
        "SELECT DISTINCT name FROM pg_available_extension_versions WHERE name LIKE 'nirtree\\_%'
             AND requires <@ ARRAY(SELECT name FROM pg_available_extensions)",
    );
    for name in companions {
        db.execute(&format!("CREATE EXTENSION {name} CASCADE"));
    }
    db.execute(
        "CREATE VIEW members AS
             SELECT classid, objid FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
             WHERE deptype = 'e' AND extname LIKE 'nirtree%';
         CREATE VIEW functions AS
             SELECT oid::regprocedure AS name, proargtypes::oid[] AS arguments, prorettype,
                 provolatile, proparallel, proisstrict, prosecdef
             FROM pg_proc JOIN members ON classid = 'pg_proc'::regclass AND objid = oid",
    );
    assert!(db.value::<i64>("SELECT count(*) FROM functions") > 50);
    db
}

#[test]
fn every_object_has_a_comment() {
    // Array types are members too, and are made by the server.
    let uncommented = "SELECT pg_describe_object(classid, objid, 0) FROM members
                       WHERE obj_description(objid, classid::regclass::name) IS NULL
                         AND objid NOT IN (SELECT typarray FROM pg_type)";
    assert_eq!(database().text(uncommented), "");
}

#[test]
fn every_function_is_labelled_for_what_it_does() {
    let mut db = database();
    let inspects = "'regclass'::regtype = ANY (arguments)";
    let is_callback = "'internal'::regtype = ANY (arguments)";
    for (which, rule) in [
        ("true", "NOT prosecdef"),
        ("name::text !~ '^nirtree_switch'", "proisstrict"),
        // An index changes under them, may be temporary, and holds data.
        (inspects, "provolatile = 'v' AND proparallel = 'r'"),
        (
            &format!("{inspects} AND name::text !~ '^nirtree_(format|extent|switch)'"),
            "NOT has_function_privilege('public', name, 'EXECUTE')",
        ),
        (&format!("NOT {inspects}"), "proparallel = 's'"),
        (&format!("NOT {inspects} AND NOT {is_callback}"), "provolatile = 'i'"),
        // Estimates depend on statistics.
        (&format!("{is_callback} AND prorettype = 'float8'::regtype"), "provolatile = 's'"),
    ] {
        assert!(db.value::<bool>(&format!("SELECT count(*) > 0 FROM functions WHERE {which}")));
        let breaches = format!("SELECT name FROM functions WHERE {which} AND NOT ({rule})");
        assert_eq!(db.text(&breaches), "", "{rule}");
    }
}

#[test]
fn meta_json_lists_every_extension_at_its_version() {
    let mut db = Db::new();
    let meta = fs::read_to_string(checkout().join("META.json")).unwrap();
    db.execute(&format!("CREATE TABLE meta AS SELECT $meta${meta}$meta$::json AS meta"));
    assert_eq!(db.text("SELECT meta->>'version' FROM meta"), env!("CARGO_PKG_VERSION"));
    let provided = "FROM meta, json_each(meta->'provides') ORDER BY 1";
    assert_eq!(
        db.text(&format!("SELECT key, value->>'version' {provided}")),
        db.text(
            "SELECT name, default_version FROM pg_available_extensions
             WHERE name LIKE 'nirtree%' ORDER BY 1"
        )
    );
    for file in db.rows(&format!("SELECT value->>'file' {provided}")) {
        assert!(checkout().join(&file).exists(), "{file}");
    }
}

/// `cargo pgrx install` takes whichever it finds first.
#[test]
fn the_control_files_of_companions_are_kept_with_their_scripts() {
    assert_eq!(files_in("", "control"), [checkout().join("nirtree.control")]);
}
