//! The NIR-Tree, the RR*-Tree and the eR-tree, over any page store.
//!
//! The trees share bulk load, search, insertion, vacuum, locking and logging. What sets one apart
//! is its policy: the form of a region, how to choose a subtree, and how to split. `docs/design.md`
//! has the protocols and their reasons.

#![forbid(unsafe_code)]

mod bulk;
mod ellipsoids;
mod estimate;
mod filter;
mod hits;
mod index;
mod inner_copies;
mod insert;
mod inspect;
mod kd;
mod key_tests;
mod link;
mod nearest;
mod outlines;
mod policy;
mod predicate;
mod prefetch;
mod prune;
mod regions;
mod search;
mod shortcuts;
mod structure;
mod units;
mod vacuum;

pub use bulk::{Forest, Loader, MemorySpool, Shares, Spool};
pub use filter::Query;
pub use hits::{Hit, Hits, LeafIdentity, TidGuarantee, Visibility};
pub use index::{Index, IndexLayout, Part, Tree};
pub use inner_copies::InnerCopies;
pub use inspect::{Finding, LevelStats, Region};
pub use nearest::{Metric, Nearest, Neighbour, Slack, sort_code};
pub use outlines::{OutlineStats, OutlineWriter};
pub use regions::RegionTest;
pub use search::{Piece, Search};
pub use shortcuts::Shortcuts;
pub use vacuum::VacuumStats;
