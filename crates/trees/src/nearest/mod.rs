//! Best-first search: entries in the order of a lower bound on their distance.
//!
//! The queue holds one item for each node that is open, keyed by the nearest thing in it that has
//! not been taken. A search that stops after a few entries thus sorts next to nothing.

mod leaf;
mod metric;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nirtree_geometry::{Coord, Interval, coord};
use nirtree_kernels::{Kernel, Term};
use nirtree_pages::{
    BlockNumber, Header, InnerView, Kind, LeafView, MakeRoom, Result, RowId, Store,
};
use smallvec::SmallVec;

use crate::filter::{Filter, Query};
use crate::hits::{Hit, LeafIdentity};
use crate::index::Tree;
use crate::link::{CycleGuard, Link};
use crate::prefetch::prefetch_inner;
use crate::search::skipped_flags;
use leaf::{CopiedEntries, LeafReader, LeafVisit};
pub use metric::{Metric, Slack, sort_code};
use metric::{TAKEN, measure};

/// A visit opens a page's items, the page on its right, and the rest of a leaf.
const NODES_PER_STEP: usize = 3;

/// An entry that a [`Nearest`] has reached.
#[derive(Clone, Copy, Debug)]
pub struct Neighbour {
    /// The [`sort_code`] of a distance that neither this entry nor a later one is below.
    pub least: Coord,
    /// The entry.
    pub hit: Hit,
    /// Its leaf.
    pub leaf: LeafIdentity,
    /// Whether its table page was found all-visible while the leaf was locked.
    pub all_visible: bool,
}

/// The items of an open node that the search has yet to take.
#[derive(Clone, Copy, Default)]
enum Items {
    #[default]
    Closed,
    /// The entries of a page, from the bound `floor` up.
    Page { link: Link, floor: f64 },
    /// Those of `Open::children` whose bounds are not [`TAKEN`].
    Children(Header),
    /// Those of `Open::copied`.
    Entries,
}

/// A node that has an item in the queue.
#[derive(Default)]
struct Open {
    items: Items,
    /// The [`sort_code`] of a distance that nothing in it is below, whatever its bounds say.
    least: Coord,
    bounds: Vec<f64>,
    children: Vec<BlockNumber>,
    /// For each of [`Metric::tie_coords`], the lower ends of all rectangles on its axis, then the upper.
    ends: Vec<Coord>,
    copied: CopiedEntries,
}

impl Open {
    /// Marks all of a child's rectangles as taken.
    fn take_child(&mut self, block: BlockNumber) {
        for (bound, &child) in self.bounds.iter_mut().zip(&self.children) {
            *bound = if child == block { TAKEN } else { *bound };
        }
    }
}

/// A best-first search in progress. It holds no lock or pin between calls.
#[derive(Default)]
pub struct Nearest {
    /// As [`crate::Search::skip_dead`].
    pub skip_dead: bool,
    /// The kernel of the tree being searched.
    kernel: Option<Kernel>,
    filter: Filter,
    metric: Metric,
    /// `metric`, with its terms on the columns of rectangles.
    rect_metric: Metric,
    /// Each open node's nearest item: the code of its bound, its height (so that entries go first
    /// among equals), the node's place in `nodes`, and the item's place in the node.
    queue: BinaryHeap<Reverse<(Coord, u8, u32, u16)>>,
    nodes: Vec<Open>,
    closed: Vec<u32>,
    leaf_reader: LeafReader,
    /// How many entries the search has given.
    given: usize,
    cycle_guard: CycleGuard,
    /// The key of the last entry given.
    pub key: Vec<Coord>,
    /// Its payload.
    pub payload: Vec<u8>,
}

impl Nearest {
    /// Starts a search among the keys that match `query`.
    pub fn start<S: Store>(&mut self, tree: &Tree<'_, S>, query: &Query, metric: &Metric) {
        self.stop();
        if query.is_empty() {
            return;
        }
        self.kernel = Some(tree.kernel);
        self.leaf_reader.start(std::mem::take(&mut self.given));
        self.filter.set(tree, query);
        for own in [&mut self.metric, &mut self.rect_metric] {
            (own.norm, own.nan_is_near) = (metric.norm, metric.nan_is_near);
            own.empty_is_near = metric.empty_is_near;
        }
        self.metric.terms.clone_from(&metric.terms);
        (self.metric.slack, self.metric.tie_coords) = (metric.slack, metric.tie_coords.clone());
        let axis = |coord| tree.space().axis_of(coord);
        let on_rects =
            |term: &Term| Term { lo: 2 * axis(term.lo), hi: 2 * axis(term.hi) + 1, ..*term };
        self.rect_metric.terms.clear();
        self.rect_metric.terms.extend(metric.terms.iter().map(on_rects));
        self.open_page(Link::root(tree.root), Coord::MIN, f64::NEG_INFINITY);
    }

    /// Ends the search.
    pub fn stop(&mut self) {
        let mut queue = std::mem::take(&mut self.queue);
        queue.drain().for_each(|Reverse((.., node, _))| self.close(node));
        self.queue = queue;
        self.cycle_guard = CycleGuard::default();
    }

    /// The [`sort_code`] of a distance that no entry still to come is below. `None` if none is to come.
    pub fn least(&self) -> Option<Coord> {
        self.queue.peek().map(|Reverse((least, ..))| *least)
    }

    /// If the next step would read a child, this queues the child again under an exact lower bound,
    /// and gives `true`. `least_in` gets the ranges of [`Metric::tie_coords`] in one of the child's
    /// rectangles, and gives a distance that no key in there is below, if it knows one.
    ///
    /// The metric's slack puts a subtree of keys that tie with an entry just ahead of that entry.
    /// Without an exact bound, the search would have to read them all before it could return the
    /// entry.
    pub fn raise_next(
        &mut self,
        mut least_in: impl FnMut(&[Interval]) -> Option<Coord>,
    ) -> Result<bool> {
        let Some(&Reverse((least, _, node, item))) = self.queue.peek() else { return Ok(false) };
        let (open, coords) = (&self.nodes[node as usize], self.metric.tie_coords.len());
        let Items::Children(header) = open.items else { return Ok(false) };
        if coords == 0 || header.cut().is_some() {
            return Ok(false);
        }
        let (child, count) = (open.children[usize::from(item)], open.children.len());
        let slots = (0..count).filter(|&slot| open.children[slot] == child);
        let raised = slots.map(|slot| {
            let end = |column: usize| open.ends[column * count + slot];
            let ranges = (0..coords).map(|c| Interval { lo: end(2 * c), hi: end(2 * c + 1) });
            let by_metric = self.metric.slack.least(open.bounds[slot]);
            least_in(&ranges.collect::<SmallVec<[_; 4]>>())
                .map_or(by_metric, |it| it.max(by_metric))
        });
        let raised = raised.min().unwrap_or(least).max(least);
        self.make_room()?;
        self.queue.pop();
        self.nodes[node as usize].take_child(child);
        self.open_page(Link::down(&header, child), raised, f64::NEG_INFINITY);
        self.enqueue(node);
        Ok(true)
    }

    fn make_room(&mut self) -> Result<()> {
        self.queue.make_room(NODES_PER_STEP)?;
        self.nodes.make_room(NODES_PER_STEP)?;
        // Every node may come to be closed.
        self.closed.make_room(self.nodes.len() + NODES_PER_STEP - self.closed.len())
    }

    /// Takes the nearest item off the queue: reads a page, or gives an entry. `is_all_visible`, if
    /// given, is called for each row that is copied from a live leaf, while that is locked.
    pub fn step<S: Store>(
        &mut self,
        tree: &Tree<'_, S>,
        is_all_visible: Option<&mut impl FnMut(RowId) -> bool>,
    ) -> Result<Option<Neighbour>> {
        let Some(Reverse((least, _, node, item))) = self.queue.pop() else { return Ok(None) };
        let (item, open) = (usize::from(item), &mut self.nodes[node as usize]);
        let mut reached = None;
        match open.items {
            Items::Closed => {}
            Items::Page { link, floor } => {
                open.bounds[item] = TAKEN;
                self.visit(tree, link, least, floor, is_all_visible)?;
            }
            Items::Children(header) => {
                let link = Link::down(&header, open.children[item]);
                open.take_child(link.block);
                self.visit(tree, link, least, f64::NEG_INFINITY, is_all_visible)?;
            }
            Items::Entries => {
                let CopiedEntries { hits, order, all_visible } = &mut open.copied;
                order.pop();
                self.key.clear();
                self.key.extend(hits.key(item).iter().copied());
                self.payload.clear();
                self.payload.extend(hits.payload(item));
                self.given += 1;
                let all_visible = all_visible.get(item) == Some(&true);
                reached =
                    Some(Neighbour { least, hit: hits.rows[item], leaf: hits.leaf, all_visible });
            }
        }
        self.enqueue(node);
        Ok(reached)
    }

    fn visit<S: Store>(
        &mut self,
        tree: &Tree<'_, S>,
        link: Link,
        least: Coord,
        floor: f64,
        is_all_visible: Option<&mut impl FnMut(RowId) -> bool>,
    ) -> Result<()> {
        self.make_room()?;
        let (page, header) = link.visit(tree.store, &mut self.cycle_guard)?;
        let header = &header;
        let right = link.right(header);
        if let Some(right) = right {
            self.open_page(right, least, floor);
        }
        let node = self.reserve(least);
        if header.kind() == Kind::Inner {
            self.open_children(tree, node, &InnerView::new(tree.layout, &page)?);
        } else {
            let leaf = LeafView::new(tree.layout, &page)?;
            let wanted = self.filter.rects(tree, leaf.directory(), u64::MAX);
            let Open { items, bounds, copied, .. } = &mut self.nodes[node as usize];
            measure(tree, leaf.directory(), &self.rect_metric, wanted, bounds);
            let visit = LeafVisit {
                leaf,
                filter: &self.filter,
                metric: &self.metric,
                chunks: bounds,
                skip: skipped_flags(&link, header, self.skip_dead)?,
                floor,
                // A second visit would follow the right link again, or find a root that has split.
                is_last_visit: right.is_some() || link.level.is_none(),
            };
            (*items, copied.hits.leaf) = (Items::Entries, LeafIdentity::new(&link, header));
            if let Some(rest) =
                self.leaf_reader.copy_nearest(tree, &visit, is_all_visible, copied)?
            {
                self.open_page(link, least.max(self.metric.slack.least(rest)), rest);
            }
        }
        self.enqueue(node);
        Ok(())
    }

    fn open_children<S>(&mut self, tree: &Tree<'_, S>, node: u32, inner: &InnerView<'_>) {
        let open = &mut self.nodes[node as usize];
        prefetch_inner(tree, inner);
        for (first, rects) in inner.runs() {
            let mut wanted = self.filter.rects(tree, rects, u64::MAX);
            if tree.layout.has_ellipsoids() {
                wanted = self.filter.ellipsoids(tree, inner, first, wanted);
            }
            measure(tree, rects, &self.rect_metric, wanted, &mut open.bounds);
        }
        open.children.extend_from_slice(inner.children());
        for c in self.metric.tie_coords.clone() {
            inner.ends(tree.space().axis_of(c)).iter().for_each(|ends| open.ends.extend(*ends));
        }
        if inner.header.cut().is_some() {
            for (slot, twin) in
                (0..inner.children().len()).filter_map(|slot| Some((slot, inner.twin(slot)?)))
            {
                open.bounds.push(open.bounds[slot]);
                open.children.push(twin);
            }
        }
        open.items = Items::Children(*inner.header);
    }

    fn open_page(&mut self, link: Link, least: Coord, floor: f64) {
        let node = self.reserve(least);
        self.nodes[node as usize].items = Items::Page { link, floor };
        self.nodes[node as usize].bounds.push(f64::NEG_INFINITY);
        self.enqueue(node);
    }

    fn reserve(&mut self, least: Coord) -> u32 {
        let node = self.closed.pop().unwrap_or_else(|| {
            self.nodes.push(Open::default());
            self.nodes.len() as u32 - 1
        });
        self.nodes[node as usize].least = least;
        node
    }

    /// Queues the nearest item left in a node, or closes the node.
    fn enqueue(&mut self, node: u32) {
        let open = &self.nodes[node as usize];
        let nearest = || self.kernel?.least(&open.bounds).map(|at| (open.bounds[at], at as u16));
        let (next, height) = match &open.items {
            Items::Entries => {
                (open.copied.order.last().map(|&(code, at)| (coord::to_float(code), at)), 0)
            }
            Items::Children(header) => (nearest(), header.level + 1),
            Items::Page { link, .. } => (nearest(), link.level.map_or(1, |level| level + 1)),
            Items::Closed => (None, 0),
        };
        match next {
            Some((bound, item)) => {
                let least = self.metric.slack.least(bound).max(open.least);
                self.queue.push(Reverse((least, height, node, item)));
            }
            None => self.close(node),
        }
    }

    fn close(&mut self, node: u32) {
        let open = &mut self.nodes[node as usize];
        open.bounds.clear();
        open.children.clear();
        open.ends.clear();
        open.items = Items::Closed;
        self.closed.push(node);
    }
}
