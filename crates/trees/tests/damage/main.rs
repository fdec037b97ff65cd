//! Damaged pages: every operation ends cleanly, and the verifier says what is wrong.

#[path = "../support/chains.rs"]
mod chains;
#[path = "../trees/data.rs"]
mod data;
mod findings;
mod fuzz;
mod loops;
mod mutate;
mod outlines;
#[path = "../support/seeds.rs"]
mod seeds;
mod specimen;
mod watched;
