//! A node's region: a set of rectangles.

use crate::rect::Rect;

/// A union of rectangles that share no point. An R-tree's region is a polygon of one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Polygon {
    /// The rectangles, in no particular order.
    pub rects: Vec<Rect>,
}

impl Polygon {
    /// The whole space: the region of a root.
    pub fn all(axes: usize) -> Self {
        Self { rects: vec![Rect::all(axes)] }
    }

    /// Whether one of its rectangles holds all of `rect`.
    pub fn holds(&self, rect: &Rect) -> bool {
        self.rects.iter().any(|own| own.contains(rect))
    }

    /// Shrinks each rectangle to the `contents` inside it, and drops those left with none.
    /// Gives `None` if some of the contents lie in no rectangle.
    pub fn tighten(&self, contents: impl IntoIterator<Item = Rect>) -> Option<Polygon> {
        let mut rects: Vec<Rect> = self.rects.iter().map(|rect| Rect::empty(rect.len())).collect();
        for item in contents {
            let home = self.rects.iter().position(|rect| rect.contains(&item))?;
            rects[home].enclose(&item);
        }
        rects.retain(|rect| !rect.is_empty());
        Some(Polygon { rects })
    }
}

impl FromIterator<Rect> for Polygon {
    fn from_iter<I: IntoIterator<Item = Rect>>(rects: I) -> Self {
        Self { rects: rects.into_iter().collect() }
    }
}
