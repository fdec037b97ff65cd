//! Whether a box lies inside or outside a shape's polygons.
//!
//! If no edge comes near the box, each ring has one winding number for all its points. PostGIS calls
//! a point inside by nonzero winding, ring by ring. GEOS goes by the parity of crossings, ring by
//! ring or over all rings. A box is decided only where all of those agree.

use smallvec::SmallVec;

use crate::box_tree::Position;
use crate::path::{Label, Role};
use crate::prepare::IndexedPath;
use crate::probe::Probe;
use crate::{Rectangle, Shape, Verdict};

/// No valid shape nests its rings this deep, or if it does, PostGIS is asked.
pub(crate) const MOST_RINGS: usize = 8;

/// The places, among a shape's paths, of the rings that a box lies in.
pub(crate) type Rings = SmallVec<[usize; MOST_RINGS]>;

impl Shape<'_> {
    /// A box around it and its margin.
    pub fn frame(&self) -> Rectangle {
        self.frame
    }

    /// Whether the points of a box pass: *yes* if they lie in the interior of a polygon, or nearer
    /// to the shape than the distance; *no* if they lie outside, and farther.
    pub fn classify(&self, bounds: Rectangle) -> Verdict {
        if !bounds.has_points() {
            return Verdict::Ask;
        }
        // What is cut off is *no*, and so is the edge along which it is cut.
        let bounds = bounds.intersection(self.frame);
        if !bounds.has_points() {
            return Verdict::No;
        }
        let probe = Probe::new(bounds, self.margin, self.area_tolerance);
        let mut rings = Rings::new();
        if self.prepared.has_rings || self.distance == 0.0 {
            match self.locate(&probe, &mut rings) {
                Verdict::No => {}
                verdict => return verdict,
            }
        }
        if self.distance == 0.0 { Verdict::No } else { self.measure(bounds, &probe, &rings) }
    }

    /// Classifies a box against the shape itself, and fills `rings` unless that is *ask*.
    #[inline]
    fn locate(&self, probe: &Probe, rings: &mut Rings) -> Verdict {
        let prepared = self.prepared;
        let short_edges = &prepared.short_edges;
        let next = short_edges.partition_point(|range| range[1] < probe.area.lo[1]);
        if prepared.has_rings && short_edges.get(next).is_some_and(|it| it[0] <= probe.area.hi[1]) {
            return Verdict::Ask;
        }
        // A ring whose box misses the probe does not wind around it.
        let searched =
            prepared.path_tree.search::<false>(&prepared.nodes, &probe.area, |_, run| {
                for place in run {
                    let path = prepared.paths[place];
                    match self.winding_number(path, probe)? {
                        _ if path.path().role == Role::Line => {}
                        0 => {}
                        1 | -1 if rings.len() < MOST_RINGS => rings.push(place),
                        _ => return None,
                    }
                }
                Some(())
            });
        searched.map_or(Verdict::Ask, |()| {
            judge(rings.iter().map(|&place| prepared.paths[place].label))
        })
    }

    /// How often a ring winds around a box, by the edges that cross a ray from its centre to the right.
    /// Gives `None` if an edge comes near the box.
    #[inline]
    fn winding_number(&self, indexed: IndexedPath, probe: &Probe) -> Option<i32> {
        let (path, mut winding) = (indexed.path(), 0);
        let tree = self.prepared.edge_tree(indexed);
        tree.search::<true>(&self.prepared.nodes, &probe.area, |position, edges| match position {
            // The crossings of consecutive edges on the right cancel out, but for those of their ends.
            Position::Right => {
                winding +=
                    probe.rise([edges.start, edges.end].map(|end| self.vertices.get(path, end)));
                Some(())
            }
            Position::Meeting => self.vertices.each_edge(path, edges, |edge| {
                winding += probe.crossing(edge)?;
                Some(())
            }),
        })?;
        Some(winding)
    }
}

/// The verdict on a box that lies in just these rings.
#[inline]
pub(crate) fn judge(rings: impl Iterator<Item = Label> + Clone) -> Verdict {
    let count = |role, part: Option<u32>| {
        let is_counted =
            |ring: &Label| ring.role() == role && part.is_none_or(|it| it == ring.part());
        rings.clone().filter(is_counted).count()
    };
    let is_sound = |hole: Label| {
        [Role::Shell, Role::Hole].map(|role| count(role, Some(hole.part()))) == [1, 1]
    };
    if !rings.clone().filter(|ring| ring.role() == Role::Hole).all(is_sound) {
        return Verdict::Ask;
    }
    match count(Role::Shell, None) - count(Role::Hole, None) {
        0 => Verdict::No,
        1 => Verdict::Yes,
        _ => Verdict::Ask,
    }
}
