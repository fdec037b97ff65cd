//! A geometry's vertices as paths, and how far the index can go by a row's box.

use nirtree_shapes::{LARGEST, Path, Rectangle, Role, Vertices};

use crate::stored::{COLLECTION, Cursor, LINE, POINT, POLYGON, TRIANGLE};
use crate::{Bounds, Error, Extent, Stored};

/// A multi- type has the number of its members' type, and this.
const MULTI: u32 = 3;

/// What a box says of the geometry in it. Of a relation such as `ST_Covers`, each class says less than those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Regularity {
    /// It is one point.
    Point,
    /// It is a point, a line, a polygon or a multi- of those, with no part that is
    /// empty. It passes a test that every point of its box passes.
    Simple,
    /// It has straight edges, no collapsed part, and lies in its box. It fails a test that every point of the box fails.
    Bounded,
    /// It would be `Simple`, but has collapsed into a box that [is tiny](Bounds::is_tiny). That matters to GEOS, and
    /// not to a distance.
    Collapsed,
    /// Nothing follows from the box.
    Unbounded,
}

impl<'a> Stored<'a> {
    /// The bytes in which [`Self::paths`] counts.
    pub fn vertex_store(&self) -> Vertices<'a> {
        Vertices { bytes: self.shape.0, stride: self.vertex_bytes }
    }

    /// Lists the paths of a point, a line, a polygon or a multi- of those. Gives `None` for any other
    /// type, for a part that is empty, short or not closed, and as soon as `each` does.
    pub fn paths(&self, each: &mut dyn FnMut(Path) -> Option<()>) -> Option<()> {
        self.walk(each).ok()??.then_some(())
    }

    /// Whether its [`Regularity`] is at most `Simple`. This takes the whole value.
    pub fn is_simple(&self) -> Result<bool, Error> {
        let Extent::Within(bounds) = self.extent()? else { return Ok(false) };
        Ok(self.regularity(bounds)? <= Regularity::Simple)
    }

    /// Its [`Regularity`], given the box of its [`Self::extent`]. This takes the whole value.
    #[inline]
    pub fn regularity(&self, bounds: Bounds) -> Result<Regularity, Error> {
        if !self.has_box() && self.point()?.is_some() && bounds.reach() < LARGEST {
            return Ok(Regularity::Point);
        }
        let [lo, hi] = [bounds.lo, bounds.hi].map(|corner| corner.map(f64::from));
        let (key, bounds, vertices) = (bounds, Rectangle { lo, hi }, self.vertex_store());
        let mut has_collapsed = false;
        let is_well_formed = self.walk(|path| {
            let (its_box, distinct) = vertices.bounds_and_distinct(path)?;
            // GEOS drops repeated vertices, and then any part that is left with too few. What is
            // left of a collapsed shape is covered by anything.
            has_collapsed |= distinct < path.len.min(if path.role == Role::Line { 2 } else { 4 });
            (bounds.hull(its_box) == bounds).then_some(())
        })?;
        Ok(match (is_well_formed.filter(|_| bounds.magnitude() < LARGEST), has_collapsed) {
            (Some(true), true) if key.is_tiny() => Regularity::Collapsed,
            (None, _) | (_, true) => Regularity::Unbounded,
            (Some(false), false) => Regularity::Bounded,
            (Some(true), false) if self.point()?.is_some() => Regularity::Point,
            (Some(true), false) => Regularity::Simple,
        })
    }

    /// Shows `each` every path with a vertex, and says whether the geometry is as [`Self::paths`] wants.
    /// Gives `None` for a curve, a surface or a path that is short, folded or not closed, and as soon as `each` does.
    #[inline]
    pub(crate) fn walk(
        &self,
        mut each: impl FnMut(Path) -> Option<()>,
    ) -> Result<Option<bool>, Error> {
        let (mut shape, vertices) = (self.shape, self.vertex_store());
        // Members follow their collection, so any depth of nesting is one run of shapes.
        let (mut shapes_left, mut is_well_formed, mut member_kind) = (1_u64, true, None);
        while shapes_left > 0 {
            shapes_left -= 1;
            let (kind, count) = (shape.number()?, shape.number()?);
            is_well_formed &= count > 0 && member_kind.is_none_or(|it| it == kind);
            let (paths, mut lengths) = match kind {
                POINT | LINE | TRIANGLE => (1, None),
                POLYGON => (count, Some(Cursor(shape.take(count.div_ceil(2), 8)?))),
                _ if (POINT + MULTI..=COLLECTION).contains(&kind) => {
                    is_well_formed &= kind != COLLECTION;
                    (shapes_left, member_kind) =
                        (shapes_left + u64::from(count), Some(kind - MULTI));
                    continue;
                }
                _ => return Ok(None),
            };
            for number in 0..paths {
                let len = lengths.as_mut().map_or(Ok(count), Cursor::number)?;
                let start = u32::try_from(vertices.bytes.len() - shape.0.len())
                    .or(Err(Error::Truncated))?;
                shape.take(len, vertices.stride)?;
                let role = match (kind, number) {
                    (POINT | LINE, _) => Role::Line,
                    (_, 0) => Role::Shell,
                    _ => Role::Hole,
                };
                let path = Path { start, len, role };
                let is_whole = match kind {
                    POINT => len == 1,
                    LINE => len >= 2,
                    _ => len >= 4 && vertices.get(path, 0) == vertices.get(path, len as usize - 1),
                };
                // GEOS can take a ring of five vertices that folds back on itself for a rectangle.
                let repeats = |n: usize| vertices.get(path, n) == vertices.get(path, n + 2);
                let is_whole =
                    is_whole && !(role == Role::Shell && len == 5 && (repeats(0) || repeats(1)));
                is_well_formed &= len > 0 && kind != TRIANGLE;
                if len > 0 && (!is_whole || each(path).is_none()) {
                    return Ok(None);
                }
            }
        }
        Ok(Some(is_well_formed))
    }
}
