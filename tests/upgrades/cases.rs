//! Indexes of every kind of key. The table of one that has a fixture is made anew, and so a case
//! must never change.

use std::path::PathBuf;

use nirtree_cluster::Cluster;

use crate::support::Db;

/// An index on the table `(id, k)`. A key is made of the numbers `x` and `y`, from -50 to 50.
pub struct Case {
    pub name: &'static str,
    pub sql_type: &'static str,
    key: &'static str,
    columns: &'static str,
    condition: &'static str,
}

pub const CASES: [Case; 18] = [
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
    Case {
        name: "outlines",
        sql_type: "geometry",
        key: "CASE WHEN id % 16 > 1 THEN ST_Point(x, y) ELSE (
                  SELECT CASE id % 16 WHEN 0 THEN ST_MakePolygon(ring) ELSE ring END
                  FROM (SELECT ST_MakeLine(ST_Point(x + n % last * 9.0 / last, y + (n % last > 0)::int * (9 + n % 3)) ORDER BY n)
                        FROM CAST(30 + (id % 160 = 16)::int * 600 AS int) last, generate_series(0, last) n) s (ring)) END",
        columns: "(k)",
        condition: "ST_DWithin(k, ST_Point(0, 0), 7)",
    },
    Case {
        name: "ranges",
        sql_type: "int8range",
        key: "CASE id % 9 WHEN 0 THEN 'empty' WHEN 1 THEN int8range(x::int8, NULL)
                  WHEN 2 THEN int8range(x::int8, 9223372036854775807 - id) ELSE int8range(x::int8, x::int8 + id % 5) END",
        columns: "(k)",
        condition: "k <@ int8range(-20, 9223372036854775000)",
    },
    Case {
        name: "periods",
        sql_type: "tsrange",
        key: "tsrange(timestamp '2030-01-01' + x * interval '1 hour',
                  CASE WHEN id % 3 > 0 THEN timestamp '2030-01-05' + y * interval '1 min' ELSE 'infinity' END, '(]')",
        columns: "(k, multirange(numrange(id / 8.0, id)))",
        condition: "k @> timestamp '2030-01-01' AND multirange(numrange(id / 8.0, id)) @> 150.5",
    },
    Case {
        name: "texts",
        sql_type: "text",
        key: "'tenant ' || id % 7",
        columns: "(k, point(id % 13, id % 11))",
        condition: "k = 'tenant 3' AND point(id % 13, id % 11) <@ box '(2, 2), (9, 9)'",
    },
    Case {
        name: "uuids",
        sql_type: "uuid",
        key: "md5((id % 7)::text)::uuid",
        columns: "(id, k, (id % 5 = 0))",
        condition: "k = md5('3')::uuid AND (id % 5 = 0) > false",
    },
    Case {
        name: "numerics",
        sql_type: "numeric",
        key: "CASE WHEN id % 333 = 1 THEN 'NaN' ELSE round(x::numeric / 7, id % 30) END",
        columns: "(k)",
        condition: "k >= 2",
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
    pub fn create(&self, db: &mut Db, table: &str, method: &str) -> PathBuf {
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

    /// Whether the server has the type, and the extension at its installed version a class for it.
    pub fn is_available(&self, db: &mut Db) -> bool {
        db.value(&format!("SELECT to_regtype('{}') IS NOT NULL", self.sql_type))
            && db.indexes("nirtree", self.sql_type)
    }

    pub fn check(&self, db: &mut Db, table: &str) {
        assert_eq!(db.text(&format!("SELECT * FROM nirtree_verify('{table}_k', true)")), "");
        for condition in [self.condition, "k IS NULL"] {
            // The second can come from the index alone.
            for column in ["id", "k::text"] {
                let query = format!("SELECT {column} FROM {table} WHERE {condition} ORDER BY 1");
                db.assert_searches(&query);
            }
        }
    }

    /// Makes the index split, drop entries and merge, in a round that is counted from 0.
    pub fn change(&self, db: &mut Db, table: &str, round: u32) {
        db.execute(&self.insert(table, 1601 + 2400 * round, 4000 + 2400 * round));
        db.execute(&format!("DELETE FROM {table} WHERE id % 3 > 0"));
        db.execute(&format!("INSERT INTO {table} TABLE {table}"));
        db.execute(&format!("VACUUM {table}"));
    }
}

/// A new database with the classes of all types that the server has, at `version` or the default one.
pub fn database(cluster: &Cluster, version: Option<&str>) -> Db {
    let mut db = Db::create_in(cluster);
    let version = version.map_or(String::new(), |version| format!("VERSION '{version}'"));
    db.execute(&format!("DROP EXTENSION nirtree; CREATE EXTENSION nirtree {version}"));
    for extension in ["cube", "postgis"] {
        if !db.lacks(extension) {
            db.execute(&format!("CREATE EXTENSION nirtree_{extension} {version} CASCADE"));
        }
    }
    db
}

/// Each method, with each case that it and the server can index.
pub fn available(db: &mut Db) -> Vec<(String, &'static Case)> {
    let all = db
        .methods()
        .into_iter()
        .flat_map(|method| CASES.each_ref().map(|case| (method.clone(), case)));
    all.filter(|(method, case)| case.is_available(db) && db.indexes(method, case.sql_type))
        .collect()
}

/// Updates our extensions to this build's version.
pub fn update(db: &mut Db) {
    let ours = "FROM pg_extension WHERE extname LIKE 'nirtree%' ORDER BY 1";
    for name in db.rows(&format!("SELECT extname {ours}")) {
        db.execute(&format!("ALTER EXTENSION {name} UPDATE"));
    }
    assert_eq!(db.text(&format!("SELECT DISTINCT extversion {ours}")), env!("CARGO_PKG_VERSION"));
}

/// The format version in an index's metapage.
pub fn format_of(db: &mut Db, index: &str) -> u32 {
    db.execute("CHECKPOINT");
    let bytes: Vec<u8> =
        db.value(&format!("SELECT pg_read_binary_file(pg_relation_filepath('{index}'), 28, 4)"));
    u32::from_ne_bytes(bytes.try_into().unwrap())
}
