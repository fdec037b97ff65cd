//! `point <@ polygon`, `point <@ circle` and `nd_dwithin`.

use crate::search::oracle::{Copies, Scan};
use crate::support::{Db, POINT_METHODS, seed};

fn assert_agree(db: &mut Db, condition: &str) {
    let copies = Copies::new(db, &POINT_METHODS);
    let query = |table: &str| {
        format!(
            "SELECT n, (SELECT count(*) || ' ' || sum(hashtext(k::text)) FROM {table} WHERE {condition}) FROM probes ORDER BY n"
        )
    };
    let expected = Scan::Sequential.rows(db, "", &query("source"));
    assert!(expected.iter().any(|answer| !answer.ends_with("NULL")));
    for (table, scan) in
        copies.tables().iter().zip([Scan::Plain, Scan::Bitmap, Scan::IndexOnly].into_iter().cycle())
    {
        assert_eq!(scan.rows(db, "Index Cond:", &query(table)), expected, "{table}, {scan:?}");
        assert!(!db.plan(&query(table)).contains("Filter:"));
    }
    copies.each(db, "DROP TABLE {}");
    db.execute("DROP TABLE probes");
}

/// The server's tolerance is absolute, so it reaches differently far at each size.
#[test]
fn points_beside_the_edges_of_polygons_of_any_size_get_the_answers_of_the_server() {
    let mut db = Db::new();
    seed(&mut db);
    for size in ["1e-5", "1e-3", "1e-2", "1", "1e7"] {
        db.execute(&format!(
            "CREATE TABLE vertices AS SELECT n, i, point(random() * {size}, random() * {size}) AS at
                 FROM generate_series(1, 12) n, generate_series(1, 2 + n) i;
             CREATE TABLE probes AS SELECT n, string_agg(at::text, ',' ORDER BY i)::polygon AS q FROM vertices GROUP BY n;
             CREATE TABLE source AS SELECT 0 AS id, a.at + (b.at - a.at) * point(floor(random() * 4) / 4, 0)
                     + point(random() - 0.5, random() - 0.5) * point(10 ^ (-2 - 6 * random()), 0) AS k
                 FROM vertices a JOIN vertices b ON a.n = b.n AND b.i = a.i + 1, generate_series(1, 30);
             DROP TABLE vertices"
        ));
        assert_agree(&mut db, "k <@ q");
    }
}

#[test]
fn points_a_rounding_step_from_a_circle_get_the_answers_of_the_operator() {
    let mut db = Db::new();
    seed(&mut db);
    for (cast, condition) in [("point", "k <@ circle(q, d)"), ("ndpoint", "nd_dwithin(q, k, d)")] {
        db.execute(&format!(
            "CREATE TABLE circles AS SELECT n, point(random(), random()) AS c, random() ^ 2 AS d FROM generate_series(1, 20) n;
             CREATE TABLE probes AS SELECT n, {cast}(c[0], c[1]) AS q, d FROM circles;
             CREATE TABLE source AS SELECT n AS id, {cast}(c[0] + d * cos(turn), c[1] + d * sin(turn)) AS k
                 FROM circles, generate_series(1, 100) turn;
             DROP TABLE circles"
        ));
        assert_agree(&mut db, condition);
    }
}

#[test]
fn a_thin_polygon_reads_only_the_leaves_that_it_meets() {
    let mut db = Db::new();
    seed(&mut db);
    db.execute(
        "CREATE TABLE t AS SELECT point(random(), random()) AS k FROM generate_series(1, 200000);
         CREATE INDEX ON t USING nirtree (k)",
    );
    Scan::Bitmap.force(&mut db);
    let [by_shape, by_box] = ["on", "off"].map(|setting| {
        db.execute(&format!("SET nirtree.enable_exact = {setting}"));
        db.pages(
            "Bitmap Index Scan",
            "SELECT count(*) FROM t WHERE k <@ polygon '(0, 0), (1, 1), (1, 0.99)'",
        )
    });
    assert!(by_shape * 5 < by_box, "{by_shape} and {by_box}");
}
