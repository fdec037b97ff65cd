//! The inputs that have to be *ask*.

use std::cell::Cell;

use nirtree_shapes::Role::{Hole, Line, Shell};
use nirtree_shapes::Verdict::{Ask, No, Yes};
use nirtree_shapes::{Ball, Rectangle, Relation, Tolerance};

use crate::sample::Sample;

fn square(lo: f64, hi: f64) -> Vec<[f64; 2]> {
    vec![[lo, lo], [hi, lo], [hi, hi], [lo, hi]]
}

#[test]
fn a_point_within_rounding_of_an_edge_or_of_the_distance_is_ask() {
    let sample = Sample::of(&[(Shell, vec![[0.1, 0.1], [7.3, 2.9], [0.1, 9.0]])]);
    for share in (0..=100).map(|step| f64::from(step) / 100.0) {
        let (x, y): (f64, f64) = (0.1 + 7.2 * share, 0.1 + 2.8 * share);
        for y in [y.next_down(), y, y.next_up()] {
            assert_eq!(sample.at([x, y], 0.0), Ask);
            assert_eq!(sample.at([(-0.2_f64).next_up(), y], 0.3), Ask);
        }
    }
}

#[test]
fn where_the_rules_for_inside_differ_is_ask() {
    let twice = [square(0.0, 4.0), square(0.0, 4.0)].concat();
    for (paths, point) in [
        (vec![(Shell, twice)], 1.0),
        (vec![(Shell, square(0.0, 4.0)), (Shell, square(2.0, 6.0))], 3.0),
        (vec![(Shell, square(0.0, 4.0)), (Hole, square(5.0, 7.0))], 6.0),
        (vec![(Shell, square(0.0, 9.0)), (Hole, square(1.0, 4.0)), (Hole, square(2.0, 6.0))], 3.0),
        (vec![(Shell, square(5.0, 9.0)), (Shell, square(0.0, 4.0)), (Hole, square(6.0, 8.0))], 7.0),
    ] {
        assert_eq!(Sample::of(&paths).at([point; 2], 0.0), Ask, "{paths:?}");
    }
    let island_in_a_lake =
        [(Shell, square(0.0, 9.0)), (Hole, square(1.0, 8.0)), (Shell, square(3.0, 5.0))];
    let verdicts = [0.5, 2.0, 4.0].map(|at| Sample::of(&island_in_a_lake).at([at; 2], 0.0));
    assert_eq!(verdicts, [Yes, No, Yes]);
}

#[test]
fn the_height_of_a_very_short_edge_is_ask() {
    let sample = Sample::of(&[(
        Shell,
        vec![[0.0, 0.0], [4.0, 0.0], [4.0, 1.0], [4.0, 1.0 + 1e-13], [0.0, 4.0]],
    )]);
    assert_eq!([0.5, 1.0, 1.5].map(|y| sample.at([1.0, y], 0.0)), [Yes, Ask, Yes]);
}

#[test]
fn numbers_that_are_nan_huge_or_tiny_leave_everything_to_ask() {
    for odd in [f64::NAN, f64::INFINITY, -1e300, 1e-300] {
        for place in 0..40 {
            let mut line: Vec<_> = (0..40).map(|x| [f64::from(x), 0.0]).collect();
            line[place][1] = odd;
            assert_eq!(Sample::of(&[(Line, line)]).at([0.0, 1.0], 0.0), Ask, "{odd} at {place}");
        }
    }
    let sample = Sample::of(&[(Shell, square(0.0, 4.0))]);
    for distance in [-1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(sample.at([1.0; 2], distance), Ask);
        assert!(Ball::new([0.0; 2], distance, 0.0).is_none());
    }
    assert_eq!([f64::NAN, f64::INFINITY].map(|x| sample.at([x, 1.0], 0.0)), [Ask, No]);
    assert_eq!(Ball::new([0.0; 2], 1.0, 0.0).unwrap().classify(|_| [f64::NAN; 2]), Ask);
}

#[test]
fn a_tolerance_widens_what_is_ask() {
    let sample = Sample::of(&[(Shell, vec![[0.0, 0.0], [1e-3, 1e-3], [-1.0, 1.0]])]);
    let point = Rectangle::point([9e-4, 1e-4]);
    let verdicts = [(0.0, 0.0), (1e-3, 0.0), (0.0, 1e-6)]
        .map(|(length, area)| sample.classify(point, 0.0, Tolerance { length, area }));
    assert_eq!(verdicts, [No, Ask, Ask]);
}

#[test]
fn many_parts_are_decided_in_little_memory_and_are_ask_in_less() {
    let part = |n: i32| {
        (
            Shell,
            square(0.0, 1.0)
                .iter()
                .map(|[x, y]| [x + f64::from(n % 300 * 2), y + f64::from(n / 300 * 2)])
                .collect(),
        )
    };
    let parts: Vec<_> = (0..100_000).map(|n| part(n * 7919 % 100_000)).collect();
    let sample = Sample::new(&parts, 16, 2 << 20);
    assert!(sample.prepared.size() <= 2 << 20);
    assert_eq!([40.5, 41.5].map(|at| sample.at([at; 2], 0.0)), [Yes, No]);
    assert_eq!(Sample::new(&parts, 16, 1 << 20).at([40.5; 2], 0.0), Ask);
}

#[test]
fn a_small_shape_is_decided_unless_it_touches_or_surrounds_a_ring() {
    let large = Sample::of(&[
        (Shell, vec![[0.0, 0.0], [20.0, 0.0], [0.0, 20.0]]),
        (Hole, square(3.0, 4.0)),
        (Shell, square(15.0, 16.0)),
    ]);
    for (small, expected) in [
        ((Shell, square(8.0, 13.0)), [Yes, No]),
        ((Shell, square(8.0, 12.0)), [Yes, Ask]),
        ((Line, vec![[6.0, 15.0], [15.0, 6.0]]), [No, No]),
        ((Line, vec![[5.0, 14.0], [14.0, 5.0]]), [Yes, Yes]),
        ((Shell, square(10.0, 12.0)), [Ask, Ask]),
        ((Shell, square(2.0, 5.0)), [Yes, Ask]),
        ((Shell, square(14.0, 17.0)), [Ask, No]),
        ((Line, vec![[-1.0, 9.0], [19.0, 9.0]]), [Yes, No]),
    ] {
        let sample = Sample::of(std::slice::from_ref(&small));
        assert_eq!(
            [Relation::Intersects, Relation::Within].map(|it| large.relate(&sample, it)),
            expected,
            "{small:?}"
        );
    }
}

#[test]
fn an_edge_far_longer_than_the_shape_is_not_decided_by_its_rounded_halves() {
    let (large, far) = (Sample::of(&[(Line, vec![[-1e9, 1e9], [-4.0, 68.0]])]), 2_f64.powi(60));
    let crossing = Sample::of(&[(Line, vec![[-far, 128.0 - far], [3.0 * far; 2]])]);
    assert_eq!(large.relate(&crossing, Relation::Intersects), Ask);
}

#[test]
fn a_small_shape_can_be_cancelled_before_each_of_its_vertices() {
    let large = Sample::of(&[(Shell, square(0.0, 1.0))]);
    let small = Sample::of(&[(Line, (0..100).map(|x| [f64::from(x), 5.0]).collect())]);
    let chances = Cell::new(0);
    assert_eq!(
        large.relate_with(&small, Relation::Intersects, || chances.set(chances.get() + 1)),
        No
    );
    assert!(chances.get() >= 200);
}
