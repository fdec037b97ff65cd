//! Searches that the rows and arguments of the general comparison do not reach.

use crate::search::oracle::{Copies, Scan};
use crate::support::{Db, METHODS, POINT_METHODS, seed};

/// Checks that a query on `{}`, a built copy of `source`, reads at most 2% more buffers than with GiST.
fn assert_reads_no_more(db: &mut Db, methods: &[&str], scan: Scan, query: &str) {
    let expected = Scan::Sequential.rows(db, "", &query.replace("{}", "source"));
    let pages = ["gist"].iter().chain(methods).map(|method| {
        db.execute(&format!(
            "CREATE TABLE t AS TABLE source; CREATE INDEX ON t USING {method} (k)"
        ));
        let query = query.replace("{}", "t");
        assert_eq!(scan.rows(db, "", &query), expected, "{method}");
        let pages = db.pages("", &query);
        db.execute("DROP TABLE t");
        pages
    });
    let pages: Vec<u64> = pages.collect();
    assert!(pages.iter().all(|&ours| ours <= pages[0] + pages[0] / 50), "{query}: {pages:?}");
}

fn points() -> Db {
    let mut db = Db::new();
    seed(&mut db);
    db.execute(
        "CREATE TABLE source AS SELECT id, point(random(), random()) AS k, repeat('x', 200) AS pad
         FROM generate_series(1, 20000) id",
    );
    db
}

#[test]
fn a_point_outside_a_polygon_or_circle_is_not_fetched() {
    let mut db = points();
    for shape in
        ["polygon '(0, 0), (0.002, 0), (0.5, 0.5), (0.498, 0.5)'", "circle '(-1, -1), 1.45'"]
    {
        for scan in [Scan::Plain, Scan::Bitmap] {
            let query = format!("SELECT sum(id) FROM {{}} WHERE k <@ {shape}");
            assert_reads_no_more(&mut db, &POINT_METHODS, scan, &query);
        }
        let query =
            format!("SELECT id FROM {{}} WHERE k <@ {shape} ORDER BY k <-> point(0.3, 0) LIMIT 5");
        assert_reads_no_more(&mut db, &POINT_METHODS, Scan::Plain, &query);
    }
}

#[test]
fn an_ordered_index_only_scan_reads_a_page_that_is_not_all_visible_once_for_a_row() {
    let query = "SELECT k FROM {} ORDER BY k <-> point(0.5, 0.5) LIMIT 1000";
    assert_reads_no_more(&mut points(), &POINT_METHODS, Scan::IndexOnly, query);
}

#[test]
fn a_build_keeps_the_axes_of_a_cube_that_vary_most() {
    let mut db = Db::new();
    if db.lacks("cube") {
        return;
    }
    db.execute("CREATE EXTENSION nirtree_cube CASCADE");
    seed(&mut db);
    let corner = "ARRAY(SELECT random() * CASE WHEN axis IN (19, 40) THEN 1000 ELSE 1 END FROM generate_series(1, 40) axis WHERE id > 0)";
    for reach in [0, 1] {
        db.execute(&format!(
            "CREATE TABLE source AS SELECT id, cube_enlarge(cube({corner}), {reach}, 0) AS k FROM generate_series(1, 2000) id;
             INSERT INTO source VALUES (0, cube(1, 2)), (0, cube(array_fill(1, '{{25}}'))), (0, cube(array_fill(1, '{{45}}')));
             CREATE TABLE probes_cube AS SELECT id AS n, cube_enlarge(k, id % 3 * 40, 0) AS q FROM source WHERE id < 7;
             UPDATE probes_cube SET n = 7 + cube_dim(q) WHERE n = 0;
             CREATE TABLE probes_int4 AS SELECT n, n AS q FROM unnest(ARRAY[1, 37, -38, 79, -80]) n"
        ));
        let target = "(SELECT q FROM probes_cube WHERE n = 3)";
        let query = format!("SELECT id FROM {{}} ORDER BY k <-> {target} LIMIT 5");
        assert_reads_no_more(&mut db, &METHODS, Scan::Plain, &query);
        let copies = Copies::new(&mut db, &METHODS).without_commuting();
        copies.assert_all_agree(&mut db);
        copies.each(&mut db, "DROP TABLE {}");
        db.execute("DROP TABLE probes_cube, probes_int4");
    }
}
