//! All that the actors of one run share.

use std::cell::{Cell, RefCell};

use fastrand::Rng;
use nirtree_geometry::{Column, Form, Number};
use nirtree_kernels::Kernel;
use nirtree_pages::{
    BlockNumber, Description, Header, Image, Kind, LeafView, MemoryStore, Method, OutlineView,
    Page, PieceAddress, ROOT, RowId, RowWord, Store,
};
use nirtree_trees::{Hits, Index, IndexLayout, Loader, MemorySpool, OutlineWriter, Part};

use crate::chains::{Outline, random_outline, with_outlines, write_outline};
use crate::coverage::Coverage;
use crate::data::{Data, Keys};
use crate::predicates::Predicates;
use crate::scheduler::Locks;
use crate::table::{Question, Table, Values};

/// Inserts in a run.
const INSERTS: usize = 1200;

/// Whether a world's rows have outlines. Half of the worlds with outlines also have narrow keys.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outlines {
    None,
    Some,
}

pub struct World {
    pub store: MemoryStore,
    pub index_layout: IndexLayout,
    pub locks: RefCell<Locks>,
    /// Every page as of the last write, readable whoever has it locked.
    pub disk: RefCell<Vec<Image>>,
    pub table: RefCell<Table>,
    pub predicates: RefCell<Predicates>,
    /// The chance that a deleted row has been pruned when an insert asks.
    pub pruned_share: f64,
    /// The fill factor. At a low one no leaf counts as thin, which leaves more of them to compaction.
    pub fill: f64,
    pub coverage: Coverage,
    /// Whether to check a crash after every write.
    pub cuts: bool,
    pub inserts_left: Cell<usize>,
    /// Inserters rest while the table has this many live rows.
    pub ceiling: Cell<usize>,
    rng: RefCell<Rng>,
    keys: RefCell<Keys>,
    keyless_share: f64,
    /// The share of keyed rows that get an outline.
    outlined_share: f64,
}

/// A page of [`World::disk`].
pub struct DiskPage<'a>(pub BlockNumber, pub &'a Image);

impl Page for DiskPage<'_> {
    fn block(&self) -> BlockNumber {
        self.0
    }

    fn bytes(&self) -> &[u8] {
        self.1.bytes()
    }
}

impl World {
    pub fn new(method: Method, seed: u64, cuts: bool, outlines: Outlines) -> Self {
        let mut rng = Rng::with_seed(seed);
        let forms = [(Form::Point, 2), (Form::Point, 3), (Form::Box, 1), (Form::Box, 2)];
        let (form, dims) = forms[rng.usize(..6).saturating_sub(2)];
        let form = if method == Method::Er { Form::Point } else { form };
        let column = Column { form, number: Number::Float, dims };
        let mut description = Description::new(method, vec![column], rng.u8(..3) == 0);
        let (mut is_narrow, mut outlined_share) = (false, 0.0);
        if outlines == Outlines::Some {
            (is_narrow, outlined_share) = (rng.bool(), [0.2, 0.6, 1.0][rng.usize(..3)]);
            description = with_outlines(description, is_narrow);
        }
        let fits = |size: &usize| IndexLayout::new(*size, &description).is_some();
        // The metapage needs 304 bytes.
        let smallest = (304..).step_by(8).find(fits).unwrap();
        let page_size = smallest + [0, 0, 48, 96, 160, 640][rng.usize(..6)];
        let (store, index_layout) =
            (MemoryStore::new(page_size), IndexLayout::new(page_size, &description));
        let index_layout = index_layout.unwrap();
        index_layout.create(&store, &description).unwrap();
        let data = if rng.u8(..4) == 0 { Data::Uniform } else { rng.choice(Data::ALL).unwrap() };
        let world = Self {
            store,
            index_layout,
            locks: RefCell::default(),
            disk: RefCell::default(),
            table: RefCell::default(),
            predicates: RefCell::default(),
            pruned_share: [0.0, 0.0, 0.5, 1.0][seed as usize % 4],
            fill: [0.1, 0.9, 0.5][seed as usize % 3],
            coverage: Coverage::default(),
            cuts,
            inserts_left: Cell::new(INSERTS),
            ceiling: Cell::new(100),
            keys: RefCell::new(Keys::new(data, column, seed).narrowed(is_narrow)),
            outlined_share,
            keyless_share: [0.0, 0.05, 0.3][rng.usize(..3)],
            rng: RefCell::new(rng),
        };
        if world.rng().u8(..4) == 0 {
            world.bulk_load(150);
        }
        world.disk.replace(world.store.images());
        world
    }

    fn bulk_load(&self, rows: usize) {
        let (index, mut table) = (self.index(&self.store), self.table.borrow_mut());
        let mut loader = Loader::new(&MemorySpool, 0.9, 1 << 20);
        let mut writer = OutlineWriter::for_build();
        for _ in 0..rows {
            let mut values = self.new_values();
            let id = table.add(values.clone());
            let outline = self.add_outline(&self.store, &mut writer, id, &mut values);
            table.note_outline(id, &values, outline);
            loader.push(&index, values.key.as_deref(), id, &values.payload).unwrap();
            table.note_indexed(id);
        }
        loader.finish(&index, &mut |_| ()).unwrap();
    }

    /// A generator of its own for the caller.
    pub fn rng(&self) -> Rng {
        self.rng.borrow_mut().fork()
    }

    pub fn index<'a, S>(&'a self, store: &'a S) -> Index<'a, S> {
        Index { store, index_layout: &self.index_layout, kernel: Kernel::best() }
    }

    pub fn is_over(&self) -> bool {
        self.inserts_left.get() == 0
    }

    pub fn new_values(&self) -> Values {
        let mut rng = self.rng();
        let key = (rng.f64() >= self.keyless_share).then(|| self.keys.borrow_mut().next());
        let part = if key.is_some() { Part::Keyed } else { Part::Keyless };
        let most = self.index_layout.layout(part).unwrap().max_values();
        let size = if rng.u8(..8) == 0 { rng.usize(..=most) } else { most.min(3) };
        Values { key, payload: (0..size).map(|_| rng.u8(..)).collect() }
    }

    pub fn has_outlines(&self) -> bool {
        self.outlined_share > 0.0
    }

    /// Writes an outline for some rows, and gives it. Makes `values` ready for the entry either way.
    pub fn add_outline(
        &self,
        store: &impl Store,
        writer: &mut OutlineWriter,
        id: RowId,
        values: &mut Values,
    ) -> Outline {
        let (layout, mut outline) = (self.index_layout.layout(Part::Keyed).unwrap(), Vec::new());
        if values.key.is_some() {
            if layout.takes_reference(&values.payload) && self.rng().f64() < self.outlined_share {
                outline = random_outline(&mut self.rng(), store.page_size());
            }
            let last =
                write_outline(&self.index(store).tree(Part::Keyed).unwrap(), writer, id, &outline);
            layout.finish_payload(&mut values.payload, last.expect("writing an outline failed"));
        }
        outline
    }

    /// The last piece of the outline that an entry refers to.
    pub fn reference(&self, values: &Values) -> Option<PieceAddress> {
        values.key.as_ref()?;
        self.index_layout.layout(Part::Keyed).unwrap().split_payload(&values.payload).1
    }

    /// Gives the deleted rows. VACUUM prunes them before it turns to the index.
    pub fn prune_deleted(&self) -> Vec<RowId> {
        let deleted = self.table.borrow().deleted();
        if self.has_outlines() {
            deleted.iter().for_each(|&id| self.table.borrow_mut().note_pruned(id));
        }
        deleted
    }

    pub fn question(&self) -> Question {
        self.table.borrow().question(&mut self.rng())
    }

    /// Checks every entry of every leaf in use, and every piece, against the table as it is now.
    pub fn check_entries(&self, disk: &[Image], table: &Table) {
        for page in (0..).zip(disk).skip(ROOT as usize).map(|(block, image)| DiskPage(block, image))
        {
            if Header::is_blank(page.bytes()) {
                continue;
            }
            if let Some(view) = OutlineView::new(&page).unwrap() {
                for piece in view.pieces().unwrap().into_iter().flatten() {
                    assert!(table.get(piece.row).is_some(), "{piece:?} survived its vacuum");
                }
                continue;
            }
            let header = Header::of(&page).unwrap();
            if header.kind() == Kind::Leaf && !header.is_retired() {
                let part = if header.is_keyless() { Part::Keyless } else { Part::Keyed };
                for entry in
                    LeafView::new(self.index_layout.layout(part).unwrap(), &page).unwrap().rows()
                {
                    let Some(row) = table.get(entry.id()) else {
                        panic!("{:?} survived its vacuum in block {}", entry.id(), page.0)
                    };
                    assert!(
                        row.is_deleted() || !entry.has(RowWord::DEAD),
                        "{row:?} is marked dead"
                    );
                }
            }
        }
    }
}

/// What one of a leaf's hits says.
pub fn values_of(hits: &Hits, index: usize, part: Part) -> Values {
    let key = (part == Part::Keyed).then(|| hits.key(index).to_vec());
    Values { key, payload: hits.payload(index).to_vec() }
}
