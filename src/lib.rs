//! The `nirtree` extension: everything that touches PostgreSQL.

mod error;
mod fmgr;

pgrx::pg_module_magic!();
