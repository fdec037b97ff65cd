//! No input panics a reader, and whatever a reader accepts is a valid value.

use std::cell::Cell;

use nirtree_values::{Error, MAX_DIMS, NdBox, NdPoint};

use crate::forms::write_number;
use crate::random::{Random, for_seeds};

const CASES: u64 = 20_000;

type Reader<T> = fn(&[u8]) -> Result<T, Error>;

fn fuzz(sample: fn(&mut Random) -> Vec<u8>, point: Reader<NdPoint>, bounds: Reader<NdBox>) {
    let accepted = Cell::new(0);
    for_seeds(CASES, |random| {
        let mut input = match random.below(8) {
            0 => (0..random.below(40)).map(|_| random.bits() as u8).collect(),
            _ => sample(random),
        };
        random.mutate(&mut input);
        let point = point(&input).inspect(|p| assert!(p.coords().iter().all(|x| x.is_finite())));
        for result in [point.map(NdBox::from), bounds(&input)] {
            match result {
                Ok(value) => {
                    assert!((1..=MAX_DIMS).contains(&value.dims()));
                    assert_eq!(value.lo().len(), value.hi().len());
                    assert!(value.lo().iter().zip(value.hi()).all(|(lo, hi)| lo <= hi));
                    accepted.set(accepted.get() + 1);
                }
                Err(Error::Syntax { found, .. } | Error::OutOfRange(found)) => {
                    assert!(input.get(found).is_some());
                }
                Err(_) => {}
            }
        }
    });
    assert!(accepted.get() > CASES / 100, "the mutations are too coarse to reach past the checks");
}

fn point_or_box(
    random: &mut Random,
    point: fn(&NdPoint) -> Vec<u8>,
    bounds: fn(&NdBox) -> Vec<u8>,
) -> Vec<u8> {
    let dims = random.dims();
    if random.below(2) == 0 { point(&random.point(dims)) } else { bounds(&random.bounds(dims)) }
}

#[test]
fn the_parser_gives_a_valid_value_or_an_error() {
    fuzz(
        |random| point_or_box(random, |p| p.to_text(write_number), |b| b.to_text(write_number)),
        NdPoint::parse,
        NdBox::parse,
    );
}

#[test]
fn the_binary_reader_gives_a_valid_value_or_an_error() {
    fuzz(
        |random| point_or_box(random, NdPoint::to_wire, NdBox::to_wire),
        NdPoint::from_wire,
        NdBox::from_wire,
    );
}

#[test]
fn the_stored_reader_gives_a_valid_value_or_an_error() {
    fuzz(
        |random| point_or_box(random, NdPoint::to_stored, NdBox::to_stored),
        NdPoint::from_stored,
        NdBox::from_stored,
    );
}
