//! The `nirtree` extension: everything that touches PostgreSQL.

mod error;
mod fmgr;
mod types;

pgrx::pg_module_magic!();
