//! The definitions that a verdict has to agree with, in integers.

use nirtree_shapes::Role;

pub type Point = [i64; 2];
pub type Paths = Vec<(Role, Vec<Point>)>;

fn edges(role: Role, path: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    let last = if role == Role::Line { path[path.len() - 1] } else { path[0] };
    path.iter().zip(path.iter().skip(1).copied().chain([last])).map(|(&from, to)| [from, to])
}

/// The cross and dot products of an edge with the way from its start to `point`, and its squared length.
fn products([from, to]: [Point; 2], point: Point) -> [i128; 3] {
    let [[dx, dy], [x, y]] = [to, point].map(|at| [0, 1].map(|a| i128::from(at[a] - from[a])));
    [dx * y - dy * x, dx * x + dy * y, dx * dx + dy * dy]
}

pub fn squared(a: Point, b: Point) -> i128 {
    products([a, b], a)[2]
}

fn is_within(edge: [Point; 2], point: Point, distance: i64) -> bool {
    let ([cross, dot, length], most) = (products(edge, point), i128::from(distance).pow(2));
    edge.iter().any(|&end| squared(end, point) <= most)
        || 0 < dot && dot < length && cross * cross <= most * length
}

fn winding(ring: &[Point], point: Point) -> i32 {
    let crossing = |edge @ [from, to]: [Point; 2]| match products(edge, point)[0] {
        1.. if from[1] <= point[1] && point[1] < to[1] => 1,
        ..=-1 if to[1] <= point[1] && point[1] < from[1] => -1,
        _ => 0,
    };
    edges(Role::Shell, ring).map(crossing).sum()
}

pub fn is_on_an_edge(paths: &Paths, point: Point) -> bool {
    paths.iter().any(|(role, path)| edges(*role, path).any(|edge| is_within(edge, point, 0)))
}

fn polygons(paths: &Paths) -> impl Iterator<Item = &[(Role, Vec<Point>)]> {
    paths.chunk_by(|_, next| next.0 == Role::Hole).filter(|rings| rings[0].0 == Role::Shell)
}

/// Whether a point off the edges is inside: by nonzero winding, by parity ring by ring, and by parity overall.
pub fn is_inside(paths: &Paths, point: Point) -> [bool; 3] {
    let by = |holds: fn(i32) -> bool| {
        polygons(paths).any(|rings| {
            let mut inside = rings.iter().map(|(_, ring)| holds(winding(ring, point)));
            inside.next() == Some(true) && !inside.any(|is| is)
        })
    };
    let total: i32 = polygons(paths).flatten().map(|(_, ring)| winding(ring, point)).sum();
    [by(|winding| winding != 0), by(|winding| winding % 2 != 0), total % 2 != 0]
}

/// Whether a point is within a distance: of any edge or interior, and as PostGIS measures.
pub fn is_near(paths: &Paths, point: Point, distance: i64) -> [bool; 2] {
    let is_near = |(role, path): &(Role, Vec<Point>)| {
        edges(*role, path).any(|edge| is_within(edge, point, distance))
    };
    let holds = |(_, ring): &&(Role, Vec<Point>)| winding(ring, point) != 0;
    let as_measured = |rings: &[(Role, Vec<Point>)]| match holds(&&rings[0]) {
        true => rings[1..].iter().find(holds).is_none_or(is_near),
        false => is_near(&rings[0]),
    };
    let lines = paths.iter().filter(|(role, _)| *role == Role::Line);
    [
        paths.iter().any(is_near) || is_inside(paths, point)[0],
        polygons(paths).any(as_measured) || lines.clone().any(is_near),
    ]
}
