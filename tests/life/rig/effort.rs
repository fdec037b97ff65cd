//! How long the random tests run, and from which seed.

use std::time::Duration;

use fastrand::Rng;

/// A little for `make test`, or what `make soak` asks for.
pub struct Effort;

impl Effort {
    /// How long a test keeps up its load, at least.
    pub fn duration() -> Duration {
        Duration::from_secs(variable("NIRTREE_SOAK_SECONDS").unwrap_or(3))
    }

    /// How many times the crash test stops the server, at least.
    pub fn crashes() -> u64 {
        variable("NIRTREE_SOAK_CRASHES").unwrap_or(4)
    }

    /// `usual`, or `in_soak` in a soak.
    pub fn either<T>(usual: T, in_soak: T) -> T {
        if variable("NIRTREE_SOAK_SECONDS").is_some() { in_soak } else { usual }
    }

    /// A generator whose seed is printed. The seed fixes each client's work, not their timing.
    pub fn random() -> Rng {
        let seed = variable("NIRTREE_SEED").unwrap_or(1);
        println!("NIRTREE_SEED={seed}");
        Rng::with_seed(seed)
    }
}

fn variable(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}
