//! Partitions on two other servers, through `postgres_fdw`.

use super::{ROWS, SEARCHES, assert_agrees};
use crate::support::{Db, own_cluster, wait_until};

#[test]
fn searches_are_pushed_down_to_the_indexes_of_shards() {
    if Db::new().lacks("postgres_fdw") {
        return;
    }
    let clusters = [own_cluster(&[]), own_cluster(&[])];
    for method in Db::new().methods() {
        let (db, mut shards) = (&mut Db::new(), clusters.each_ref().map(Db::create_in));
        db.execute(&format!(
            "CREATE EXTENSION postgres_fdw; SELECT setseed(0.25); CREATE TABLE plain AS {ROWS};
             CREATE TABLE t (LIKE plain) PARTITION BY HASH (id)"
        ));
        for (n, (cluster, shard)) in clusters.iter().zip(&mut shards).enumerate() {
            shard.execute(&format!(
                "CREATE TABLE part (id int, p ndpoint(2)); CREATE INDEX ON part USING {method} (p)"
            ));
            db.execute(&format!(
                "CREATE SERVER shard{n} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
                     host '{}', port '{}', dbname '{}', extensions 'nirtree',
                     use_remote_estimate 'true', batch_size '1000');
                 CREATE USER MAPPING FOR CURRENT_USER SERVER shard{n} OPTIONS (user 'postgres');
                 CREATE FOREIGN TABLE t{n} PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER {n})
                     SERVER shard{n} OPTIONS (table_name 'part')",
                cluster.dir().display(),
                shard.text("SHOW port"),
                shard.name
            ));
        }
        db.execute("INSERT INTO t TABLE plain");
        shards.iter_mut().for_each(|shard| shard.execute("ANALYZE part"));

        for (done, (step, search)) in (1..).zip(SEARCHES) {
            let plan = assert_agrees(db, search);
            assert!(!plan.contains("Filter:"), "{plan}");
            assert!(plan.contains("Merge Append") || step != "Order By:", "{plan}");
            // A session's counts are certain to be out only when it has ended.
            db.execute("SELECT postgres_fdw_disconnect_all()");
            for shard in &mut shards {
                let scans = format!("SELECT idx_scan = {done} FROM pg_stat_user_indexes");
                wait_until("the shard has searched its index", || shard.value(&scans));
            }
        }

        // Without the option, every row is fetched and tested here.
        db.execute("ALTER SERVER shard0 OPTIONS (DROP extensions)");
        assert_eq!(assert_agrees(db, SEARCHES[0].1).matches("Filter:").count(), 1);
    }
}

#[test]
fn exact_searches_and_counts_happen_on_the_shards() {
    const ROWS: &str =
        "SELECT id, ST_Point(id % 100, id / 100, 4326)::geometry(Point, 4326) AS geom
                        FROM generate_series(0, 19999) id";
    const WITHIN: &str = "ST_Contains('SRID=4326;POLYGON((0 0, 30 0, 0 30, 0 0))'::geometry, geom)";
    let db = &mut Db::new();
    if db.lacks("postgres_fdw") || db.lacks("postgis") {
        return;
    }
    let cluster = own_cluster(&[]);
    db.execute(&format!(
        "CREATE EXTENSION postgres_fdw; CREATE EXTENSION postgis; CREATE TABLE plain AS {ROWS};
         CREATE TABLE t (LIKE plain) PARTITION BY LIST ((id % 2))"
    ));
    for n in 0..2 {
        let mut shard = Db::create_in(&cluster);
        shard.execute(&format!(
            "CREATE EXTENSION nirtree_postgis CASCADE; CREATE TABLE part AS {ROWS} WHERE id % 2 = {n};
             CREATE INDEX ON part USING nirtree (geom);
             ALTER DATABASE {0} SET session_preload_libraries = auto_explain;
             ALTER DATABASE {0} SET auto_explain.log_min_duration = 0",
            shard.name
        ));
        shard.execute("VACUUM ANALYZE part");
        db.execute(&format!(
            "CREATE SERVER shard{n} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
                 host '{}', port '{}', dbname '{}', extensions 'postgis');
             CREATE USER MAPPING FOR CURRENT_USER SERVER shard{n} OPTIONS (user 'postgres');
             CREATE FOREIGN TABLE t{n} PARTITION OF t FOR VALUES IN ({n})
                 SERVER shard{n} OPTIONS (table_name 'part')",
            cluster.dir().display(),
            shard.text("SHOW port"),
            shard.name
        ));
    }
    let count = |table| format!("SELECT count(*) FROM {table} WHERE {WITHIN}");
    let ids = |table| format!("SELECT id FROM {table} WHERE {WITHIN} ORDER BY id");
    for (query, expected, counting_shards) in [
        (ids("t"), ids("plain"), 0),
        // `postgres_fdw` sends no partial aggregate, so this counts the rows that the shards return.
        (count("t"), count("plain"), 0),
        (format!("SELECT ({}) + ({})", count("t0"), count("t1")), count("plain"), 2),
    ] {
        let earlier = cluster.log().len();
        assert_eq!(db.rows(&query), db.rows(&expected));
        let plans = &cluster.log()[earlier..];
        assert_eq!(plans.matches("Index Cond: (geom OPERATOR(public.~#)").count(), 2, "{plans}");
        assert_eq!(plans.matches("Index Count").count(), counting_shards, "{plans}");
    }
}
