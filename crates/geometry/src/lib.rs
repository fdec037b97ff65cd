//! Coordinates, rectangles, polygons and queries.
