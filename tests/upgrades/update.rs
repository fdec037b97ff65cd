//! `ALTER EXTENSION ... UPDATE`, from the scripts that each release shipped.

use std::collections::BTreeSet;

use nirtree_cluster::run;

use super::cases::{database, update};
use crate::support::{Db, checkout, shared_cluster};

fn releases() -> Vec<String> {
    let list = std::fs::read_to_string(checkout().join("pgrx-config/releases")).unwrap();
    let lines = list.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split(' ').next().unwrap().to_owned()).collect()
}

/// The definition of every object in the database, the members of extensions included, as sorted lines.
fn definitions(db: &Db) -> Vec<String> {
    let mut dump = shared_cluster().client_program("pg_dump", &db.name);
    let dump = run(dump.args(["--schema-only", "--binary-upgrade"])).unwrap();
    // These hold object and transaction IDs, a random key, or a list in the order of such IDs.
    let varies = |line: &&str| {
        ["binary_upgrade_", "relfrozenxid", "WHERE oid = '", "restrict "]
            .iter()
            .any(|it| line.contains(it))
    };
    let mut lines: Vec<String> =
        dump.lines().filter(|line| !varies(line)).map(str::to_owned).collect();
    lines.sort_unstable();
    lines
}

/// What our extensions offer: each object, with the arguments and result of a function.
fn offered(db: &mut Db) -> BTreeSet<String> {
    BTreeSet::from_iter(db.rows(
        "SELECT pg_describe_object(classid, objid, 0), pg_get_function_arguments(p.oid), pg_get_function_result(p.oid)
         FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
             LEFT JOIN pg_proc p ON classid = 'pg_proc'::regclass AND p.oid = objid
         WHERE deptype = 'e' AND extname LIKE 'nirtree%'
         UNION ALL SELECT pg_describe_object('pg_amop'::regclass, o.oid, 0), '', ''
         FROM pg_amop o JOIN pg_am a ON a.oid = amopmethod WHERE amname IN ('nirtree', 'rrstar', 'ertree')",
    ))
}

#[test]
fn an_updated_catalog_equals_a_fresh_one_and_has_all_that_the_release_offered() {
    let fresh = definitions(&database(shared_cluster(), None));
    assert!(fresh.iter().any(|line| line.contains("CREATE FUNCTION public.nirtree_verify")));
    for release in releases() {
        let mut db = database(shared_cluster(), Some(&release));
        let before = offered(&mut db);
        assert!(before.len() > 100);
        update(&mut db);
        assert_eq!(Vec::from_iter(before.difference(&offered(&mut db))), Vec::<&String>::new());
        let updated = definitions(&db);
        assert_eq!(
            updated.iter().zip(&fresh).find(|(its, ours)| its != ours),
            None,
            "from {release}"
        );
        assert_eq!(updated.len(), fresh.len());
    }
}
