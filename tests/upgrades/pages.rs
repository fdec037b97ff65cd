//! Index files as releases have written them. Every later release must search and change them.
//!
//! `fixtures/pages-VERSION-METHOD-CASE.gz` is the file of an index. Its table is made anew, and so
//! a case must never change once it has a fixture.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::PathBuf;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use nirtree_cluster::{Cluster, Shutdown};
use nirtree_pages::FORMAT_VERSION;

use crate::support::{Db, checkout, files_in, own_cluster};

const PAGE_SIZE: usize = 8192;

/// An index on the table `(id, k)`. A key is made of the numbers `x` and `y`, from -50 to 50.
struct Case {
    name: &'static str,
    sql_type: &'static str,
    key: &'static str,
    columns: &'static str,
    condition: &'static str,
}

const CASES: [Case; 12] = [
    Case {
        name: "point",
        sql_type: "point",
        key: "point(x, CASE WHEN id % 333 = 1 THEN 'NaN' ELSE y END)",
        columns: "(k)",
        condition: "k <@ box '(-20, -20), (20, 20)'",
    },
    Case {
        name: "box",
        sql_type: "box",
        key: "box(point(x, y), point(x + id % 3, y + 1))",
        columns: "(k)",
        condition: "k && box '(-20, -20), (20, 20)'",
    },
    Case {
        name: "circle",
        sql_type: "circle",
        key: "circle(point(x, y), id % 3)",
        columns: "(k)",
        condition: "k && circle '(0, 0), 20'",
    },
    Case {
        name: "included",
        sql_type: "ndpoint",
        key: "ndpoint(x, y, id % 5)",
        columns: "(k) INCLUDE (id)",
        condition: "k && '(-20, -20, 1), (20, 20, 3)'",
    },
    Case {
        name: "columns",
        sql_type: "timestamp",
        key: "timestamp '2030-01-01' + x * interval '1 hour'",
        columns: "(k, id, point(id % 7, id % 11))",
        condition: "k < '2030-01-01' AND id > 500",
    },
    Case {
        name: "polygon",
        sql_type: "polygon",
        key: "polygon(box(point(x, y), point(x + 1, y + id % 3)))",
        columns: "(k)",
        condition: "k && polygon '(0, 0), (30, 0), (0, 30)'",
    },
    Case {
        name: "numbers",
        sql_type: "int8",
        key: "CASE WHEN id % 7 = 0 THEN 9223372036854775807 - id % 2 ELSE x::int8 END",
        columns: "(k, (id / 8.0::float4), (date '2030-01-01' + id % 30))",
        condition: "k > 9223372036854775806 AND date '2030-01-01' + id % 30 < '2030-01-20'",
    },
    Case {
        name: "guessed",
        sql_type: "ndbox",
        key: "CASE WHEN id > 1200 THEN ndbox(ndpoint(x, y, 0), ndpoint(x + 1, y, id % 5)) END",
        columns: "(id, k)",
        condition: "k && ndbox '(-20, -20, 2), (20, 20, 3)'",
    },
    Case {
        name: "cubes",
        sql_type: "cube",
        key: "CASE WHEN id % 9 = 0 THEN cube(ARRAY[x, y, 1]) WHEN id % 9 = 1 THEN cube(x)
                   ELSE cube(ARRAY[x, y], ARRAY[x + 1, y + 2]) END",
        columns: "(k)",
        condition: "k && '(-20, -20), (20, 20)'",
    },
    Case {
        name: "cubepoints",
        sql_type: "cube",
        key: "CASE WHEN id % 333 = 1 THEN cube(x, x + 1) ELSE cube(ARRAY[x, y]) END",
        columns: "(k)",
        condition: "k && '(-20, -20), (20, 20)'",
    },
    Case {
        name: "geometry",
        sql_type: "geometry",
        key: "CASE WHEN id % 333 = 1 THEN ST_Point(x, 'NaN') WHEN id % 333 = 2 THEN 'POINT EMPTY'
                   ELSE ST_MakeLine(ST_Point(x, y), ST_Point(x + 0.1, y + 1)) END",
        columns: "(k)",
        condition: "k && ST_MakeEnvelope(-20, -20, 20, 20)",
    },
    Case {
        name: "places",
        sql_type: "geometry(Point, 4326)",
        key: "CASE WHEN id % 333 = 2 THEN 'POINT EMPTY' ELSE ST_Point(x / 3, y / 3) END",
        columns: "(k)",
        condition: "ST_DWithin(k, ST_Point(0, 0, 4326), 7)",
    },
];

impl Case {
    fn insert(&self, table: &str, first: u32, last: u32) -> String {
        format!(
            "INSERT INTO {table} SELECT id, CASE WHEN id % 100 > 0 THEN {} END
             FROM generate_series({first}, {last}) id,
                 CAST(id * 37 % 101 - 50 AS float8) x, CAST(id * 59 % 103 - 51 AS float8) y",
            self.key
        )
    }

    /// Makes a table whose index has been built, grown and vacuumed. Gives the index's file.
    fn create(&self, db: &mut Db, table: &str, method: &str) -> PathBuf {
        let Self { sql_type, columns, .. } = self;
        db.execute(&format!(
            "CREATE TABLE {table} (id int, k {sql_type}); {};
             CREATE INDEX {table}_k ON {table} USING {method} {columns}; {};
             DELETE FROM {table} WHERE id * 37 % 101 > 75",
            self.insert(table, 1, 1200),
            self.insert(table, 1201, 1600)
        ));
        db.execute(&format!("VACUUM (INDEX_CLEANUP on) {table}"));
        let file = format!("pg_relation_filepath('{table}_k')");
        db.text(&format!("SELECT current_setting('data_directory') || '/' || {file}")).into()
    }

    /// Whether the server has the type.
    fn is_available(&self, db: &mut Db) -> bool {
        db.value(&format!("SELECT to_regtype('{}') IS NOT NULL", self.sql_type))
    }

    fn check(&self, db: &mut Db, table: &str) {
        assert_eq!(db.text(&format!("SELECT * FROM nirtree_verify('{table}_k', true)")), "");
        for condition in [self.condition, "k IS NULL"] {
            // The second can come from the index alone.
            for column in ["id", "k::text"] {
                let query = format!("SELECT {column} FROM {table} WHERE {condition} ORDER BY 1");
                db.assert_searches(&query);
            }
        }
    }
}

/// A new database with the classes of all types that the server has.
fn database(cluster: &Cluster) -> Db {
    let mut db = Db::create_in(cluster);
    for extension in ["cube", "postgis"] {
        if !db.lacks(extension) {
            db.execute(&format!("CREATE EXTENSION nirtree_{extension} CASCADE"));
        }
    }
    db
}

/// The fixtures that this build's format should have and lacks, each with its method and case.
fn missing(db: &mut Db) -> Vec<(PathBuf, String, &'static Case)> {
    let mut missing = Vec::new();
    for method in db.methods() {
        for case in CASES.iter().filter(|c| c.is_available(db) && db.indexes(&method, c.sql_type)) {
            let file = format!("tests/fixtures/pages-{FORMAT_VERSION}-{method}-{}.gz", case.name);
            missing.push((checkout().join(file), method.clone(), case));
        }
    }
    missing.retain(|(path, ..)| !path.exists());
    missing
}

#[test]
fn the_indexes_of_every_release_are_searched_and_changed() {
    let mut cluster = own_cluster(&[]);
    let mut db = database(&cluster);
    assert!(missing(&mut db).is_empty(), "run `make fixtures`");
    let mut tables = Vec::new();
    for path in files_in("tests/fixtures", "gz") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let [_, _, method, case] = name.split('-').collect::<Vec<_>>()[..] else { panic!() };
        let (table, case) =
            (name.replace('-', "_"), CASES.iter().find(|c| c.name == case).unwrap());
        if !case.is_available(&mut db) {
            continue;
        }
        let mut pages = Vec::new();
        GzDecoder::new(File::open(&path).unwrap()).read_to_end(&mut pages).unwrap();
        tables.push((case.create(&mut db, &table, method), pages, table, case));
    }
    cluster.stop(Shutdown::Fast).unwrap();
    tables.iter().for_each(|(file, pages, ..)| fs::write(file, pages).unwrap());
    cluster.restart().unwrap();

    let db = &mut Db::open(&cluster, &db.name);
    for (_, _, table, case) in &tables {
        println!("{table}");
        case.check(db, table);
        db.execute(&case.insert(table, 1601, 4000));
        db.execute(&format!("DELETE FROM {table} WHERE id % 3 > 0"));
        db.execute(&format!("VACUUM {table}"));
        case.check(db, table);
    }
}

#[test]
#[ignore = "writes to the checkout: `make fixtures` runs it"]
fn add_missing_fixtures() {
    let cluster = own_cluster(&[]);
    let mut db = database(&cluster);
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
