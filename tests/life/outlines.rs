//! The room of outlines under updates, aborts and crashes, and damage to their pages.

use nirtree_cluster::Shutdown;
use postgres::error::SqlState;

use super::rig::{Keys, Scan, Server, Table, assert_sound, findings};
use crate::support::{Db, METHODS, assert_refused};

const PAGE_SIZE: usize = 8192;

/// A table for each method, unless the server lacks PostGIS.
fn tables(db: &mut Db, prefix: &str) -> Vec<Table> {
    let methods = if db.lacks("postgis") { &[][..] } else { &METHODS };
    methods.iter().map(|method| Table::create(db, "", prefix, method, Keys::Outlines)).collect()
}

fn stored(db: &mut Db, table: &Table) -> i64 {
    db.value(&format!("SELECT entries FROM nirtree_stats('{}') WHERE level = -1", table.index()))
}

fn needed(db: &mut Db, table: &Table) -> i64 {
    db.value(&format!("SELECT count(*) FROM {table} WHERE ST_NPoints(shape) >= 24"))
}

#[test]
fn the_size_levels_off_under_updates() {
    let server = Server::start(&[]);
    let db = &mut server.session();
    for table in tables(db, "updated") {
        table.fill(db, 2000);
        let mut sizes = Vec::new();
        for _ in 0..20 {
            db.execute(&table.drift("random() < 0.5"));
            table.vacuum(db);
            sizes.push(table.pages(db));
        }
        assert!(sizes[19] * 100 <= sizes[9] * 110 && sizes[19] < 2 * sizes[0], "{sizes:?}");
        assert_eq!(stored(db, &table), needed(db, &table));
        assert_sound(db, &table);
    }
}

#[test]
fn a_leaf_that_drops_dead_entries_frees_their_outlines() {
    let server = Server::start(&[]);
    let db = &mut server.session();
    for table in tables(db, "unvacuumed") {
        table.fill(db, 1000);
        for _ in 0..20 {
            db.execute(&table.drift("true"));
        }
        let (stored, entries) = (stored(db, &table), table.entries(db));
        assert!(stored < entries && entries < 12_000, "{stored} outlines for {entries} entries");
        assert_sound(db, &table);
    }
}

#[test]
fn the_pieces_of_a_row_that_got_no_entry_are_freed_after_a_crash() {
    let mut server = Server::strict();
    let mut db = server.session();
    let tables = tables(&mut db, "orphaned");
    for table in &tables {
        table.fill(&mut db, 200);
        // The insert is stopped while it writes the pieces of a million vertices.
        db.execute(&format!("ALTER TABLE {table} ALTER shape DROP EXPRESSION; ALTER TABLE {table} ALTER shape SET STORAGE EXTERNAL"));
        db.execute("CREATE TABLE IF NOT EXISTS huge AS SELECT ST_Segmentize(ST_MakeEnvelope(0, 0, 1, 1), 4e-6) AS shape");
        let (before, pid) = (table.pages(&mut db), db.text("SELECT pg_backend_pid()"));
        let mut watcher = server.session();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while table.pages(&mut watcher) < before + 5 {}
                watcher.execute(&format!("SELECT pg_cancel_backend({pid})"));
            });
            let insert = format!(
                "INSERT INTO {table} (p, shape) SELECT '(0, 0)', shape FROM huge, generate_series(1, 100)"
            );
            assert_refused(&mut db, &insert, &SqlState::QUERY_CANCELED, "user request");
        });
        // A commit flushes the WAL.
        db.execute(&format!("INSERT INTO {table} DEFAULT VALUES"));
    }
    server.cluster.crash_and_restart().unwrap();
    let db = &mut server.session();
    for table in &tables {
        assert!(stored(db, table) > needed(db, table));
        assert_sound(db, table);
        table.vacuum(db);
        assert_eq!(stored(db, table), needed(db, table));
        let pages = table.pages(db);
        db.execute(&format!(
            "INSERT INTO {table} (p, shape) SELECT p, shape FROM {table} LIMIT 40"
        ));
        assert_eq!(table.pages(db), pages);
        assert_sound(db, table);
    }
}

#[test]
fn a_damaged_outline_is_found_and_gives_an_error_or_the_right_answer() {
    const KIND: usize = 24;
    const COUNT: usize = 28;
    const FIRST_ROW_OFFSET: usize = 88 + 8;
    const LAST_VERTEX: usize = PAGE_SIZE - 4;
    let cases = [
        (KIND, "unknown page kind"),
        (COUNT, "free space does not match"),
        (FIRST_ROW_OFFSET, "lacks a piece"),
        (LAST_VERTEX, "has the outline of another shape"),
    ];
    let mut server = Server::start(&[]);
    let (mut db, mut damaged) = (server.session(), Vec::new());
    for (offset, finding) in cases {
        for table in tables(&mut db, &format!("at{offset}")) {
            table.fill(&mut db, 20);
            let file = format!("pg_relation_filepath('{}')", table.index());
            let path =
                db.text(&format!("SELECT current_setting('data_directory') || '/' || {file}"));
            damaged.push((table, path, offset, finding));
        }
    }
    server.cluster.stop(Shutdown::Fast).unwrap();
    for (_, path, offset, _) in &damaged {
        let mut bytes = std::fs::read(path).unwrap();
        bytes[3 * PAGE_SIZE + offset] ^= 0x21;
        std::fs::write(path, bytes).unwrap();
    }
    server.cluster.restart().unwrap();
    let db = &mut server.session();
    for (table, _, offset, finding) in &damaged {
        let found = findings(&mut db.client, table).unwrap();
        assert!(found.iter().any(|it| it.contains(finding)), "{table}: {found:?}");
        let centre =
            db.text(&format!("SELECT ST_AsText(ST_Centroid(shape)) FROM {table} WHERE id = 2"));
        let condition = format!("ST_Contains(shape, '{centre}')");
        let expected = Scan::expected(&mut db.client, table, &condition).unwrap();
        let query = Scan::Plain.query(table, &condition);
        Scan::Plain.choose(&mut db.client, table, &query).unwrap();
        if *offset <= COUNT {
            assert_refused(db, &query, &SqlState::INDEX_CORRUPTED, "at block 3");
        } else {
            assert_eq!(db.rows(&query).len(), expected.len());
        }
        db.execute(&format!("REINDEX TABLE {table}"));
        assert_sound(db, table);
    }
}
