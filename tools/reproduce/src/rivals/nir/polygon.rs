//! Polygons: the definitions of chapter 5, and the refinement of section 4.2.1.

use crate::rivals::rect::Rect;

/// Definition 7. Its rectangles may be flat, and may overlap one another.
#[derive(Clone)]
pub(super) struct Polygon<const D: usize> {
    pub rects: Vec<Rect<D>>,
}

/// A partition line. A point on it lies on both sides.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub axis: usize,
    pub at: f64,
}

impl<const D: usize> Polygon<D> {
    /// Whether it shares a point with `rect`.
    pub fn intersects(&self, rect: &Rect<D>) -> bool {
        self.rects.iter().any(|own| own.intersects(rect))
    }

    /// Whether it shares a point with `other`.
    pub fn meets(&self, other: &Self) -> bool {
        other.rects.iter().any(|rect| self.intersects(rect))
    }

    /// Definition 11.
    pub fn intersection(&self, other: &Self) -> Self {
        let pairs = self.rects.iter().flat_map(|a| other.rects.iter().map(move |b| (a, b)));
        Self { rects: pairs.filter_map(|(a, b)| a.intersection(b)).collect() }
    }

    /// Its left and right sides.
    pub fn slice(&self, Line { axis, at }: Line) -> [Self; 2] {
        let (mut left, mut right) = (Rect::ALL, Rect::ALL);
        (left.hi[axis], right.lo[axis]) = (at, at);
        [left, right].map(|side| self.intersection(&Self { rects: vec![side] }))
    }

    /// Definition 15, as section 4.2.1 applies it: each rectangle of `other` in turn fragments what
    /// the earlier ones have left.
    pub fn fragment(&mut self, other: &Self) {
        for obstacle in &other.rects {
            let in_the_way = self.rects.extract_if(.., |rect| !are_disjoint(rect, obstacle));
            let fragments: Vec<_> = in_the_way.flat_map(|rect| fragment(rect, obstacle)).collect();
            self.rects.extend(fragments);
        }
    }

    /// Removes the three patterns of Figure 4.3 until none is left.
    pub fn refine(&mut self) {
        for mut rect in std::mem::take(&mut self.rects) {
            while let Some(at) = self.rects.iter().position(|kept| can_merge(kept, &rect)) {
                rect = rect.hull(&self.rects.swap_remove(at));
            }
            self.rects.push(rect);
        }
    }
}

/// Definition 12: whatever the two share lies on the perimeter of both.
fn are_disjoint<const D: usize>(a: &Rect<D>, b: &Rect<D>) -> bool {
    a.intersection(b).is_none_or(|shared| {
        let is_on_perimeter =
            |of: &&Rect<D>| (0..D).any(|d| shared.hi[d] == of.lo[d] || shared.lo[d] == of.hi[d]);
        [a, b].iter().all(is_on_perimeter)
    })
}

/// Definition 14: the ceiling and the floor of `rect` on each axis, bounded by the earlier ones.
/// Where the two have an edge in line, the fragment is flat, and by Definition 5 still a rectangle.
fn fragment<const D: usize>(mut rect: Rect<D>, obstacle: &Rect<D>) -> Vec<Rect<D>> {
    let mut fragments = Vec::new();
    for axis in 0..D {
        let (mut ceiling, mut floor) = (rect, rect);
        (ceiling.lo[axis], floor.hi[axis]) = (obstacle.hi[axis], obstacle.lo[axis]);
        if ceiling.length(axis) >= 0.0 {
            fragments.push(ceiling);
            rect.hi[axis] = obstacle.hi[axis];
        }
        if floor.length(axis) >= 0.0 {
            fragments.push(floor);
            rect.lo[axis] = obstacle.lo[axis];
        }
    }
    fragments
}

/// Whether one encloses the other, as a rectangle does a line on its perimeter, or they form a row.
fn can_merge<const D: usize>(a: &Rect<D>, b: &Rect<D>) -> bool {
    let differing = (0..D).filter(|&d| a.lo[d] != b.lo[d] || a.hi[d] != b.hi[d]);
    a.contains(b) || b.contains(a) || (differing.count() == 1 && a.overlap(b) > 0.0)
}
