//! The classes of the built-in ranges and multiranges. A key is the *positions* of the lowest and the
//! highest bound: codes that sort as the server sorts bounds.
//!
//! An element `v` has the position `2v`, and so has an inclusive bound. An exclusive one lies one step
//! further inside its range. Where twice an element would not fit, and for `numeric`, positions are
//! *coarse*: they keep the order, but several bounds share one.
//!
//! Both methods take the two positions for a point in the plane. An empty range can then have the highest
//! lower bound and the lowest upper one, and so lie within every range and overlap none. As a box in an
//! R-tree, that key would cover the whole axis.

use nirtree_geometry::{Coord, Form, Interval, Number};
use pgrx::PgSqlErrorCode::ERRCODE_FEATURE_NOT_SUPPORTED;
use pgrx::pg_sys::{self, Oid};

use super::comparison::{Comparison, TOP};
use super::{
    Condition, Dims, Fit, KeyClass, Support, append_varlena, narrow, numeric, unknown_strategy,
};
use crate::pg::{Bound, SqlError, SqlResult, Value, sql_functions};

const BEFORE: u16 = 1;
const OVER_LEFT: u16 = 2;
const OVERLAPS: u16 = 3;
const OVER_RIGHT: u16 = 4;
const AFTER: u16 = 5;
const ADJACENT: u16 = 6;
const CONTAINS: u16 = 7;
const WITHIN: u16 = 8;
const EQUAL: u16 = 9;
const UNEQUAL: u16 = 10;
const CONTAINS_ELEMENT: u16 = 11;
/// What a strategy number has more if the argument is a multirange.
const OF_MULTIRANGE: u16 = 20;

const EMPTY: [Coord; 2] = [TOP, Coord::MIN];
/// The positions of a missing lower and upper bound. All but those of [`EMPTY`] lie between them.
const UNBOUNDED: [Coord; 2] = [Coord::MIN + 1, TOP - 1];
/// The positions of `-infinity` and `infinity`, which are elements, and so have one free on each side.
const INFINITIES: [Coord; 2] = [Coord::MIN + 3, TOP - 3];
/// From this magnitude on, a finite element has a coarse position. A timestamp is then past the year 75,000.
const COARSE_FROM: i64 = 1 << 61;
/// From an inclusive lower or upper bound to the exclusive one at the same element.
const INWARD: [Coord; 2] = [1, -1];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Element {
    Int4,
    Int8,
    Date,
    /// With or without a time zone.
    Timestamp,
    Numeric,
}

#[derive(Clone, Copy)]
struct RangeClass {
    type_oid: Oid,
    element: Element,
    is_multirange: bool,
}

const fn range(type_oid: Oid, element: Element) -> RangeClass {
    RangeClass { type_oid, element, is_multirange: false }
}

const fn multirange(type_oid: Oid, element: Element) -> RangeClass {
    RangeClass { type_oid, element, is_multirange: true }
}

static CLASSES: [RangeClass; 12] = [
    range(pg_sys::INT4RANGEOID, Element::Int4),
    range(pg_sys::INT8RANGEOID, Element::Int8),
    range(pg_sys::DATERANGEOID, Element::Date),
    range(pg_sys::TSRANGEOID, Element::Timestamp),
    range(pg_sys::TSTZRANGEOID, Element::Timestamp),
    range(pg_sys::NUMRANGEOID, Element::Numeric),
    multirange(pg_sys::INT4MULTIRANGEOID, Element::Int4),
    multirange(pg_sys::INT8MULTIRANGEOID, Element::Int8),
    multirange(pg_sys::DATEMULTIRANGEOID, Element::Date),
    multirange(pg_sys::TSMULTIRANGEOID, Element::Timestamp),
    multirange(pg_sys::TSTZMULTIRANGEOID, Element::Timestamp),
    multirange(pg_sys::NUMMULTIRANGEOID, Element::Numeric),
];

sql_functions! {
    /// Any of the classes will do, since `for_column` replaces it.
    fn nirtree_range_support(_) {
        Ok(const { &Support::new(&CLASSES[0]) }.datum())
    }
}

impl Element {
    /// The position of an element, moved by `step` unless it is coarse.
    #[inline]
    fn position(self, value: Value<'_>, step: Coord) -> Coord {
        let (short, long) = (value.word() as i32, value.word() as i64);
        match (self, short, long) {
            (Self::Numeric, ..) => numeric::code(value),
            (Self::Date, i32::MIN, _) | (Self::Timestamp, _, i64::MIN) => INFINITIES[0] + step,
            (Self::Date, i32::MAX, _) | (Self::Timestamp, _, i64::MAX) => INFINITIES[1] + step,
            (Self::Int4 | Self::Date, ..) => 2 * Coord::from(short) + step,
            _ if long.unsigned_abs() < COARSE_FROM as u64 => 2 * long + step,
            _ => long / 2 + long.signum() * (COARSE_FROM / 2 * 3),
        }
    }

    #[inline]
    fn is_coarse(self, position: Coord) -> bool {
        let is_finite = INFINITIES[0] + 1 < position && position < INFINITIES[1] - 1;
        self == Self::Numeric || is_finite && position.abs() >= 2 * COARSE_FROM
    }

    /// The key of a range or a multirange.
    #[inline]
    fn key(self, value: Value<'_>) -> [Coord; 2] {
        let position = |bound: Bound<'_>, end: usize| {
            let step = if bound.is_inclusive { 0 } else { INWARD[end] };
            bound.value.map_or(UNBOUNDED[end], |value| self.position(value, step))
        };
        value
            .with_bounds(|[lower, upper]| [position(lower, 0), position(upper, 1)])
            .unwrap_or(EMPTY)
    }

    /// Appends the element of a bound whose position is not coarse, and says whether the bound is inclusive.
    #[inline]
    fn restore(self, position: Coord, end: usize, value: &mut Vec<u8>) -> bool {
        let (element, is_inclusive) = match position {
            _ if position <= INFINITIES[0] + 1 => (i64::MIN, position == INFINITIES[0]),
            _ if position >= INFINITIES[1] - 1 => (i64::MAX, position == INFINITIES[1]),
            _ if position % 2 == 0 => (position / 2, true),
            _ => ((position - INWARD[end]) / 2, false),
        };
        if matches!(self, Self::Int4 | Self::Date) {
            value.extend((element.clamp(i32::MIN.into(), i32::MAX.into()) as i32).to_ne_bytes());
        } else {
            value.extend(element.to_ne_bytes());
        }
        is_inclusive
    }
}

/// The positions of the lower and of the upper bounds that can pass an operator, given the argument's key.
#[inline]
fn passing(strategy: u16, key @ [lower, upper]: [Coord; 2], fit: Fit) -> Option<[Interval; 2]> {
    use Comparison::*;
    let not_empty = Interval { lo: UNBOUNDED[0], hi: UNBOUNDED[1] };
    let all = |comparison: Comparison, position| {
        let comparison = if fit == Fit::Exact { comparison } else { comparison.or_equal() };
        comparison.range(Interval::point(position))
    };
    let ends = match strategy {
        CONTAINS | CONTAINS_ELEMENT => return Some([all(AtMost, lower), all(AtLeast, upper)]),
        WITHIN => return Some([all(AtLeast, lower), all(AtMost, upper)]),
        EQUAL => return Some(key.map(Interval::point)),
        UNEQUAL => return Some([Interval::ALL; 2]),
        BEFORE..=ADJACENT if key == EMPTY => [Interval::EMPTY; 2],
        BEFORE => [Interval::ALL, all(Less, lower)],
        OVER_LEFT => [Interval::ALL, all(AtMost, upper)],
        OVERLAPS => [all(AtMost, upper), all(AtLeast, lower)],
        OVER_RIGHT => [all(AtLeast, lower), Interval::ALL],
        AFTER => [all(Greater, upper), Interval::ALL],
        ADJACENT => [all(AtMost, upper + 1), all(AtLeast, lower - 1)],
        _ => return None,
    };
    Some(ends.map(|end| end.intersection(not_empty)))
}

impl KeyClass for RangeClass {
    fn form(&self) -> Form {
        Form::Point
    }

    fn number(&self) -> Number {
        if self.element == Element::Numeric { Number::Float } else { Number::Integer }
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(2)
    }

    fn is_spatial(&self) -> bool {
        false
    }

    fn for_column(&self, type_oid: Oid, _: Oid) -> SqlResult<Option<&'static dyn KeyClass>> {
        match CLASSES.iter().find(|class| class.type_oid == type_oid) {
            Some(class) => Ok(Some(class)),
            None => Err(SqlError::new(
                ERRCODE_FEATURE_NOT_SUPPORTED,
                "nirtree and rrstar indexes support only the built-in range and multirange types",
            )
            .hint("Use access method gist, or index the bounds as two columns.")),
        }
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        key.extend(self.element.key(value));
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let strategy = condition.strategy % OF_MULTIRANGE;
        let key = match strategy {
            CONTAINS_ELEMENT => [self.element.position(condition.argument, 0); 2],
            _ => self.element.key(condition.argument),
        };
        let is_lossy = self.is_multirange
            || condition.strategy > OF_MULTIRANGE
            || matches!(strategy, ADJACENT | UNEQUAL)
            || key.iter().any(|&position| self.element.is_coarse(position));
        let fit = if is_lossy { Fit::Lossy } else { Fit::Exact };
        narrow(ranges, passing(strategy, key, fit).ok_or_else(|| unknown_strategy(condition))?);
        Ok(fit)
    }

    /// The ranges of `-|-` hold all that overlap the argument, and each multirange would be fetched.
    fn has_key_test(&self, strategy: u16) -> bool {
        self.is_multirange && strategy % OF_MULTIRANGE == ADJACENT
    }

    fn rules_out(&self, condition: Condition<'_>, key: &[Coord]) -> bool {
        let [lower, upper] = self.element.key(condition.argument);
        key[1].abs_diff(lower) > 1 && key[0].abs_diff(upper) > 1
    }

    fn can_restore(&self) -> bool {
        !self.is_multirange
    }

    /// A range is its type's OID, the elements of the bounds that it has, and a byte of flags.
    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        const MISSING: [u32; 2] = [pg_sys::RANGE_LB_INF, pg_sys::RANGE_UB_INF];
        const INCLUSIVE: [u32; 2] = [pg_sys::RANGE_LB_INC, pg_sys::RANGE_UB_INC];
        append_varlena(value, |value| {
            value.extend(self.type_oid.to_u32().to_ne_bytes());
            let append_bound = |end: usize| match key[end] {
                _ if key == EMPTY => pg_sys::RANGE_EMPTY,
                position if position == UNBOUNDED[end] => MISSING[end],
                position => INCLUSIVE[end] * u32::from(self.element.restore(position, end, value)),
            };
            let [lower, upper] = [0, 1].map(append_bound);
            value.push((lower | upper) as u8);
        });
    }

    fn has_carried_values(&self) -> bool {
        !self.is_multirange && !matches!(self.element, Element::Int4 | Element::Date)
    }

    fn is_carried(&self, value: Value<'_>) -> bool {
        self.element == Element::Numeric
            || self.element.key(value).iter().any(|&position| self.element.is_coarse(position))
    }
}
