//! Text and binary input and output. Input enforces the typmod, since `COPY` applies no cast.

use std::ffi::{CStr, CString, c_char, c_int};

use nirtree_values::{Kind, NdBox, NdPoint};
use pgrx::pg_sys::Oid;

use super::errors::invalid_text;
use super::signature::{Bytea, Message, typed_functions};
use super::typmod;

typed_functions! {
    fn ndpoint_in(text: &CStr, _type: Oid, typmod: i32) -> NdPoint {
        let text = text.to_bytes();
        let point = NdPoint::parse(text).map_err(|error| invalid_text(Kind::Point, text, error))?;
        typmod::check(Kind::Point, point.dims(), typmod).map(|()| point)
    }

    fn ndbox_in(text: &CStr, _type: Oid, typmod: i32) -> NdBox {
        let text = text.to_bytes();
        let bounds = NdBox::parse(text).map_err(|error| invalid_text(Kind::Box, text, error))?;
        typmod::check(Kind::Box, bounds.dims(), typmod).map(|()| bounds)
    }

    fn ndpoint_out(point: NdPoint) -> CString {
        Ok(c_string(point.to_text(write_float8)))
    }

    fn ndbox_out(bounds: NdBox) -> CString {
        Ok(c_string(bounds.to_text(write_float8)))
    }

    fn ndpoint_recv(message: Message, _type: Oid, typmod: i32) -> NdPoint {
        let point = NdPoint::from_wire(message.0)?;
        typmod::check(Kind::Point, point.dims(), typmod).map(|()| point)
    }

    fn ndbox_recv(message: Message, _type: Oid, typmod: i32) -> NdBox {
        let bounds = NdBox::from_wire(message.0)?;
        typmod::check(Kind::Box, bounds.dims(), typmod).map(|()| bounds)
    }

    fn ndpoint_send(point: NdPoint) -> Bytea {
        Ok(Bytea(point.to_wire()))
    }

    fn ndbox_send(bounds: NdBox) -> Bytea {
        Ok(Bytea(bounds.to_wire()))
    }
}

fn c_string(text: Vec<u8>) -> CString {
    CString::new(text).expect("numbers and punctuation hold no zero byte")
}

/// Appends what `float8` output gives by default, whatever `extra_float_digits` says.
fn write_float8(value: f64, text: &mut Vec<u8>) {
    // Not in pgrx's bindings. It cannot raise an error, so it needs no guard.
    unsafe extern "C" {
        fn double_to_shortest_decimal_bufn(value: f64, digits: *mut c_char) -> c_int;
    }
    let mut digits = [0u8; 32];
    // SAFETY: it writes fewer than `DOUBLE_SHORTEST_DECIMAL_LEN` bytes, which is 25.
    let len = unsafe { double_to_shortest_decimal_bufn(value, digits.as_mut_ptr().cast()) };
    text.extend(&digits[..len as usize]);
}
