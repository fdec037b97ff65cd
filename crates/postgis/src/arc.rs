//! How far PostGIS's distance to a circular arc can be off.
//!
//! It finds the nearest point of the arc's circle, and takes that to be on the arc if it lies on
//! the right side of the chord. On a huge circle, rounding can put a point far past the arc's end there.
//! From a segment or another arc it can give 0 if that merely reaches into the circle.

/// The rounding error of a point on the circle, as a share of the radius and the coordinates.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// PostGIS takes ends closer than this for a whole circle, and a determinant below it for a line.
const TOLERANCE: f64 = 1e-8;

/// How far from the arc through three vertices the place can be that PostGIS measures to: from a
/// point, and from any other shape.
pub(crate) fn error([start, middle, end]: [[f64; 2]; 3], is_in_ring: bool) -> [f64; 2] {
    let from = |a: [f64; 2], b: [f64; 2]| [b[0] - a[0], b[1] - a[1]];
    let length = |[x, y]: [f64; 2]| x.hypot(y);
    let (first, chord) = (from(start, middle), from(start, end));
    let determinant = 2.0 * (first[0] * chord[1] - chord[0] * first[1]).abs();
    let is_whole = chord.iter().all(|side| side.abs() < TOLERANCE);
    let is_straight = determinant <= ROUNDING * length(first) * length(chord);
    if is_in_ring && is_straight && (!is_whole || first == [0.0; 2]) {
        // Any point in line with it then counts as on the ring.
        return [f64::INFINITY; 2];
    }
    let radius = if is_whole {
        length(first) / 2.0
    } else if determinant < TOLERANCE / 2.0 {
        return [0.0; 2];
    } else {
        length(first) * length(chord) * length(from(middle, end)) / determinant
    };
    let rounding = ROUNDING * (radius + length(start));
    // At `t` past the end, the circle is `t * chord / 2 / radius + t * t / 2 / radius` from the chord's line.
    let past_end = (2.0 * rounding * radius / length(chord)).min((2.0 * rounding * radius).sqrt());
    [past_end, 2.0 * radius]
        .map(|error| if error.is_nan() { f64::INFINITY } else { error + rounding })
}
