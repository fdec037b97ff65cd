//! The reader on good and bad bytes, and the ranges against the operators' definitions.

use fastrand::Rng;
use nirtree_geometry::coord::from_float;
use nirtree_geometry::{Coord, Interval};
use nirtree_postgis::Relation::*;
use nirtree_postgis::{
    Bounds, Edges, Error, Extent, Regularity, Relation, Stored, box_key, write_box, write_point,
};
use nirtree_shapes::{Prepared, Rectangle, Tolerance, Verdict};

fn extent(bytes: &[u8]) -> Result<Extent, Error> {
    Stored::read(bytes)?.extent()
}

/// A collection of an empty line, and of a polygon whose hole lies outside it.
fn collection() -> Vec<u8> {
    let mut bytes = vec![0, 0x10, 0xe6, 0x40];
    bytes.extend([7u32, 2, 2, 0, 3, 2, 2, 1].iter().flat_map(|word| word.to_ne_bytes()));
    bytes.extend([1.0f64, 4.0, 3.0, 2.0, 9.0, 9.0].iter().flat_map(|number| number.to_ne_bytes()));
    bytes
}

#[test]
fn a_geometry_without_a_box_is_measured_in_either_version() {
    let expected = Ok(Extent::Within(Bounds { lo: [1.0, 2.0], hi: [3.0, 4.0] }));
    let mut bytes = collection();
    for flags in [0x40, 0x00, 0x30] {
        bytes[3] = flags;
        assert_eq!(extent(&bytes), expected);
        assert_eq!(Stored::read(&bytes).unwrap().srid(), 4326);
    }
}

#[test]
fn a_type_of_a_later_postgis_is_left_to_postgis() {
    let mut bytes = collection();
    bytes[4..8].copy_from_slice(&16u32.to_ne_bytes());
    assert_eq!(extent(&bytes), Ok(Extent::Unknown));
    let bounds = Bounds { lo: [1.0, 2.0], hi: [3.0, 4.0] };
    let mut boxed = write_box(0, bounds);
    boxed[20..24].copy_from_slice(&16u32.to_ne_bytes());
    assert_eq!(extent(&boxed), Ok(Extent::Within(bounds)));
}

#[test]
fn a_written_point_reads_back() {
    for position in [None, Some([-0.0, 1e300])] {
        let (bytes, length) = write_point(999_999, position);
        let stored = Stored::read(&bytes[..length]).unwrap();
        assert_eq!((stored.srid(), stored.point()), (999_999, Ok(Some(position))));
    }
}

#[test]
fn bad_bytes_give_an_error_and_never_a_panic() {
    let good = collection();
    for length in 0..good.len() {
        assert_eq!(extent(&good[..length]), Err(Error::Truncated));
    }
    let mut rng = Rng::with_seed(1);
    let refused = (0..20_000).filter(|_| {
        let mut bytes = good.clone();
        (0..rng.usize(1..4)).for_each(|_| bytes[rng.usize(..36)] = rng.u8(..) >> rng.u8(..8));
        let Ok(stored) = Stored::read(&bytes) else { return true };
        let others = [stored.partial_bounds().is_err(), stored.distance_error().is_err()];
        others.contains(&true)
            || stored.point().and(stored.extent()).is_err()
            || stored.extent() == Ok(Extent::Unknown)
    });
    assert!(refused.count() > 10_000);
}

/// A polygon of two rings, alone or as the one member of a multipolygon.
fn polygon(is_multi: bool) -> Vec<u8> {
    let words: &[u32] = if is_multi { &[6, 1, 3, 2, 4, 4] } else { &[3, 2, 4, 4] };
    let rings =
        [[0.0_f64, 0.0, 9.0, 0.0, 0.0, 9.0, 0.0, 0.0], [1.0, 1.0, 3.0, 1.0, 1.0, 3.0, 1.0, 1.0]];
    let numbers = rings.as_flattened().iter().flat_map(|number| number.to_ne_bytes());
    [0, 0, 0, 0x40]
        .into_iter()
        .chain(words.iter().flat_map(|word| word.to_ne_bytes()))
        .chain(numbers)
        .collect()
}

/// The verdicts on two points, unless the geometry is not made of plain paths.
fn verdicts(stored: Stored<'_>) -> Option<[Verdict; 2]> {
    let mut prepared = Prepared::default();
    prepared.prepare(stored.vertex_store(), 1 << 20, |each| stored.paths(each));
    let shape = prepared.shape(stored.vertex_store(), 0.0, Tolerance::default())?;
    Some([4.0, 1.5].map(|at| shape.classify(Rectangle::point([at; 2]))))
}

#[test]
fn the_paths_of_damaged_bytes_lie_within_them() {
    let (mut rng, mut prepared) = (Rng::with_seed(2), 0);
    for good in [polygon(false), polygon(true)] {
        assert_eq!(verdicts(Stored::read(&good).unwrap()), Some([Verdict::Yes, Verdict::No]));
        for _ in 0..50_000 {
            let mut bytes = good[..good.len() - rng.choice([0, 0, 0, 1, 16]).unwrap()].to_vec();
            for _ in 0..rng.usize(1..4) {
                let reach = rng.choice([28, bytes.len()]).unwrap();
                bytes[rng.usize(..reach)] = rng.u8(..) >> rng.u8(..8);
            }
            let Ok(stored) = Stored::read(&bytes) else { continue };
            prepared += usize::from(verdicts(stored).is_some());
            if let (Ok(Extent::Within(bounds)), Ok(_)) = (stored.extent(), stored.surroundings(1.0))
            {
                let is_simple = stored.regularity(bounds).is_ok_and(|it| it == Regularity::Simple);
                assert!(!is_simple || stored.paths(&mut |_| Some(())).is_some(), "{bytes:?}");
            }
        }
    }
    assert!((1000..50_000).contains(&prepared), "{prepared}");
}

/// A number at, or just beside, one where rounding to `float4` changes its ways.
fn awkward(rng: &mut Rng) -> f64 {
    let marks = [0.0, 1e-45, f32::MIN_POSITIVE, 1.0, f32::MAX.next_down(), f32::MAX, f32::INFINITY];
    let mark = rng.choice(marks).unwrap();
    let mark = f64::from(rng.choice([mark, mark, mark.next_down(), mark.next_up()]).unwrap());
    rng.choice([mark, mark.next_down(), mark.next_up()]).unwrap() * rng.choice([1.0, -1.0]).unwrap()
}

fn bounds(a: [f64; 2], b: [f64; 2]) -> Bounds {
    match Extent::rounded([0, 1].map(|i| a[i].min(b[i])), [0, 1].map(|i| a[i].max(b[i]))) {
        Extent::Within(bounds) => bounds,
        other => panic!("{a:?} and {b:?} give {other:?}"),
    }
}

fn holds(relation: Relation, a: Bounds, b: Bounds) -> bool {
    (0..2).all(|i| match relation {
        Overlaps => a.lo[i] <= b.hi[i] && b.lo[i] <= a.hi[i],
        Same => a == b,
        Contains => a.lo[i] <= b.lo[i] && b.hi[i] <= a.hi[i],
        Within => holds(Contains, b, a),
        Before(axis) => a.hi[axis] < b.lo[axis],
        NotBeyond(axis) => a.hi[axis] <= b.hi[axis],
        After(axis) => a.lo[axis] > b.hi[axis],
        NotShortOf(axis) => a.lo[axis] >= b.lo[axis],
    })
}

#[test]
fn ranges_hold_exactly_the_keys_that_pass_the_operator() {
    let inside = |ranges: &[Interval], key: &[Coord]| {
        ranges.iter().zip(key).all(|(range, &code)| range.contains(Interval::point(code)))
    };
    let sideways = [Before, NotBeyond, After, NotShortOf].map(|along| [along(0), along(1)]);
    let mut rng = Rng::with_seed(2);
    for &relation in [Overlaps, Same, Contains, Within].iter().chain(sideways.as_flattened()) {
        let mut passed = 0;
        for _ in 0..50_000 {
            let pool: [f64; 3] = std::array::from_fn(|_| awkward(&mut rng));
            let [a, b, c, d] = [(); 4].map(|()| [(); 2].map(|()| rng.choice(pool).unwrap()));
            let (row, argument) = (bounds(a, b), bounds(c, d));
            let edges = Edges::new(relation, argument);
            let case = || format!("{relation:?}: {a:?}, {b:?} against {argument:?}");
            let found = inside(&Vec::from_iter(edges.of_boxes()), &box_key(row));
            assert_eq!(found, holds(relation, row, argument), "box {}", case());
            let found = inside(&edges.of_points(), &a.map(from_float));
            assert_eq!(found, holds(relation, bounds(a, a), argument), "point {}", case());
            passed += usize::from(found);
        }
        assert!(passed > 100, "{relation:?}");
    }
}
