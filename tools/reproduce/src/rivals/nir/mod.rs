//! Langendoen, *A Non-Intersecting R-Tree*, chapter 4, with none of the shipped tree's departures.
//!
//! Algorithms 1, 2 and 7 are here, 3 to 5 in `split`, and `fragment` and `refine` in `polygon`.

mod listing;
mod polygon;
mod split;

pub use self::listing::NirPolygon;
use self::polygon::Polygon;
use super::cheapest;
use super::nodes::Entry;
use super::rect::Rect;
use crate::data::Corners;
use crate::tree::{Tree, Visits};

/// The thesis's NIR-Tree, for points.
pub struct NirTree<const D: usize> {
    root: Node<D>,
    /// The maximum fanout, *m*.
    most: usize,
}

/// Definitions 1 and 2. The call stack takes the place of the pointer to the parent.
enum Node<const D: usize> {
    Routing(Vec<Branch<D>>),
    Leaf(Vec<Entry<D>>),
}

struct Branch<const D: usize> {
    child: Node<D>,
    polygon: Polygon<D>,
}

impl<const D: usize> NirTree<D> {
    /// An empty tree with a maximum fanout.
    pub fn new(most: usize) -> Self {
        Self { root: Node::Leaf(Vec::new()), most }
    }
}

impl<const D: usize> Node<D> {
    fn len(&self) -> usize {
        match self {
            Self::Routing(branches) => branches.len(),
            Self::Leaf(data) => data.len(),
        }
    }

    /// Algorithm 1 on the way down, and Algorithm 2 on the way up. The root has no `polygon`.
    fn insert(&mut self, polygon: Option<&Polygon<D>>, entry: Entry<D>, most: usize) {
        match self {
            Self::Leaf(data) => data.push(entry),
            Self::Routing(branches) => {
                let chosen = choose_leaf(branches, polygon, &entry.rect);
                let Branch { child, polygon } = &mut branches[chosen];
                child.insert(Some(polygon), entry, most);
                adjust_tree(branches, chosen, most);
            }
        }
    }

    /// Algorithm 7.
    fn search(&self, window: &Rect<D>, found: &mut Vec<u32>, visits: &mut Visits) {
        match self {
            Self::Routing(branches) => {
                visits.inner += 1;
                let matches = branches.iter().filter(|branch| branch.polygon.intersects(window));
                matches.for_each(|branch| branch.child.search(window, found, visits));
            }
            Self::Leaf(data) => {
                visits.leaves += 1;
                let matches = data.iter().filter(|entry| entry.rect.intersects(window));
                matches.for_each(|entry| found.push(entry.id));
            }
        }
    }
}

/// One level of Algorithm 1: gives the branch that holds `point`, expanding one if need be.
fn choose_leaf<const D: usize>(
    branches: &mut [Branch<D>],
    parent: Option<&Polygon<D>>,
    point: &Rect<D>,
) -> usize {
    if let Some(holder) = branches.iter().position(|branch| branch.polygon.intersects(point)) {
        return holder;
    }
    let least_area = |branch: &Branch<D>| {
        let areas = branch.polygon.rects.iter().map(|rect| rect.enlargement(point));
        areas.fold(f64::INFINITY, f64::min)
    };
    let chosen = cheapest(branches.iter().map(least_area));
    let rects = &mut branches[chosen].polygon.rects;
    let least = rects.swap_remove(cheapest(rects.iter().map(|rect| rect.enlargement(point))));
    // The other rectangles are already disjoint from the siblings, and within the parent.
    let mut expanded = Polygon { rects: vec![least.hull(point)] };
    for (_, sibling) in branches.iter().enumerate().filter(|&(at, _)| at != chosen) {
        expanded.fragment(&sibling.polygon);
    }
    if let Some(parent) = parent {
        expanded = expanded.intersection(parent);
    }
    branches[chosen].polygon.rects.extend(expanded.rects);
    branches[chosen].polygon.refine();
    chosen
}

/// One level of Algorithm 2: replaces a branch by its halves, if its child overflows.
fn adjust_tree<const D: usize>(branches: &mut Vec<Branch<D>>, at: usize, most: usize) {
    if branches[at].child.len() > most {
        let branch = branches.remove(at);
        let line = split::partition_node(&branch.child);
        branches.extend(split::split_node(branch, line).into_iter().flatten());
    }
}

impl<const D: usize> Tree for NirTree<D> {
    fn insert(&mut self, object: Corners<'_>, id: u32) {
        debug_assert_eq!(object.lo, object.hi, "only points");
        self.root.insert(None, Entry { rect: object.into(), id }, self.most);
        if self.root.len() > self.most {
            let child = std::mem::replace(&mut self.root, Node::Leaf(Vec::new()));
            let mut branches = vec![Branch { polygon: split::reference_polygon(&child), child }];
            adjust_tree(&mut branches, 0, self.most);
            // A line that leaves one side empty does not add a level.
            self.root = match branches.len() {
                1 => branches.remove(0).child,
                _ => Node::Routing(branches),
            };
        }
    }

    fn trace(&mut self, window: Corners<'_>, found: &mut Vec<u32>) -> Visits {
        let mut visits = Visits::default();
        self.root.search(&window.into(), found, &mut visits);
        visits
    }
}
