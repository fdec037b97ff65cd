//! Seeded shapes, valid or not, and boxes on and around their edges.

use std::f64::consts::TAU;

use fastrand::Rng;
use nirtree_shapes::{Ball, Rectangle, Role, Tolerance, Verdict};

use crate::exact::{self, Paths, Point};
use crate::sample::Sample;

/// How integers become coordinates, without rounding.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    offset: i64,
    pub unit: f64,
}

impl Placement {
    pub fn any(rng: &mut Rng) -> Self {
        let offset = rng.choice([0, 0, 1 << 30, -1 << 36]).unwrap();
        Self { offset, unit: rng.choice([1.0, 2_f64.powi(-20), 2_f64.powi(40)]).unwrap() }
    }

    pub fn of(self, point: Point) -> [f64; 2] {
        point.map(|at| (at + self.offset) as f64 * self.unit)
    }

    pub fn of_paths(self, paths: &Paths) -> Vec<(Role, Vec<[f64; 2]>)> {
        paths
            .iter()
            .map(|(role, path)| (*role, path.iter().map(|&at| self.of(at)).collect()))
            .collect()
    }
}

pub fn point(rng: &mut Rng, size: i64) -> Point {
    [rng.i64(-size..=size), rng.i64(-size..=size)]
}

/// A star-shaped ring that goes round `turns` times, in either direction.
pub fn star(rng: &mut Rng, [x, y]: Point, radius: i64, turns: f64) -> Vec<Point> {
    let (most, direction) =
        (rng.choice([4, 12, 100, 700]).unwrap(), rng.choice([TAU, -TAU]).unwrap());
    let count = rng.usize(3..most);
    let vertex = |step: usize| {
        let angle = direction * turns * step as f64 / count as f64;
        let reach = radius as f64 * (0.7 + 0.3 * rng.f64());
        [x + (reach * angle.cos()) as i64, y + (reach * angle.sin()) as i64]
    };
    (0..count).map(vertex).collect()
}

pub fn paths(rng: &mut Rng, size: i64) -> Paths {
    let (kind, parts) = (rng.u8(..6), rng.choice([1, 1, 2, 5, 80]).unwrap());
    let mut paths = Paths::new();
    for _ in 0..parts {
        let (centre, radius) = (point(rng, size / 2), size / (1 + parts as i64 / 4));
        match kind {
            0 => paths.push((Role::Line, vec![centre])),
            1 => paths.push((Role::Line, star(rng, centre, radius, 0.8))),
            2 => paths.push((Role::Shell, (0..7).map(|_| point(rng, size)).collect())),
            3 => paths.push((Role::Shell, star(rng, centre, radius, 2.0))),
            _ => paths.push((Role::Shell, star(rng, centre, radius, 1.0))),
        }
        for _ in 0..if kind >= 2 { rng.u8(..3) } else { 0 } {
            let off = point(rng, if kind == 5 { radius } else { radius / 8 });
            paths.push((
                Role::Hole,
                star(rng, [centre[0] + off[0], centre[1] + off[1]], radius / 3, 1.0),
            ));
        }
    }
    paths
}

#[test]
fn yes_and_no_hold_for_every_point_of_a_box_by_every_definition() {
    let mut counts = [0; 3];
    for seed in 0..250 {
        let rng = &mut Rng::with_seed(seed);
        let (size, place) = (rng.choice([12, 200, 1 << 24]).unwrap(), Placement::any(rng));
        let paths = paths(rng, size);
        let memory = rng.choice([usize::MAX, 16 * paths.len() + 1000]).unwrap();
        let sample =
            Sample::new(&place.of_paths(&paths), rng.choice([16, 24, 32]).unwrap(), memory);
        assert!(sample.prepared.size() <= memory, "seed {seed}");
        for _ in 0..60 {
            let distance = rng.choice([0, 0, 1, 5, size / 4]).unwrap();
            let path = &rng.choice(&paths).unwrap().1;
            let (vertex, spread) = (*rng.choice(path).unwrap(), rng.choice([1, 6, size]).unwrap());
            let lo = [0, 1].map(|axis| vertex[axis] + rng.i64(-spread..=spread));
            let width = rng.choice([0, 0, 1, size / 10]).unwrap();
            let hi = lo.map(|at| at + rng.i64(0..=width));
            let bounds = Rectangle { lo: place.of(lo), hi: place.of(hi) };
            let verdict =
                sample.classify(bounds, distance as f64 * place.unit, Tolerance::default());
            counts[verdict as usize] += 1;
            let inner = [0, 1].map(|axis| rng.i64(lo[axis]..=hi[axis]));
            for at in [lo, hi, [lo[0], hi[1]], [hi[0], lo[1]], inner] {
                let (case, passes) =
                    (format!("seed {seed}, {at:?}, {distance}"), verdict == Verdict::Yes);
                if verdict != Verdict::Ask && distance == 0 {
                    assert!(!exact::is_on_an_edge(&paths, at), "{case}");
                    assert_eq!(exact::is_inside(&paths, at), [passes; 3], "{case}");
                } else if verdict != Verdict::Ask {
                    assert_eq!(exact::is_near(&paths, at, distance), [passes; 2], "{case}");
                }
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 3000), "{counts:?}");
}

#[test]
fn a_point_off_the_edges_of_a_valid_polygon_is_decided() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let paths = vec![(Role::Shell, star(rng, [0, 0], 1 << 20, 1.0))];
        let ring = paths[0].1.iter().map(|at| at.map(|at| at as f64)).collect();
        let sample = Sample::of(&[(Role::Shell, ring)]);
        for distance in [0, 50_000] {
            for at in (0..100).map(|_| point(rng, 1 << 20)) {
                let passes = exact::is_near(&paths, at, distance)[0];
                let expected = if passes { Verdict::Yes } else { Verdict::No };
                assert_eq!(
                    sample.at(at.map(|at| at as f64), distance as f64),
                    expected,
                    "seed {seed}"
                );
            }
        }
    }
}

#[test]
fn a_ball_decides_all_but_its_surface() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..20_000 {
        let (centre, at, radius) = (point(rng, 9), point(rng, 9), rng.i64(0..14));
        let place = Placement { offset: rng.choice([0, 1 << 20]).unwrap(), ..Placement::any(rng) };
        let ball = Ball::new(place.of(centre), radius as f64 * place.unit, 0.0).unwrap();
        let expected = [Verdict::Yes, Verdict::Ask, Verdict::No]
            [(exact::squared(centre, at).cmp(&i128::from(radius).pow(2)) as i32 + 1) as usize];
        assert_eq!(
            ball.classify(|axis| [place.of(at)[axis]; 2]),
            expected,
            "{centre:?} {at:?} {radius}"
        );
    }
}
