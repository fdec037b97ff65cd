//! VACUUM removes every dead entry, and frees pages for reuse.

use std::fs;

use postgres::error::SqlState;

use super::rig::{Keys, METHODS, Scan, Server, Table, assert_sound};
use crate::support::Db;

#[test]
fn no_dead_entry_survives_though_splits_move_entries_to_lower_blocks() {
    let server = Server::start(&[]);
    let (mut reader, mut db) = (server.session(), server.session());
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        // Blocks follow x. The first half are freed, and the rest are half dead.
        db.execute(&table.insert(20_000, "n", "random()"));
        db.execute(&format!("DELETE FROM {table} WHERE id <= 10000"));
        table.vacuum(&mut db);
        db.execute(&format!("DELETE FROM {table} WHERE id % 2 = 0"));

        // A pin stops VACUUM's pass near the middle, while leaves ahead split into the freed pages.
        reader.execute("BEGIN");
        let middle = table.within([11_000.0, 0.0], [11_100.0, 1.0]);
        Scan::IndexOnly.open(&mut reader.client, &table, &middle, "c").unwrap();
        let (vacuum, pages) = (server.vacuum_until_blocked(&table.name), table.pages(&mut db));
        assert!(!vacuum.is_finished());
        db.execute(&table.insert(3000, "17000 + n", "random()"));
        assert_eq!(table.pages(&mut db), pages, "the splits did not reuse pages");
        reader.execute("ROLLBACK");
        vacuum.join().unwrap();

        assert_eq!(table.entries(&mut db), table.rows(&mut db), "in {table}");
        assert_sound(&mut db, &table);
    }
}

#[test]
fn the_next_writer_reuses_freed_pages_and_after_a_crash_the_next_vacuum_finds_them() {
    let mut server = Server::start(&[]);
    let mut db = server.session();
    let tables = Table::per_method(&mut db, "t", Keys::Padded);
    let sizes = tables.each_ref().map(|table| {
        table.fill(&mut db, 2000);
        db.execute(&format!("DELETE FROM {table}"));
        table.vacuum(&mut db);
        assert_eq!((table.height(&mut db), table.entries(&mut db)), (1, 0));
        let pages = table.pages(&mut db);
        table.fill(&mut db, 700);
        assert_eq!(table.pages(&mut db), pages);
        pages
    });
    server.cluster.crash_and_restart().unwrap();
    let mut db = server.session();
    for (table, pages) in tables.iter().zip(sizes) {
        table.vacuum(&mut db);
        table.fill(&mut db, 700);
        assert_eq!(table.pages(&mut db), pages);
        assert_sound(&mut db, table);
    }
}

#[test]
fn vacuum_waits_for_no_cursor_when_no_row_is_dead() {
    let server = Server::start(&[]);
    let (mut reader, mut db) = (server.session(), server.session());
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        // Thin leaves, which this VACUUM merges under the cursors.
        table.fill(&mut db, 5000);
        set_fillfactor(&mut db, &table, 20);
        db.execute(&format!("REINDEX TABLE {table}"));
        set_fillfactor(&mut db, &table, 90);
        reader.execute("BEGIN");
        let expected = Scan::expected(&mut reader.client, &table, &table.anywhere()).unwrap();
        let open = |scan: Scan| {
            scan.open(&mut reader.client, &table, &table.anywhere(), &format!("{scan:?}")).unwrap()
        };
        let cursors = Scan::ALL.map(open);
        assert_vacuum_ends(&server, &table);
        assert!(table.leaf_fill(&mut db) > 0.5);
        for cursor in cursors {
            cursor.finish(&mut reader.client, &expected).unwrap();
        }
        reader.execute("ROLLBACK");
    }
}

#[test]
fn vacuum_never_waits_for_an_ordered_cursor_even_among_the_nulls() {
    let server = Server::start(&[]);
    let (mut reader, mut db) = (server.session(), server.session());
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        db.execute(&format!("INSERT INTO {table} (p) SELECT NULL FROM generate_series(1, 5000)"));
        db.execute(&format!("DELETE FROM {table} WHERE id % 2 = 0"));
        reader.execute("BEGIN");
        let expected = Scan::expected(&mut reader.client, &table, "true").unwrap();
        let cursor = Scan::OrderedIndexOnly.open(&mut reader.client, &table, "true", "c").unwrap();
        assert_vacuum_ends(&server, &table);
        assert!(table.entries(&mut db) < 2700);
        cursor.finish(&mut reader.client, &expected).unwrap();
        reader.execute("ROLLBACK");
    }
}

#[test]
fn vacuum_takes_no_transaction_id_and_so_waits_for_no_synchronous_standby() {
    let server = Server::start(&["synchronous_standby_names = away", "synchronous_commit = local"]);
    let mut db = server.session();
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        table.fill(&mut db, 5000);
        db.execute(&format!("DELETE FROM {table} WHERE id % 4 > 0"));
        let next_id = "SELECT pg_snapshot_xmax(pg_current_snapshot())";
        let (before, mut vacuum) = (db.text(next_id), server.session());
        vacuum.execute("SET synchronous_commit = on; SET statement_timeout = '20s'");
        table.vacuum(&mut vacuum);
        assert!(table.leaf_fill(&mut db) > 0.4, "no page was freed");
        assert_eq!(db.text(next_id), before);
    }
}

#[test]
fn vacuum_packs_leaves_that_are_thin_for_their_fillfactor() {
    let server = Server::start(&[]);
    let (mut db, mut elsewhere) = (server.session(), Db::open(&server.cluster, "postgres"));
    // A snapshot in another database delays no merge.
    elsewhere.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        table.fill(&mut db, 30_000);
        set_fillfactor(&mut db, &table, 30);
        db.execute(&format!("REINDEX TABLE {table}"));
        for (fillfactor, kept, fills) in
            [(30, 1, 0.25..0.35), (90, 1, 0.5..1.0), (90, 3, 0.5..1.0), (90, 15, 0.4..1.0)]
        {
            set_fillfactor(&mut db, &table, fillfactor);
            db.execute(&format!("DELETE FROM {table} WHERE id % {kept} > 0"));
            table.vacuum(&mut db);
            let fill = table.leaf_fill(&mut db);
            assert!(fills.contains(&fill), "{table} is {fill} full with one row in {kept}");
        }
        assert_sound(&mut db, &table);
    }
}

fn set_fillfactor(db: &mut Db, table: &Table, percent: u8) {
    db.execute(&format!("ALTER INDEX {} SET (fillfactor = {percent})", table.index()));
}

fn assert_vacuum_ends(server: &Server, table: &Table) {
    let vacuum = server.vacuum_until_blocked(&table.name);
    assert!(vacuum.is_finished(), "VACUUM of {table} waits");
    vacuum.join().unwrap();
}

#[test]
fn parallel_workers_vacuum_the_indexes() {
    let server = Server::start(&["min_parallel_index_scan_size = 0", "log_min_messages = info"]);
    let mut db = server.session();
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        let others = ["a", "b"].map(|name| format!("{table}_{name}"));
        for name in &others {
            db.execute(&format!("CREATE INDEX {name} ON {table} USING {} (p)", table.method));
        }
        table.fill(&mut db, 10_000);
        db.execute(&format!("DELETE FROM {table} WHERE id % 10 > 0"));
        // The second finds nothing dead, and so goes straight to the clean-up.
        for _ in 0..2 {
            db.execute(&format!("VACUUM (PARALLEL 2, VERBOSE) {table}"));
        }
        for name in &others {
            let entries = format!("SELECT entries FROM nirtree_stats('{name}') WHERE level = 0");
            assert_eq!(db.value::<i64>(&entries), 1000);
            assert_eq!(db.text(&format!("SELECT nirtree_verify('{name}', true)")), "");
            db.execute(&format!("DROP INDEX {name}"));
        }
        assert_eq!(table.entries(&mut db), 1000);
        assert_sound(&mut db, &table);
    }
    let log = server.cluster.log();
    for phase in ["vacuuming", "cleanup"] {
        let launched = format!("launched 2 parallel vacuum workers for index {phase}");
        assert_eq!(log.matches(&launched).count(), METHODS.len(), "{log}");
    }
}

#[test]
fn vacuum_works_when_the_server_has_run_out_of_transaction_ids() {
    let mut server = Server::start(&["wal_level = logical"]);
    let mut db = server.session();
    // The slot keeps autovacuum from freezing the catalogs, and so from lifting the limit.
    db.execute("SELECT pg_create_logical_replication_slot('old', 'pgoutput')");
    let oldest: i64 = db.value("SELECT oldest_xid::text::int8 FROM pg_control_checkpoint()");
    // The server stops three million short of wraparound. A file of pg_xact covers 2^20 IDs.
    let next = oldest + (1 << 31) - 3_000_000 - 5;
    let first = (next - 100).to_string();
    server.cluster.run_offline("pg_resetwal", &["--next-transaction-id", &first]).unwrap();
    let statuses = server.cluster.data_dir().join("pg_xact");
    let current = statuses.join(format!("{:04X}", next >> 20));
    fs::hard_link(statuses.join("0000"), &current).unwrap();
    fs::File::options().write(true).open(current).unwrap().set_len(1 << 18).unwrap();
    server.cluster.restart().unwrap();

    let mut db = server.session();
    let tables = Table::per_method(&mut db, "t", Keys::Plain);
    for table in &tables {
        table.fill(&mut db, 2000);
        db.execute(&format!("DELETE FROM {table}"));
    }
    let refusal = (0..2000).find_map(|_| db.client.batch_execute("SELECT txid_current()").err());
    assert_eq!(refusal.unwrap().code(), Some(&SqlState::PROGRAM_LIMIT_EXCEEDED));
    for table in &tables {
        table.vacuum(&mut db);
        assert_eq!((table.height(&mut db), table.entries(&mut db)), (1, 0));
    }
}

/// A split gets its page before the structure lock, and gives it back if another writer came first.
#[test]
fn writers_that_race_to_split_one_leaf_leave_few_pages_unused() {
    const WRITERS: i64 = 3;
    let server = Server::start(&[]);
    let mut db = server.session();
    db.execute("CREATE SEQUENCE along");
    for table in Table::per_method(&mut db, "t", Keys::Padded) {
        let insert = table.insert(2000, "nextval('along')", "currval('along')");
        std::thread::scope(|scope| {
            for mut writer in (0..WRITERS).map(|_| server.session()) {
                let insert = &insert;
                scope.spawn(move || writer.execute(insert));
            }
        });
        let unused = db.rows(&format!(
            "SELECT pg_relation_size('{0}') / 8192 - sum(nodes) FROM nirtree_stats('{0}')",
            table.index()
        ));
        // The metapage and the keyless root, and the last few pages of each writer.
        assert!(unused[0].parse::<i64>().unwrap() <= 2 + 4 * WRITERS, "{table}: {unused:?}");
        assert_sound(&mut db, &table);
    }
}

/// The free space map then offers those pages first, and not one that a split has just given back.
#[test]
fn a_split_uses_the_page_that_it_got_while_retired_pages_wait_for_a_snapshot() {
    let server = Server::start(&[]);
    let (mut db, mut old) = (server.session(), server.session());
    let table = Table::create(&mut db, "", "t", "ertree", Keys::Padded);
    table.fill(&mut db, 1000);
    db.execute(&format!("DELETE FROM {table} WHERE id > 9; CREATE SEQUENCE along"));
    old.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT");
    table.vacuum(&mut db);
    let unused = format!(
        "SELECT (pg_relation_size('{0}') / 8192 - sum(nodes))::int FROM nirtree_stats('{0}')",
        table.index()
    );
    let retired: i32 = db.value(&unused);
    // Leaves along a slanted line get ellipsoids, so their splits do not go as planned.
    db.execute(&table.insert(1000, "nextval('along')", "currval('along') + random()"));
    let now: i32 = db.value(&unused);
    assert!(retired > 50 && now <= retired + 4, "{retired} {now}");
}
