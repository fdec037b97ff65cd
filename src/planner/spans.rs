//! The extent of a point or a box on each axis, which is what a summary knows of a value.

use nirtree_estimates::Span;
use nirtree_values::{Kind, Stored};
use pgrx::pg_sys::{self, BOX, Oid};

use crate::pg::{Layout, Value};

/// The spans of a value, if it is a point or a box, built in or ours.
pub fn spans(type_oid: Oid, value: Value<'_>) -> Option<Vec<Span>> {
    if value.layout() != Layout::VARLENA {
        return Some(BuiltIn::of(type_oid)?.read(value).into());
    }
    let value = value.varlena();
    let read = |kind| Stored::read(kind, value.body());
    Some(read(Kind::Point).or_else(|_| read(Kind::Box)).ok()?.axes().map(Span::from).collect())
}

/// The built-in types that our operators take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BuiltIn {
    Point,
    Box,
}

impl BuiltIn {
    pub fn of(type_oid: Oid) -> Option<Self> {
        match type_oid {
            pg_sys::POINTOID => Some(Self::Point),
            pg_sys::BOXOID => Some(Self::Box),
            _ => None,
        }
    }

    /// The spans of a value of this type.
    #[inline]
    pub fn read(self, value: Value<'_>) -> [Span; 2] {
        let BOX { low, high } = match self {
            Self::Point => BOX { low: value.read(), high: value.read() },
            Self::Box => value.read(),
        };
        [[low.x, high.x], [low.y, high.y]]
    }
}
