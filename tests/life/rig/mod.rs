//! What these tests share.

mod effort;
mod load;
mod scans;
mod server;
mod table;

pub use crate::support::wait_until;
pub use effort::Effort;
pub use load::Load;
pub use scans::{Scan, assert_sound, compare_count, findings};
pub use server::Server;
pub use table::{Keys, Table};

pub use crate::support::POINT_METHODS as METHODS;
