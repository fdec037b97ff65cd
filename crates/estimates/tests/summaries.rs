//! Summaries of awkward samples, and damaged ones.

use fastrand::Rng;
use nirtree_estimates::{Predicate, Row, Sample, Span, Summary};

const SEED: u64 = 7;
const PREDICATES: [Predicate; 4] =
    [Predicate::Overlaps, Predicate::Within, Predicate::Contains, Predicate::Near(0.1)];

fn summary(dims: usize, boxes: bool, rows: usize, mut axis: impl FnMut(usize) -> Span) -> Summary {
    println!("seed {SEED}");
    let mut sample = Sample::new(dims, boxes, 100);
    for _ in 0..rows {
        sample.offer(|value| {
            value.iter_mut().enumerate().for_each(|(c, span)| *span = axis(c));
            Row::Keyed
        });
    }
    sample.summarize(true).expect("there are keys")
}

fn gives_shares(summary: &Summary, value: &[Span]) -> bool {
    let mut shares = PREDICATES.iter().filter_map(|&test| summary.selectivity(test, value));
    shares.all(|share| (0.0..=1.0).contains(&share))
}

#[test]
fn windows_far_smaller_than_a_cell_get_its_density_whatever_the_units() {
    let (mut random, units) = (Rng::with_seed(SEED), [1.0, 1e9]);
    let summary = summary(2, false, 50_000, |axis| [random.f64() * units[axis]; 2]);
    let close = (0..1000).filter(|_| {
        let [x, y] = [random.f64(), random.f64()];
        let window = [[x, x + 1e-4], [y * 1e9, (y + 1e-4) * 1e9]];
        (0.33e-8..3e-8).contains(&summary.selectivity(Predicate::Within, &window).unwrap())
    });
    assert!(close.count() >= 950);
}

#[test]
fn tiny_boxes_seldom_hold_a_point() {
    let mut random = Rng::with_seed(SEED);
    let mut axis = |size: f64| [random.f64(); 2].map(|x| [x, x + size])[0];
    let boxes = summary(2, true, 50_000, |_| axis(1e-4));
    let points = summary(2, false, 50_000, |_| axis(0.0));
    let pairs = points.probe(500, |at| boxes.selectivity(Predicate::Contains, at)).unwrap().pairs();
    assert!((0.5e-8..2e-8).contains(&pairs), "{pairs}");
}

#[test]
fn a_value_of_a_discrete_axis_is_found() {
    let mut random = Rng::with_seed(SEED);
    let summary = summary(6, false, 50_000, |_| [f64::from(random.u8(..10)); 2]);
    let mut window = [[f64::NEG_INFINITY, f64::INFINITY]; 6];
    window[2] = [3.0, 3.0];
    let share = summary.selectivity(Predicate::Overlaps, &window).unwrap();
    assert!((0.09..0.11).contains(&share), "{share}");
}

#[test]
fn extreme_values_give_shares_and_survive_storage() {
    let values = [f64::NEG_INFINITY, -1e308, -1.0, -0.0, 0.0, 5e-324, 1e308, f64::INFINITY];
    let mut random = Rng::with_seed(SEED);
    let mut span = || {
        let [a, b] = [(); 2].map(|()| values[random.usize(..values.len())]);
        [a.min(b), a.max(b)]
    };
    for (rows, boxes) in
        [1, 2, 16, 17, 33, 40_000].into_iter().flat_map(|n| [(n, false), (n, true)])
    {
        let summary = summary(2, boxes, rows, |_| span());
        assert_eq!(Summary::from_stored(&summary.to_stored()).as_ref(), Some(&summary));
        assert!((0..100).all(|_| gives_shares(&summary, &[span(), span()])));
        assert_eq!(summary.selectivity(Predicate::Overlaps, &[span(), [f64::NAN; 2]]), Some(0.0));
        assert_eq!(summary.selectivity(Predicate::Overlaps, &[span()]), None);
    }
}

#[test]
fn a_damaged_summary_is_refused_or_still_gives_shares() {
    let mut random = Rng::with_seed(SEED);
    let stored = summary(2, true, 70, |_| [random.f64(), 1.0 + random.f64()]).to_stored();
    assert!((0..stored.len()).all(|end| Summary::from_stored(&stored[..end]).is_none()));
    for _ in 0..20_000 {
        let mut bytes = stored.clone();
        let reach = random.usize(1..=bytes.len());
        bytes[random.usize(..reach)] = random.u8(..);
        let Some(summary) = Summary::from_stored(&bytes) else { continue };
        assert!(gives_shares(&summary, &[[0.3, 0.6], [0.5, 1.5]]));
        let matches = summary.probe(8, |value| summary.selectivity(Predicate::Overlaps, value));
        assert!(matches.is_some_and(|matches| (0.0..=1.0).contains(&matches.pairs())));
    }
}
