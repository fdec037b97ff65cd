//! What sets one kind of tree apart. A policy decides; it never touches a page.

mod er;
mod nir;
mod rrstar;
#[cfg(test)]
mod worked_examples;

use std::ops::Range;

use nirtree_geometry::{Ellipsoid, Frame, Line, Polygon, Rect, Side, Space};
use nirtree_kernels::{Kernel, Test, ones};
use nirtree_pages::{BlockNumber, Entries, InnerView, Layout, Method, Node};
use smallvec::SmallVec;

use crate::filter::reaching;

pub(crate) use nir::partition_rects;

/// A rectangle that has to grow takes this share of its length on top, so that keys which arrive
/// in order do not each change the parent.
const HEADROOM: f64 = 0.125;

/// Detects inserts that arrive in order along `coord`: the leaf's newest entries lie in a narrow
/// band. Gives the share of the entries by which a split should move from the median towards where
/// they are heading.
///
/// An update in spatial order goes on to double the half that lies ahead, and an exact half would
/// then only just overflow.
fn ordered_insert_bias(entries: &Entries, coord: usize) -> Option<f64> {
    const BIAS: f64 = 0.05;
    let (len, code) = (entries.len(), |index: usize| entries.get(index).key[coord]);
    // Fewer than a dozen can lie close together by chance.
    let newest = Some(len - len / 12..len).filter(|newest| newest.len() >= 12)?;
    let (first, last) = (code(newest.start), code(len - 1));
    let span = newest.clone().map(code).min()?..=newest.map(code).max()?;
    let is_narrow = 3 * entries.codes(coord).filter(|code| span.contains(code)).count() < len;
    is_narrow.then_some(if last >= first { BIAS } else { -BIAS })
}

pub(crate) fn of(method: Method) -> &'static dyn Policy {
    match method {
        Method::Nir => &nir::Nir,
        Method::RrStar => &rrstar::RrStar,
        Method::Er => &er::Er,
    }
}

pub(crate) trait Policy: Sync {
    /// The most coordinates in a key.
    fn max_coords(&self) -> usize;

    /// Whether the regions of a level share no point, duplicates of one key aside. Such a tree
    /// indexes a box as the point made of its corners.
    fn is_disjoint(&self) -> bool;

    /// Whether a leaf's region is also bounded by an ellipsoid. Such a tree indexes only one column
    /// of points with floats for coordinates.
    fn has_ellipsoids(&self) -> bool {
        false
    }

    /// The most rectangles in a region.
    fn max_rects(&self, layout: &Layout) -> usize;

    /// Picks one of several slots whose rectangles hold a new key. Among equals it takes the last:
    /// among leaves full of duplicates, that is the one with room.
    fn choose_covering(
        &self,
        space: &Space,
        node: &InnerView<'_>,
        slots: &[usize],
        key: &Rect,
    ) -> usize;

    /// Picks a child for a key that no rectangle holds, and says how its region takes the key in.
    /// The region must lose no point.
    fn grow(&self, request: &GrowthRequest<'_>) -> Growth;

    /// Divides a node's content, which is not all at one point. `region` is the node's own.
    fn split(&self, space: &Space, node: &Node, region: &Polygon) -> Division;

    /// A region with at least the points of `region`, in as few rectangles as this tree can
    /// manage beside `others` and within `bounds`.
    fn refine(&self, region: Polygon, others: &[&Rect], bounds: &Polygon) -> Polygon;

    /// An ellipsoid that covers the entries in `range`, or `None` if their leaf can have only its
    /// box.
    fn fit(&self, _entries: &Entries, _range: Range<usize>) -> Option<Ellipsoid> {
        None
    }
}

/// The input of [`Policy::grow`]: an inner page with children, and a key that none of their regions
/// holds.
pub(crate) struct GrowthRequest<'a> {
    pub layout: &'a Layout,
    pub kernel: Kernel,
    pub node: InnerView<'a>,
    pub key: &'a Rect,
    /// The rectangle of the page's own region that holds the key.
    pub bounds: &'a Rect,
}

impl GrowthRequest<'_> {
    fn frame(&self) -> Frame<'_> {
        Frame::new(&self.layout.space, |axis| {
            let [lo, hi] = self.node.ends(axis);
            lo.iter().chain(hi).copied().chain([self.key[axis].lo, self.key[axis].hi])
        })
    }

    /// The slots, other than `but`, whose rectangles share a point with `rect`.
    fn touching(&self, rect: &Rect, but: usize) -> SmallVec<[usize; 8]> {
        let sides = rect.iter().enumerate();
        let tests: SmallVec<[Test; 4]> =
            sides.map(|(a, side)| reaching(a, side.lo, side.hi)).collect();
        let slots = self.node.runs().flat_map(|(first, rects)| {
            ones(self.kernel.select(rects, &tests, u64::MAX)).map(move |row| first + row)
        });
        slots.filter(|&slot| slot != but).collect()
    }
}

/// How a child's region takes in a new key.
pub(crate) enum Growth {
    /// One rectangle grows.
    Enlarge { slot: usize, rect: Rect },
    /// The region is replaced.
    Reshape { child: BlockNumber, region: Polygon },
    /// The region has too many rectangles: split the child, and ask again.
    SplitFirst { child: BlockNumber },
}

/// How a node's content is shared between two nodes.
pub(crate) enum Division {
    /// By a line. Children that straddle it are split first.
    Along(Line),
    /// By the side of each entry or slot.
    Groups(Vec<Side>),
}
