//! The class of PostGIS's `geometry`, for the extension `nirtree_postgis`.
//!
//! A column of points has their exact X and Y for keys, and any other the `float4` boxes that the
//! operators compare. Ranges are exact either way. An empty geometry's key is [`EMPTY`], and one
//! that only PostGIS can compare is a wildcard.

mod distance;
pub mod exact;
mod flags;
mod geography;
mod nd;
pub mod proofs;
mod search;

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use nirtree_geometry::coord::{EMPTY, from_float, to_float};
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_pages::{DistanceError, ValueFlags};
use nirtree_postgis::{Error, Extent, HEADER_BYTES, Regularity, Stored, box_key, write_point};
use nirtree_shapes::{LEAST_OUTLINED_VERTICES, Vertices};
use nirtree_trees::Metric;
use pgrx::PgSqlErrorCode::*;
use pgrx::pg_sys::panic::ErrorReport;

use super::{
    Condition, Dims, Facts, Fit, KeyClass, PathFormat, ShapeTest, Support, UNKNOWN, append_varlena,
};
use crate::pg::{SqlError, SqlResult, Value, Varlena, sql_functions};
use exact::Predicate;
pub use search::containment_passes_empties;

/// An arc whose distance from a point can be off by more than this share of its coordinates makes
/// its geometry a wildcard. Any lesser error widens every search by distance, by about as much as
/// `float4` boxes do.
const TOLERABLE_ARC_ERROR: f64 = 1.0 / (1 << 20) as f64;

// A typmod has, from the lowest bit up: M, Z, six bits of type, and the SRID or 0 for any.
const TYPMOD_M: i32 = 0x01;
const TYPMOD_Z_OR_M: i32 = 0x03;
const TYPMOD_TYPE: i32 = 0xfc;
const TYPMOD_POINT: i32 = 0x04;
const TYPMOD_SRID_SHIFT: i32 = 8;
const MAX_SRID: u32 = 999_999;

#[derive(Clone, Copy, PartialEq, Eq)]
enum GeometryClass {
    Boxes,
    /// Points of which a key does not tell the SRID.
    Points,
    /// Points with Z or M, and this SRID.
    PointsWithZOrM(u32),
    /// Points with just X and Y, and this SRID.
    PlainPoints(u32),
}

sql_functions! {
    fn nirtree_geometry_support(_) {
        Ok(const { &Support::new(&GeometryClass::Boxes) }.datum())
    }
}

impl KeyClass for GeometryClass {
    fn form(&self) -> Form {
        if *self == Self::Boxes { Form::Box } else { Form::Point }
    }

    fn is_narrow(&self) -> bool {
        *self == Self::Boxes
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(2)
    }

    fn for_typmod(&self, typmod: i32) -> Option<&'static dyn KeyClass> {
        static BY_TYPMOD: Mutex<BTreeMap<i32, &GeometryClass>> = Mutex::new(BTreeMap::new());
        if typmod < 0 || typmod & TYPMOD_TYPE != TYPMOD_POINT {
            return None;
        }
        let srid = (typmod >> TYPMOD_SRID_SHIFT) as u32;
        if !(1..=MAX_SRID).contains(&srid) {
            return Some(&Self::Points);
        }
        let class = if typmod & TYPMOD_Z_OR_M == 0 {
            Self::PlainPoints(srid)
        } else {
            Self::PointsWithZOrM(srid)
        };
        let mut classes = BY_TYPMOD.lock().expect("nothing panics with the lock");
        Some(*classes.entry(typmod).or_insert_with(|| Box::leak(Box::new(class))))
    }

    /// `ALTER COLUMN TYPE` keeps an index's pages when it only drops the column's typmod.
    fn variant(&self, form: Form, has_carried_values: bool) -> Option<&'static dyn KeyClass> {
        (*self == Self::Boxes && form == Form::Point && !has_carried_values)
            .then_some(&Self::Points)
    }

    fn has_wildcards(&self) -> bool {
        true
    }

    fn passes_empty(&self, condition: Condition<'_>, fit: Fit) -> bool {
        // None of the functions holds for an empty geometry.
        fit != Fit::LossyInTable && search::passes_empty(condition, fit)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        self.key_and_facts(value, key).map(drop)
    }

    fn key_and_facts(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<Facts> {
        if *self != Self::Boxes {
            let (codes, srid) = read(value, |stored| Ok((self.point_key(stored)?, stored.srid())))?;
            let codes = codes?;
            key.extend(codes);
            let flags = if codes[0] < EMPTY { flags::of(srid, Regularity::Point) } else { 0 };
            return Ok(Facts { flags, ..Facts::default() });
        }
        let (codes, facts) = read(value, key_of_shape)?;
        key.extend(codes);
        Ok(facts)
    }

    fn known_flags(&self) -> Option<ValueFlags> {
        let (Self::PlainPoints(srid) | Self::PointsWithZOrM(srid)) = *self else { return None };
        Some(flags::of(srid, Regularity::Point))
    }

    fn has_shape_test(&self, strategy: u16) -> bool {
        Predicate::of_strategy(strategy).is_some()
    }

    fn shape_test(
        &self,
        condition: Condition<'_>,
        flags: ValueFlags,
    ) -> SqlResult<Option<ShapeTest>> {
        let predicate = Predicate::of_strategy(condition.strategy);
        predicate.map_or(Ok(None), |predicate| {
            predicate.shape_test(self.form(), condition.argument, flags)
        })
    }

    fn outline_format(&self) -> Option<&'static dyn PathFormat> {
        (*self == Self::Boxes).then_some(&proofs::StoredGeometry)
    }

    fn ordering_point(&self, condition: Condition<'_>) -> SqlResult<Option<(u32, [f64; 2])>> {
        let point =
            read(condition.argument, |it| Ok(it.point()?.flatten().map(|at| (it.srid(), at))))?;
        Ok(point.filter(|_| condition.strategy == distance::TRUE_DISTANCE))
    }

    fn has_distance_error(&self, strategy: u16) -> bool {
        *self == Self::Boxes && strategy == distance::TRUE_DISTANCE
    }

    fn allow_for_error(
        &self,
        condition: Condition<'_>,
        recorded: Option<(DistanceError, ValueFlags)>,
        metric: &mut Metric,
    ) -> SqlResult<()> {
        distance::allow_for_error(condition, recorded, metric)
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        match Predicate::of_strategy(condition.strategy) {
            Some(predicate) => predicate.restrict(self.form(), condition, ranges),
            None => search::restrict(self.form(), condition, ranges),
        }
    }

    fn decides(&self, strategy: u16) -> bool {
        search::relation(strategy).is_some()
    }

    fn metric(&self, condition: Condition<'_>, _: usize, metric: &mut Metric) -> SqlResult<()> {
        distance::metric(self.form(), condition, metric)
    }

    fn least_distance(&self, condition: Condition<'_>, ranges: &[Interval]) -> Option<Coord> {
        distance::least(condition, ranges)
    }

    fn can_restore(&self) -> bool {
        matches!(self, Self::PlainPoints(_))
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        let Self::PlainPoints(srid) = *self else { return };
        let position = (key[0] != EMPTY).then(|| [key[0], key[1]].map(to_float));
        let (body, length) = write_point(srid, position);
        append_varlena(value, |value| value.extend_from_slice(&body[..length]));
    }
}

impl GeometryClass {
    /// The key of a value in a column of points.
    #[inline]
    fn point_key(self, stored: Stored<'_>) -> Result<SqlResult<[Coord; 2]>, Error> {
        let point = stored.point()?;
        if matches!(self, Self::PlainPoints(srid) if srid != stored.srid() || !stored.is_flat() || point.is_none())
        {
            let error = SqlError::new(ERRCODE_DATA_CORRUPTED, "geometry does not match its column");
            return Ok(Err(
                error.detail("The column's type allows only points with X and Y, of one SRID.")
            ));
        }
        // The operators go by a stored box, which can have been left behind when the point was moved.
        let has_other_box = stored.has_box()
            && match (stored.extent()?, point.flatten()) {
                (extent @ Extent::Within(_), Some(at)) => extent != Extent::rounded(at, at),
                _ => true,
            };
        Ok(Ok(match point {
            None => {
                warn_of_other_shapes();
                [UNKNOWN; 2]
            }
            Some(_) if has_other_box => [UNKNOWN; 2],
            // The one signalling NaN that has the code of an empty point becomes its neighbour.
            Some(Some(at)) => at.map(from_float).map(|code| code + Coord::from(code == EMPTY)),
            Some(None) => [EMPTY; 2],
        }))
    }
}

/// The key of a value in any other column, and its facts.
#[inline]
fn key_of_shape(stored: Stored<'_>) -> Result<([Coord; 4], Facts), Error> {
    let bounds = match stored.extent()? {
        Extent::Within(bounds) => bounds,
        Extent::Empty => return Ok(([EMPTY; 4], Facts::default())),
        Extent::Unknown => return Ok(([UNKNOWN; 4], Facts::default())),
    };
    let regularity = stored.regularity(bounds)?;
    let mut facts = Facts { flags: flags::of(stored.srid(), regularity), ..Facts::default() };
    let Vertices { bytes, stride } = stored.vertex_store();
    facts.suits_outline =
        regularity == Regularity::Simple && bytes.len() >= LEAST_OUTLINED_VERTICES * stride;
    if regularity == Regularity::Unbounded {
        let error = stored.distance_error()?;
        if error.of_arcs[0] > TOLERABLE_ARC_ERROR * bounds.reach() {
            return Ok(([UNKNOWN; 4], Facts::default()));
        }
        (facts.distance_error, facts.exceeds_key) = (error.total(), true);
        facts.flags |= if error.has_curved_ring { flags::CURVED_RING } else { 0 };
    }
    Ok((box_key(bounds), facts))
}

/// A toasted geometry is fetched whole for its arcs, but not just to check its stored box.
#[inline]
fn distance_error(stored: Stored<'_>) -> Result<nirtree_postgis::DistanceError, Error> {
    match stored.distance_error() {
        Err(Error::Truncated) if !stored.may_have_arcs()? => Ok(Default::default()),
        result => result,
    }
}

/// Looks at a geometry. Of a toasted one, the first few bytes are fetched and mostly suffice.
#[inline]
fn read<T>(value: Value<'_>, look: impl Fn(Stored<'_>) -> Result<T, Error>) -> SqlResult<T> {
    let look = |value: Varlena| Stored::read(value.body()).and_then(&look);
    match look(value.varlena_start(HEADER_BYTES)) {
        Err(Error::Truncated) => look(value.varlena()),
        result => result,
    }
    .map_err(unreadable)
}

#[cold]
fn unreadable(error: Error) -> Box<SqlError> {
    let unsupported = |message: String| SqlError::new(ERRCODE_FEATURE_NOT_SUPPORTED, message);
    let upgrade = "Install a release of nirtree that supports this PostGIS, or use a GiST index.";
    match error {
        Error::Version => unsupported("geometry has an unknown serialization version".into())
            .detail("nirtree reads versions 1 and 2.")
            .hint(upgrade),
        Error::Geodetic => SqlError::new(
            ERRCODE_DATA_CORRUPTED,
            "value is marked as of another type, geometry or geography",
        ),
        Error::Truncated => {
            SqlError::new(ERRCODE_DATA_CORRUPTED, "geometry is shorter than its header says")
        }
    }
}

#[cold]
fn warn_of_other_shapes() {
    static HAS_WARNED: AtomicBool = AtomicBool::new(false);
    if !HAS_WARNED.swap(true, Ordering::Relaxed) {
        let message = "an index that was built for points now holds other geometries";
        ErrorReport::new(ERRCODE_WARNING, message, "nirtree")
            .set_detail("Every search of the index rechecks all of those.")
            .set_hint("REINDEX the table whose geometry column has changed its type.")
            .report(pgrx::PgLogLevel::WARNING);
    }
}
