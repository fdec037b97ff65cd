//! Text and binary input and output. Input enforces the typmod, since `COPY` applies no cast.

use std::ffi::{CStr, CString};

use nirtree_values::{Error, Kind, NdBox, NdPoint};
use pgrx::pg_sys::{Datum, Oid};

use super::errors::invalid_text;
use super::typmod;
use crate::pg::builtins::write_float8;
use crate::pg::{Bytea, Call, Message, Returned, SqlResult, typed_functions};

fn input<T: Returned>(
    call: &Call,
    (kind, typmod): (Kind, i32),
    text: &CStr,
    parse: fn(&[u8]) -> Result<T, Error>,
    dims: fn(&T) -> usize,
) -> SqlResult<Datum> {
    let text = text.to_bytes();
    parse(text)
        .map_err(|error| invalid_text(kind, text, error))
        .and_then(|value| typmod::check(kind, dims(&value), typmod).map(|()| value.into_datum()))
        .or_else(|error| error.soften(call))
}

typed_functions! {
    fn ndpoint_in[call](text: &CStr, _type: Oid, typmod: i32) -> Datum {
        input(call, (Kind::Point, typmod), text, NdPoint::parse, NdPoint::dims)
    }

    fn ndbox_in[call](text: &CStr, _type: Oid, typmod: i32) -> Datum {
        input(call, (Kind::Box, typmod), text, NdBox::parse, NdBox::dims)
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
