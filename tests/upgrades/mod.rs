//! Data outlives a release of the extension, and a version of the server.

mod cases;
mod dump;
mod old_library;
mod pages;
mod pg_upgrade;
mod sample;
mod update;
mod values;
