//! A small, tall index whose pages a test can edit, and everything that can be done with it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use nirtree_geometry::{Column, Coord, Form, Interval, Number};
use nirtree_kernels::{Kernel, Norm, Term};
use nirtree_pages::{
    BlockNumber, Content, Description, Entries, Entry, Error, Header, Image, KeyPlace, Layout,
    META, Meta, Method, Node, Page, Patch, PieceAddress, Result, RowId, Slots, Store,
};
use nirtree_trees::{
    Finding, Hits, Index, IndexLayout, Metric, Nearest, OutlineWriter, Part, Query, Search, Tree,
};

use crate::chains::{random_outline, read_outline, write_outline};
use crate::data::{Data, Keys};
use crate::watched::Watched;

pub const METHODS: [Method; 3] = [Method::Nir, Method::RrStar, Method::Er];
pub const PLANE: Column = Column { form: Form::Point, number: Number::Float, dims: 2 };
const ROWS: u32 = 300;

#[derive(Clone)]
pub struct Specimen {
    pub description: Description,
    pub index_layout: IndexLayout,
    pub pages: Vec<Image>,
    /// The keys that went in.
    keys: Vec<Vec<Coord>>,
}

struct Loose<'a>(BlockNumber, &'a Image);

impl Page for Loose<'_> {
    fn block(&self) -> BlockNumber {
        self.0
    }

    fn bytes(&self) -> &[u8] {
        self.1.bytes()
    }
}

fn row(number: u32) -> RowId {
    RowId { block: number / 8, offset: (number % 8 + 1) as u16 }
}

/// Rounds the coordinates that `layout` stores in four bytes.
fn fit_key(layout: &Layout, key: &mut [Coord]) {
    for (c, code) in key.iter_mut().enumerate() {
        if let KeyPlace::Narrow(_, number) = layout.place_of(c) {
            *code = number.round_to_narrow(*code);
        }
    }
}

fn open<'a>(store: &'a Watched, index_layout: &'a IndexLayout) -> Index<'a, Watched> {
    Index { store, index_layout, kernel: Kernel::best() }
}

impl Specimen {
    /// Points in the plane, with payloads.
    pub fn plain(method: Method) -> Self {
        Self::new(Description::new(method, vec![PLANE], true), Data::Uniform, 0, 96)
    }

    /// An eR-tree of points on a line, whose leaves all need ellipsoids.
    pub fn slanted() -> Self {
        Self::new(Description::new(Method::Er, vec![PLANE], true), Data::Diagonal, 0, 96)
    }

    /// An index that has seen splits, merges and a vacuum. Its pages have `spare` bytes more than
    /// the least possible.
    pub fn new(description: Description, data: Data, seed: u64, spare: usize) -> Self {
        let size = (304..).step_by(8).find(|&size| IndexLayout::new(size, &description).is_some());
        let size = size.unwrap() + spare;
        let (store, index_layout) =
            (Watched::new(size, Vec::new()), IndexLayout::new(size, &description));
        let (index_layout, mut source) =
            (index_layout.unwrap(), Keys::new(data, description.columns[0], seed));
        index_layout.create(&store, &description).unwrap();
        source = source.narrowed(description.entry_format().narrow_coords != 0);
        let keys = (0..ROWS).map(|_| source.next()).collect();
        let mut specimen = Self { description, index_layout, pages: Vec::new(), keys };
        let index = open(&store, &index_layout);
        (0..ROWS).for_each(|number| specimen.insert(&index, number, number as usize).unwrap());
        vacuum(&index, |id| id.block % 4 > 0 && id.offset % 2 == 0).unwrap();
        specimen.pages = store.pages.images();
        specimen
    }

    /// Inserts until a downward split has begun, and cancels it after `steps`, if one comes.
    pub fn interrupt_a_split(&mut self, steps: u32) {
        let (store, mut rng) = (self.store(), Rng::with_seed(0));
        store.cancel_split_after.set(Some(steps));
        let index = open(&store, &self.index_layout);
        let insert = |number| {
            let corners = self.keys[rng.usize(..self.keys.len())].iter().enumerate();
            let other = &self.keys[rng.usize(..self.keys.len())];
            let key: Vec<Coord> = corners.map(|(c, &own)| [own, other[c]][c % 2]).collect();
            index.insert(Some(&key), row(number), &[]).unwrap();
        };
        let _ = catch_unwind(AssertUnwindSafe(|| (ROWS..3 * ROWS).for_each(insert)));
        self.pages = store.pages.images();
    }

    pub fn store(&self) -> Watched {
        Watched::new(self.pages[0].bytes().len(), self.pages.clone())
    }

    pub fn meta(&self) -> Result<Meta> {
        Meta::of(&Loose(META, &self.pages[0]))
    }

    pub fn layout(&self, header: &Header) -> &Layout {
        self.index_layout
            .layout(if header.is_keyless() { Part::Keyless } else { Part::Keyed })
            .unwrap()
    }

    pub fn node(&self, block: BlockNumber) -> Result<Node> {
        let page = Loose(block, self.pages.get(block as usize).ok_or(Error::past_the_end(block))?);
        Node::read(self.layout(Header::of(&page)?), &page)
    }

    /// The first page in use in the keyed tree at this level.
    pub fn first_at(&self, level: u8) -> BlockNumber {
        let fits =
            |header: Header| header.level == level && !header.is_retired() && !header.is_keyless();
        (1..self.pages.len() as BlockNumber)
            .find(|&block| self.node(block).is_ok_and(|node| fits(node.header)))
            .unwrap()
    }

    /// The leaf, the row and the reference of each entry that has one, in the leaves that can be read.
    pub fn references(&self) -> Vec<(BlockNumber, RowId, PieceAddress)> {
        let mut references = Vec::new();
        for block in 1..self.pages.len() as BlockNumber {
            if let Ok(Node { header, content: Content::Leaf(entries), .. }) = self.node(block)
                && !header.is_retired()
            {
                let last = |entry: &Entry<'_>| self.layout(&header).split_payload(entry.payload).1;
                references
                    .extend(entries.iter().filter_map(|it| Some((block, it.row.id(), last(&it)?))));
            }
        }
        references
    }

    /// Makes the entry of `leaf` that refers to `old` refer to `new`.
    pub fn set_reference(&mut self, leaf: BlockNumber, old: PieceAddress, new: PieceAddress) {
        let mut places = self.pages[leaf as usize].bytes().windows(PieceAddress::SIZE + 1);
        let offset = places.rposition(|it| it.starts_with(&old.to_bytes()) && !it.ends_with(&[0]));
        self.put(leaf, offset.unwrap(), &new.to_bytes());
    }

    /// The addresses of a sound outline.
    pub fn outline_pieces(&self, row: RowId, last: PieceAddress) -> Vec<PieceAddress> {
        let store = self.store();
        let tree = open(&store, &self.index_layout).tree(Part::Keyed).unwrap();
        tree.outline_pieces(row, last).unwrap().unwrap()
    }

    pub fn slots(&self, block: BlockNumber) -> Slots {
        let Content::Inner(slots) = self.node(block).unwrap().content else { panic!("a leaf") };
        slots
    }

    /// Where a page has the number of each slot that has an ellipsoid. The ellipsoids follow those.
    pub fn ellipsoid_list(&self, block: BlockNumber) -> Vec<usize> {
        let Ok(Node { content: Content::Inner(slots), .. }) = self.node(block) else {
            return Vec::new();
        };
        let Some(first) = slots.0.iter().find_map(|slot| slot.ellipsoid.as_ref()) else {
            return Vec::new();
        };
        let first: Vec<u8> = first.0.iter().flat_map(|word| word.to_ne_bytes()).collect();
        let page = self.pages[block as usize].bytes();
        let end = page.windows(first.len()).position(|bytes| bytes == first).unwrap();
        (1..=slots.ellipsoid_count()).rev().map(|back| end - 4 * back).collect()
    }

    /// Changes a page and encodes it again, unless it cannot be decoded.
    pub fn edit(&mut self, block: BlockNumber, change: impl FnOnce(&mut Node)) {
        if let Ok(mut node) = self.node(block) {
            let layout = *self.layout(&node.header);
            change(&mut node);
            if let Content::Inner(slots) = &mut node.content {
                let room = layout.ellipsoid_room(slots.0.len());
                let excess = slots.0.iter_mut().filter(|it| it.ellipsoid.is_some()).skip(room);
                excess.for_each(|slot| slot.ellipsoid = None);
            }
            self.pages[block as usize] = node.image(&layout);
        }
    }

    pub fn edit_slots(&mut self, block: BlockNumber, change: impl FnOnce(&mut Slots)) {
        self.edit(block, |node| {
            if let Content::Inner(slots) = &mut node.content {
                change(slots);
            }
        });
    }

    /// Shows `change` the key and the row of each entry in a leaf.
    pub fn edit_entries(
        &mut self,
        block: BlockNumber,
        mut change: impl FnMut(&mut [Coord], &mut RowId),
    ) {
        let Ok(layout) = self.node(block).map(|node| *self.layout(&node.header)) else { return };
        self.edit(block, |node| {
            if let Content::Leaf(entries) = &mut node.content {
                let mut changed = Entries::new(&layout);
                for entry in entries.iter() {
                    let (mut key, mut id) = (entry.key.to_vec(), entry.row.id());
                    change(&mut key, &mut id);
                    fit_key(&layout, &mut key);
                    changed.push(Entry { key: &key, row: id.into(), ..entry });
                }
                *entries = changed;
            }
        });
    }

    pub fn put(&mut self, block: BlockNumber, offset: usize, bytes: &[u8]) {
        self.pages[block as usize].bytes_mut()[offset..][..bytes.len()].copy_from_slice(bytes);
    }

    pub fn patch_meta(&mut self, patch: &Patch) {
        patch.apply(self.pages[0].bytes_mut());
    }

    pub fn findings(&self) -> Vec<Finding> {
        open(&self.store(), &self.index_layout).verify().expect("the verifier gave up")
    }

    /// Searches a copy for every row that has a key.
    pub fn search_all(&self) -> Result<()> {
        let store = self.store();
        search(&open(&store, &self.index_layout).tree(Part::Keyed).unwrap(), &Query::default())
    }

    /// Vacuums a copy, in which no row is dead.
    pub fn vacuum(&self) -> Result<()> {
        vacuum(&open(&self.store(), &self.index_layout), |_| false)
    }

    fn insert(&self, index: &Index<'_, Watched>, number: u32, key: usize) -> Result<()> {
        let layout = index.index_layout.layout(Part::Keyed).filter(|_| !number.is_multiple_of(7));
        // A damaged metapage may describe other keys than the specimen has.
        let coords = self.keys[key].iter().copied().cycle();
        let mut key: Option<Vec<Coord>> = layout.map(|it| coords.take(it.space.coords()).collect());
        let size = if self.description.payloads { number as usize % 5 } else { 0 };
        index.store.next_operation();
        let mut payload = vec![7; size];
        if let (Some(layout), Some(key)) = (layout, &mut key) {
            fit_key(layout, key);
            let mut outline = Vec::new();
            if number.is_multiple_of(3) && layout.takes_reference(&payload) {
                let page_size = index.store.page_size();
                outline = random_outline(&mut Rng::with_seed(number.into()), page_size);
            }
            let (tree, writer) = (index.tree(Part::Keyed).unwrap(), &mut OutlineWriter::default());
            layout
                .finish_payload(&mut payload, write_outline(&tree, writer, row(number), &outline)?);
        }
        index.insert(key.as_deref(), row(number), &payload)
    }

    /// Runs every operation, and gives the outcome of each. It opens the index with the layout that
    /// a server would have cached, unless the metapage now gives another.
    pub fn exercise(&self, rng: &mut Rng) -> Vec<Result<()>> {
        let store = Watched::pruning(self.store(), rng.bool());
        let index_layout =
            IndexLayout::read(&store).map_or(self.index_layout, |(index_layout, _)| index_layout);
        let (index, mut outcomes) = (open(&store, &index_layout), Vec::new());
        let trees = || [Part::Keyed, Part::Keyless].into_iter().filter_map(|part| index.tree(part));
        let look = |outcomes: &mut Vec<Result<()>>, rng: &mut Rng| {
            outcomes.push(index.verify().map(drop));
            if index_layout.outlined_column.is_some() {
                outcomes.push(read_outlines(&index));
            }
            for tree in trees() {
                let from = |&lo| Interval { lo, hi: Coord::MAX };
                let key = self.keys[rng.usize(..self.keys.len())].iter();
                let ranges = key.map(from).take(rng.usize(..=tree.space().coords())).collect();
                let query = Query {
                    ranges,
                    or_nan: if rng.u8(..4) == 0 { rng.u64(..) } else { 0 },
                    or_empty: 0,
                };
                outcomes.extend([search(&tree, &query), nearest(&tree, &query)]);
                outcomes.extend([tree.stats().map(drop), tree.regions(drop)]);
            }
        };
        look(&mut outcomes, rng);
        let first = rng.u8(..2);
        for step in first..first + 3 {
            if step % 2 == 0 {
                let (count, near) = (rng.u32(1..60), rng.usize(..self.keys.len()));
                for number in 3 * ROWS..3 * ROWS + count {
                    let key = if rng.u8(..4) == 0 { near } else { rng.usize(..self.keys.len()) };
                    outcomes.push(self.insert(&index, number, key));
                }
            } else {
                let share = [0.0, 0.5, 0.9, 1.0][rng.usize(..4)];
                outcomes.push(vacuum(&index, |_| rng.f64() < share));
            }
        }
        look(&mut outcomes, rng);
        let most = self.pages.len() + 1000;
        assert!(store.pages.images().len() < most, "the file grows without end");
        outcomes
    }
}

fn vacuum(index: &Index<'_, Watched>, mut is_dead: impl FnMut(RowId) -> bool) -> Result<()> {
    let find_dead = |rows: &[RowId], dead: &mut [bool]| {
        assert!(rows.iter().all(|id| id.is_valid()), "the server is asked about an impossible row");
        rows.iter().zip(dead).for_each(|(&id, dead)| *dead = is_dead(id));
    };
    index.vacuum(0.9, find_dead).map(drop)
}

fn search(tree: &Tree<'_, Watched>, query: &Query) -> Result<()> {
    let (mut search, mut hits) = (Search::default(), Hits::with_values());
    search.start(tree, query);
    while search.next_leaf(tree, &mut hits)?.is_some() {
        for (index, hit) in hits.rows.iter().enumerate() {
            assert!(hit.row.is_valid() && hits.key(index).len() == tree.space().coords());
        }
        tree.mark_dead(hits.leaf, &[hits.rows[0].slot])?;
    }
    Ok(())
}

/// Reads the outline of every entry, and counts all outlines.
fn read_outlines(index: &Index<'_, Watched>) -> Result<()> {
    let Some(tree) = index.tree(Part::Keyed) else { return Ok(()) };
    let layout = index.index_layout.layout(Part::Keyed).unwrap();
    let (mut search, mut hits) = (Search::default(), Hits::with_values());
    search.start(&tree, &Query::default());
    while search.next_leaf(&tree, &mut hits)?.is_some() {
        for (place, hit) in hits.rows.iter().enumerate() {
            if let (_, Some(last)) = layout.split_payload(hits.payload(place)) {
                read_outline(&tree, hit.row, last)?;
            }
        }
    }
    tree.outline_stats().map(drop)
}

fn nearest(tree: &Tree<'_, Watched>, query: &Query) -> Result<()> {
    let terms = vec![Term { lo: 0, hi: 0, min: 0.5, max: 0.5 }];
    let mut nearest = Nearest::default();
    nearest.start(
        tree,
        query,
        &Metric { norm: Norm::Taxicab, terms, nan_is_near: query.or_nan != 0, ..Metric::default() },
    );
    for _ in 0..1_000_000 {
        if nearest.least().is_none() {
            return Ok(());
        }
        let next = nearest.step(tree, Some(&mut |_| true))?;
        assert!(next.is_none_or(|next| next.hit.row.is_valid()));
    }
    panic!("the search does not end");
}
