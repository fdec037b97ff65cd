//! Every kernel that this CPU has gives the scalar kernel's answers.

use nirtree_geometry::coord::from_float;
use nirtree_kernels::{Columns, Kernel, MAX_ROWS, Norm, Term, Test, ones};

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
        let narrowed = |code: i64| code.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        let narrow_words: Vec<i32> = words.iter().map(|&code| narrowed(code)).collect();
        let narrow_tests: Vec<Test<i32>> = tests
            .iter()
            .map(|&Test { at_least, at_most, min, max }| Test {
                at_least,
                at_most,
                min: narrowed(min),
                max: narrowed(max),
            })
            .collect();
        let narrow = Columns::new(&narrow_words, stride, rows);
        for kernel in Kernel::available() {
            let [its, scalar] =
                [kernel, Kernel::SCALAR].map(|it| it.select_narrow(narrow, &narrow_tests, active));
            assert_eq!(its, scalar, "narrow, {kernel:?}, seed {seed}");
        }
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

#[test]
fn every_kernel_gives_the_scalar_distances() {
    let special = [f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 1e308, 5e-324, -0.0];
    let norms =
        [Norm::Euclidean, Norm::Taxicab, Norm::Chebyshev, Norm::Ascending, Norm::Descending];
    for seed in 0..5_000 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (rows, norm) = (seed as usize % (MAX_ROWS + 1), norms[rng.usize(..5)]);
        let mut value = || special.get(rng.usize(..60)).copied().unwrap_or(rng.f64() - 0.5);
        let words: Vec<i64> = (0..4 * rows).map(|_| from_float(value())).collect();
        let terms =
            [(0, 0), (1, 2), (3, 3)].map(|(lo, hi)| Term { lo, hi, min: value(), max: value() });
        let bits = |kernel: Kernel| {
            let mut out = vec![f64::NAN; rows];
            kernel.distances(Columns::new(&words, rows, rows), &terms, norm, &mut out);
            assert!(!out.iter().any(|distance| distance.is_nan()), "{kernel:?}, seed {seed}");
            out.into_iter().map(f64::to_bits).collect::<Vec<_>>()
        };
        for kernel in Kernel::available() {
            assert_eq!(bits(kernel), bits(Kernel::SCALAR), "{kernel:?}, seed {seed}");
        }
    }
}

#[test]
fn each_norm_measures_the_gap_to_a_box() {
    let words = [3.0, 5.0, -9.0, -4.0].map(from_float);
    let terms = [(0, 1), (2, 3)].map(|(lo, hi)| Term { lo, hi, min: 0.0, max: 0.0 });
    let expected = [
        (Norm::Euclidean, 5.0),
        (Norm::Taxicab, 7.0),
        (Norm::Chebyshev, 4.0),
        (Norm::Ascending, -9.0),
        (Norm::Descending, 4.0),
    ];
    for (norm, distance) in expected {
        let mut out = [0.0];
        Kernel::best().distances(Columns::new(&words, 1, 1), &terms, norm, &mut out);
        assert_eq!(out, [distance], "{norm:?}");
    }
}

#[test]
fn every_kernel_finds_the_first_least_finite_distance() {
    for seed in 0..5_000 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let distance = |_| if rng.bool() { f64::INFINITY } else { rng.i8(-20..20).into() };
        let distances: Vec<f64> = (0..seed % 70).map(distance).collect();
        let finite = (0..distances.len()).filter(|&i| distances[i].is_finite());
        let expected = finite.min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        for kernel in Kernel::available() {
            assert_eq!(kernel.least(&distances), expected, "{kernel:?}, seed {seed}");
        }
    }
}
