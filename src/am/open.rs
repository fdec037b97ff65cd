//! One of our indexes, opened for a callback.

use nirtree_kernels::Kernel;
use nirtree_pages::{
    DistanceError, Error, FORMAT_VERSION, Layout, META, Method, Store, ValueFlags,
};
use nirtree_trees::{Index, IndexLayout, Part};
use pgrx::PgSqlErrorCode::*;
use pgrx::pg_sys::ForkNumber;

use super::columns::{self, KeyColumn, KeyColumns};
use super::relcache::{CacheEntry, Cached};
use crate::classes::Facts;
use crate::pg::{Rel, SqlError, SqlResult, check_memory, session};
use crate::settings;
use crate::storage::BufferStore;

/// An index and its key columns.
pub struct OpenIndex {
    pub rel: Rel,
    pub store: BufferStore,
    index_layout: IndexLayout,
    method: Method,
    columns: KeyColumns,
    kernel: Kernel,
    /// A column, and a distance error that the metapage is known to allow for in it.
    known_error: Option<(usize, DistanceError)>,
}

impl OpenIndex {
    /// Opens one of our indexes.
    #[inline]
    pub fn new(rel: Rel) -> SqlResult<Self> {
        check_memory();
        let cached = CacheEntry::of(rel).with(|cached| {
            let store = BufferStore::new(rel, ForkNumber::MAIN_FORKNUM);
            store.known_blocks.set(cached.blocks);
            let columns = KeyColumns::from_slice(&cached.columns[..cached.column_count]);
            Self::from_parts(rel, store, (cached.index_layout, cached.method, columns))
        });
        match cached {
            Some(open) => Ok(open),
            None => Self::from_metapage(rel)?.map_err(|error| failure(rel, error)),
        }
    }

    /// As [`OpenIndex::new`], but never from the cache, and with damage as a plain value.
    #[inline(never)]
    pub fn from_metapage(rel: Rel) -> SqlResult<Result<Self, Error>> {
        let store = BufferStore::new(rel, ForkNumber::MAIN_FORKNUM);
        let read = Self::read(rel, &store, &columns::all_declared(rel)?);
        Ok(read.map(|read| Self::from_parts(rel, store, read)))
    }

    #[inline]
    fn from_parts(
        rel: Rel,
        store: BufferStore,
        (index_layout, method, columns): (IndexLayout, Method, KeyColumns),
    ) -> Self {
        Self {
            rel,
            store,
            index_layout,
            method,
            columns,
            kernel: settings::kernel(),
            known_error: None,
        }
    }

    /// Writes an empty index into an empty fork.
    pub(super) fn create(rel: Rel, method: Method, fork: ForkNumber::Type) -> SqlResult<Self> {
        check_memory();
        let columns = columns::all_declared(rel)?;
        // TRUNCATE can empty an index in place, and with it forget the dimensions.
        CacheEntry::of(rel).set(None);
        let store = BufferStore::new(rel, fork);
        let (index_layout, description) =
            columns::describe(rel, (method, FORMAT_VERSION), &columns)?;
        index_layout.create(&store, &description).map_err(|error| failure(rel, error))?;
        Ok(Self::from_parts(rel, store, (index_layout, method, columns)))
    }

    fn read(
        rel: Rel,
        store: &BufferStore,
        declared: &[KeyColumn],
    ) -> Result<(IndexLayout, Method, KeyColumns), Error> {
        let (index_layout, description) = IndexLayout::read(store)?;
        match columns::as_stored(rel, declared, &description) {
            Some(columns) => Ok((index_layout, description.method, columns)),
            None => Err(Error::corrupt(META, "metapage does not describe the index's columns")),
        }
    }

    /// Stores the layout and the size of the file in the relation cache, so that the next callback
    /// need not read them.
    #[inline]
    pub fn remember(&self) {
        let blocks = self.store.known_blocks.get();
        let raised =
            CacheEntry::of(self.rel).with(|cached| cached.blocks = cached.blocks.max(blocks));
        if raised.is_none() && self.is_settled() {
            self.fill_cache();
        }
    }

    #[cold]
    fn fill_cache(&self) {
        let &Self { index_layout, method, .. } = self;
        let (blocks, column_count) = (self.store.known_blocks.get(), self.columns.len());
        let columns = std::array::from_fn(|number| self.columns[number % column_count]);
        CacheEntry::of(self.rel).set(Some(&Cached {
            index_layout,
            method,
            blocks,
            units: None,
            column_count,
            columns,
        }));
    }

    /// Reads the metapage again, in case another backend has settled the dimensions.
    pub fn refresh(&mut self) -> SqlResult<()> {
        let read = Self::read(self.rel, &self.store, &columns::all_declared(self.rel)?);
        (self.index_layout, self.method, self.columns) = self.check(read)?;
        Ok(())
    }

    /// Records a value's facts in the metapage, ahead of adding its row.
    #[cold]
    pub(super) fn record(&mut self, column: usize, facts: Facts) -> SqlResult<()> {
        if facts.flags & !self.columns[column].recorded_flags != 0 {
            let recorded = self.check(self.index().add_value_flags(column, facts.flags))?;
            self.columns[column].recorded_flags = recorded;
            CacheEntry::of(self.rel)
                .with(|cached| cached.columns[column].recorded_flags = recorded);
        }
        let error = facts.distance_error;
        if error != [0.0; 2]
            && !self.known_error.is_some_and(|(its, known)| {
                its == column && (0..2).all(|from| known[from] >= error[from])
            })
        {
            let known = self.check(self.index().raise_distance_error(column, error))?;
            self.known_error = Some((column, known));
        }
        Ok(())
    }

    /// The union of the flags of a column's values, for every row that was added before.
    pub fn value_flags(&self, column: usize) -> SqlResult<ValueFlags> {
        self.columns[column].class.known_flags().map_or_else(
            || {
                // A row that exceeds its key could match from any leaf.
                self.store.predicate_lock(META);
                self.check(self.index().value_flags(column))
            },
            Ok,
        )
    }

    /// Whether every column has its dimensions. Until then, no row has a key.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.index_layout.layout(Part::Keyed).is_some()
    }

    /// The trees.
    #[inline]
    pub fn index(&self) -> Index<'_, BufferStore> {
        Index { store: &self.store, index_layout: &self.index_layout, kernel: self.kernel }
    }

    /// Its method, and the version of its format.
    #[inline]
    pub fn kind(&self) -> columns::Kind {
        (self.method, self.index_layout.version)
    }

    /// The key column whose values can have outlines.
    #[inline]
    pub fn outlined_column(&self) -> Option<usize> {
        self.index_layout.outlined_column.map(usize::from)
    }

    /// The layout of the keyed tree, once it has one.
    #[inline]
    pub fn layout(&self) -> Option<&Layout> {
        self.index_layout.layout(Part::Keyed)
    }

    /// The key columns.
    #[inline]
    pub fn columns(&self) -> &[KeyColumn] {
        &self.columns
    }

    /// The keys' coordinates, or 0 before the first key.
    #[inline]
    pub fn coords(&self) -> usize {
        self.index_layout.layout(Part::Keyed).map_or(0, |layout| layout.space.coords())
    }

    /// Turns a tree's error into an SQL error that names the index.
    #[inline]
    pub fn check<T>(&self, result: Result<T, Error>) -> SqlResult<T> {
        result.map_err(|error| failure(self.rel, error))
    }
}

#[cold]
fn failure(rel: Rel, error: Error) -> Box<SqlError> {
    let (name, block) = (rel.name(), error.block().unwrap_or(META));
    match error {
        Error::Reused { .. } if session::began_in_recovery() => SqlError::new(
            ERRCODE_T_R_SERIALIZATION_FAILURE,
            "canceling statement due to conflict with recovery",
        )
        .detail(format!("Block {block} of index \"{name}\" was reused while the query needed it."))
        .hint("Run the query again, or turn on hot_standby_feedback."),
        Error::TooLarge { size, limit } => SqlError::new(
            ERRCODE_PROGRAM_LIMIT_EXCEEDED,
            format!("index row size {size} exceeds maximum {limit} for index \"{name}\""),
        )
        .hint("Leave large values out of the INCLUDE list, and index a hash of a long text."),
        Error::OutOfMemory => SqlError::out_of_memory(),
        Error::Version { .. } => SqlError::new(
            ERRCODE_INDEX_CORRUPTED,
            format!("cannot read index \"{name}\" at block {block}: {error}"),
        )
        .hint("Install the release of nirtree that wrote it, or REINDEX it."),
        Error::Corrupt { .. } | Error::Reused { .. } => SqlError::new(
            ERRCODE_INDEX_CORRUPTED,
            format!("index \"{name}\" is corrupted at block {block}: {error}"),
        )
        .hint("Please REINDEX it."),
    }
}
