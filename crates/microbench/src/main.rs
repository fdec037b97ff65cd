//! `make bench-kernels`: node scans alone, and the trees in memory beside two other crates.

#![forbid(unsafe_code)]

mod nodes;
mod trees;

use std::time::Instant;

const ROUNDS: usize = 5;

fn main() {
    nodes::report();
    println!();
    trees::report();
}

/// One way of doing a job. It gives a count, on which all ways must agree.
type Way<'a> = Box<dyn FnMut() -> usize + 'a>;

/// The median seconds of each way. They take turns.
fn race(ways: &mut [Way<'_>]) -> Vec<f64> {
    let (mut seconds, mut agreed) = (vec![Vec::new(); ways.len()], None);
    for turn in (0..ROUNDS)
        .flat_map(|round| (0..seconds.len()).map(move |way| way + round))
        .collect::<Vec<_>>()
    {
        let (way, start) = (turn % ways.len(), Instant::now());
        let count = ways[way]();
        seconds[way].push(start.elapsed().as_secs_f64());
        assert_eq!(*agreed.get_or_insert(count), count, "way {way} gives another answer");
    }
    seconds
        .iter_mut()
        .map(|samples| *samples.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
        .collect()
}

/// Prints a row of a Markdown table.
fn row(cells: impl IntoIterator<Item = String>) {
    println!("| {} |", cells.into_iter().collect::<Vec<_>>().join(" | "));
}

fn header(titles: &[String]) {
    row(titles.to_vec());
    row(titles.iter().map(|_| "---".to_owned()));
}
