//! A `geography`, whose box lies in three dimensions, around the shape on the unit sphere.

use crate::stored::IS_GEODETIC;
use crate::{Error, Span, Stored, write_point};

/// More than two libraries' sines and cosines can differ by.
const POINT_MARGIN: f64 = 1e-14;

/// A `geography` whose header has been read.
#[derive(Clone, Copy, Debug)]
pub struct Geodetic<'a>(Stored<'a>);

/// Where a `geography` lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GeodeticExtent {
    /// It has no vertex.
    Empty,
    /// The box that `&&` compares, or one a little larger.
    Within([Span; 3]),
    /// It has a NaN, or a box that is the wrong way round.
    Unknown,
}

impl GeodeticExtent {
    /// Around a point on the sphere.
    #[inline]
    pub fn of_point(at: [f64; 3]) -> Self {
        Self::of(at.map(|at| Span::around(at - POINT_MARGIN, at + POINT_MARGIN)))
    }

    #[inline]
    fn of(spans: [Option<Span>; 3]) -> Self {
        match spans {
            [Some(x), Some(y), Some(z)] => Self::Within([x, y, z]),
            _ => Self::Unknown,
        }
    }
}

impl<'a> Geodetic<'a> {
    /// As [`Stored::read`].
    #[inline]
    pub fn read(bytes: &'a [u8]) -> Result<Self, Error> {
        Stored::read_as(bytes, true).map(Self)
    }

    /// Its SRID.
    #[inline]
    pub fn srid(&self) -> u32 {
        self.0.srid()
    }

    /// If it is a point: its place on the unit sphere, unless it is empty.
    #[inline]
    pub fn point(&self) -> Result<Option<Option<[f64; 3]>>, Error> {
        let on_sphere = |degrees: [f64; 2]| {
            let [(sin_lon, cos_lon), (sin_lat, cos_lat)] =
                degrees.map(|it| it.to_radians().sin_cos());
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
        };
        Ok(self.0.point()?.map(|point| point.map(on_sphere)))
    }

    /// Its stored box. A point, a line of two vertices and an empty shape usually have none.
    /// `&&` passes over the third axis of a shape that has M and no Z.
    #[inline]
    pub fn stored_extent(&self) -> Option<GeodeticExtent> {
        let span = |axis| match (axis, self.0.has_z_and_m) {
            (2, [false, true]) => Span::around(-1.0, 1.0),
            _ => Span::stored(self.0.stored_box, axis),
        };
        let spans = || [0, 1, 2].map(span);
        self.0.has_box().then(|| GeodeticExtent::of(spans()))
    }
}

/// A point of `geography` at a longitude and a latitude.
pub fn write_geodetic_point(srid: u32, degrees: [f64; 2]) -> [u8; 28] {
    let (mut bytes, _) = write_point(srid, Some(degrees));
    bytes[3] |= IS_GEODETIC;
    bytes
}
