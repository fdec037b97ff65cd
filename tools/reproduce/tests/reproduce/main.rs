//! The rivals against brute force, the data against their definitions, and the quick mode.

mod data;
mod nir;
mod quick;
mod trees;
