//! Every kernel that this CPU has gives the scalar kernel's answers.

use nirtree_kernels::{Columns, Kernel, MAX_ROWS, Test, ones};

/// Mostly small codes, so that ties are common, and now and then an extreme.
fn code(rng: &mut fastrand::Rng) -> i64 {
    match rng.u8(..12) {
        0 => i64::MIN,
        1 => i64::MAX,
        2 => rng.i64(..),
        _ => rng.i64(-4..=4),
    }
}

#[test]
fn every_kernel_selects_the_rows_that_pass() {
    let mut selected = 0;
    for seed in 0..20_000 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (rows, width) = (seed as usize % (MAX_ROWS + 1), rng.usize(1..6));
        let stride = rows + rng.usize(..3);
        let words: Vec<i64> = (0..(width - 1) * stride + rows).map(|_| code(rng)).collect();
        let tests: Vec<Test> = (0..rng.usize(..4))
            .map(|_| Test {
                at_least: rng.usize(..width),
                at_most: rng.usize(..width),
                min: code(rng),
                max: code(rng),
            })
            .collect();
        let active = rng.u64(..);
        let passes = |row: &usize| {
            tests.iter().enumerate().filter(|(i, _)| active >> i & 1 == 1).all(|(_, test)| {
                words[test.at_least * stride + row] >= test.min
                    && words[test.at_most * stride + row] <= test.max
            })
        };
        let expected: Vec<usize> = (0..rows).filter(passes).collect();
        selected += expected.len();
        for kernel in Kernel::available() {
            let mask = kernel.select(Columns::new(&words, stride, rows), &tests, active);
            assert_eq!(ones(mask).collect::<Vec<_>>(), expected, "{kernel:?}, seed {seed}");
        }
    }
    assert!(selected > 100_000);
}
