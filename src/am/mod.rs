//! The access methods: a file for each of their jobs. `callbacks` has what the server calls.

mod build;
#[allow(unsafe_code)]
mod callbacks;
mod columns;
mod dimensions;
mod insert;
#[allow(unsafe_code)]
mod key_limits;
mod open;
#[allow(unsafe_code)]
pub mod options;
mod outline;
mod payload;
mod properties;
#[allow(unsafe_code)]
mod relcache;
mod row;
mod scan;
mod vacuum;
mod validate;

use nirtree_pages::Method;

pub use callbacks::routine;
pub use key_limits::try_columns;
pub use open::OpenIndex;
pub use outline::Outliner;
pub use row::Row;
pub use scan::{Tally, is_ours, take_tally};

/// The name under which `CREATE INDEX` knows a method.
pub fn method_name(method: Method) -> &'static str {
    match method {
        Method::Nir => "nirtree",
        Method::RrStar => "rrstar",
        Method::Er => "ertree",
    }
}
