//! Operator classes. A class turns a value into coordinates, and an operator into ranges on them.
//! The trees know nothing else of SQL types.
//!
//! A class's one support function gives the address of its [`KeyClass`].

mod boolean;
mod bounded;
mod boxes;
mod circle;
mod comparison;
mod cube;
mod datetime;
mod enums;
mod float;
mod hashed;
mod hypot;
mod integer;
mod nd;
mod numeric;
mod plane;
mod point;
mod polygon;
mod postgis;
mod range;
mod shape_search;
mod shape_test;
mod tolerance;
mod zone;

use nirtree_geometry::{Coord, Form, Interval, Number, coord};
use nirtree_pages::{DistanceError, ValueFlags};
use nirtree_trees::{Metric, sort_code};
use pgrx::pg_sys;

use crate::pg::{self, Operator, SqlError, SqlResult, Value};
pub use nd::WITHIN_BALL as NDPOINT_WITHIN_BALL;
pub use plane::OVERLAPS as GEOMETRY_OVERLAPS;
pub use postgis::containment_passes_empties as geometry_containment_passes_empties;
pub use postgis::exact::Predicate as GeometryPredicate;
pub use postgis::proofs::share_of_asks as geometry_share_of_asks;
pub use shape_search::ShapeSearch;
pub use shape_test::{PathFormat, ShapeTest};

/// What a class's support function returns.
pub type Support = pg::Support<dyn KeyClass>;

/// Each coordinate of the key of a value that no key describes. See [`KeyClass::has_wildcards`].
pub const UNKNOWN: Coord = Interval::NAN_BUT_EMPTY.lo;

/// How exactly a class's ranges describe the values that pass an operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// A key is in the ranges exactly if its value passes the operator.
    Exact,
    /// Every value that passes is in the ranges, and each has to be tested with the operator.
    Lossy,
    /// As `Lossy`, and any key with a NaN in this column may pass as well.
    LossyOrNan,
    /// As `Lossy`, but only the executor may call the operator, on rows that the query can see. It
    /// could raise an error for any other.
    LossyInTable,
}

/// How many dimensions a class's keys have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dims {
    /// Always so many.
    Fixed(u8),
    /// As the column's typmod says, else as the first value has. Any other number is an error.
    Uniform,
    /// As most values have, or as many of those as the method holds. Any other value is carried in
    /// the payload: its key loses the further axes, and has [`KeyClass::missing_axis`] for those
    /// that it lacks.
    Mixed,
    /// A guess, since another column had a value first. Values are stored as for `Mixed`, and
    /// admitted as for `Uniform`.
    Guessed,
}

impl Dims {
    /// Whether a key can have other dimensions than its value.
    pub fn allows_other_dims(self) -> bool {
        matches!(self, Self::Mixed | Self::Guessed)
    }
}

/// An operator of a class, with its right-hand argument.
#[derive(Clone, Copy)]
pub struct Condition<'a> {
    /// The operator's number in its class. Each has its own, whatever its argument's type.
    pub strategy: u16,
    pub operator: Operator,
    pub argument: Value<'a>,
}

/// What the metapage records of a column's values.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Facts {
    /// It records the greatest.
    pub distance_error: DistanceError,
    /// It records their union.
    pub flags: ValueFlags,
    /// Whether a search that does not know of this value may rule it out wrongly by its key.
    pub exceeds_key: bool,
    /// Whether the value is large enough for an outline, and is what its paths say. This is not recorded.
    pub suits_outline: bool,
}

/// What an index needs to know of a column's type.
pub trait KeyClass: Sync {
    /// Whether a key is a point, or the lower and then the upper corner of a box.
    fn form(&self) -> Form;

    /// How many dimensions a key has.
    fn dims(&self) -> Dims;

    /// Whether its values are points or shapes, and not plain values or ranges.
    fn is_spatial(&self) -> bool {
        self.dims() != Dims::Fixed(1)
    }

    /// What its coordinates stand for.
    fn number(&self) -> Number {
        Number::Float
    }

    /// Whether its coordinates have narrow codes, and so take four bytes in a leaf.
    fn is_narrow(&self) -> bool {
        false
    }

    /// The class of a column of this base type and collation, if that is another, or why it can have none.
    fn for_column(
        &self,
        _type_oid: pg_sys::Oid,
        _collation: pg_sys::Oid,
    ) -> SqlResult<Option<&'static dyn KeyClass>> {
        Ok(None)
    }

    /// The class whose keys have so many of its axes, if there is one. As with [`KeyClass::variant`], an
    /// index keeps to what its metapage says when its column's typmod changes.
    fn of_dims(&self, _dims: u8) -> Option<&'static dyn KeyClass> {
        None
    }

    /// The class of a column with this typmod, if that is another.
    fn for_typmod(&self, _typmod: i32) -> Option<&'static dyn KeyClass> {
        None
    }

    /// The class that stores the same values in this form, and with or without carried values, if
    /// there is one. An index keeps to the variant that its metapage names.
    fn variant(&self, _form: Form, _has_carried_values: bool) -> Option<&'static dyn KeyClass> {
        None
    }

    /// With [`Dims::allows_other_dims`], each corner's coordinate on an axis that a value lacks.
    fn missing_axis(&self) -> [Coord; 2] {
        [coord::NEG_INFINITY, coord::INFINITY]
    }

    /// The class whose keys have only the axes with a bit in `axes`, if there is one.
    fn on_axes(&self, _axes: u128) -> Option<&'static dyn KeyClass> {
        None
    }

    /// What [`KeyClass::on_axes`] was given, if it made this class.
    fn chosen_axes(&self) -> Option<u128> {
        None
    }

    /// Whether a key can be a *wildcard*: one with a code of [`Interval::NAN_BUT_EMPTY`] among its
    /// first two, which may pass any operator and lie at any distance. The class's ranges and
    /// metric leave wildcards out of account. A scan allows for them if the index has any.
    ///
    /// Such a class restores no value from a key of [`UNKNOWN`], and gives an empty value the key [`coord::EMPTY`].
    fn has_wildcards(&self) -> bool {
        false
    }

    /// Whether this condition can match an empty value, such as an empty geometry. `fit` is what
    /// [`KeyClass::restrict`] gave for it.
    fn passes_empty(&self, _condition: Condition<'_>, _fit: Fit) -> bool {
        false
    }

    /// Appends a value's coordinates to `key`, which has those of the columns before. None is
    /// [`coord::NULL`].
    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()>;

    /// As [`KeyClass::key`], and gives what the metapage records of the value.
    fn key_and_facts(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<Facts> {
        self.key(value, key).map(|()| Facts::default())
    }

    /// The flags that all the column's values are known to have, if the metapage need not be asked.
    fn known_flags(&self) -> Option<ValueFlags> {
        Some(0)
    }

    /// Whether [`KeyClass::shape_test`] can give a test for the operator of this number.
    fn has_shape_test(&self, _strategy: u16) -> bool {
        false
    }

    /// How to decide a lossy condition by the argument's shape, among values with these flags.
    fn shape_test(
        &self,
        _condition: Condition<'_>,
        _flags: ValueFlags,
    ) -> SqlResult<Option<ShapeTest>> {
        Ok(None)
    }

    /// How its values store their vertices, if they can have outlines.
    fn outline_format(&self) -> Option<&'static dyn PathFormat> {
        None
    }

    /// The SRID and the place of an ordering operator's argument, if the operator is the distance to
    /// a point, and outlines can thus bound it.
    fn ordering_point(&self, _condition: Condition<'_>) -> SqlResult<Option<(u32, [f64; 2])>> {
        Ok(None)
    }

    /// Whether the ordering operator of this number is subject to distance errors.
    fn has_distance_error(&self, _strategy: u16) -> bool {
        false
    }

    /// Widens the metric of such an operator for the column's distance error and flags, which an index of
    /// format 1 does not know.
    fn allow_for_error(
        &self,
        _condition: Condition<'_>,
        _recorded: Option<(DistanceError, ValueFlags)>,
        _metric: &mut Metric,
    ) -> SqlResult<()> {
        Ok(())
    }

    /// Narrows `ranges`, one for each of its coordinates, to the keys that can meet `condition`.
    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit>;

    /// Whether [`KeyClass::rules_out`] applies to the lossy operator of this number.
    fn has_key_test(&self, _strategy: u16) -> bool {
        false
    }

    /// Whether no value with this key meets `condition`, though the key is in its ranges.
    fn rules_out(&self, _condition: Condition<'_>, _key: &[Coord]) -> bool {
        false
    }

    /// Whether a key decides the operator of this number, for all but odd values and arguments. This
    /// only guides the planner.
    fn decides(&self, _strategy: u16) -> bool {
        self.can_restore()
    }

    /// Fills an empty `metric` with a lower bound on an ordering operator, for keys of `dims`
    /// dimensions. Its terms count coordinates from the column's first.
    /// A class with no ordering operator need not have one.
    fn metric(
        &self,
        condition: Condition<'_>,
        _dims: usize,
        _metric: &mut Metric,
    ) -> SqlResult<()> {
        Err(unknown_strategy(condition))
    }

    /// The [`nirtree_trees::sort_code`] of a result that an ordering operator is not below for any key
    /// in `ranges`, if the class can tell one with no slack. A scan asks this only where keys seem to
    /// tie, and only if [`KeyClass::metric`] has set [`Metric::tie_coords`].
    fn least_distance(&self, _condition: Condition<'_>, _ranges: &[Interval]) -> Option<Coord> {
        None
    }

    /// Whether a key holds its value bit for bit, carried values aside.
    fn can_restore(&self) -> bool {
        false
    }

    /// Appends the value that `key` was made from, as it lies in memory, if the class can.
    fn restore(&self, _key: &[Coord], _value: &mut Vec<u8>) {}

    /// Whether there are *carried values*: those that cannot be restored from their keys, so that
    /// their entries' payloads carry them whole.
    fn has_carried_values(&self) -> bool {
        false
    }

    /// Whether a value has to be carried even though it has its column's dimensions.
    fn is_carried(&self, _value: Value<'_>) -> bool {
        false
    }
}

/// The [`nirtree_trees::sort_code`] of an ordering operator's result, or [`coord::NULL`].
#[inline]
pub fn distance_code(result: Option<usize>) -> Coord {
    result.map_or(coord::NULL, |bits| sort_code(f64::from_bits(bits as u64)))
}

/// Narrows each range by the next of `limits`.
#[inline]
fn narrow(ranges: &mut [Interval], limits: impl IntoIterator<Item = Interval>) {
    ranges.iter_mut().zip(limits).for_each(|(range, limit)| *range = range.intersection(limit));
}

/// Appends a varlena, whose body `write` appends.
#[inline]
fn append_varlena(value: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    let start = value.len();
    value.extend([0; pg_sys::VARHDRSZ]);
    write(value);
    let size = (value.len() - start) as u32;
    // A varlena keeps two flag bits in its first byte.
    let header = if cfg!(target_endian = "little") { size << 2 } else { size };
    value[start..][..pg_sys::VARHDRSZ].copy_from_slice(&header.to_ne_bytes());
}

fn unknown_strategy(condition: Condition<'_>) -> Box<SqlError> {
    let message = format!("unrecognized strategy number: {}", condition.strategy);
    SqlError::new(pgrx::PgSqlErrorCode::ERRCODE_INTERNAL_ERROR, message)
}
