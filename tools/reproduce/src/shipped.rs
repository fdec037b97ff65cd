//! The extension's own trees, on the store in memory.

use nirtree_geometry::coord::{from_float, to_float};
use nirtree_geometry::{Column, Coord, Form, Interval, Number};
use nirtree_kernels::{Kernel, Norm, Term};
use nirtree_pages::{
    BlockNumber, Capacity, Content, Description, Layout, MemoryStore, Method, Node, ROOT, RowId,
    Store,
};
use nirtree_trees::{
    Hits, Index, IndexLayout, InnerCopies, LevelStats, Metric, Nearest, Part, Query, Search,
};

use crate::data::{Boxes, Corners};
use crate::tree::{Tree, Visits};

const DEFAULT_WORK_MEM: usize = 4 << 20;
const SOUND: &str = "a tree in memory is sound";

/// An index, and the memory that its searches reuse.
pub struct Shipped {
    pages: Pages,
    column: Column,
    key: Vec<Coord>,
    query: Query,
    search: Search,
    hits: Hits,
}

struct Pages {
    store: MemoryStore,
    index_layout: IndexLayout,
    kernel: Kernel,
}

impl Pages {
    fn index(&self) -> Index<'_, MemoryStore> {
        Index { store: &self.store, index_layout: &self.index_layout, kernel: self.kernel }
    }

    fn tree(&self) -> nirtree_trees::Tree<'_, MemoryStore> {
        self.index().tree(Part::Keyed).expect("the dimensions are settled")
    }

    fn layout(&self) -> &Layout {
        self.index_layout.layout(Part::Keyed).expect("the dimensions are settled")
    }
}

/// A node as plain data.
pub struct PlainNode {
    /// 0 for a leaf.
    pub level: usize,
    /// The box of each entry.
    pub boxes: Boxes,
    /// The object of each entry, or its child's place in the list of nodes.
    pub ids: Vec<u32>,
}

/// The row that stands for an object.
pub fn row_of(id: u32) -> RowId {
    RowId { block: id, offset: 1 }
}

fn describe(method: Method, objects: &Boxes) -> Description {
    let column = Column { form: objects.form(), number: Number::Float, dims: objects.dims() as u8 };
    Description::new(method, vec![column], false)
}

impl Shipped {
    /// An empty tree for keys like `objects`, whose nodes hold what fits a page.
    pub fn on_pages(method: Method, objects: &Boxes, page_size: usize) -> Self {
        Self::create(MemoryStore::new(page_size), &describe(method, objects))
    }

    /// An empty tree for keys like `objects`, whose nodes hold just `capacity`.
    pub fn with_capacity(method: Method, objects: &Boxes, capacity: Capacity) -> Self {
        let description = describe(method, objects);
        let is_enough = |&page_size: &usize| {
            let index_layout = IndexLayout::new(page_size, &description);
            let Some(layout) =
                index_layout.as_ref().and_then(|index_layout| index_layout.layout(Part::Keyed))
            else {
                return false;
            };
            let (leaf, lowest) = (layout.leaf_capacity(), layout.capacity_at(1));
            leaf >= capacity.leaf
                && lowest >= capacity.lowest
                && layout.capacity_at(2) >= capacity.inner
        };
        let page_size = (512..=32768).step_by(64).find(is_enough).expect("a node fits 32 kB");
        Self::create(MemoryStore::new(page_size).capped(capacity), &description)
    }

    /// A tree of `objects`, inserted one by one.
    pub fn grown(method: Method, objects: &Boxes, capacity: Capacity) -> Self {
        let mut tree = Self::with_capacity(method, objects, capacity);
        tree.insert_all(objects);
        tree
    }

    fn create(store: MemoryStore, description: &Description) -> Self {
        let index_layout =
            IndexLayout::new(store.page_size(), description).expect("the keys fit a page");
        let index_layout = index_layout.capped(store.capacity());
        index_layout.create(&store, description).expect("the store is empty");
        Self::open(store, index_layout, description.columns[0])
    }

    fn open(store: MemoryStore, index_layout: IndexLayout, column: Column) -> Self {
        Self {
            pages: Pages { store, index_layout, kernel: Kernel::best() },
            column,
            key: Vec::new(),
            query: Query::default(),
            search: Search::default(),
            hits: Hits::default(),
        }
    }

    /// The index itself.
    pub fn index(&self) -> Index<'_, MemoryStore> {
        self.pages.index()
    }

    /// Makes the searches of an eR-tree go by its boxes alone.
    pub fn ignore_ellipsoids(&mut self) {
        self.search.ignore_ellipsoids = true;
    }

    /// Lets the searches go by copies of inner pages, as those of a join do. No insert may follow.
    pub fn keep_inner_pages(&mut self) {
        self.search.copies = InnerCopies::new(DEFAULT_WORK_MEM / self.pages.store.page_size());
    }

    /// Figures for each level, the leaves first.
    pub fn levels(&self) -> Vec<LevelStats> {
        self.pages.tree().stats().expect(SOUND)
    }

    /// Shows `each` the matches of one leaf after another.
    pub fn for_each(&mut self, window: Corners<'_>, each: impl FnMut(&Hits)) {
        let (ranges, axes) = (&mut self.query.ranges, window.lo.iter().zip(window.hi));
        ranges.clear();
        if self.column.form == Form::Point {
            ranges.extend(axes.map(|(&lo, &hi)| Interval::between(lo, hi)));
        } else {
            ranges.extend(window.hi.iter().map(|&hi| Interval::at_most(hi)));
            ranges.extend(window.lo.iter().map(|&lo| Interval::at_least(lo)));
        }
        let tree = self.pages.tree();
        tree.for_each(&mut self.search, &self.query, &mut self.hits, each).expect(SOUND);
    }

    /// Half the side of the smallest cube around `centre` that touches `count` objects, or all.
    pub fn reach(&self, centre: &[f64], count: usize) -> f64 {
        let upper = self.column.coords() - centre.len();
        let term = |(lo, &at): (usize, &f64)| Term { lo, hi: upper + lo, min: at, max: at };
        let terms = centre.iter().enumerate().map(term).collect();
        let (tree, mut nearest) = (self.pages.tree(), Nearest::default());
        nearest.start(
            &tree,
            &Query::default(),
            &Metric { norm: Norm::Chebyshev, terms, ..Metric::default() },
        );
        let (mut reach, mut reached) = (0.0, 0);
        while reached < count && nearest.least().is_some() {
            if let Some(next) = nearest.step(&tree, None::<&mut fn(RowId) -> bool>).expect(SOUND) {
                (reach, reached) = (nirtree_geometry::coord::to_float(next.least), reached + 1);
            }
        }
        reach
    }

    /// Every node, the root first. For trees whose regions are single boxes.
    pub fn plain_nodes(&self) -> Vec<PlainNode> {
        let layout = self.pages.layout();
        let (mut blocks, mut nodes): (Vec<BlockNumber>, Vec<PlainNode>) = (vec![ROOT], Vec::new());
        while let Some(&block) = blocks.get(nodes.len()) {
            let page = self.pages.store.read(block).expect(SOUND);
            let node = Node::read(layout, &page).expect(SOUND);
            let mut boxes = Boxes::new(Form::Box, layout.space.axes());
            for rect in node.content.rects(&layout.space) {
                boxes.push_with(|axis| [rect[axis].lo, rect[axis].hi].map(to_float));
            }
            let ids = match &node.content {
                Content::Leaf(entries) => {
                    entries.iter().map(|entry| entry.row.id().block).collect()
                }
                Content::Inner(slots) => {
                    let first = blocks.len() as u32;
                    blocks.extend(slots.0.iter().map(|slot| slot.child));
                    (first..blocks.len() as u32).collect()
                }
            };
            nodes.push(PlainNode { level: node.header.level.into(), boxes, ids });
        }
        nodes
    }
}

impl Clone for Shipped {
    fn clone(&self) -> Self {
        let Pages { store, index_layout, .. } = &self.pages;
        let copy = MemoryStore::from_images(store.page_size(), store.images());
        Self::open(copy.capped(store.capacity()), *index_layout, self.column)
    }
}

impl Tree for Shipped {
    fn insert(&mut self, object: Corners<'_>, id: u32) {
        let ends = object.lo.iter().chain(object.hi).take(self.column.coords());
        self.key.clear();
        self.key.extend(ends.map(|&end| from_float(end)));
        self.pages.index().insert(Some(&self.key), row_of(id), &[]).expect(SOUND);
    }

    fn search(&mut self, window: Corners<'_>, found: &mut Vec<u32>) {
        self.for_each(window, |hits| found.extend(hits.rows.iter().map(|hit| hit.row.block)));
    }

    fn trace(&mut self, window: Corners<'_>, found: &mut Vec<u32>) -> Visits {
        let before = self.pages.store.reads();
        self.search(window, found);
        let pages = (self.pages.store.reads() - before) as usize;
        // Divided as finely as it can be, a search has a piece for each leaf that it reads.
        let tree = self.pages.tree();
        self.search.start(&tree, &self.query);
        let leaves = self.search.divide(&tree, usize::MAX).expect(SOUND).len();
        Visits { inner: pages - leaves, leaves }
    }
}
