//! A picture of the verdicts on boxes around one county, by the code that the index runs.

use std::fmt::Write;

use anyhow::{Context, Result};
use nirtree_shapes::{Path, Prepared, Rectangle, Role, Shape, Tolerance, Verdict, Vertices};
use postgres::Client;

/// The outer ring of the county that has the most vertices, among those of one part and some size.
const RING: &str = "
    SELECT ST_X(geom), ST_Y(geom) FROM ST_DumpPoints((
        SELECT ST_ExteriorRing(ST_GeometryN(geom, 1)) FROM counties
        WHERE ST_NRings(geom) = 1 AND ST_Area(geom) > 0.4 * ST_Area(ST_Envelope(geom))
            AND ST_YMax(geom) - ST_YMin(geom) < ST_XMax(geom) - ST_XMin(geom) AND ST_YMax(geom) < 50
        ORDER BY ST_NPoints(geom) DESC, id LIMIT 1))";
/// A box that is *ask* is halved up to so many times, as the regions of a tree shrink from the root down.
const HALVINGS: u32 = 12;
/// In pixels.
const WIDTH: f64 = 720.0;
const LEGEND: f64 = 28.0;
const VERDICTS: [(Verdict, &str, &str); 3] = [
    (Verdict::Yes, "#aceebb", "yes: taken untested"),
    (Verdict::No, "#eaeef2", "no: skipped"),
    (Verdict::Ask, "#ffb77c", "ask: looked at more closely"),
];

/// The picture as SVG. It needs the table `counties`.
pub fn draw(client: &mut Client) -> Result<String> {
    let ring: Vec<[f64; 2]> =
        client.query(RING, &[])?.iter().map(|it| [it.get(0), it.get(1)]).collect();
    let bytes: Vec<u8> = ring.as_flattened().iter().flat_map(|it| it.to_ne_bytes()).collect();
    let (vertices, mut prepared) = (Vertices { bytes: &bytes, stride: 16 }, Prepared::default());
    let path = Path { start: 0, len: ring.len() as u32, role: Role::Shell };
    prepared.prepare(vertices, usize::MAX, |each| each(path));
    let shape =
        prepared.shape(vertices, 0.0, Tolerance::default()).context("no county is usual")?;

    let Rectangle { lo, hi } = shape.frame();
    let scale = WIDTH / (hi[0] - lo[0]);
    let place = |[x, y]: [f64; 2]| [(x - lo[0]) * scale, LEGEND + (hi[1] - y) * scale];
    let (mut cells, height) = (Vec::new(), place(lo)[1].ceil());
    divide(&shape, shape.frame(), HALVINGS, &mut cells);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {WIDTH} {height}' width='{WIDTH}' \
         font-family='sans-serif' font-size='13'>\n<rect width='100%' height='100%' fill='white'/>\n"
    );
    for (left, (verdict, colour, meaning)) in (0..).step_by(190).zip(VERDICTS) {
        write!(
            svg,
            "<text x='{}' y='17'>{meaning}</text>\n<path fill='{colour}' stroke='white' ",
            left + 20
        )?;
        write!(svg, "stroke-width='0.6' d='M{left} 5h15v15h-15z")?;
        for (cell, _) in cells.iter().filter(|(_, its)| *its == verdict) {
            let [[left, bottom], [right, top]] = [cell.lo, cell.hi].map(place);
            write!(svg, "M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}z")?;
        }
        svg += "'/>\n";
    }
    let mut corners: Vec<_> =
        ring.into_iter().map(place).map(|[x, y]| format!("{x:.0},{y:.0}")).collect();
    corners.dedup();
    writeln!(
        svg,
        "<polygon fill='none' stroke='#1f2328' points='{}'/>\n</svg>",
        corners.join(" ")
    )?;
    Ok(svg)
}

/// Adds boxes that make up `cell`, each with its verdict.
fn divide(
    shape: &Shape<'_>,
    cell: Rectangle,
    halvings: u32,
    cells: &mut Vec<(Rectangle, Verdict)>,
) {
    match shape.classify(cell) {
        Verdict::Ask if halvings > 0 => {
            let axis = usize::from(cell.hi[1] - cell.lo[1] > cell.hi[0] - cell.lo[0]);
            let (mut low, mut high) = (cell, cell);
            low.hi[axis] = cell.lo[axis].midpoint(cell.hi[axis]);
            high.lo[axis] = low.hi[axis];
            [low, high].into_iter().for_each(|half| divide(shape, half, halvings - 1, cells));
        }
        verdict => cells.push((cell, verdict)),
    }
}
