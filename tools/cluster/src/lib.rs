//! Throwaway PostgreSQL clusters for the tests, the demo and the benchmark.
//!
//! A cluster runs from a private copy of the server that `PG_CONFIG` describes, with the extension
//! from the directory `NIRTREE_STAGE` (the `DESTDIR` of a `make install`) laid over it. Everything
//! lives in one temporary directory, which is removed however this process ends.
//!
//! ```no_run
//! use nirtree_cluster::{Cluster, Purpose};
//!
//! let cluster = Cluster::start(Purpose::Test, &["work_mem = 1MB"])?;
//! let mut client = cluster.connect(&cluster.create_database()?)?;
//! client.batch_execute("CREATE TABLE stops (p point)")?;
//! # anyhow::Ok(())
//! ```

mod account;
mod cluster;
mod files;
mod installation;
mod process;
mod sandbox;
mod settings;
mod standby;
mod upgrade;
mod watchdog;

pub use cluster::{Cluster, Shutdown};
pub use process::run;
pub use settings::Purpose;
