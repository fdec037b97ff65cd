//! Points and boxes as the arguments and results of SQL functions.

use nirtree_values::{Error, Kind, NdBox, NdPoint, Stored};
use pgrx::pg_sys::Datum;

use crate::pg::{Argument, Returned, SqlResult, Varlena, varlena_datum};

/// An `ndpoint` argument, read in place.
pub struct PointRef<'a>(Varlena<'a>);

impl PointRef<'_> {
    /// The point, checked.
    #[inline]
    pub fn read(&self) -> Result<Stored<'_>, Error> {
        Stored::read(Kind::Point, self.0.body())
    }
}

/// An `ndbox` argument, read in place.
pub struct BoxRef<'a>(Varlena<'a>);

impl BoxRef<'_> {
    /// The box, checked.
    #[inline]
    pub fn read(&self) -> Result<Stored<'_>, Error> {
        Stored::read(Kind::Box, self.0.body())
    }
}

macro_rules! conversions {
    ($owned:ident, $borrowed:ident) => {
        impl<'a> Argument for $borrowed<'a> {
            type Source = Varlena<'a>;

            #[inline]
            fn new(source: Varlena<'a>) -> SqlResult<Self> {
                Ok(Self(source))
            }
        }

        impl Argument for $owned {
            // The value is copied out before the function's body runs.
            type Source = Varlena<'static>;

            #[inline]
            fn new(source: Self::Source) -> SqlResult<Self> {
                Ok(Self::from_stored(source.body())?)
            }
        }

        impl Returned for $owned {
            #[inline]
            fn into_datum(self) -> Datum {
                varlena_datum(&self.to_stored())
            }
        }
    };
}

conversions!(NdPoint, PointRef);
conversions!(NdBox, BoxRef);
