//! Outlines, whose vertices are rounded, against exact arithmetic on the true ones.

use std::cell::Cell;
use std::rc::Rc;

use fastrand::Rng;
use nirtree_shapes::{Rectangle, Relation, Role, Verdict};

use crate::exact::{self, Paths, Point};
use crate::properties::{Placement, paths, point, star};
use crate::sample::Sample;

/// A point within `spread` of an edge, on each axis.
fn beside_an_edge(rng: &mut Rng, paths: &Paths, spread: i64) -> Point {
    let path = &rng.choice(paths).unwrap().1;
    let (first, along) = (rng.usize(..path.len()), rng.choice([0, 1, 2, 4]).unwrap());
    let [from, to] = [first, (first + 1) % path.len()].map(|index| path[index]);
    [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * along / 8 + rng.i64(-spread..=spread))
}

#[test]
fn verdicts_and_distances_hold_for_the_true_shape() {
    let mut counts = [0; 3];
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let (size, place) = (rng.choice([200, 1 << 20, 1 << 28]).unwrap(), Placement::any(rng));
        let paths = paths(rng, size);
        let stored =
            Sample::new(&place.of_paths(&paths), rng.choice([16, 32]).unwrap(), usize::MAX)
                .outline();
        let Some(outline) = stored.open() else { continue };
        for _ in 0..60 {
            let spread = rng.choice([1, size >> 17, size >> 14, size >> 4, size]).unwrap();
            let lo = beside_an_edge(rng, &paths, spread);
            let (case, width) =
                (format!("seed {seed}, {lo:?}"), rng.choice([0, 0, spread]).unwrap());
            let hi = lo.map(|at| at + rng.i64(0..=width));
            let verdict = outline.classify(Rectangle { lo: place.of(lo), hi: place.of(hi) });
            counts[verdict as usize] += 1;
            for at in [lo, hi, [lo[0], hi[1]], [hi[0], lo[1]]]
                .into_iter()
                .filter(|_| verdict != Verdict::Ask)
            {
                assert!(!exact::is_on_an_edge(&paths, at), "{case}");
                assert_eq!(exact::is_inside(&paths, at), [verdict == Verdict::Yes; 3], "{case}");
            }
            let distance = rng.i64(0..=spread);
            let verdict = outline.is_within(place.of(lo), distance as f64 * place.unit);
            if verdict != Verdict::Ask {
                assert_eq!(
                    exact::is_near(&paths, lo, distance),
                    [verdict == Verdict::Yes; 2],
                    "{case}"
                );
            }
            if let Some([least, most]) =
                outline.distance(place.of(lo)).map(|it| it.map(|it| it / place.unit))
            {
                let below = least.ceil() as i64 - 1;
                assert!(below < 0 || exact::is_near(&paths, lo, below) == [false; 2], "{case}");
                assert!(
                    most.is_infinite()
                        || exact::is_near(&paths, lo, most.ceil() as i64) == [true; 2],
                    "{case}"
                );
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 400), "{counts:?}");
}

fn as_floats(paths: &Paths) -> Vec<(Role, Vec<[f64; 2]>)> {
    paths
        .iter()
        .map(|(role, path)| (*role, path.iter().map(|at| at.map(|it| it as f64)).collect()))
        .collect()
}

#[test]
fn small_shapes_get_the_verdicts_of_the_prepared_shape() {
    let (mut decided, mut by_prepared) = (0, 0);
    for seed in 0..300 {
        let (rng, size) = (&mut Rng::with_seed(seed), 1 << 24);
        let large = Sample::of(&as_floats(&paths(rng, size)));
        let stored = large.outline();
        let Some(outline) = stored.open() else { continue };
        for relation in [Relation::Intersects, Relation::Within].repeat(5) {
            let (centre, radius) = (point(rng, size), size >> rng.u8(..8));
            let role = rng.choice([Role::Line, Role::Shell]).unwrap();
            let corners = star(rng, centre, radius, 1.0).into_iter().step_by(20).chain([centre]);
            let small = Sample::of(&as_floats(&vec![(role, corners.collect())]));
            let verdicts =
                [large.relate(&small, relation), outline.relate(&small.shape(), relation, || ())];
            assert!(verdicts[0] == verdicts[1] || verdicts.contains(&Verdict::Ask), "seed {seed}");
            by_prepared += usize::from(verdicts[0] != Verdict::Ask);
            decided += usize::from(verdicts[1] != Verdict::Ask);
        }
    }
    assert!(by_prepared > 1000 && decided * 100 > by_prepared * 98, "{decided} of {by_prepared}");
}

#[test]
fn an_outline_lies_in_a_shape_just_if_its_vertices_do() {
    let mut counts = [0; 3];
    for seed in 0..600 {
        let (rng, size) = (&mut Rng::with_seed(seed), 1 << 24);
        let outer = Sample::of(&as_floats(&paths(rng, size)));
        for _ in 0..5 {
            let (centre, radius) = (point(rng, size / 2), size >> rng.u8(1..8));
            let role = rng.choice([Role::Line, Role::Shell]).unwrap();
            let small = Sample::of(&as_floats(&vec![(role, star(rng, centre, radius, 1.0))]));
            let stored = small.outline();
            let Some(outline) = stored.open() else { continue };
            let verdicts =
                [outer.relate(&small, Relation::Within), outline.lies_in(&outer.shape(), || ())];
            assert!(verdicts[0] == verdicts[1] || verdicts.contains(&Verdict::Ask), "seed {seed}");
            counts[verdicts[1] as usize] += 1;
        }
    }
    assert!(
        counts[Verdict::Yes as usize] > 100 && counts[Verdict::No as usize] > 100,
        "{counts:?}"
    );
}

#[test]
fn shapes_that_share_a_border_take_few_tests() {
    let border = (0..2000).map(|n| [f64::from(n), f64::from(n % 2)]);
    let [above, below] = [900.0, -900.0]
        .map(|y| Sample::of(&[(Role::Shell, border.clone().chain([[1000.0, y]]).collect())]));
    let (stored, tests) = (above.outline(), Cell::new(0));
    let (outline, count) = (stored.open().unwrap(), || tests.set(tests.get() + 1));
    let verdicts = [
        outline.relate(&below.shape(), Relation::Intersects, count),
        outline.relate(&above.shape(), Relation::Within, count),
        outline.lies_in(&above.shape(), count),
        above.shape().relate(&above.shape(), Relation::Within, count),
        above.shape().relate(&below.shape(), Relation::Intersects, count),
    ];
    assert_eq!(verdicts, [Verdict::Ask, Verdict::Ask, Verdict::Ask, Verdict::Ask, Verdict::Yes]);
    assert!(tests.get() < 1000, "{tests:?}");
}

#[test]
fn the_heights_of_edges_that_postgis_skips_are_asked() {
    for count in [1, 100] {
        let steps = (1..=100).flat_map(|n| {
            let y = f64::from(n);
            [[9.0, y], [9.0, if n <= count { y + 1e-13 } else { y }]]
        });
        let ring = [[0.0, 101.0], [0.0, 0.0]].into_iter().chain(steps).collect();
        let stored = Sample::of(&[(Role::Shell, ring)]).outline();
        let at = |y| stored.open().unwrap().classify(Rectangle::point([1.0, y]));
        assert_eq!(
            [1.0, 1.5, f64::from(count)].map(at),
            [Verdict::Ask, Verdict::Yes, Verdict::Ask]
        );
    }
}

#[test]
fn any_bytes_can_be_searched() {
    let mut opened = 0;
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let paths = paths(rng, 1 << 20);
        let mut stored = Sample::of(&as_floats(&paths)).outline();
        let (small, count) = (
            Sample::of(&as_floats(&vec![(Role::Shell, star(rng, [0, 0], 1 << 18, 1.0))])),
            stored.0.len(),
        );
        for _ in 0..if count > 0 { 12 } else { 0 } {
            let (other, which) =
                (stored.0[rng.usize(..count)].clone(), rng.usize(count / 2..count));
            let piece = Rc::make_mut(&mut stored.0[which]);
            let place = rng.usize(..=piece.len().min(1 << rng.clone().u8(4..12)));
            match rng.u8(..12) {
                0 => piece.truncate(place),
                1 => piece.clone_from(&other),
                _ => piece
                    .iter_mut()
                    .skip(place)
                    .take(rng.usize(1..5))
                    .for_each(|it| *it = rng.choice([0, 1, 0x7f, 0xff, seed as u8]).unwrap()),
            }
            let (Some(outline), at) =
                (stored.open(), beside_an_edge(rng, &paths, 9).map(|it| it as f64))
            else {
                continue;
            };
            opened += 1;
            outline.is_within(at, 1e4);
            outline.lies_in(&small.shape(), || ());
            outline.relate(&small.shape(), Relation::Intersects, || ());
            assert!(outline.distance(at).is_none_or(|[least, _]| least >= 0.0), "seed {seed}");
        }
    }
    assert!(opened > 1000);
}
