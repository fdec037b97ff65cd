//! Langendoen, *A Non-Intersecting R-Tree*, chapter 6. Of its data sets only Uniform can be
//! generated; real places and skewed points stand in for the others.
//!
//! Two NIR-Trees take part: the thesis's, which is one of the rivals, and the shipped one.

mod polygons;
mod times;

use std::collections::HashMap;

use anyhow::{Context, Result};
use nirtree_geometry::Form;
use nirtree_pages::Capacity;
use nirtree_trees::Part;

pub use self::polygons::polygons;
pub use self::times::{arrays, rivals};
use super::{Scale, seeded};
use crate::data::{Boxes, points, queries};
use crate::rivals::NirPolygon;
use crate::shipped::Shipped;

/// The thesis's fanout for its NIR-Tree.
const FANOUT: usize = 50;
/// The same as shipped, where an inner page counts rectangles and keeps seven free for a split.
const NIR: Capacity = Capacity::new(FANOUT, 64);

/// Forest has 581,012 points, but the thesis's tree takes too long to build from so many of these.
fn skewed_5d(scale: Scale) -> Boxes {
    points::skewed(5, scale.rows(100_000), &mut seeded())
}

/// Section 6.2.2: windows that hold 1,000 of the `points` in `tree`.
fn windows(tree: &Shipped, points: &Boxes, scale: Scale) -> Boxes {
    let rng = &mut seeded();
    let centres = queries::centres(points, scale.queries(1_000), rng);
    queries::by_answers(tree, &centres, 1000..=1000, rng)
}

/// The polygons of a shipped NIR-Tree, listed as the thesis's tree lists its own.
fn polygons_of(tree: &Shipped) -> Result<Vec<NirPolygon>> {
    let (mut polygons, mut places) = (Vec::new(), HashMap::new());
    tree.index().tree(Part::Keyed).context("the tree has no points")?.regions(|region| {
        let parent = places.get(&region.parent).copied();
        let place = *places.entry(region.node).or_insert_with(|| {
            polygons.push(NirPolygon { parent, rects: Boxes::new(Form::Box, region.lo.len()) });
            polygons.len() - 1
        });
        polygons[place].rects.push_with(|axis| [region.lo[axis], region.hi[axis]]);
    })?;
    Ok(polygons)
}
