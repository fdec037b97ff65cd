//! Whether a box that lies outside a shape's polygons is within a distance of its edges.

use crate::path::{Edge, Role};
use crate::probe::Probe;
use crate::rectangle::{greatest, least};
use crate::{Rectangle, Shape, Verdict};

impl Shape<'_> {
    /// `rings` are those that the box lies in.
    pub(crate) fn measure(&self, bounds: Rectangle, probe: &Probe, rings: &[usize]) -> Verdict {
        let (prepared, reach) = (self.prepared, self.distance + self.margin);
        // Every point of the box lies within `radius` of its centre.
        let radius = (probe.half[0].powi(2) + probe.half[1].powi(2)).sqrt();
        let (inner, outer) = (self.distance - self.margin - radius, (reach + radius).powi(2));
        let inner = if inner > 0.0 { inner * inner } else { -1.0 };
        let (area, mut verdict) = (bounds.grown(reach), Verdict::No);
        prepared.path_tree.search::<false>(&prepared.nodes, &area, |_, run| {
            for place in run {
                let (indexed, path) = (prepared.paths[place], prepared.paths[place].path());
                // PostGIS measures to a polygon's shell from outside, and to a hole only from in it.
                let is_measured = (path.role == Role::Hole) == rings.contains(&place);
                prepared.edge_tree(indexed).search::<false>(
                    &prepared.nodes,
                    &area,
                    |_, edges| {
                        // A whole run is measured, which takes less time than mispredicted branches do.
                        let mut squared = f64::INFINITY;
                        self.vertices.each_edge(path, edges, |edge| {
                            let if_apart = [f64::INFINITY, 0.0][usize::from(meets(edge, &area))];
                            squared =
                                least(squared, squared_distance(probe.centre, edge) + if_apart);
                            Some(())
                        });
                        match squared {
                            _ if squared < inner && is_measured => verdict = Verdict::Yes,
                            _ if squared <= outer => verdict = Verdict::Ask,
                            _ => return Some(()),
                        }
                        // After an *ask*, only a *yes* can change the verdict.
                        (verdict == Verdict::Ask && inner > 0.0).then_some(())
                    },
                )?;
            }
            Some(())
        });
        verdict
    }
}

/// Whether an edge's box meets `area`.
#[inline(always)]
fn meets([from, to]: Edge, area: &Rectangle) -> bool {
    let on = |axis: usize| {
        (least(from[axis], to[axis]) <= area.hi[axis])
            & (greatest(from[axis], to[axis]) >= area.lo[axis])
    };
    on(0) & on(1)
}

#[inline(always)]
pub(crate) fn squared_distance(point: [f64; 2], [from, to]: Edge) -> f64 {
    let ([dx, dy], [x, y]) =
        ([to[0] - from[0], to[1] - from[1]], [point[0] - from[0], point[1] - from[1]]);
    // An edge of no length gives a NaN, which `greatest` passes over.
    let along = least(1.0, greatest(0.0, (x * dx + y * dy) / (dx * dx + dy * dy)));
    (x - along * dx).powi(2) + (y - along * dy).powi(2)
}
