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

#[test]
fn freed_leaves_that_cannot_be_reused_yet_hide_no_room() {
    let server = Server::start(&[]);
    let (db, holder) = (&mut server.session(), &mut server.session());
    for table in tables(db, "held") {
        db.execute(&format!("ALTER TABLE {table} ALTER shape DROP EXPRESSION"));
        table.fill(db, 30_000);
        db.execute(&format!("DELETE FROM {table} WHERE id > 100"));
        holder.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_current_xact_id()");
        table.vacuum(db);
        let before = table.pages(db);
        for _ in 0..20 {
            db.execute(&format!(
                "INSERT INTO {table} (p, shape) VALUES ('(0, 0)', ST_Buffer(ST_Point(0, 0), 1))"
            ));
        }
        assert!(table.pages(db) <= before + 2, "from {before} to {}", table.pages(db));
        holder.execute("COMMIT");
    }
}

#[test]
fn a_cursor_passes_over_a_dead_row_whose_addresses_another_has_taken() {
    let server = Server::start(&[]);
    let (db, reader) = (&mut server.session(), &mut server.session());
    for method in tables(db, "unused").iter().map(|table| table.method) {
        db.execute(&format!(
            "CREATE TABLE t (id int, k geometry, pad char(5000) DEFAULT ''); ALTER TABLE t ALTER pad SET STORAGE PLAIN;
             INSERT INTO t VALUES (1, ST_Point(0, 0)), (2, ST_Buffer(ST_Point(10, 0), 1)), (3, ST_Point(20, 0));
             CREATE INDEX ON t USING {method} (k); DELETE FROM t WHERE id = 2"
        ));
        reader.execute("SET enable_seqscan = off; BEGIN; DECLARE c CURSOR FOR SELECT id FROM t ORDER BY k <-> ST_Point(0, 0)");
        assert_eq!(reader.text("FETCH c"), "1");
        db.execute("VACUUM (INDEX_CLEANUP on, TRUNCATE false) t");
        // The first piece of this outline is not a last one, and reads as a link past the end.
        db.execute("INSERT INTO t SELECT 4, ST_MakeLine(ST_Point(n * 0.5, n % 2 * 512.375) ORDER BY n) FROM generate_series(0, 1100) n");
        assert_eq!(db.text("SELECT ctid FROM t WHERE id = 4"), "(1,1)");
        assert_eq!(reader.text("FETCH ALL c"), "3");
        reader.execute("COMMIT");
        db.execute("DROP TABLE t");
    }
}
