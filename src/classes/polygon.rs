//! The class of the built-in `polygon`.

use std::marker::PhantomData;
use std::mem::offset_of;

use pgrx::pg_sys::{self, BOX, Datum, POLYGON, Point};

use super::Support;
use super::outline::{Outline, OutlineClass, Outlined};
use crate::fmgr::sql_functions;
use crate::types::Varlena;

pub struct Polygon;

sql_functions! {
    fn nirtree_polygon_support(_) {
        Ok(const { &Support(&OutlineClass::<Polygon>(PhantomData)) }.datum())
    }
}

impl Outlined for Polygon {
    unsafe fn outline(value: Datum) -> Option<Outline> {
        // SAFETY: a polygon is a varlena.
        let value = unsafe { Varlena::new(value) };
        let stored = value.body().get(offset_of!(POLYGON, boundbox) - pg_sys::VARHDRSZ..)?;
        // A NaN in any vertex shows in the upper corner.
        let [high, low] =
            bytemuck::pod_read_unaligned::<[[f64; 2]; 2]>(stored.get(..size_of::<BOX>())?)
                .map(|[x, y]| Point { x, y });
        Outline::new(BOX { high, low })
    }
}
