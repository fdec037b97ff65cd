//! Predicates, order, hashing and distance.

use nirtree_values::{Error, Kind, NdBox, Stored, norm};

use crate::random::for_seeds;

fn view(body: &[u8]) -> Stored<'_> {
    Stored::read(Kind::Box, body).unwrap()
}

fn distance(a: &str, b: &str) -> Result<f64, Error> {
    let [a, b] = [a, b].map(|text| NdBox::parse(text.as_bytes()).unwrap().to_stored());
    view(&a).distance(view(&b))
}

#[test]
fn predicates_order_hash_and_distance_agree() {
    for_seeds(20_000, |random| {
        let dims = random.dims();
        let [a, b] = [(); 2].map(|()| random.bounds(dims).to_stored());
        let (a, b) = (view(&a), view(&b));
        let equal = a.equals(b).unwrap();
        assert_eq!(equal, a.contains(b).unwrap() && a.within(b).unwrap());
        assert_eq!(equal, a.order(b).is_eq());
        assert_eq!(equal, a.hash_with(<[u8]>::to_vec) == b.hash_with(<[u8]>::to_vec));
        assert_eq!(a.order(b), b.order(a).reverse());
        assert_eq!(a.contains(b), b.within(a));
        let distance = a.distance(b).unwrap();
        assert!(distance >= 0.0 && distance.is_sign_positive());
        assert_eq!(Ok(distance), b.distance(a));
        assert_eq!(Ok(distance == 0.0), a.overlaps(b));
    });
}

#[test]
fn an_ordinary_distance_is_the_plain_formula_to_the_bit() {
    for_seeds(5000, |random| {
        let gaps: Vec<_> = (0..random.dims()).map(|_| random.bits() as f64 / 1e17).collect();
        let mut sum = 0.0;
        for gap in &gaps {
            sum += gap * gap;
        }
        assert_eq!(norm(gaps.into_iter()), f64::sqrt(sum));
    });
}

#[test]
fn an_extreme_distance_neither_overflows_nor_vanishes() {
    for unit in [5e-324, f64::MIN_POSITIVE, 2f64.powi(1020)] {
        assert_eq!(norm([3.0 * unit, 4.0 * unit].into_iter()), 5.0 * unit);
    }
    assert_eq!(distance("1e308", "0"), Ok(1e308));
    assert_eq!(distance("1e308", "-1e308"), Ok(f64::INFINITY));
    assert_eq!(distance("(inf, 0)", "(inf, 2)"), Ok(2.0));
    assert_eq!(distance("(-inf),(inf)", "inf"), Ok(0.0));
}

#[test]
fn a_distance_never_falls_as_a_gap_grows_across_a_rescaling_threshold() {
    for_seeds(2000, |random| {
        let threshold = random.pick(&[f64::MIN_POSITIVE, f64::MAX]).sqrt();
        let dims = random.dims();
        let start = (threshold / (dims as f64).sqrt()).to_bits() - 8;
        let mut gaps = vec![f64::from_bits(start); dims];
        let mut last = 0.0;
        for _ in 0..16 * dims {
            let axis = random.below(dims);
            gaps[axis] = gaps[axis].next_up();
            let next = norm(gaps.iter().copied());
            assert!(last <= next && next.is_finite());
            last = next;
        }
    });
}

#[test]
fn mixed_dimensions_are_named_in_the_order_of_the_operands() {
    assert_eq!(distance("1,2,3", "1,2"), Err(Error::DimensionMismatch(3, 2)));
}
