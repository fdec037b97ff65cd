//! Scans that search again and again, as in a join. They keep copies of inner pages, and pin the table's pages.

use super::rig::{Keys, Scan, Server, Table};

const SEARCHES: u64 = 750;

/// For each of many small windows, how many rows it holds and the sum of their ids.
fn join(table: &Table) -> String {
    let corner = |size: f64| {
        table.point(&format!("n % 37 / 37.0 + {size}"), &format!("n % 41 / 41.0 + {size}"), "0")
    };
    format!(
        "SELECT (SELECT ROW(count(*), sum(id)) FROM {table} WHERE p <@ ndbox({}, {}))
         FROM generate_series(1, {SEARCHES}) n",
        corner(0.0),
        corner(0.02)
    )
}

#[test]
fn a_join_misses_and_repeats_no_row_while_pages_split_and_merge() {
    let server = Server::start(&[]);
    let (mut reader, mut writer) = (server.session(), server.session());
    for table in Table::per_method(&mut writer, "t", Keys::Plain) {
        table.fill(&mut writer, 9000);
        writer.execute(&format!("DELETE FROM {table} WHERE id % 3 > 0"));
        reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ");
        let query = join(&table);
        reader.execute(&format!("CREATE TEMP TABLE unindexed AS TABLE {table}"));
        let expected = reader.rows(&query.replace(&format!("FROM {table}"), "FROM unindexed"));
        Scan::Plain.choose(&mut reader.client, &table, &query).unwrap();
        reader.execute(&format!("DECLARE rows CURSOR FOR {query}"));
        let mut found = reader.rows("FETCH 150 rows");
        table.vacuum(&mut writer);
        for rows in [300, 3000, 9000, 0] {
            found.extend(reader.rows("FETCH 150 rows"));
            table.fill(&mut writer, rows);
        }
        assert_eq!(found, expected);
        reader.execute("ROLLBACK");
    }
}

#[test]
fn a_join_stops_reading_inner_pages_unless_it_is_serializable() {
    let server = Server::start(&[]);
    let db = &mut server.session();
    let table = Table::create(db, "", "t", "nirtree", Keys::Plain);
    table.fill(db, 9000);
    assert_eq!(table.height(db), 2);
    let query = format!(
        "SELECT FROM generate_series(1, {SEARCHES}) n, LATERAL (SELECT FROM {table} WHERE p <@ ndbox(ndpoint(n, 5), ndpoint(n, 6)) OFFSET 0) s"
    );
    Scan::Plain.choose(&mut db.client, &table, &query).unwrap();
    assert!(db.pages("Index Scan", &query) < SEARCHES / 10);
    db.execute("BEGIN ISOLATION LEVEL SERIALIZABLE");
    assert!(db.pages("Index Scan", &query) >= SEARCHES);
}

#[test]
fn a_page_of_the_table_that_the_scan_pins_is_counted_and_pruned() {
    let server = Server::start(&[]);
    let db = &mut server.session();
    let table = Table::create(db, "", "t", "nirtree", Keys::Plain);
    table.fill(db, 9000);
    let query = format!("SELECT sum(id) FROM {table} WHERE {}", table.anywhere());
    Scan::Plain.choose(&mut db.client, &table, &query).unwrap();
    let fetched = format!("SELECT pg_stat_get_xact_blocks_fetched('{table}'::regclass)");
    db.execute("BEGIN");
    // The first scan learns where the pages are, and the second pins them itself.
    let [first, second] = [(); 2].map(|()| {
        let before: i64 = db.value(&fetched);
        (db.text(&query), db.value::<i64>(&fetched) - before)
    });
    assert_eq!(first, second);
    db.execute("COMMIT");

    db.execute(&format!("DELETE FROM {table} WHERE id % 2 = 0"));
    let before: String = db.value("SELECT pg_current_wal_insert_lsn()::text");
    db.rows(&query);
    if db.lacks("pg_walinspect") {
        return;
    }
    db.execute("CREATE EXTENSION pg_walinspect");
    let prunings: i64 = db.value(&format!(
        "SELECT count(*) FROM pg_get_wal_records_info('{before}', pg_current_wal_flush_lsn()) WHERE record_type LIKE 'PRUNE%'"
    ));
    let pages: i64 = db.value(&format!("SELECT pg_relation_size('{table}') / 8192"));
    assert!(prunings >= pages - 1, "{prunings} of {pages}");
}
