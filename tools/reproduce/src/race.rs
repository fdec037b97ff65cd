//! Times several ways of doing one job.

use rustix::time::{ClockId, clock_gettime};

/// One way of doing a job. It gives a count, on which all ways must agree.
pub type Way<'a> = Box<dyn FnMut() -> usize + 'a>;

/// The median seconds of each way, in this thread's CPU time. They take turns.
pub fn race(rounds: usize, ways: &mut [Way<'_>]) -> Vec<f64> {
    let (count, mut agreed) = (ways.len(), None);
    let mut seconds = vec![Vec::new(); count];
    for way in (0..rounds).flat_map(|round| (0..count).map(move |turn| (round + turn) % count)) {
        let start = cpu_seconds();
        let answer = ways[way]();
        seconds[way].push(cpu_seconds() - start);
        assert_eq!(*agreed.get_or_insert(answer), answer, "way {way} gives another answer");
    }
    let median = |mut all: Vec<f64>| *all.select_nth_unstable_by(rounds / 2, f64::total_cmp).1;
    seconds.into_iter().map(median).collect()
}

fn cpu_seconds() -> f64 {
    let now = clock_gettime(ClockId::ThreadCPUTime);
    now.tv_sec as f64 + now.tv_nsec as f64 * 1e-9
}
