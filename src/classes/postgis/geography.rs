//! The class of PostGIS's `geography`. A key is a `float4` box in three dimensions, around the shape on
//! the unit sphere. So the poles and the antimeridian need no special case.
//!
//! Every condition is lossy. The functions have ranges of their own: those that PostGIS derives have no
//! margin, and assume the Earth's radius.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Mutex;

use nirtree_geometry::coord::EMPTY;
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_kernels::Term;
use nirtree_pages::ValueFlags;
use nirtree_postgis::{
    Error, Geodetic, GeodeticExtent, HEADER_BYTES, Regularity, Span, write_geodetic_point,
};
use nirtree_shapes::Ball;
use nirtree_trees::{Metric, Slack};
use pgrx::PgSqlErrorCode::ERRCODE_UNDEFINED_FUNCTION;
use pgrx::pg_sys::Oid;

use super::exact::{Function, Predicate};
use super::{flags, unreadable};
use crate::classes::shape_test::{ShapeTest, Target};
use crate::classes::{Condition, Dims, Facts, Fit, KeyClass, Support, UNKNOWN, narrow};
use crate::pg::{Operand, Scalar, SqlError, SqlResult, Value, call_named, sql_functions};

/// How far PostGIS may take a point to be from where it is, on the unit sphere. Its test of whether
/// a point lies between the ends of an edge errs by up to 2e-8. On the Earth this is 64 cm.
const MARGIN: f64 = 1e-7;

/// More than the relative error of a radius. PostGIS rounds the distances that it is measured by to 1e-8.
const RADIUS_ERROR: f64 = 1e-7;
/// Below this share of a distance on the sphere, PostGIS does not measure on the spheroid.
const WELL_WITHIN: f64 = 0.95;

/// It has the type's OID, by which it finds PostGIS's functions.
struct GeographyClass(Oid);

sql_functions! {
    fn nirtree_geography_support(_) {
        Ok(const { &Support::new(&GeographyClass(Oid::INVALID)) }.datum())
    }
}

/// What the index sees of a value.
struct Place {
    srid: u32,
    /// The box that `&&` compares.
    extent: GeodeticExtent,
    /// Where it is, if it is a point.
    point: Option<[f64; 3]>,
}

impl Place {
    /// The box around its vertices and edges. A point's stored box may be elsewhere.
    fn of_shape(&self) -> GeodeticExtent {
        self.point.map_or(self.extent, GeodeticExtent::of_point)
    }
}

/// The length of a radian, in an SRID's units.
#[derive(Clone, Copy)]
struct Radii {
    /// On the sphere that stands in for its spheroid.
    mean: f64,
    /// The spheroid's half axes: to the equator, and to a pole.
    axes: [f64; 2],
}

impl Radii {
    /// The least and the greatest radius of curvature between two latitudes, of which neither is negative.
    fn curvature(self, latitudes: [f64; 2]) -> [f64; 2] {
        let [major, minor] = self.axes;
        let radii_at = |latitude: f64| {
            let (sin, cos) = latitude.sin_cos();
            let east_west = major * major / (major * cos).hypot(minor * sin);
            [east_west, east_west.powi(3) * (minor / (major * major)).powi(2)]
        };
        // Each of the two only rises, or only falls, from the equator to a pole.
        let radii = latitudes.into_iter().flat_map(radii_at);
        let (least, most) = (radii.clone().fold(f64::MAX, f64::min), radii.fold(0.0, f64::max));
        [least * (1.0 - RADIUS_ERROR), most * (1.0 + RADIUS_ERROR)]
    }

    /// The same for any path of length `distance` from a point on the unit sphere, or from anywhere.
    fn curvature_around(self, point: Option<[f64; 3]>, distance: f64) -> [f64; 2] {
        let anywhere = self.curvature([0.0, FRAC_PI_2]);
        let Some([x, y, z]) = point else { return anywhere };
        let (latitude, reach) = (z.abs().atan2(x.hypot(y)), distance / anywhere[0] + MARGIN);
        let [least, most] =
            self.curvature([(latitude - reach).max(0.0), (latitude + reach).min(FRAC_PI_2)]);
        // PostGIS accepts a row that is well within the distance on the sphere, whatever the spheroid says.
        [least.min(self.mean / WELL_WITHIN), most]
    }
}

impl GeographyClass {
    #[inline]
    fn place(&self, value: Value<'_>) -> SqlResult<Place> {
        let read = |value: Value<'_>| {
            let start = value.varlena_start(HEADER_BYTES);
            let stored = Geodetic::read(start.body())?;
            Ok::<_, Error>((stored.srid(), stored.stored_extent(), stored.point()?))
        };
        let (srid, stored, point) = read(value).map_err(unreadable)?;
        let extent = match (stored, point) {
            (Some(extent), _) => extent,
            (None, Some(point)) => point.map_or(GeodeticExtent::Empty, GeodeticExtent::of_point),
            // This function stores the box, unless the shape is empty.
            (None, None) => {
                let boxed = call_named::<_, 2>(
                    c"_st_expand",
                    self.0,
                    &[Operand::Value(value)],
                    Scalar::Float(0.0),
                    read,
                );
                boxed
                    .ok_or_else(|| missing("_st_expand"))?
                    .map_err(unreadable)?
                    .1
                    .unwrap_or(GeodeticExtent::Empty)
            }
        };
        Ok(Place { srid, extent, point: point.flatten() })
    }

    /// Measures them with PostGIS's own function, once in a connection. PostGIS keeps a spheroid as long.
    fn radii(&self, srid: u32) -> SqlResult<Radii> {
        static BY_SRID: Mutex<BTreeMap<u32, Radii>> = Mutex::new(BTreeMap::new());
        let known = || BY_SRID.lock().expect("nothing panics with the lock");
        if let Some(&radii) = known().get(&srid) {
            return Ok(radii);
        }
        let [from, to] = [0.0, 1.0].map(|longitude| write_geodetic_point(srid, [longitude, 0.0]));
        let along_equator = |on_spheroid| {
            let ends = [Operand::Body(&from), Operand::Body(&to)];
            let length = call_named::<_, 3>(
                c"st_distance",
                self.0,
                &ends,
                Scalar::Bool(on_spheroid),
                |it| it.float8(),
            );
            length.map(|length| length / 1_f64.to_radians()).ok_or_else(|| missing("st_distance"))
        };
        let (major, mean) = (along_equator(true)?, along_equator(false)?);
        let radii =
            Radii { mean: mean * (1.0 - RADIUS_ERROR), axes: [major, 3.0 * mean - 2.0 * major] };
        known().insert(srid, radii);
        Ok(radii)
    }

    /// The chords on the unit sphere up to which all points lie within a distance, and beyond which none does.
    fn chords(&self, from: &Place, distance: f64, on_spheroid: bool) -> SqlResult<[f64; 2]> {
        if distance.is_nan() || distance <= 0.0 {
            return Ok([-MARGIN, MARGIN]);
        }
        let radii = self.radii(from.srid)?;
        let [least, most] = match on_spheroid {
            true => radii.curvature_around(from.point, distance),
            false => [radii.mean, radii.mean * (1.0 + 3.0 * RADIUS_ERROR)],
        };
        let chord = |radius: f64| 2.0 * ((distance / radius).min(PI) / 2.0).sin();
        Ok([chord(most) - MARGIN, chord(least) + MARGIN])
    }
}

impl KeyClass for GeographyClass {
    fn form(&self) -> Form {
        Form::Box
    }

    fn is_narrow(&self) -> bool {
        true
    }

    fn dims(&self) -> Dims {
        Dims::Fixed(3)
    }

    fn for_column(&self, type_oid: Oid, _: Oid) -> SqlResult<Option<&'static dyn KeyClass>> {
        static BY_TYPE: Mutex<BTreeMap<u32, &GeographyClass>> = Mutex::new(BTreeMap::new());
        let mut classes = BY_TYPE.lock().expect("nothing panics with the lock");
        let class =
            classes.entry(type_oid.to_u32()).or_insert_with(|| Box::leak(Box::new(Self(type_oid))));
        Ok(Some(*class))
    }

    fn has_wildcards(&self) -> bool {
        true
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        self.key_and_facts(value, key).map(drop)
    }

    fn key_and_facts(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<Facts> {
        let place = self.place(value)?;
        let spans = match (place.extent, place.of_shape()) {
            (GeodeticExtent::Within(stored), GeodeticExtent::Within(own)) => {
                [0, 1, 2].map(|axis| Span {
                    lo: stored[axis].lo.min(own[axis].lo),
                    hi: stored[axis].hi.max(own[axis].hi),
                })
            }
            (extent, _) => {
                key.extend([if extent == GeodeticExtent::Empty { EMPTY } else { UNKNOWN }; 6]);
                return Ok(Facts::default());
            }
        };
        key.extend(
            [0, 1].into_iter().flat_map(|end| spans.map(|span| Span::codes(Some(span))[end])),
        );
        let regularity =
            if place.point.is_some() { Regularity::Point } else { Regularity::Bounded };
        Ok(Facts { flags: flags::of(place.srid, regularity), ..Facts::default() })
    }

    fn known_flags(&self) -> Option<ValueFlags> {
        None
    }

    fn has_shape_test(&self, strategy: u16) -> bool {
        Predicate::of_strategy(strategy).is_some_and(|it| it.function == Function::GeodeticDWithin)
    }

    fn shape_test(
        &self,
        condition: Condition<'_>,
        flags: ValueFlags,
    ) -> SqlResult<Option<ShapeTest>> {
        let arguments = Predicate::of_strategy(condition.strategy)
            .and_then(|it| it.arguments(condition.argument));
        let Some((shape, distance, on_spheroid)) = arguments else { return Ok(None) };
        let place @ Place { srid, point, .. } = self.place(shape)?;
        // For a row of another SRID, PostGIS has to raise its error.
        let Some(centre) = point.filter(|_| flags::all_have(flags, srid)) else { return Ok(None) };
        let [inner, outer] = self.chords(&place, distance, on_spheroid)?;
        let allows_yes = flags::are_points(flags);
        let ball = Ball::new(centre, inner.midpoint(outer), (outer - inner) / 2.0);
        Ok(ball.map(|ball| ShapeTest { allows_yes, ..ShapeTest::of_points(Target::Ball(ball)) }))
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let predicate = Predicate::of_strategy(condition.strategy);
        let (extent, reach) = match predicate.map(|it| it.arguments(condition.argument)) {
            // For a shape with no stored box, `&&` can compute one that is a `float4` step larger, on each side.
            None => (self.place(condition.argument)?.extent, 2.0 * MARGIN),
            Some(None) => (GeodeticExtent::Empty, 0.0),
            Some(Some((shape, distance, on_spheroid))) => {
                let place = self.place(shape)?;
                (place.of_shape(), self.chords(&place, distance, on_spheroid)?[1])
            }
        };
        match extent {
            GeodeticExtent::Empty => narrow(ranges, [Interval::EMPTY]),
            GeodeticExtent::Within(spans) => {
                let lower =
                    spans.map(|it| Interval::between(f64::NEG_INFINITY, it.ends()[1] + reach));
                let upper = spans.map(|it| Interval::between(it.ends()[0] - reach, f64::INFINITY));
                narrow(ranges, lower.into_iter().chain(upper));
            }
            GeodeticExtent::Unknown => {}
        }
        Ok(Fit::LossyInTable)
    }

    fn metric(&self, condition: Condition<'_>, _: usize, metric: &mut Metric) -> SqlResult<()> {
        let place = self.place(condition.argument)?;
        match place.of_shape() {
            GeodeticExtent::Empty => metric.slack.floor = nirtree_geometry::coord::NULL,
            GeodeticExtent::Within(spans) => {
                let term = |axis: usize| Term {
                    lo: axis,
                    hi: 3 + axis,
                    min: spans[axis].lo.into(),
                    max: spans[axis].hi.into(),
                };
                metric.terms.extend((0..3).map(term));
                metric.slack = Slack {
                    absolute: MARGIN,
                    sphere_radius: self.radii(place.srid)?.mean,
                    ..Slack::NONE
                };
            }
            GeodeticExtent::Unknown => {}
        }
        Ok(())
    }
}

#[cold]
fn missing(name: &str) -> Box<SqlError> {
    SqlError::new(ERRCODE_UNDEFINED_FUNCTION, format!("function {name} of PostGIS does not exist"))
}
