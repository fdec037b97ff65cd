//! Under endless change an index stays close to a fresh build, in size and in pages read.

use super::rig::{Keys, Scan, Server, Table, assert_sound};
use crate::support::Db;

const ROWS: u32 = 20_000;

/// Index pages that 100 small windows read, spread over the unit square from `left`.
fn pages_read(db: &mut Db, table: &Table, left: f64) -> f64 {
    let mut pages = 0.0;
    for cell in 0..100 {
        let corner = [left + f64::from(cell % 10) / 10.0, f64::from(cell / 10) / 10.0];
        let query = Scan::Bitmap.query(table, &table.within(corner, corner.map(|at| at + 0.05)));
        Scan::Bitmap.choose(&mut db.client, table, &query).unwrap();
        pages += db.pages("Bitmap Index Scan", &query) as f64;
    }
    db.execute("RESET ALL");
    pages
}

/// `change` gives a round's statements. In the end the rows fill the unit square from `left`.
fn assert_levels_off(rounds: u32, left: f64, change: impl Fn(&Table, u32) -> String) {
    let server = Server::start(&[]);
    let mut db = server.session();
    let ratios = Table::per_method(&mut db, "t", Keys::Plain).map(|table| {
        let rebuild = format!("REINDEX INDEX {}", table.index());
        db.execute(&table.insert(ROWS, &format!("n / {ROWS}.0"), "random()"));
        db.execute(&rebuild);
        for round in 0..rounds {
            db.execute(&change(&table, round));
            table.vacuum(&mut db);
        }
        assert_sound(&mut db, &table);
        let worn = [table.pages(&mut db) as f64, pages_read(&mut db, &table, left)];
        db.execute(&rebuild);
        let size = worn[0] / table.pages(&mut db) as f64;
        let reads = worn[1] / pages_read(&mut db, &table, left);
        println!("{}: {size:.2} times the size, {reads:.2} times the reads", table.method);
        (size, reads)
    });
    assert!(ratios.iter().all(|&(size, reads)| size <= 2.5 && reads <= 2.0), "{ratios:.2?}");
}

#[test]
fn the_size_levels_off_under_a_moving_window() {
    assert_levels_off(30, 6.0, |table, round| {
        let x = format!("1 + ({round} + random()) / 5");
        let insert = table.insert(ROWS / 5, &x, "random()");
        format!("{insert}; DELETE FROM {table} WHERE id <= {}", (round + 1) * ROWS / 5)
    });
}

#[test]
fn the_size_levels_off_when_every_row_keeps_jumping() {
    assert_levels_off(12, 0.0, |table, _| {
        format!("UPDATE {table} SET p = ndpoint(random(), random())")
    });
}

#[test]
fn the_size_levels_off_when_every_row_keeps_drifting() {
    assert_levels_off(12, 0.0, |table, _| {
        let [x, y] = [0, 1].map(|axis| format!("(p::point)[{axis}] + (random() - 0.5) / 100"));
        format!("UPDATE {table} SET p = ndpoint({x}, {y})")
    });
}

#[test]
fn the_size_levels_off_when_every_row_keeps_moving_to_a_new_area() {
    assert_levels_off(8, 24.0, |table, round| {
        format!("UPDATE {table} SET p = ndpoint({} + random(), random())", 3 * (round + 1))
    });
}
