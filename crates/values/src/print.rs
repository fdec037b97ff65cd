//! Text output, in the form of `cube`.
//!
//! The caller supplies the function that writes a number, so that the extension can use the
//! server's. Rust's shortest digits are not always PostgreSQL's, which prints 1e23 as
//! `9.999999999999999e+22`.

use crate::{NdBox, NdPoint};

impl NdPoint {
    /// The text `(x, y, ...)`, with each number appended by `number`.
    pub fn to_text(&self, number: impl Fn(f64, &mut Vec<u8>)) -> Vec<u8> {
        let mut text = Vec::new();
        write_corner(self.coords(), &number, &mut text);
        text
    }
}

impl NdBox {
    /// The text `(lower corner),(upper corner)`, or one corner if the two are bit for bit the same.
    pub fn to_text(&self, number: impl Fn(f64, &mut Vec<u8>)) -> Vec<u8> {
        let mut text = Vec::new();
        write_corner(self.lo(), &number, &mut text);
        if self.lo().iter().zip(self.hi()).any(|(lo, hi)| lo.to_bits() != hi.to_bits()) {
            text.push(b',');
            write_corner(self.hi(), &number, &mut text);
        }
        text
    }
}

fn write_corner(coords: &[f64], number: &impl Fn(f64, &mut Vec<u8>), text: &mut Vec<u8>) {
    text.push(b'(');
    for (axis, &x) in coords.iter().enumerate() {
        if axis > 0 {
            text.extend(b", ");
        }
        number(x, text);
    }
    text.push(b')');
}
