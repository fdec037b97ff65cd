//! The `nirtree` extension: everything that touches PostgreSQL.
//!
//! Imports run one way: `pg`, then `storage`, `types` and `classes`, then `am`, then `count_node`, then
//! `planner`, `inspect` and `switch`. A module may have `unsafe` code only if its declaration allows that.

#![deny(unsafe_code)]

mod am;
mod classes;
#[allow(unsafe_code)]
mod count_node;
mod inspect;
mod methods;
#[allow(unsafe_code)]
mod pg;
mod planner;
#[allow(unsafe_code)]
mod settings;
#[allow(unsafe_code)]
mod storage;
mod switch;
mod types;

use pgrx::pg_guard;

pgrx::pg_module_magic!();

include!(concat!(env!("OUT_DIR"), "/script.rs"));

/// Runs when a backend first loads the library.
#[pg_guard]
pub extern "C-unwind" fn _PG_init() {
    settings::define();
    am::options::define();
    count_node::register();
    pg::hooks::install(pg::hooks::Hooks {
        table_described: planner::describe_indexes,
        paths_made: planner::add_exact_paths,
        count_planned: planner::add_count_path,
    });
}
