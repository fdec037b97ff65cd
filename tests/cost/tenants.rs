//! A column of hashes before a spatial one, with tenants of very different sizes.

use crate::search::oracle::Scan;
use crate::support::{Db, METHODS, seed};

/// Checks the index pages that the searches of some tenants read, in windows of several sizes. `tenant`
/// gives the tenant of row `id`, and each of `probed` is a range of tenants.
fn check(rows: u32, tenant: &str, probed: &[&str]) {
    let mut db = Db::new();
    if db.lacks("btree_gist") {
        return;
    }
    seed(&mut db);
    db.execute(&format!(
        "CREATE EXTENSION btree_gist; SET max_parallel_workers_per_gather = 0;
         CREATE UNLOGGED TABLE source AS SELECT md5(({tenant})::text)::uuid AS tenant, point(random(), random()) AS p
         FROM generate_series(1, {rows}) id"
    ));
    let searches = probed.iter().flat_map(|tenants| [0.03, 0.3, 1.0].map(|side| (tenants, side)));
    let mut measure = |method: &str, is_built: bool| {
        let mut steps = [
            "INSERT INTO t TABLE source",
            &format!("CREATE INDEX t_k ON t USING {method} (tenant, p)"),
        ];
        steps.rotate_left(usize::from(!is_built));
        db.execute(&format!("CREATE UNLOGGED TABLE t (LIKE source); {}", steps.join(";")));
        let search = |(tenants, side)| {
            let query = format!(
                "SELECT (SELECT count(*) FROM t WHERE tenant = md5(n::text)::uuid AND p <@ box(corner, corner + point({side}, {side})))
                 FROM generate_series({tenants}) n, generate_series(0, 1) i, point(i * (1 - {side}) / 2, abs(n) % 7 * (1 - {side}) / 7) corner"
            );
            (
                Scan::Bitmap.rows(&mut db, "Index Cond", &query),
                db.pages("Bitmap Index Scan", &query),
            )
        };
        let (answers, mut pages): (Vec<_>, Vec<_>) = searches.clone().map(search).unzip();
        pages.push(db.value::<i64>("SELECT pg_relation_size('t_k') / 8192") as u64);
        db.execute("DROP TABLE t");
        println!("{method}, built {is_built}: {pages:?}");
        (answers, pages)
    };
    // GiST builds such an index by inserts.
    let (expected, theirs) = measure("gist", true);
    let mut is_cheap = true;
    for (method, is_built) in METHODS.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let (answers, ours) = measure(method, is_built);
        assert_eq!(answers, expected, "{method}");
        is_cheap &= ours
            .iter()
            .zip(&theirs)
            .all(|(&ours, &theirs)| ours as f64 <= super::MOST * theirs as f64);
    }
    assert!(is_cheap, "see the pages of each search, and of the whole index, above");
}

#[test]
fn one_large_tenant_and_a_hundred_thousand_small_ones_cost_no_more_than_with_btree_gist() {
    check(
        250_000,
        "CASE WHEN id % 5 < 2 THEN id / 5 * 2 + id % 5 ELSE -1 END",
        &["-1, -1", "1, 20"],
    );
}

#[test]
fn tenants_of_every_size_cost_no_more_than_with_btree_gist() {
    check(60_000, "floor(1000 ^ random())", &["1, 3", "30, 39", "900, 909"]);
}

#[test]
fn the_planner_takes_an_index_that_leads_with_the_tenant_only_for_a_search_of_one() {
    let mut db = Db::new();
    seed(&mut db);
    db.execute(
        "CREATE TABLE t AS SELECT id, (id % 300)::text AS tenant, point(random(), random()) AS p FROM generate_series(1, 60000) id;
         CREATE INDEX by_place ON t USING nirtree (p); CREATE INDEX by_tenant ON t USING nirtree (tenant, p); ANALYZE t",
    );
    for (condition, index) in [
        ("p <@ box '(0, 0), (0.02, 0.02)'", "by_place"),
        ("p <@ box '(0, 0), (0.2, 0.2)' AND tenant = '7'", "by_tenant"),
        ("tenant IN ('7', '8')", "by_tenant"),
    ] {
        let plan = db.plan(&format!("SELECT id FROM t WHERE {condition}"));
        assert!(plan.contains(index) && !plan.contains("BitmapAnd"), "{plan}");
    }
}
