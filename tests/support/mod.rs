//! What the tests share.

mod db;
mod server;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use flate2::read::GzDecoder;
use nirtree_cluster::{Cluster, Purpose};

pub use db::{Db, assert_refused};
pub use server::skipped;

/// The methods that index every type.
pub const METHODS: [&str; 2] = ["nirtree", "rrstar"];
/// With the one that indexes only points.
pub const POINT_METHODS: [&str; 3] = ["nirtree", "rrstar", "ertree"];

/// The cluster of all tests that neither restart nor reconfigure the server.
pub fn shared_cluster() -> &'static Cluster {
    static SHARED: LazyLock<Cluster> = LazyLock::new(|| own_cluster(&[]));
    &SHARED
}

/// A cluster for one test, with further lines of `postgresql.conf`.
pub fn own_cluster(settings: &[&str]) -> Cluster {
    Cluster::start(Purpose::Test, settings).expect("the cluster starts")
}

/// Seeds a session's `random()`. `NIRTREE_SEED` gives other rows and arguments.
pub fn seed(db: &mut Db) {
    let seed: u64 = std::env::var("NIRTREE_SEED").map_or(250_000, |seed| seed.parse().unwrap());
    println!("NIRTREE_SEED={seed}");
    db.execute(&format!("SELECT setseed({})", (seed % 1_000_000) as f64 / 1e6));
}

/// The root of the source tree.
pub fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this package lies within it")
}

/// The files with an extension in a directory of the source tree, in order.
pub fn files_in(directory: &str, extension: &str) -> Vec<PathBuf> {
    let entries = checkout().join(directory).read_dir().expect("the directory exists");
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| file.extension().is_some_and(|its| its == extension));
    files.sort();
    files
}

/// The longitude and latitude of each of the places in `data`.
pub fn places() -> Vec<[f64; 2]> {
    let file = File::open(checkout().join("data/places.csv.gz")).unwrap();
    let csv = std::io::read_to_string(GzDecoder::new(file)).unwrap();
    let position = |line: &str| {
        // A name can hold commas, so fields are counted from the end.
        let fields: Vec<_> = line.rsplit(',').collect();
        [fields[2], fields[1]].map(|field| field.parse().unwrap())
    };
    csv.lines().skip(1).map(position).collect()
}

/// Polls until `done` holds.
#[track_caller]
pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < Duration::from_secs(120), "timed out waiting until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}
