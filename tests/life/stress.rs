//! Writers, VACUUM and readers at once: on their own, through crashes, and with a standby.

use std::time::{Duration, Instant};

use super::rig::{Effort, Keys, Load, Scan, Server, Table, assert_sound, findings};

const KINDS: [Keys; 5] = [Keys::Plain, Keys::Padded, Keys::Wide, Keys::Boxes, Keys::Outlines];

#[test]
fn scans_and_the_verifier_are_right_while_others_write_and_vacuum() {
    let server = Server::start(&[]);
    let mut load = Load::new(&server, &KINDS);
    load.add_writers(&server, 3);
    load.add_vacuum(&server);
    load.add_readers(&server, 3);
    load.add_parallel_reader(&server);
    load.run(Effort::duration(), 300);
    load.run_until_varied();
    load.run_until_a_scan_was_parallel();
    println!("totals of load: {}", load.stop());

    let mut db = server.session();
    for table in &load.tables {
        table.vacuum(&mut db);
        assert_sound(&mut db, table);
    }
}

#[test]
fn a_row_is_found_though_regions_changed_while_it_was_on_its_way_down() {
    let server = Server::start(&[]);
    let mut db = server.session();
    for table in Table::per_method(&mut db, "crowded", Keys::Padded) {
        // All four insert at the tip of one spiral, where every few rows split a leaf.
        let turn = format!("(SELECT last_value + 0 * n FROM {table}_id_seq) / 500.0");
        let [x, y] = ["cos", "sin"].map(|f| format!("{turn} * {f}({turn}) + random() / 50"));
        std::thread::scope(|scope| {
            for client in 0..4 {
                let (mut db, insert) = (server.session(), table.insert(2000, &x, &y));
                scope.spawn(move || db.execute(&format!("SELECT setseed(0.{client}); {insert}")));
            }
        });
        assert!(table.height(&mut db) >= 3);
        assert_sound(&mut db, &table);
    }
}

#[test]
fn every_committed_row_is_found_after_each_crash_under_load() {
    let mut server = Server::strict();
    let (mut load, mut random) = (Load::new(&server, &KINDS), Effort::random());
    load.expect_crashes();
    load.add_writers(&server, 3);
    load.add_vacuum(&server);
    load.add_readers(&server, 1);
    let (start, mut crashes) = (Instant::now(), 0);
    while crashes < Effort::crashes() || start.elapsed() < Effort::duration() {
        load.run(Duration::from_millis(random.u64(..800)), 10);
        server.cluster.crash_and_restart().unwrap();
        crashes += 1;
        let mut db = server.session();
        for table in &load.tables {
            assert_eq!(findings(&mut db.client, table).unwrap(), [""; 0], "in {table}");
        }
    }
    println!("totals of crash: {crashes} crashes, {}", load.stop());
    let recoveries = server.cluster.log().matches("automatic recovery in progress").count();
    assert_eq!(recoveries as u64, crashes);
    load.tables.iter().for_each(|table| assert_sound(&mut server.session(), table));
}

#[test]
fn a_standby_answers_like_its_primary_and_takes_over_from_it() {
    let primary = Server::strict();
    let mut load = Load::new(&primary, &KINDS);
    load.add_writers(&primary, 2);
    load.add_vacuum(&primary);
    let standby = primary.standby(&["max_standby_streaming_delay = 2s", "max_wal_size = 256MB"]);
    load.add_readers(&standby, 2);
    // Pauses keep the standby's lag, and with it the WAL on disk, within bounds.
    let start = Instant::now();
    loop {
        load.run(Effort::duration().min(Duration::from_secs(10)), 100);
        load.run_until_varied();
        load.stop();
        standby.catch_up_with(&primary);
        if start.elapsed() >= Effort::duration() {
            break;
        }
        load.add_writers(&primary, 2);
        load.add_vacuum(&primary);
        load.add_readers(&standby, 2);
    }
    for table in &load.tables {
        let rows = |server: &Server| Scan::expected(&mut server.session().client, table, "true");
        assert!(rows(&standby).unwrap() == rows(&primary).unwrap(), "{table} differs");
        assert_sound(&mut standby.session(), table);
    }

    // The promotion cuts the primary's history in the middle of its work.
    load.add_writers(&primary, 2);
    load.add_vacuum(&primary);
    load.run(Duration::ZERO, 20);
    standby.cluster.promote().unwrap();
    load.stop();
    load.add_writers(&standby, 2);
    load.add_vacuum(&standby);
    load.add_readers(&standby, 1);
    load.run(Duration::ZERO, 100);
    println!("totals of standby: {}", load.stop());
    load.tables.iter().for_each(|table| assert_sound(&mut standby.session(), table));
}
