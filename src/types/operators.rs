//! Overlap, containment and distance.

use nirtree_values::{Kind, NdBox, NdPoint, Stored};
use pgrx::pg_sys::Datum;

use super::datum::{BoxRef, PointRef};
use crate::pg::{Layout, SqlResult, Toastable, Value, typed_functions};

/// Defines functions that apply a method of `Stored` to their two arguments.
macro_rules! operators {
    ($($name:ident($left:ty, $right:ty) -> $result:ty = $method:ident;)*) => {
        typed_functions! {$(
            fn $name(a: $left, b: $right) -> $result {
                Ok(a.read()?.$method(b.read()?)?)
            }
        )*}
    };
}

operators! {
    ndpoint_overlaps_ndbox(PointRef, BoxRef) -> bool = overlaps;
    ndbox_overlaps_ndpoint(BoxRef, PointRef) -> bool = overlaps;
    ndbox_overlaps_ndbox(BoxRef, BoxRef) -> bool = overlaps;

    ndpoint_within_ndbox(PointRef, BoxRef) -> bool = within;
    ndbox_within_ndbox(BoxRef, BoxRef) -> bool = within;
    ndbox_contains_ndpoint(BoxRef, PointRef) -> bool = contains;
    ndbox_contains_ndbox(BoxRef, BoxRef) -> bool = contains;

    ndpoint_distance_ndpoint(PointRef, PointRef) -> f64 = distance;
    ndpoint_distance_ndbox(PointRef, BoxRef) -> f64 = distance;
    ndbox_distance_ndpoint(BoxRef, PointRef) -> f64 = distance;
    ndbox_distance_ndbox(BoxRef, BoxRef) -> f64 = distance;
}

typed_functions! {
    fn nd_dwithin(a: PointRef, b: PointRef, radius: f64) -> bool {
        is_within(a.read()?, b.read()?, radius)
    }

    /// `nd_dwithin`, with the centre and the radius in one argument.
    fn nd_within_ball[call](point: PointRef, ball: Toastable) -> Datum {
        let [Some(centre), Some(radius)] = ball.0.fields(BALL) else { return Ok(call.null()) };
        let centre = centre.varlena();
        is_within(point.read()?, Stored::read(Kind::Point, centre.body())?, radius.float8()).map(Datum::from)
    }

    /// A box that holds every point that `nd_dwithin` accepts.
    fn nd_dwithin_box(centre: NdPoint, radius: f64) -> NdBox {
        Ok(centre.surroundings(radius))
    }
}

/// The fields of an `nd_ball`.
const BALL: [Layout; 2] = [Layout::VARLENA, Layout::FLOAT8];

/// `a <-> b <= radius`, by SQL's rule that NaN is above every number.
#[inline]
fn is_within(a: Stored<'_>, b: Stored<'_>, radius: f64) -> SqlResult<bool> {
    Ok(a.distance(b)? <= radius || radius.is_nan())
}

/// The centre and the radius of an `nd_ball`, unless one is NULL.
#[inline]
pub fn read_ball(ball: Value<'_>) -> SqlResult<Option<(NdPoint, f64)>> {
    let [Some(centre), Some(radius)] = ball.fields(BALL) else { return Ok(None) };
    Ok(Some((NdPoint::from_stored(centre.varlena().body())?, radius.float8())))
}
