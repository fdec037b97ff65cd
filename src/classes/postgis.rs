//! The class of PostGIS's `geometry`, for the extension `nirtree_postgis`.
//!
//! A column of points has their exact X and Y for keys, and any other the `float4` boxes that the
//! operators compare. Ranges are exact either way. An empty geometry's key is [`NOWHERE`], and one
//! that only PostGIS can compare is a stray.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};

use nirtree_geometry::coord::{from_float, to_float};
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_kernels::Term;
use nirtree_postgis::{Edges, Error, Extent, HEADER_BYTES, Relation, Stored, box_key, write_point};
use nirtree_trees::Metric;
use pgrx::PgSqlErrorCode::*;
use pgrx::pg_sys::panic::ErrorReport;
use pgrx::pg_sys::{self, Datum, Oid};

use super::plane::*;
use super::{Condition, Dims, Fit, KeyClass, NOWHERE, STRAYS, Slack, Support};
use super::{append_varlena, narrow, unknown_strategy};
use crate::error::{SqlError, SqlResult};
use crate::fmgr::sql_functions;
use crate::types::Varlena;

/// `<->`
const TRUE_DISTANCE: u16 = 13;
/// `<#>`
const BOX_DISTANCE: u16 = 14;

// A typmod has, from the lowest bit up: M, Z, six bits of type, and the SRID or 0 for any.
const TYPMOD_Z_OR_M: i32 = 0x03;
const TYPMOD_TYPE: i32 = 0xfc;
const TYPMOD_POINT: i32 = 0x04;
const TYPMOD_SRID_SHIFT: i32 = 8;
const MAX_SRID: u32 = 999_999;

#[derive(Clone, Copy, PartialEq, Eq)]
enum GeometryClass {
    Boxes,
    /// Points of which a key does not tell the SRID, or the Z or M.
    Points,
    /// Points with just X and Y, and this SRID.
    PlainPoints(u32),
}

sql_functions! {
    fn nirtree_geometry_support(_) {
        Ok(const { &Support(&GeometryClass::Boxes) }.datum())
    }

    fn nirtree_geography_support(_) {
        Err(unreadable(Error::Geodetic))
    }
}

impl KeyClass for GeometryClass {
    fn form(&self) -> Form {
        if *self == Self::Boxes { Form::Box } else { Form::Point }
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(2)
    }

    fn for_typmod(&self, typmod: i32) -> Option<&'static dyn KeyClass> {
        static BY_SRID: Mutex<BTreeMap<u32, &GeometryClass>> = Mutex::new(BTreeMap::new());
        if typmod < 0 || typmod & TYPMOD_TYPE != TYPMOD_POINT {
            return None;
        }
        let srid = (typmod >> TYPMOD_SRID_SHIFT) as u32;
        if typmod & TYPMOD_Z_OR_M != 0 || !(1..=MAX_SRID).contains(&srid) {
            return Some(&Self::Points);
        }
        let mut classes = BY_SRID.lock().expect("nothing panics with the lock");
        Some(*classes.entry(srid).or_insert_with(|| Box::leak(Box::new(Self::PlainPoints(srid)))))
    }

    /// `ALTER COLUMN TYPE` keeps an index's pages when it only drops the column's typmod.
    fn variant(&self, form: Form, has_misfits: bool) -> Option<&'static dyn KeyClass> {
        (*self == Self::Boxes && form == Form::Point && !has_misfits).then_some(&Self::Points)
    }

    fn has_strays(&self) -> bool {
        true
    }

    fn passes_nowhere(&self, strategy: u16, function: Oid) -> bool {
        static HOLDS: OnceLock<bool> = OnceLock::new();
        // SAFETY: these two operators take geometries. Each is the other's commutator.
        matches!(strategy, CONTAINS | WITHIN)
            && *HOLDS.get_or_init(|| unsafe { holds_for_empties(function) })
    }

    unsafe fn key(&self, value: Datum, key: &mut Vec<Coord>) -> SqlResult<()> {
        if *self == Self::Boxes {
            // SAFETY: the caller passes a geometry.
            key.extend(match unsafe { read(value, |stored| stored.extent())? } {
                Extent::Within(bounds) => box_key(bounds),
                Extent::Empty => [NOWHERE; 4],
                Extent::Unknown => [STRAYS.lo; 4],
            });
            return Ok(());
        }
        // SAFETY: the caller passes a geometry.
        let (point, srid, is_flat) = unsafe {
            read(value, |stored| Ok((stored.point()?, stored.srid(), stored.is_flat())))?
        };
        if matches!(*self, Self::PlainPoints(its) if its != srid || !is_flat || point.is_none()) {
            return Err(SqlError::new(
                ERRCODE_DATA_CORRUPTED,
                "geometry does not match its column",
            )
            .detail("The column's type allows only points with X and Y, of one SRID."));
        }
        key.extend(match point {
            // The one signalling NaN that has the code of an empty point becomes its neighbour.
            Some(Some(at)) => at.map(from_float).map(|code| code + Coord::from(code == NOWHERE)),
            Some(None) => [NOWHERE; 2],
            None => {
                warn_of_other_shapes();
                [STRAYS.lo; 2]
            }
        });
        Ok(())
    }

    unsafe fn restrict(&self, condition: Condition, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let relation = match condition.strategy {
            OVERLAPS => Relation::Overlaps,
            SAME => Relation::Same,
            CONTAINS => Relation::Contains,
            WITHIN => Relation::Within,
            LEFT => Relation::Before(0),
            BELOW => Relation::Before(1),
            OVER_LEFT => Relation::NotBeyond(0),
            OVER_BELOW => Relation::NotBeyond(1),
            RIGHT => Relation::After(0),
            ABOVE => Relation::After(1),
            OVER_RIGHT => Relation::NotShortOf(0),
            OVER_ABOVE => Relation::NotShortOf(1),
            _ => return Err(unknown_strategy(condition)),
        };
        // SAFETY: these operators take a geometry.
        match unsafe { read(condition.argument, |stored| stored.extent())? } {
            Extent::Within(bounds) => {
                let edges = Edges::new(relation, bounds);
                match self {
                    Self::Boxes => narrow(ranges, edges.of_boxes()),
                    _ => narrow(ranges, edges.of_points()),
                }
                return Ok(Fit::Exact);
            }
            Extent::Empty if self.passes_nowhere(condition.strategy, condition.function) => {}
            // How two empty geometries compare depends on the release of PostGIS.
            Extent::Empty => narrow(ranges, [Interval::point(NOWHERE); 4]),
            Extent::Unknown => {}
        }
        Ok(Fit::Lossy)
    }

    unsafe fn metric(
        &self,
        condition: Condition,
        _: usize,
        metric: &mut Metric,
    ) -> SqlResult<Slack> {
        let is_of_boxes = match condition.strategy {
            TRUE_DISTANCE => false,
            BOX_DISTANCE => true,
            _ => return Err(unknown_strategy(condition)),
        };
        // SAFETY: these operators take a geometry.
        let (extent, point) =
            unsafe { read(condition.argument, |stored| Ok((stored.extent()?, stored.point()?)))? };
        let Extent::Within(bounds) = extent else { return Ok(Slack::default()) };
        let (lo, hi) = match point.flatten() {
            Some(at) if !is_of_boxes => (at, at),
            _ => (bounds.lo.map(f64::from), bounds.hi.map(f64::from)),
        };
        let upper = if *self == Self::Boxes { 2 } else { 0 };
        metric.terms.extend([0, 1].map(|c| Term { lo: c, hi: upper + c, min: lo[c], max: hi[c] }));

        // `<#>` measures from a point's rounded box. Else only the arithmetic of `float8` errs, by
        // a share of the coordinates, which are at most the argument's and the distance together.
        let is_rounded = is_of_boxes && *self != Self::Boxes;
        let relative = if is_rounded { 2.0 * f64::from(f32::EPSILON) } else { 1e-12 };
        Ok(Slack {
            relative,
            absolute: relative * (bounds.reach() + f64::from(f32::MIN_POSITIVE)),
            floor: 0.0,
            // An edge may have been clamped, and `<#>` puts an empty geometry at `f32::MAX`.
            ceiling: Some(f64::from(f32::MAX) - bounds.reach()),
        })
    }

    fn can_restore(&self) -> bool {
        matches!(self, Self::PlainPoints(_))
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        let Self::PlainPoints(srid) = *self else { return };
        let position = (key[0] != NOWHERE).then(|| [key[0], key[1]].map(to_float));
        let (body, length) = write_point(srid, position);
        append_varlena(value, |value| value.extend_from_slice(&body[..length]));
    }
}

/// Asks PostGIS whether an operator can hold with an empty geometry on either side. In 3.3, `~` and
/// `@` never do. In 3.5 and 3.6, they always do.
///
/// # Safety
/// The function takes two geometries and returns a boolean.
#[cold]
unsafe fn holds_for_empties(function: Oid) -> bool {
    let [empty, point] = [None, Some([0.0; 2])].map(|position| {
        let (body, length) = write_point(0, position);
        pgrx::rust_byte_slice_to_bytea(&body[..length]).into_pg().into()
    });
    [(empty, empty), (empty, point), (point, empty)].into_iter().any(|(left, right)| {
        // SAFETY: as the caller promises. A geometry is laid out as any other varlena.
        let holds = unsafe { pg_sys::OidFunctionCall2Coll(function, Oid::INVALID, left, right) };
        holds.value() != 0
    })
}

/// Looks at a geometry. Of a toasted one, the first few bytes are fetched and mostly suffice.
///
/// # Safety
/// `value` is a non-null geometry.
#[inline]
unsafe fn read<T>(value: Datum, look: impl Fn(Stored<'_>) -> Result<T, Error>) -> SqlResult<T> {
    let look = |value: Varlena| Stored::read(value.body()).and_then(&look);
    // SAFETY: a geometry is a varlena.
    match look(unsafe { Varlena::at_least(value, HEADER_BYTES) }) {
        // SAFETY: as above.
        Err(Error::Truncated) => look(unsafe { Varlena::new(value) }),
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
        Error::Type(number) => {
            unsupported(format!("geometry has unknown type {number}")).hint(upgrade)
        }
        Error::Geodetic => unsupported("nirtree cannot index values of type geography".into())
            .detail("Its trees divide a plane, not a sphere.")
            .hint("Use a GiST index, or index and query an expression such as (column::geometry)."),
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
