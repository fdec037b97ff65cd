//! Bounds on the distance from a point to a shape, by a search of its outline, nearest boxes first.

use smallvec::SmallVec;

use super::format::{FANOUT, IS_PATH, IS_RUN, Item, Node};
use super::read::Outline;
use crate::distance::squared_distance;
use crate::path::Role;
use crate::probe::Probe;
use crate::rectangle::least;
use crate::{LARGEST, RELATIVE_MARGIN, Rectangle, Verdict};

/// More than the distance that an error of 1 on each axis makes.
const DIAGONAL: f64 = 1.5;

/// A search from a point that lies outside the shape's polygons. Its lengths are in cells, without the margin.
struct Search {
    probe: Probe,
    /// Whether the point lies in some shell, and so in a hole.
    is_in_ring: bool,
    /// No edge is nearer. It starts as the distance beyond which nothing matters.
    lower: f64,
    /// Some edge that PostGIS measures to is no farther.
    upper: f64,
    /// The search may end once `upper` is below this.
    enough: f64,
}

impl Outline<'_> {
    /// Whether a point lies within a distance of the shape.
    pub fn is_within(&self, point: [f64; 2], distance: f64) -> Verdict {
        if !(0.0..LARGEST).contains(&distance) {
            return Verdict::Ask;
        }
        match self.measure(point, Some(distance)) {
            Some([lower, _]) if lower > distance => Verdict::No,
            Some([_, upper]) if upper <= distance => Verdict::Yes,
            _ => Verdict::Ask,
        }
    }

    /// The least and the greatest that the distance to a point can be. Inside a polygon both are 0.
    pub fn distance(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        self.measure(point, None)
    }

    /// With a `limit`, the bounds are only good enough to tell which side of it the distance is on.
    fn measure(&self, point: [f64; 2], limit: Option<f64>) -> Option<[f64; 2]> {
        point.iter().all(|at| at.abs() < LARGEST).then_some(())?;
        let at = Rectangle::point(self.in_cells(point));
        let is_in_ring = match self.head.has_rings.then(|| self.locate(at)) {
            None => false,
            Some(Some((Verdict::No, is_in_ring))) => is_in_ring,
            Some(Some((Verdict::Yes, _))) => return Some([0.0; 2]),
            Some(_) => return None,
        };
        let margin = |distance: f64| DIAGONAL * self.margin + RELATIVE_MARGIN * distance;
        let limit = limit.map(|it| it * self.scale);
        let mut search = Search {
            probe: Probe::new(at, self.margin, 0.0),
            is_in_ring,
            lower: limit.map_or(f64::INFINITY, |it| it + 2.0 * margin(it)),
            upper: f64::INFINITY,
            enough: limit.map_or(0.0, |it| it - 2.0 * margin(it)),
        };
        self.search(self.root()?, [0; 2], false, 0, &mut search)?;
        let Search { lower, upper, enough, .. } = search;
        // A search that has ended early has left nearer edges unseen.
        let lower = if upper < enough { 0.0 } else { (lower - margin(lower)).max(0.0) };
        Some([lower * self.cell, (upper + margin(upper)) * self.cell])
    }

    /// `start` and `is_measured` are those of a stretch. A group has neither, and a path its own.
    fn search(
        &self,
        item: Item<'_>,
        mut start: Node,
        mut is_measured: bool,
        depth: u8,
        search: &mut Search,
    ) -> Option<()> {
        let point = search.probe.centre;
        if item.has(IS_PATH) {
            let label;
            (label, start) = item.path()?;
            let may_hold = search.is_in_ring && item.bounds().meets(search.probe.area);
            let holds = label.role() != Role::Line
                && may_hold
                && self.winding_number(item, start, &search.probe, depth)? != 0;
            // PostGIS measures to a polygon's shell from outside, and to a hole only from in it.
            is_measured = (label.role() == Role::Hole) == holds;
        }
        self.with_body(item, depth, |mut body| {
            if item.has(IS_RUN) {
                let mut squared = f64::INFINITY;
                item.each_edge(start, body, |edge| {
                    squared = least(squared, squared_distance(point, edge));
                    Some(())
                });
                let (distance, error) = (squared.sqrt(), item.error().iter().sum::<f64>());
                search.lower = least(search.lower, (distance - error).max(0.0));
                search.upper =
                    least(search.upper, if is_measured { distance + error } else { f64::INFINITY });
                return Some(());
            }
            let mut near = SmallVec::<[(f64, Node, Item<'_>); FANOUT]>::new();
            while !body.is_empty() {
                let child = Item::take(&mut body)?;
                let squared = child.bounds().squared_distance(point);
                if squared < search.lower.powi(2) {
                    near.push((squared, start, child));
                }
                start = child.end();
            }
            near.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            for (squared, start, child) in near {
                if squared < search.lower.powi(2) && search.upper >= search.enough {
                    self.search(child, start, is_measured, depth + 1, search)?;
                }
            }
            Some(())
        })
    }
}
