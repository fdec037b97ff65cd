//! What the tests share.

mod db;

use std::sync::LazyLock;

use nirtree_cluster::{Cluster, Purpose};

pub use db::Db;

/// The cluster of all tests that neither restart nor reconfigure the server.
pub fn shared_cluster() -> &'static Cluster {
    static SHARED: LazyLock<Cluster> = LazyLock::new(|| own_cluster(&[]));
    &SHARED
}

/// A cluster for one test, with further lines of `postgresql.conf`.
pub fn own_cluster(settings: &[&str]) -> Cluster {
    Cluster::start(Purpose::Test, settings).expect("the cluster starts")
}
