//! The stored and binary forms, and round trips through all three forms.

use nirtree_values::{Error, Kind, NdBox, NdPoint, write_stored};

use crate::random::for_seeds;

pub fn write_number(x: f64, text: &mut Vec<u8>) {
    text.extend(format!("{x:?}").bytes());
}

fn stored(dims: usize, coords: &[f64]) -> Vec<u8> {
    let mut body = Vec::new();
    write_stored(dims, coords.iter().copied(), &mut body);
    body
}

#[test]
fn the_stored_form_is_fixed_byte_for_byte() {
    let body = b"\x01\x02\0\0\0\0\0\0\xf0\x3f\0\0\0\0\0\0\0\x80";
    assert_eq!(NdPoint::new(&[1.0, -0.0]).unwrap().to_stored(), body);
    let body = b"\x01\x01\0\0\0\0\0\0\0\x40\0\0\0\0\0\0\xf0\x7f";
    assert_eq!(NdBox::new(&[f64::INFINITY], &[2.0]).unwrap().to_stored(), body);
}

#[test]
fn the_binary_form_is_fixed_byte_for_byte() {
    let message = b"\0\0\0\x02\x3f\xf0\0\0\0\0\0\0\x80\0\0\0\0\0\0\0";
    assert_eq!(NdPoint::new(&[1.0, -0.0]).unwrap().to_wire(), message);
    let message = b"\0\0\0\x01\x40\0\0\0\0\0\0\0\x7f\xf0\0\0\0\0\0\0";
    assert_eq!(NdBox::new(&[f64::INFINITY], &[2.0]).unwrap().to_wire(), message);
}

#[test]
fn every_form_round_trips_bit_for_bit() {
    for_seeds(3000, |random| {
        let dims = random.dims();
        let point = random.point(dims);
        for copy in [
            NdPoint::parse(&point.to_text(write_number)),
            NdPoint::from_wire(&point.to_wire()),
            NdPoint::from_stored(&point.to_stored()),
        ] {
            assert_eq!(format!("{:?}", copy.unwrap()), format!("{point:?}"));
        }
        let bounds = random.bounds(dims);
        for copy in [
            NdBox::parse(&bounds.to_text(write_number)),
            NdBox::from_wire(&bounds.to_wire()),
            NdBox::from_stored(&bounds.to_stored()),
        ] {
            assert_eq!(format!("{:?}", copy.unwrap()), format!("{bounds:?}"));
        }
    });
}

#[test]
fn a_stored_value_is_appended_and_read_at_any_alignment() {
    for offset in 0..8 {
        let mut row = vec![0; offset];
        write_stored(2, [1.5, -2.0].into_iter(), &mut row);
        assert_eq!(NdPoint::from_stored(&row[offset..]).unwrap().coords(), [1.5, -2.0]);
    }
}

#[test]
fn another_stored_version_is_named() {
    let mut body = stored(1, &[1.0]);
    body[0] = 2;
    assert_eq!(NdPoint::from_stored(&body).unwrap_err(), Error::UnknownVersion(Kind::Point, 2));
}

#[test]
fn stored_values_that_break_a_rule_are_damaged() {
    let too_wide = [vec![1, 33], vec![0; 33 * 8]].concat();
    let infinite = stored(1, &[f64::INFINITY]);
    for body in [vec![], vec![1], vec![1, 0], too_wide, stored(2, &[1.0]), infinite] {
        assert_eq!(NdPoint::from_stored(&body).unwrap_err(), Error::Damaged(Kind::Point));
    }
    for body in [stored(1, &[1.0]), stored(1, &[2.0, 1.0]), stored(1, &[0.0, f64::NAN])] {
        assert_eq!(NdBox::from_stored(&body).unwrap_err(), Error::Damaged(Kind::Box));
    }
}
