//! Seeded inputs that favour the awkward cases.

use fastrand::Rng;
use nirtree_values::{MAX_DIMS, NdBox, NdPoint};

const AWKWARD: [f64; 9] =
    [0.0, 1.0, 5e-324, f64::MIN_POSITIVE, 1.5e-154, 1.3e154, 1e23, f64::MAX, f64::INFINITY];

/// Runs `case` once for each seed below `count`.
pub fn for_seeds(count: u64, case: impl Fn(&mut Random)) {
    for seed in 0..count {
        case(&mut Random { seed, rng: Rng::with_seed(seed) });
    }
}

/// A generator that prints its seed if the test fails.
pub struct Random {
    seed: u64,
    rng: Rng,
}

impl Drop for Random {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("failed with seed {}", self.seed);
        }
    }
}

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.rng.u64(..)
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.rng.usize(..limit)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Often few dimensions, in which values meet and tie.
    pub fn dims(&mut self) -> usize {
        let limit = self.pick(&[2, MAX_DIMS]);
        1 + self.below(limit)
    }

    /// Any number but NaN.
    pub fn bound(&mut self) -> f64 {
        let magnitude = match self.below(3) {
            0 => self.pick(&AWKWARD),
            1 => self.below(4) as f64,
            _ => f64::from_bits(self.rng.u64(..f64::INFINITY.to_bits())),
        };
        magnitude * self.pick(&[1.0, -1.0])
    }

    pub fn point(&mut self, dims: usize) -> NdPoint {
        let coords: Vec<_> = (0..dims).map(|_| self.bound().clamp(f64::MIN, f64::MAX)).collect();
        NdPoint::new(&coords).unwrap()
    }

    pub fn bounds(&mut self, dims: usize) -> NdBox {
        let coords: Vec<_> = (0..2 * dims).map(|_| self.bound()).collect();
        NdBox::new(&coords[..dims], &coords[dims..]).unwrap()
    }

    /// Makes a few edits, with bytes that are arbitrary or mean something in one of the forms.
    pub fn mutate(&mut self, bytes: &mut Vec<u8>) {
        for _ in 0..=self.below(3) {
            let at = self.below(bytes.len() + 1);
            let choices = [self.rng.u8(..), self.pick(b"()[]{},.e-+ 09\0\x01\x7f\xf0\xff")];
            let byte = self.pick(&choices);
            match self.below(8) {
                0 => bytes.truncate(at),
                1 => bytes.extend_from_within(at..),
                2 if at < bytes.len() => drop(bytes.remove(at)),
                3.. if at < bytes.len() => bytes[at] = byte,
                _ => bytes.insert(at, byte),
            }
        }
    }
}
