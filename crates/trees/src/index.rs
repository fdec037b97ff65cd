//! An index: a metapage and two trees, one of keys and one of rows whose key is NULL.

use nirtree_geometry::{Column, Coord, Form, Number, Space};
use nirtree_kernels::Kernel;
use nirtree_pages::{
    BlockNumber, Capacity, Description, DistanceError, Entry, Error, FORMAT_VERSION, Header,
    KEYLESS_ROOT, LateDims, Layout, META, Meta, Method, Node, Page, Patch, ROOT, Result, RowId,
    Store, ValueFlags,
};

use crate::policy::{self, Policy};
use crate::shortcuts::Shortcuts;

/// One of an index's two trees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The rows that have a key.
    Keyed,
    /// The rows whose key is NULL throughout.
    Keyless,
}

impl Part {
    /// The tree that a page says it belongs to.
    pub(crate) fn of(header: &Header) -> Self {
        if header.is_keyless() { Self::Keyless } else { Self::Keyed }
    }
}

/// The page layouts of an index's two trees, which follow from the metapage's [`Description`]. Once
/// every column has its dimensions they never change, and can be cached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IndexLayout {
    method: Method,
    /// The version of the index's format.
    pub version: u32,
    /// The column whose values can have outlines.
    pub outlined_column: Option<u8>,
    pub(crate) keyed: Option<Layout>,
    keyless: Layout,
}

impl IndexLayout {
    /// The most coordinates that a key of this kind of tree can have.
    pub fn max_coords(method: Method) -> usize {
        policy::of(method).max_coords()
    }

    /// Whether this kind of tree indexes such columns, if they have few enough coordinates.
    pub fn takes(method: Method, columns: &[Column]) -> bool {
        !policy::of(method).has_ellipsoids()
            || matches!(columns, [Column { form: Form::Point, number: Number::Float, .. }])
    }

    /// Gives `None` if the keys do not suit the method, or have too many coordinates for it or
    /// for the page size.
    pub fn new(page_size: usize, description: &Description) -> Option<Self> {
        let Description { method, ref columns, payloads, .. } = *description;
        let disjoint = policy::of(method).is_disjoint();
        if !Self::takes(method, columns) {
            return None;
        }
        let mut keyed = None;
        if columns.iter().all(|column| column.dims > 0) {
            let space = Space::new(columns, !disjoint)?;
            let space = (space.coords() <= Self::max_coords(method)).then_some(space)?;
            let layout = Layout::new(page_size, space, description.entry_format(), disjoint)?;
            keyed = Some(match (policy::of(method).has_ellipsoids(), &description.storage) {
                (false, _) => layout,
                (true, Some(_)) => layout.with_ellipsoids()?,
                (true, None) => layout.with_ellipsoid_in_each_slot()?,
            });
        }
        let version = if description.storage.is_some() { FORMAT_VERSION } else { 1 };
        let outlined_column = description.storage.as_ref().and_then(|it| it.outlined_column);
        Some(Self {
            method,
            version,
            outlined_column,
            keyed,
            keyless: Layout::keyless(page_size, payloads, disjoint)?,
        })
    }

    /// The same layout in a store whose [`Store::capacity`] is `most`.
    pub fn capped(self, most: Capacity) -> Self {
        Self { keyed: self.keyed.map(|layout| layout.capped(most)), ..self }
    }

    /// Reads the metapage.
    pub fn read(store: &impl Store) -> Result<(Self, Description)> {
        let description = Meta::description(&store.read(META)?)?;
        match Self::new(store.page_size(), &description) {
            Some(index_layout) => Ok((index_layout.capped(store.capacity()), description)),
            None => Err(Error::corrupt(META, "metapage describes impossible keys")),
        }
    }

    /// The layout of one tree. The keyed one has none until its dimensions are settled.
    #[inline]
    pub fn layout(&self, part: Part) -> Option<&Layout> {
        match part {
            Part::Keyed => self.keyed.as_ref(),
            Part::Keyless => Some(&self.keyless),
        }
    }

    /// Writes an empty index into an empty store. `description` must be the one that made this
    /// layout.
    pub fn create(&self, store: &impl Store, description: &Description) -> Result<()> {
        let empty = |layout| Node::empty_leaf(layout).image(layout);
        let images = [
            Meta::initial().image(store.page_size(), description),
            empty(self.keyed.as_ref().unwrap_or(&self.keyless)),
            empty(&self.keyless),
        ];
        for (block, image) in [META, ROOT, KEYLESS_ROOT].into_iter().zip(images) {
            let mut page = store.extend()?;
            assert_eq!(page.block(), block, "the store is not empty");
            store.commit(&mut [(&mut page, &Patch::fresh(&image))]);
        }
        Ok(())
    }

    /// Records the dimensions of an index that was created without them, unless another writer has
    /// done so first. `description` must be the one that made this layout.
    pub fn settle(&self, store: &impl Store, description: &Description) -> Result<()> {
        let _lock = store.lock_structure();
        let (Some(layout), None) = (&self.keyed, Self::read(store)?.0.keyed) else {
            return Ok(());
        };
        let (mut meta, mut root) = (store.write(META)?, store.write(ROOT)?);
        let described = Meta::of(&meta)?.image(store.page_size(), description);
        let described = Patch::between(meta.bytes(), &described);
        let emptied = Patch::between(root.bytes(), &Node::empty_leaf(layout).image(layout));
        store.commit(&mut [(&mut meta, &described), (&mut root, &emptied)]);
        Ok(())
    }
}

/// An open index.
pub struct Index<'a, S> {
    /// Its pages.
    pub store: &'a S,
    /// The layouts of its pages.
    pub index_layout: &'a IndexLayout,
    /// The kernel that scans its nodes.
    pub kernel: Kernel,
}

impl<'a, S: Store> Index<'a, S> {
    /// One of its trees, or `None` for the keyed one before it has dimensions.
    #[inline]
    pub fn tree(&self, part: Part) -> Option<Tree<'a, S>> {
        Some(Tree {
            store: self.store,
            layout: self.index_layout.layout(part)?,
            policy: policy::of(self.index_layout.method),
            kernel: self.kernel,
            root: if part == Part::Keyed { ROOT } else { KEYLESS_ROOT },
        })
    }

    pub(crate) fn trees(&self) -> impl Iterator<Item = Tree<'a, S>> {
        [Part::Keyed, Part::Keyless].map(|part| self.tree(part)).into_iter().flatten()
    }

    /// Reads the metapage's late dimensions.
    pub fn late_dims(&self) -> Result<LateDims> {
        Ok(Meta::of(&self.store.read(META)?)?.late_dims)
    }

    /// Changes the late dimensions from `seen` to `wanted`, unless another writer has changed them
    /// since.
    pub fn replace_late_dims(&self, seen: &LateDims, wanted: &LateDims) -> Result<()> {
        let mut page = self.store.write(META)?;
        if Meta::of(&page)?.late_dims == *seen {
            self.store.commit(&mut [(&mut page, &Meta::set_late_dims(wanted))]);
        }
        Ok(())
    }

    /// [`Meta::distance_error`] and [`Meta::value_flags`]. They hold for every row that was added before.
    pub fn distance_error(&self, column: usize) -> Result<Option<(DistanceError, ValueFlags)>> {
        let page = self.store.read(META)?;
        Ok(Meta::distance_error(&page, column)?.zip(Some(Meta::value_flags(&page, column)?)))
    }

    /// Makes a column's distance error at least `error`, ahead of adding a row that has it. Gives
    /// the error up to which no further call is needed.
    pub fn raise_distance_error(
        &self,
        column: usize,
        error: DistanceError,
    ) -> Result<DistanceError> {
        loop {
            let held = self.distance_error(column)?.map_or([f64::INFINITY; 2], |(error, _)| error);
            let wanted = [0, 1].map(|from| held[from].max(error[from]));
            if wanted == held {
                return Ok(held);
            }
            let mut page = self.store.write(META)?;
            if Meta::distance_error(&page, column)? == Some(held) {
                self.store.commit(&mut [(&mut page, &Meta::set_distance_error(column, wanted))]);
            }
        }
    }

    /// As [`Meta::value_flags`]. It holds for every row that was added before.
    pub fn value_flags(&self, column: usize) -> Result<ValueFlags> {
        Meta::value_flags(&self.store.read(META)?, column)
    }

    /// Adds to a column's flags, ahead of adding a row that has them, and gives them all.
    pub fn add_value_flags(&self, column: usize, flags: ValueFlags) -> Result<ValueFlags> {
        let held = self.value_flags(column)?;
        if flags & !held == 0 {
            return Ok(held);
        }
        let mut page = self.store.write(META)?;
        let union = Meta::value_flags(&page, column)? | flags;
        let patch = Meta::set_value_flags(&page, column, union);
        self.store.commit(&mut [(&mut page, &patch)]);
        Ok(union)
    }

    /// Adds a row. A key must have the coordinates that the index was settled with.
    pub fn insert(&self, key: Option<&[Coord]>, row: RowId, payload: &[u8]) -> Result<()> {
        self.insert_by(&mut Shortcuts::default(), key, row, payload)
    }

    /// As [`Index::insert`], using and adding to the copies of inner pages that earlier inserts
    /// into this index have made.
    #[inline]
    pub fn insert_by(
        &self,
        shortcuts: &mut Shortcuts,
        key: Option<&[Coord]>,
        row: RowId,
        payload: &[u8],
    ) -> Result<()> {
        route_row(key, row, payload, |part, entry| {
            self.tree(part).expect("the dimensions are settled").insert(entry, shortcuts)
        })
    }
}

/// Calls `put` with the tree that a row belongs in, and its entry there. In the keyless tree, the
/// row's block number in the table serves as its key.
#[inline]
pub(crate) fn route_row<T>(
    key: Option<&[Coord]>,
    row: RowId,
    payload: &[u8],
    put: impl FnOnce(Part, Entry<'_>) -> T,
) -> T {
    assert!(row.is_valid(), "a leaf cannot store {row:?}");
    let (table_page, row) = ([row.block.into()], row.into());
    match key {
        Some(key) => put(Part::Keyed, Entry { key, row, payload }),
        None => put(Part::Keyless, Entry { key: &table_page, row, payload }),
    }
}

/// One tree of an open index.
pub struct Tree<'a, S> {
    pub(crate) store: &'a S,
    pub(crate) layout: &'a Layout,
    pub(crate) policy: &'static dyn Policy,
    pub(crate) kernel: Kernel,
    pub(crate) root: BlockNumber,
}

impl<S> Clone for Tree<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Tree<'_, S> {}

impl<'a, S> Tree<'a, S> {
    /// Its keys' coordinates and its regions' axes.
    #[inline]
    pub fn space(&self) -> &'a Space {
        &self.layout.space
    }

    /// Whether a page says that it belongs to this tree.
    pub(crate) fn owns(&self, header: &Header) -> bool {
        header.is_keyless() == (self.root == KEYLESS_ROOT)
    }

    /// The most rectangles that a page at `level` can hold and still take a child's new half.
    pub(crate) fn inner_limit(&self, level: u8) -> usize {
        self.layout.capacity_at(level) - self.policy.max_rects(self.layout)
    }

    /// Refuses an entry whose payload is too large for a leaf.
    #[inline]
    pub(crate) fn check_size(&self, entry: Entry<'_>) -> Result<()> {
        assert_eq!(entry.key.len(), self.space().coords());
        match entry.payload.len() {
            size if size > 0 && size > self.layout.max_payload() => {
                Err(Error::TooLarge { size, limit: self.layout.max_payload() })
            }
            _ => Ok(()),
        }
    }
}
