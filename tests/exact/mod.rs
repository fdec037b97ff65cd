//! Searches that the index decides by the argument's shape, checked against sequential scans.

mod built_in;
mod hazards;
mod outlines;
mod plans;
mod real;

use std::collections::BTreeSet;

use crate::search::oracle::{Copies, Scan};
use crate::support::{Db, METHODS};

/// Columns that can hold points of SRID 4326.
const POINT_COLUMNS: [&str; 2] = ["geometry(Point, 4326)", "geometry"];

/// Each function, with the column `k` on either side of the argument `q`. `d` is a distance.
fn calls() -> impl Iterator<Item = String> {
    let names =
        ["Intersects", "Contains", "ContainsProperly", "Covers", "Within", "CoveredBy", "DWithin"];
    names.into_iter().flat_map(|name| {
        let distance = if name == "DWithin" { ", d" } else { "" };
        ["k, q", "q, k"].map(|sides| format!("ST_{name}({sides}{distance})"))
    })
}

/// For each row of `probes (n, q, d)`, the rows of a table that pass a call, or the error that it raises.
fn answers(db: &mut Db, scan: Scan, table: &str, call: &str) -> Vec<String> {
    let search = format!("SELECT string_agg(id::text, ' ' ORDER BY id) FROM {table} WHERE {call}");
    scan.force(db);
    let plan = db.plan(&format!("SELECT ({search}) FROM probes"));
    let is_exact =
        plan.contains("Index Cond: (k ") && plan.contains('#') && !plan.contains("Filter:");
    assert_eq!(is_exact, scan != Scan::Sequential, "{plan}");
    db.execute(&format!(
        "CREATE OR REPLACE FUNCTION answer(q geometry, d float8) RETURNS text LANGUAGE plpgsql
             SET plan_cache_mode = force_generic_plan SET client_min_messages = error
         AS $$ BEGIN RETURN ({search}); EXCEPTION WHEN internal_error THEN RETURN 'error: ' || SQLERRM; END $$"
    ));
    db.rows("SELECT n, answer(q, d) FROM probes ORDER BY n")
}

/// Checks every call with every probe, on indexed copies of `source`. A probe for which a sequential scan
/// fails in GEOS is left out. Gives how many searches found rows.
#[track_caller]
fn assert_all_calls_agree(db: &mut Db) -> usize {
    let (copies, mut finds) = (Copies::new(db, &METHODS), 0);
    for call in calls() {
        let expected = answers(db, Scan::Sequential, "source", &call);
        finds +=
            expected.iter().filter(|it| !it.ends_with("|NULL") && !it.contains("error")).count();
        for (table, scan) in
            copies.tables().iter().zip([Scan::Plain, Scan::Bitmap, Scan::Bitmap, Scan::Plain])
        {
            for (found, expected) in answers(db, scan, table, &call).iter().zip(&expected) {
                // GEOS can fail on an invalid shape that PostGIS has not yet cached.
                if found != expected
                    && !expected.contains("error")
                    && !found.contains("TopologyException")
                {
                    let case = format!("{call} on {table}, {scan:?}");
                    assert_postgis_gives_both(db, &call, [found, expected], &case);
                }
            }
        }
    }
    copies.each(db, "DROP TABLE {}");
    finds
}

/// On some invalid or tiny shapes, PostGIS answers differently once it has cached an argument. Checks that
/// it also gives the answer `found` for each row on which that differs from the one `expected`.
#[track_caller]
fn assert_postgis_gives_both(db: &mut Db, call: &str, [found, expected]: [&str; 2], case: &str) {
    assert!(!found.contains("error"), "{case}: {found}");
    let probe = found.split_once('|').unwrap().0;
    let [found, expected] = [found, expected].map(|answer| {
        answer.split(['|', ' ']).skip(1).filter(|&id| id != "NULL").collect::<BTreeSet<_>>()
    });
    for id in found.symmetric_difference(&expected) {
        // It caches the row first. After another row, it caches the argument.
        let repeated = format!(
            "SELECT answer FROM (
                 SELECT {call} AS answer, turn FROM (
                     SELECT CASE turn WHEN 4 THEN ST_Reverse(k) ELSE k END AS k, q, d, turn
                     FROM source, probes, generate_series(1, 7) turn
                     WHERE id = {id} AND n = {probe} ORDER BY turn OFFSET 0) pairs OFFSET 0) answers
             WHERE turn <> 4"
        );
        let answer = if found.contains(id) { "t" } else { "f" };
        assert!(db.rows(&repeated).contains(&answer.to_owned()), "{case}, not {answer}: {}", db.text(&format!("SELECT ST_AsText(k), ST_AsText(q), d FROM source, probes WHERE id = {id} AND n = {probe}")));
    }
}

/// How many rows a query's recheck removes, and how many its first scan with an index condition returns.
fn removed_and_returned(db: &mut Db, query: &str) -> [u64; 2] {
    let plan = db.text(&format!("EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) {query}"));
    let number_after = |text: &str, label: &str| -> Option<u64> {
        text.split_once(label)?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    let scan = plan.split_once(" Scan ").expect(&plan).1;
    assert!(plan.contains("Index Cond:") && !plan.contains("Filter:"), "{plan}");
    [number_after(&plan, "Recheck: ").unwrap_or(0), number_after(scan, "rows=").expect(&plan)]
}
