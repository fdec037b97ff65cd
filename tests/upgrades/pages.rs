//! Index files as releases have written them. Every later release must search and change them.
//!
//! `fixtures/pages-VERSION-METHOD-CASE.gz` is the file of an index.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::PathBuf;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use nirtree_cluster::Shutdown;
use nirtree_pages::FORMAT_VERSION;

use super::cases::{CASES, Case, available, database, format_of, update};
use crate::support::{Db, checkout, files_in, own_cluster, shared_cluster};

const PAGE_SIZE: usize = 8192;

/// The fixtures that this build's format should have and lacks, each with its method and case.
fn missing(db: &mut Db) -> Vec<(PathBuf, String, &'static Case)> {
    let with_path = |(method, case): (String, &'static Case)| {
        let file = format!("tests/fixtures/pages-{FORMAT_VERSION}-{method}-{}.gz", case.name);
        (checkout().join(file), method, case)
    };
    available(db).into_iter().map(with_path).filter(|(path, ..)| !path.exists()).collect()
}

#[test]
fn the_indexes_of_every_release_are_searched_changed_recovered_and_rebuilt() {
    check_fixtures(Some("0.1.0"), |_| true);
}

#[test]
fn so_are_the_indexes_of_classes_that_the_first_release_lacks() {
    let mut first = database(shared_cluster(), Some("0.1.0"));
    check_fixtures(None, |case| !case.is_available(&mut first));
}

/// Checks the fixtures of the cases that are `wanted`. The catalog is that of `version`, and the changes are
/// replayed, until the update.
fn check_fixtures(version: Option<&str>, mut wanted: impl FnMut(&Case) -> bool) {
    let mut cluster = own_cluster(&["wal_consistency_checking = generic"]);
    let mut db = database(&cluster, version);
    assert!(missing(&mut db).is_empty(), "run `make fixtures`");
    let mut tables = Vec::new();
    for path in files_in("tests/fixtures", "gz") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let [_, format, method, case] = name.split('-').collect::<Vec<_>>()[..] else { panic!() };
        let (table, case) =
            (name.replace('-', "_"), CASES.iter().find(|c| c.name == case).unwrap());
        if !case.is_available(&mut db) || !wanted(case) {
            continue;
        }
        let mut pages = Vec::new();
        GzDecoder::new(File::open(&path).unwrap()).read_to_end(&mut pages).unwrap();
        let file = case.create(&mut db, &table, method);
        tables.push((table, case, format.parse::<u32>().unwrap(), file, pages));
    }
    cluster.stop(Shutdown::Fast).unwrap();
    tables.iter().for_each(|(.., file, pages)| fs::write(file, pages).unwrap());
    cluster.restart().unwrap();

    let mut db = Db::open(&cluster, &db.name);
    for (table, case, ..) in &tables {
        println!("{table}");
        case.check(&mut db, table);
        case.change(&mut db, table, 0);
    }
    cluster.crash_and_restart().unwrap();
    let db = &mut Db::open(&cluster, &db.name);
    tables.iter().for_each(|(table, case, ..)| case.check(db, table));
    update(db);
    for (table, case, format, ..) in &tables {
        assert_eq!(format_of(db, &format!("{table}_k")), *format);
        assert_eq!(db.text(&format!("SELECT nirtree_format('{table}_k')")), format.to_string());
        case.check(db, table);
        db.execute(&format!("REINDEX TABLE {table}"));
        assert_eq!(format_of(db, &format!("{table}_k")), FORMAT_VERSION);
        case.check(db, table);
    }
}

#[test]
#[ignore = "writes to the checkout: `make fixtures` runs it"]
fn add_missing_fixtures() {
    let cluster = own_cluster(&[]);
    let mut db = database(&cluster, None);
    for (path, method, case) in missing(&mut db) {
        let file = case.create(&mut db, &format!("{method}_{}", case.name), &method);
        db.execute("CHECKPOINT");
        let mut pages = fs::read(file).unwrap();
        // A page starts with a position in the WAL, which means nothing in another cluster.
        pages.chunks_mut(PAGE_SIZE).for_each(|page| page[..8].fill(0));
        let mut fixture = GzEncoder::new(File::create_new(path).unwrap(), Compression::best());
        fixture.write_all(&pages).unwrap();
        fixture.finish().unwrap();
    }
}
