//! Overlap, containment and distance.

use nirtree_values::{NdBox, NdPoint};

use super::datum::{BoxRef, PointRef};
use crate::pg::typed_functions;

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
    /// `a <-> b <= radius`, by SQL's rule that NaN is above every number.
    fn nd_dwithin(a: PointRef, b: PointRef, radius: f64) -> bool {
        Ok(a.read()?.distance(b.read()?)? <= radius || radius.is_nan())
    }

    /// A box that holds every point that `nd_dwithin` accepts.
    fn nd_dwithin_box(centre: NdPoint, radius: f64) -> NdBox {
        Ok(centre.surroundings(radius))
    }
}
