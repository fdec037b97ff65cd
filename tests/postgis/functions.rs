//! Every operator and index-aware function, on real points, lines and polygons.

use super::{METHODS, data, database};
use crate::search::oracle::{Copies, Scan};
use crate::support::Db;

/// The calls of the functions that PostGIS gives planner support, with the column on either side.
/// As `~=` has no commutator, no index serves a test of equality with the column on the right.
fn calls(db: &mut Db) -> Vec<String> {
    let calls = db.rows(
        "SELECT format('%s(%s%s)', proname, sides, CASE pronargs WHEN 3 THEN ', 0.05' END)
         FROM pg_proc, unnest('{\"k, q\", \"q, k\"}'::text[]) AS sides
         WHERE prosupport = 'postgis_index_supportfn'::regproc AND prorettype = 'bool'::regtype
             AND proargtypes[0] = 'geometry'::regtype
             AND (sides = 'k, q' OR proname NOT LIKE '%equals')",
    );
    assert!(calls.len() >= 30, "{calls:?}");
    calls
}

/// `never` are the functions that cannot hold for this kind of row.
fn check(column: &str, rows: &str, never: &[&str]) {
    let Some(mut db) = database() else { return };
    data::create(&mut db, column, rows);
    let copies = Copies::new(&mut db, &METHODS).without_commuting();
    copies.assert_all_agree(&mut db);

    db.execute("CREATE TABLE peer AS TABLE source; CREATE INDEX ON peer USING gist (k)");
    let mut unmet = Vec::new();
    for call in calls(&mut db) {
        let query = |table: &str| {
            format!(
                "SELECT n, (SELECT count(*) || ' ' || sum(hashint4(id)) FROM {table} WHERE {call})
                 FROM probes_geometry ORDER BY n"
            )
        };
        let mut expected = Scan::Sequential.rows(&mut db, "", &query("source"));
        if expected.iter().all(|row| row.ends_with("|NULL")) {
            unmet.push(call.clone());
        }
        // Since 3.5, PostGIS hands any index a condition that rejects rows which this accepts.
        if call.starts_with("st_dfullywithin") && db.value("SELECT postgis_lib_version() >= '3.5'")
        {
            expected = Scan::Plain.rows(&mut db, "Index Cond:", &query("peer"));
        }
        for table in copies.tables() {
            for scan in [Scan::Plain, Scan::Bitmap] {
                let found = scan.rows(&mut db, "Index Cond:", &query(table));
                assert_eq!(found, expected, "{call} on {table}, {scan:?}");
            }
        }
    }
    unmet.retain(|call| !never.iter().any(|name| call.starts_with(name)));
    assert_eq!(unmet, [""; 0], "these find nothing");

    copies.each(&mut db, "DELETE FROM {} WHERE id % 3 = 0");
    copies.each(&mut db, "VACUUM {}");
    copies.each(&mut db, "UPDATE {} SET k = ST_Translate(k, 0.1, 0) WHERE id % 7 = 0");
    copies.assert_all_agree(&mut db);
}

#[test]
fn points_agree_with_a_sequential_scan() {
    check("geometry(Point, 4326)", data::POINTS, &["st_overlaps", "st_crosses"]);
}

#[test]
fn lines_agree_with_a_sequential_scan() {
    check("geometry(LineString, 4326)", data::LINES, &["st_overlaps"]);
}

#[test]
fn polygons_agree_with_a_sequential_scan() {
    check("geometry", data::POLYGONS, &["st_touches"]);
}
