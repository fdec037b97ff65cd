//! The Z and M of a geometry's box.

use crate::{Error, Span, Stored};

impl Stored<'_> {
    /// The spans that the operators on n-D boxes compare on Z and on M. An axis that it lacks has none.
    /// Gives `None` if only PostGIS can compare it. Without a stored box, this takes the whole value.
    pub fn further_axes(&self) -> Result<Option<[Option<Span>; 2]>, Error> {
        let places = [2, 2 + usize::from(self.has_z_and_m[0])];
        let mut spans = [None; 2];
        for axis in (0..2).filter(|&axis| self.has_z_and_m[axis]) {
            spans[axis] = match self.has_box() {
                true => Span::stored(self.stored_box, places[axis]),
                false => self.span_of_vertices(places[axis])?,
            };
        }
        Ok((spans.map(|span| span.is_some()) == self.has_z_and_m).then_some(spans))
    }

    /// The spans of its vertices on Z and on M, which a stored box may not show: `ST_SwapOrdinates` keeps
    /// the old one. An axis has none if it is lacking, has a NaN, or the type is not one that is walked.
    pub fn further_axes_of_vertices(&self) -> Result<[Option<Span>; 2], Error> {
        let [has_z, has_m] = self.has_z_and_m;
        let on = |has: bool, place| if has { self.span_of_vertices(place) } else { Ok(None) };
        Ok([on(has_z, 2)?, on(has_m, 2 + usize::from(has_z))?])
    }

    /// Whether its stored box leaves out a vertex on Z or M. This takes the whole value.
    pub fn exceeds_box_on_further_axes(&self) -> Result<bool, Error> {
        let Some(stored) = self.further_axes()?.filter(|_| self.has_box()) else {
            return Ok(false);
        };
        let is_point = self.point()?.is_some();
        let exceeds = |spans: (Option<Span>, Option<Span>)| match spans {
            (Some(stored), Some(own)) => own.lo < stored.lo || own.hi > stored.hi,
            (stored, _) => stored.is_some() && is_point,
        };
        Ok(stored.into_iter().zip(self.further_axes_of_vertices()?).any(exceeds))
    }

    /// If it is a point that has a Z, that.
    pub fn point_z(&self) -> Result<Option<f64>, Error> {
        let has_z = self.has_z_and_m[0] && self.point()?.flatten().is_some();
        let z = self.shape.0.as_chunks().0.get(3).filter(|_| has_z);
        Ok(z.copied().map(f64::from_ne_bytes))
    }

    /// On the axis that is at `place` in a vertex. PostGIS stores a box for any shape with a hole.
    fn span_of_vertices(&self, place: usize) -> Result<Option<Span>, Error> {
        let (bytes, mut lo, mut hi) = (self.shape.0, f64::INFINITY, f64::NEG_INFINITY);
        let walked = self.walk(|path| {
            let vertices = bytes[path.start as usize..].chunks_exact(self.vertex_bytes);
            for vertex in vertices.take(path.len as usize) {
                let at = Some(f64::from_ne_bytes(vertex.as_chunks().0[place]))
                    .filter(|it| !it.is_nan())?;
                (lo, hi) = (lo.min(at), hi.max(at));
            }
            Some(())
        })?;
        Ok(walked.and(Span::around(lo, hi)))
    }
}
