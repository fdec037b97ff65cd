//! Exclusion constraints over plain columns and ranges.

use std::sync::Barrier;

use fastrand::Rng;
use postgres::error::SqlState;

use super::plain::SAME_HASH;
use super::{METHODS, database_and_rng};
use crate::search::{assert_refused, assert_sound, database};
use crate::support::{Db, shared_cluster, wait_until};

#[test]
fn equal_and_unequal_exclude_the_right_rows_of_every_type() {
    let (mut db, violation) = (database(), &SqlState::EXCLUSION_VIOLATION);
    db.execute("CREATE TYPE mood AS ENUM ('sad', 'glad')");
    let times = ["2024-01-01", "2024-01-01 00:00", "infinity"];
    // A value, one that equals it, and one that does not. Where two values can share a key, these do.
    let mut cases = vec![
        ("int2", ["1", "1", "2"]),
        ("int4", ["1", "1", "2"]),
        ("int8", ["9223372036854775807", "9223372036854775807", "9223372036854775806"]),
        ("float4", ["0", "-0", "NaN"]),
        ("float8", ["NaN", "-NaN", "Infinity"]),
        ("date", times),
        ("timestamp", times),
        ("timestamptz", times),
        ("varchar", ["a", "a", "a "]),
        ("bool", ["f", "f", "t"]),
        ("mood", ["sad", "sad", "glad"]),
        ("numeric", ["1.0", "1.00", "1.00000000000000000000001"]),
        ("int4range", ["[1,2]", "(0,3)", "empty"]),
        ("numrange", ["[1,2]", "[1.0,2]", "[1,2)"]),
        ("int8multirange", ["{[1,9)}", "{[1,5),[5,9)}", "{[1,4),[5,9)}"]),
    ];
    cases.extend(SAME_HASH.map(|(sql_type, [first, second])| (sql_type, [first, first, second])));
    for (sql_type, [value, equal, other]) in cases {
        for (method, (operator, clashing, allowed)) in METHODS
            .into_iter()
            .flat_map(|it| [(it, ("=", equal, other)), (it, ("<>", other, equal))])
        {
            db.execute(&format!(
                "CREATE TABLE t (k {sql_type}, during int4range, EXCLUDE USING {method} (k WITH {operator}, during WITH &&));
                 INSERT INTO t VALUES ('{value}', '[1,5)'), ('{allowed}', '[2,6)'), (NULL, '[1,5)'),
                     ('{clashing}', '[6,9)'), ('{clashing}', 'empty')"
            ));
            let clash = format!("INSERT INTO t VALUES ('{clashing}', '(,2)')");
            assert_refused(&mut db, &clash, violation, "conflicts");
            db.execute("DROP TABLE t");
        }
    }
}

#[test]
fn ranges_and_multiranges_are_excluded_as_by_gist() {
    let mut db = database();
    db.execute(
        "CREATE TABLE offers AS SELECT id, numrange(a, a + id % 4, (ARRAY['[]', '[)', '(]'])[1 + id % 3]) AS r
         FROM (SELECT id, floor(1500 * random())::numeric AS a FROM generate_series(1, 1000) id) drawn",
    );
    let with_gap = "nummultirange(r, CASE WHEN isempty(r) THEN r ELSE numrange(upper(r) + 3, upper(r) + 4) END)";
    for (sql_type, value) in [("numrange", "r"), ("nummultirange", with_gap)] {
        for operator in ["&&", "-|-", "="] {
            let [expected, ours @ ..] = ["gist", METHODS[0], METHODS[1]].map(|method| {
                db.execute(&format!(
                    "CREATE TABLE t (id int, k {sql_type}, EXCLUDE USING {method} (k WITH {operator}));
                     INSERT INTO t SELECT id, {value} FROM offers ORDER BY id ON CONFLICT DO NOTHING"
                ));
                let kept = db.rows("SELECT id FROM t ORDER BY id");
                db.execute("DROP TABLE t");
                kept
            });
            assert!(
                expected.len() < 1000 && ours.iter().all(|kept| *kept == expected),
                "{sql_type} {operator}"
            );
        }
    }
}

const BOOKINGS: &str = "CREATE TABLE bookings (room text, during tstzrange,
                            CONSTRAINT apart EXCLUDE USING {} (room WITH =, during WITH &&))";

fn booking(room: u32, start: u32) -> String {
    format!(
        "INSERT INTO bookings VALUES ('room {room}', tstzrange(to_timestamp({start}), to_timestamp({start} + 3)))"
    )
}

#[test]
fn a_writer_waits_for_the_transaction_that_it_may_conflict_with() {
    for method in METHODS {
        let mut db = Db::new();
        db.execute(&BOOKINGS.replace("{}", method));
        let [mut first, mut second] = [(); 2].map(|()| Db::open(shared_cluster(), &db.name));
        let pid: i32 = second.value("SELECT pg_backend_pid()");
        for (start, end) in [(0, "COMMIT"), (10, "ROLLBACK")] {
            first.execute(&format!("BEGIN; {}", booking(1, start)));
            second.execute(&booking(2, start));
            let outcome = std::thread::scope(|scope| {
                let waiter = scope.spawn(|| second.client.batch_execute(&booking(1, start + 2)));
                let is_blocked = format!("SELECT pg_blocking_pids({pid}) <> '{{}}'");
                wait_until("the second writer waits", || db.value(&is_blocked));
                first.execute(end);
                waiter.join().unwrap()
            });
            let expected = (end == "COMMIT").then_some(&SqlState::EXCLUSION_VIOLATION);
            assert_eq!(outcome.as_ref().err().map(|error| error.code().unwrap()), expected);
        }
    }
}

#[test]
fn concurrent_writers_leave_no_two_bookings_that_overlap() {
    const WRITERS: usize = 4;
    for method in METHODS {
        let (mut db, mut rng) = database_and_rng();
        db.execute(&BOOKINGS.replace("{}", method));
        let (name, places, start) = (db.name.clone(), rng.u64(..), Barrier::new(WRITERS));
        // All try nearly the same slots in the same order, so they meet often, also in pages that split.
        let write = |mut own: Rng| {
            let (mut db, mut common) = (Db::open(shared_cluster(), &name), Rng::with_seed(places));
            db.execute("SET deadlock_timeout = '5ms'");
            // A panic in the loop would leave the other writers at the barrier.
            let mut errors = Vec::new();
            for round in 0..1000 {
                if round % 10 == 0 {
                    start.wait();
                }
                let insert = booking(common.u32(..5), common.u32(..3000) + own.u32(..3));
                let ending = if own.bool() { "ON CONFLICT DO NOTHING" } else { "" };
                errors.extend(db.client.batch_execute(&format!("{insert} {ending}")).err());
            }
            // Two writers that each find the other's row deadlock, with any index.
            errors.retain(|it| !matches!(it.code().map(SqlState::code), Some("23P01" | "40P01")));
            assert!(errors.is_empty(), "{errors:?}");
        };
        std::thread::scope(|scope| {
            for own in [(); WRITERS].map(|()| rng.fork()) {
                scope.spawn(|| write(own));
            }
        });
        assert!(db.value::<i64>("SELECT count(*) FROM bookings") > 700);
        db.execute("SET enable_indexscan = off; SET enable_bitmapscan = off");
        let overlaps = "SELECT * FROM bookings a JOIN bookings b USING (room)
                        WHERE a.during && b.during AND a.ctid < b.ctid";
        assert_eq!(db.text(overlaps), "");
        assert_sound(&mut db, "apart");
    }
}
