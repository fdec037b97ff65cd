//! `make bench-kernels`: node scans alone, and the trees in memory beside two other crates.

#![forbid(unsafe_code)]

mod nodes;
mod trees;

const ROUNDS: usize = 5;

fn main() {
    nodes::report();
    println!();
    trees::report();
}
