//! Coordinates, rectangles, polygons and ellipsoids.
//!
//! Everything that decides an answer is exact integer comparison on [`Coord`]s. Floating-point
//! arithmetic, mostly inside a [`Frame`], only steers the shape of a tree. The one exception is an
//! [`Ellipsoid`], which rules keys out with a margin for its rounding.

#![forbid(unsafe_code)]

pub mod coord;
mod ellipsoid;
mod frame;
mod narrow;
mod polygon;
mod rect;
mod space;
mod units;
mod unroll;

pub use coord::Coord;
pub use ellipsoid::{Ellipsoid, MAX_ELLIPSOID_DIMS};
pub use frame::{Frame, Span, measure};
pub use narrow::NarrowCoord;
pub use polygon::Polygon;
pub use rect::{Interval, Line, Rect, Side};
pub use space::{Column, Form, MAX_COLUMNS, MAX_COORDS, Number, Space};
pub use units::Units;
pub use unroll::unrolled;
