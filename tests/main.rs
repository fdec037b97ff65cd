//! Tests of the extension against real servers, a module per topic. Run them with `make test`.

mod clusters;
mod parallel;
mod smoke;
mod support;
mod types;
