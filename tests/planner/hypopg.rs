//! Beside HypoPG, which has a hook of its own where the planner reads a table's indexes.

use crate::postgis::database;
use crate::support::{Db, shared_cluster};

#[test]
fn both_libraries_are_served_whichever_is_loaded_first() {
    let Some(mut setup) = database().and_then(|mut db| (!db.lacks("hypopg")).then_some(db)) else {
        return;
    };
    setup.execute(
        "CREATE EXTENSION hypopg;
         CREATE TABLE t AS SELECT n AS id, n % 997 AS kind, ST_Point(random(), random(), 4326)::geometry(Point, 4326) AS g
             FROM generate_series(1, 20000) n;
         CREATE INDEX ours ON t USING nirtree (g)",
    );
    setup.execute("VACUUM ANALYZE t");
    let near = "ST_DWithin(g, ST_Point(0.5, 0.5, 4326), 0.05)";
    for order in ["LOAD 'hypopg'; LOAD 'nirtree'", "LOAD 'nirtree'; LOAD 'hypopg'"] {
        let db = &mut Db::open(shared_cluster(), &setup.name);
        db.execute(order);
        db.execute(
            "SELECT hypopg_create_index('CREATE INDEX ON t (id)'), hypopg_create_index('CREATE INDEX ON t (kind)'),
                 hypopg_create_index('CREATE INDEX ON t (g)')",
        );
        for (query, parts) in [
            ("SELECT * FROM t WHERE id = 5".to_owned(), &["btree_t_id"][..]),
            (format!("SELECT * FROM t WHERE {near}"), &["ours", "#<->"]),
            (format!("SELECT * FROM t WHERE {near} AND id = 5"), &["btree_t_id"]),
            (
                format!("SELECT * FROM t WHERE {near} AND kind < 9"),
                &["BitmapAnd", "btree_t_kind", "ours"],
            ),
            (format!("SELECT count(*) FROM t WHERE {near}"), &["Index Count"]),
        ] {
            let plan = db.plan(&query);
            assert!(parts.iter().all(|part| plan.contains(part)), "{order}\n{plan}");
        }
        db.assert_searches(&format!("SELECT id FROM t WHERE {near} AND kind < 500 ORDER BY 1"));
    }
}
