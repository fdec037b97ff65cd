//! A database to move, which has the extension in the schema `ext` and no search path.

use crate::support::Db;

/// Keys of the row number `n`, each with a condition on the column `k`.
const KEYS: [(&str, &str, &str); 8] = [
    ("point", "point(random(), random())", "k OPERATOR(ext.&&) box '(0.2,0.2),(0.5,0.5)'"),
    ("box", "box(point(n, random()), point(n + 9, 0))", "k && box '(100,0.5),(400,1)'"),
    (
        "ext.ndpoint(3)",
        "ext.ndpoint(random(), random(), n / 3e3)",
        "ext.nd_dwithin(k, '(0,1,0)', 0.4)",
    ),
    (
        "ext.ndbox(2)",
        "ext.ndbox(ARRAY[[random(), n], [random(), 'Infinity']])",
        "k OPERATOR(ext.@>) '(0.5,200),(0.6,300)'::ext.ndbox",
    ),
    ("int8range", "int8range(n, n + n % 9)", "k && int8range(100, 200)"),
    ("text", "'tenant ' || n % 9", "k = 'tenant 3'"),
    ("numeric", "n / 7.0", "k < 20"),
    ("public.mood", "(enum_range(NULL::public.mood))[1 + n % 3]", "k = 'calm'"),
];

/// The tables of such a database, each with its condition.
pub struct Sample(Vec<(String, &'static str)>);

impl Sample {
    /// Makes a table for each method and each key that it takes. Its index is built, then grown.
    pub fn create(db: &mut Db) -> Self {
        db.execute(
            "DROP EXTENSION nirtree; SET search_path = ''; SELECT setseed(0.25);
             CREATE SCHEMA ext; CREATE EXTENSION nirtree SCHEMA ext;
             CREATE TYPE public.mood AS ENUM ('sad', 'calm', 'glad')",
        );
        let mut tables = Vec::new();
        for method in db.methods() {
            for (number, (sql_type, key, condition)) in KEYS.into_iter().enumerate() {
                if !db.indexes(&method, sql_type) {
                    continue;
                }
                let name = format!("{method}_{number}");
                let insert = format!(
                    "INSERT INTO public.{name}
                     SELECT n, CASE WHEN n % 50 > 0 THEN {key} END FROM generate_series(1, 1000) n"
                );
                let columns = if sql_type == "box" { "(k, id)" } else { "(k) INCLUDE (id)" };
                db.execute(&format!(
                    "CREATE TABLE public.{name} (id int, k {sql_type}); {insert};
                     CREATE INDEX {name}_k ON public.{name} USING {method} {columns}
                         WITH (fillfactor = 70);
                     {insert}; DELETE FROM public.{name} WHERE id > 700"
                ));
                tables.push((format!("public.{name}"), condition));
            }
        }
        db.execute(&format!("VACUUM ANALYZE {}", tables[0].0));
        Self(tables)
    }

    /// All that must survive a move. On the way, checks each index against its table.
    pub fn contents(&self, db: &mut Db) -> Vec<String> {
        db.execute("SET search_path = ''");
        let mut contents =
            db.rows("SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1");
        for (table, condition) in &self.0 {
            contents.extend(db.rows(&format!("SELECT t::text FROM {table} t ORDER BY 1")));
            db.assert_searches(&format!("SELECT id FROM {table} WHERE {condition} ORDER BY id"));
            assert_eq!(
                db.text(&format!("SELECT * FROM ext.nirtree_verify('{table}_k', true)")),
                ""
            );
        }
        contents
    }

    /// Makes each index split and merge pages.
    pub fn churn(&self, db: &mut Db) {
        for (table, _) in &self.0 {
            db.execute(&format!("INSERT INTO {table} TABLE {table}"));
            db.execute(&format!("DELETE FROM {table} WHERE id > 350"));
            db.execute(&format!("VACUUM ANALYZE {table}"));
        }
    }
}
