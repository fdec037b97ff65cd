//! A full leaf drops the entries of pruned rows before it splits.

use super::rig::{Keys, Scan, Server, Table, assert_sound};

/// A column, its value at `x` and `y`, and a condition that every row meets.
const COLUMNS: [(&str, &str, &str); 5] = [
    ("point", "point(x, y)", "k <@ box '(-99, -99), (99, 99)'"),
    ("box", "box(point(x, y), point(x + 0.001, y + 0.001))", "k && box '(-99, -99), (99, 99)'"),
    ("cube", "cube(ARRAY[x, y, x * y])", "k && '(-99, -99, -99), (99, 99, 99)'"),
    ("geometry(Point, 4326)", "ST_Point(x, y, 4326)", "k && ST_MakeEnvelope(-99, -99, 99, 99)"),
    ("geometry", "ST_Expand(ST_Point(x, y), 0.001)", "k && ST_MakeEnvelope(-99, -99, 99, 99)"),
];

#[test]
fn with_a_vacuum_every_fifteenth_round_an_index_is_no_larger_than_gist() {
    let server = Server::start(&["enable_seqscan = off", "enable_bitmapscan = off"]);
    let mut db = server.session();
    for extension in ["cube", "postgis"] {
        if !db.lacks(extension) {
            db.execute(&format!("CREATE EXTENSION nirtree_{extension} CASCADE"));
        }
    }
    for (column, value, anywhere) in COLUMNS {
        if !db.value::<bool>(&format!("SELECT to_regtype('{column}') IS NOT NULL")) {
            continue;
        }
        let mut methods = vec!["gist".to_owned()];
        methods.extend(db.methods().into_iter().filter(|method| db.indexes(method, column)));
        let pages = methods.iter().map(|method| {
            db.execute(&format!(
                "SELECT setseed(0.2);
                 CREATE TABLE t (id int, x float8, y float8, k {column} GENERATED ALWAYS AS ({value}) STORED);
                 INSERT INTO t SELECT id, random(), random() FROM generate_series(1, 5000) id;
                 CREATE INDEX t_k ON t USING {method} (k)"
            ));
            for round in 1..=33 {
                db.execute("UPDATE t SET x = x + (random() - 0.5) / 100, y = y + (random() - 0.5) / 100");
                assert_eq!(db.text(&format!("SELECT count(id) FROM t WHERE {anywhere}")), "5000");
                if round % 15 == 0 {
                    db.execute("VACUUM t");
                }
            }
            let pages: i64 = db.value("SELECT pg_relation_size('t_k') / 8192");
            if method != "gist" {
                crate::search::assert_sound(&mut db, "t_k");
            }
            db.execute("DROP TABLE t");
            pages
        });
        let pages: Vec<i64> = pages.collect();
        println!("{column}, {methods:?}: {pages:?}");
        assert!(pages.iter().all(|&ours| ours <= pages[0]), "{column}, {methods:?}: {pages:?}");
    }
}

#[test]
fn the_size_levels_off_with_neither_searches_nor_vacuum() {
    let server = Server::start(&[]);
    let mut db = server.session();
    for keys in [Keys::Plain, Keys::Padded] {
        for table in Table::per_method(&mut db, &format!("{keys:?}").to_lowercase(), keys) {
            table.fill(&mut db, 1500);
            db.execute(&format!(
                "INSERT INTO {table} (p) SELECT NULL FROM generate_series(1, 100)"
            ));
            let [early, late] = [4, 12].map(|rounds| {
                (0..rounds).for_each(|_| db.execute(&table.drift("true")));
                table.pages(&mut db)
            });
            assert!(late < 2 * early, "{table} grew from {early} to {late} pages");
            assert_sound(&mut db, &table);
        }
    }
}

/// Replaying the flags cancels no query, and neither would replaying the loss of the entries.
#[test]
fn an_entry_stays_for_a_standby_until_its_row_is_pruned() {
    let primary = Server::start(&[]);
    let standby = primary.standby(&[]);
    let (mut db, mut copy) = (primary.session(), standby.session());
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        // Half-empty table pages are not pruned, and the later rows are too wide to fill them.
        db.execute(&format!("ALTER TABLE {table} SET (fillfactor = 50)"));
        table.fill(&mut db, 1000);
        db.execute(&format!(
            "ALTER TABLE {table} SET (fillfactor = 100), ALTER pad SET DEFAULT repeat('x', 7000)"
        ));
        standby.catch_up_with(&primary);
        copy.execute("BEGIN ISOLATION LEVEL REPEATABLE READ");
        let expected = Scan::expected(&mut copy.client, &table, &table.anywhere()).unwrap();

        db.execute(&format!("DELETE FROM {table} WHERE id % 10 > 0"));
        let search = Scan::Plain.query(&table, &table.anywhere());
        Scan::Plain.choose(&mut db.client, &table, &search).unwrap();
        assert_eq!(db.rows(&search).len(), 100);
        let pages = table.pages(&mut db);
        table.fill(&mut db, 1000);
        assert!(table.pages(&mut db) > pages, "no leaf was full");

        standby.catch_up_with(&primary);
        for scan in Scan::ALL {
            let cursor = scan.open(&mut copy.client, &table, &table.anywhere(), "c").unwrap();
            cursor.finish(&mut copy.client, &expected).unwrap();
        }
        copy.execute("ROLLBACK");
    }
}

/// The entries that the cursor has copied leave their leaf under its pin.
#[test]
fn no_dropped_entry_comes_back_to_an_index_only_cursor() {
    let server = Server::start(&[]);
    let (mut db, mut reader) = (server.session(), server.session());
    for table in Table::per_method(&mut db, "t", Keys::Plain) {
        table.fill(&mut db, 3000);
        db.execute(&format!("DELETE FROM {table} WHERE id <= 2700"));
        db.execute(&format!("VACUUM (INDEX_CLEANUP off) {table}"));
        reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ");
        let expected = Scan::expected(&mut reader.client, &table, &table.anywhere()).unwrap();
        let cursor =
            Scan::IndexOnly.open(&mut reader.client, &table, &table.anywhere(), "c").unwrap();
        table.fill(&mut db, 6000);
        assert_eq!(table.entries(&mut db), 6300, "in {table}");
        let vacuum = server.vacuum_until_blocked(&table.name);
        cursor.finish(&mut reader.client, &expected).unwrap();
        reader.execute("ROLLBACK");
        vacuum.join().unwrap();
    }
}
