//! The life of an index: concurrency, crashes, replication, maintenance and damage.
//!
//! Each test covers all access methods, on a cluster of its own: what VACUUM can remove depends on
//! every running transaction. `make soak` lengthens those that consult [`rig::Effort`].

mod cancel;
mod churn;
mod cursors;
mod damage;
mod dead_entries;
mod maintenance;
mod memory;
mod moving_rows;
mod no_library;
mod outlines;
mod recovery;
mod rescans;
mod rig;
mod serializable;
mod stress;
mod vacuum;
