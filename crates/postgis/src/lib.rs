//! What an index needs of PostGIS's `geometry`: [`Stored`] reads a value, and [`Edges`] turns an
//! operator on `float4` boxes into ranges of coordinates. [`Geodetic`] reads a `geography`.

#![forbid(unsafe_code)]

mod arc;
mod bounds;
mod edges;
mod further_axes;
mod geodetic;
mod paths;
mod span;
mod stored;

pub use bounds::{Bounds, Extent, PartialBounds};
pub use edges::{Edges, Relation, box_key};
pub use geodetic::{Geodetic, GeodeticExtent, write_geodetic_point};
pub use paths::Regularity;
pub use span::Span;
pub use stored::{
    DistanceError, Error, HEADER_BYTES, Stored, write_arc_and_chord, write_box, write_edge,
    write_point,
};
