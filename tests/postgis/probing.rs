//! Compares searches of indexed copies of `source (id, k)` with sequential ones, for each of `probes (n, q, d)`.

use crate::search::assert_sound;
use crate::search::oracle::{Copies, Scan};
use crate::support::{Db, METHODS};

/// An expression on `k`, `q` and `d`.
#[derive(Clone, Copy)]
pub enum Search<'a> {
    Where(&'a str),
    OrderBy(&'a str),
}

impl Search<'_> {
    /// For each probe, a digest of the answer, or that PostGIS raises an error. Any other error fails the test.
    fn answers(self, db: &mut Db, scan: Scan, table: &str) -> Vec<String> {
        let (search, step) = match self {
            Self::Where(it) => (
                format!("SELECT string_agg(id::text, ' ' ORDER BY id) FROM {table} WHERE {it}"),
                "Index Cond",
            ),
            Self::OrderBy(it) => (
                format!(
                    "SELECT ARRAY(SELECT {it} FROM {table} ORDER BY 1 LIMIT CASE WHEN n % 8 > 0 THEN 7 END)::text"
                ),
                "Order By",
            ),
        };
        println!("{scan:?}: {search}");
        scan.force(db);
        let plan = db.plan(&format!("SELECT ({search}) FROM probes"));
        assert_eq!(
            plan.contains(step) && !plan.contains("Filter"),
            scan != Scan::Sequential,
            "{plan}"
        );
        db.execute(&format!(
            "CREATE OR REPLACE FUNCTION answer(n int8, q probes.q%TYPE, d float8) RETURNS text LANGUAGE plpgsql
                 SET plan_cache_mode = force_generic_plan SET client_min_messages = error
             AS $$ BEGIN RETURN ({search}); EXCEPTION WHEN internal_error THEN RETURN 'error: ' || SQLERRM; END $$"
        ));
        db.rows("SELECT n, ST_AsText(q), d, answer(n, q, d) FROM probes ORDER BY n")
    }
}

/// `columns` is what `CREATE INDEX` lists. A probe for which a sequential scan fails is left out.
#[track_caller]
pub fn assert_searches_agree(db: &mut Db, columns: &str, searches: &[Search<'_>]) {
    let copies = Copies::indexed_on(db, &METHODS, columns);
    copies.tables().iter().for_each(|table| assert_sound(db, &format!("{table}_k")));
    for &search in searches {
        let expected = search.answers(db, Scan::Sequential, "source");
        let (Search::Where(text) | Search::OrderBy(text)) = search;
        assert!(
            expected.iter().any(|it| !it.ends_with("|NULL") && !it.contains("error")),
            "{text} finds nothing"
        );
        let other = if matches!(search, Search::Where(_)) { Scan::Bitmap } else { Scan::Plain };
        for (table, scan) in copies.tables().iter().zip([Scan::Plain, other, other, Scan::Plain]) {
            for (found, expected) in search.answers(db, scan, table).iter().zip(&expected) {
                assert!(
                    found == expected || expected.contains("error"),
                    "{text} on {table}:\n{found:.600}\n{expected:.600}"
                );
            }
        }
    }
    copies.each(db, "DROP TABLE {}");
}
