//! The edges of the grammar.

use nirtree_values::{Error, NdBox, NdPoint};

use crate::forms::write_number;

fn reprint(text: &str) -> String {
    String::from_utf8(NdBox::parse(text.as_bytes()).unwrap().to_text(write_number)).unwrap()
}

#[test]
fn a_box_is_read_in_any_brackets_with_any_corners() {
    for text in ["(1,2),(3,4)", "[(3,2),(1,4)]", "((3,4),(1,2))", " { {1,4} , [3,2] }\r\n"] {
        assert_eq!(reprint(text), "(1.0, 2.0),(3.0, 4.0)", "{text}");
    }
}

#[test]
fn a_box_with_no_extent_is_written_as_a_point() {
    for text in ["1,2", "(1,2)", "[(1,2)]", "(1,2),(1,2)"] {
        assert_eq!(reprint(text), "(1.0, 2.0)", "{text}");
    }
}

#[test]
fn zeros_of_either_sign_keep_their_places() {
    assert_eq!(reprint("(0,-0),(-0,0)"), "(0.0, -0.0),(-0.0, 0.0)");
}

#[test]
fn a_syntax_error_points_at_its_token() {
    for (text, token) in [
        ("", 0..0),
        ("(1,2]", 4..5),
        ("(1,2),", 6..6),
        ("(1,2)(3,4)", 5..6),
        ("(1,2),3,4", 6..7),
        ("(1),(2),(3)", 7..8),
        ("(((1)))", 2..3),
        ("(1 2)", 3..4),
        ("(0x10)", 1..5),
        ("(1_000)", 1..6),
    ] {
        let error = NdBox::parse(text.as_bytes()).unwrap_err();
        assert!(matches!(error, Error::Syntax { ref found, .. } if *found == token), "{text}");
    }
}

#[test]
fn a_number_that_rounds_to_zero_or_infinity_is_out_of_range() {
    for text in ["1e309", "-1e999", "1e-999", "0.01E-323"] {
        assert_eq!(NdBox::parse(text.as_bytes()).unwrap_err(), Error::OutOfRange(0..text.len()));
    }
    assert_eq!(NdPoint::parse(b"0e999, 5e-324, .5, 2.").unwrap().coords(), [0.0, 5e-324, 0.5, 2.0]);
}
