//! The seeds that a random test runs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

/// Runs `case` for the first `quick` seeds, then for others until a `share` of `NIRTREE_SOAK_SECONDS`
/// is up; or for `NIRTREE_SEED` alone. Gives the number of seeds run.
pub fn each(quick: u64, share: f64, mut case: impl FnMut(u64)) -> u64 {
    let mut runs = 0;
    let mut run = |seed| {
        let passed = catch_unwind(AssertUnwindSafe(|| case(seed))).is_ok();
        assert!(passed, "failed with NIRTREE_SEED={seed}");
        runs += 1;
    };
    if let Some(seed) = setting("NIRTREE_SEED") {
        run(seed);
        return runs;
    }
    (0..quick).for_each(&mut run);
    let soak = Duration::from_secs(setting("NIRTREE_SOAK_SECONDS").unwrap_or(0));
    let end = Instant::now() + soak.mul_f64(share);
    let first = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_micros() as u64;
    (first..).take_while(|_| Instant::now() < end).for_each(run);
    runs
}
