//! What the relation cache holds for one of our indexes: its operator classes, and `rd_amcache`.

use nirtree_geometry::Units;
use nirtree_pages::{BlockNumber, Method};
use nirtree_trees::IndexLayout;
use pgrx::pg_sys;

use super::columns::KeyColumn;
use super::is_ours;
use crate::classes::{KeyClass, Support};
use crate::pg::Rel;

/// What a backend remembers of an index whose columns all have their dimensions. None of it can go
/// out of date without the server dropping the cache entry.
#[derive(Clone, Copy)]
pub struct Cached {
    pub index_layout: IndexLayout,
    pub method: Method,
    /// The index has at least so many blocks.
    pub blocks: BlockNumber,
    /// What this backend's inserts last read of them. Old ones only place keys less well.
    pub units: Option<Units>,
    pub column_count: usize,
    pub columns: [KeyColumn; pg_sys::INDEX_MAX_KEYS as usize],
}

/// One of our indexes.
#[derive(Clone, Copy)]
pub struct CacheEntry(Rel);

impl CacheEntry {
    #[inline]
    pub fn of(index: Rel) -> Self {
        assert!(is_ours(index));
        Self(index)
    }

    /// The class of a key column, unless its operator class lacks the support function.
    pub fn class(self, column: usize) -> Option<&'static dyn KeyClass> {
        // SAFETY: the index is one of ours.
        unsafe { Support::of_column(self.0, column) }
    }

    /// Shows `look` what is cached, if anything. It must not call the server, which may free that.
    #[inline]
    pub fn with<T>(self, look: impl FnOnce(&mut Cached) -> T) -> Option<T> {
        // SAFETY: in one of our indexes only `Self::set` sets this pointer.
        unsafe { self.0.data().rd_amcache.cast::<Cached>().as_mut() }.map(look)
    }

    /// Replaces what is cached.
    #[cold]
    pub fn set(self, cached: Option<&Cached>) {
        let index = self.0.raw();
        // SAFETY: the index is open. The server frees the cache as one plain allocation, as here.
        unsafe {
            let old = std::mem::take(&mut (*index).rd_amcache);
            if !old.is_null() {
                pg_sys::pfree(old);
            }
            if let Some(cached) = cached {
                let new = pg_sys::MemoryContextAlloc((*index).rd_indexcxt, size_of::<Cached>());
                new.cast::<Cached>().write(*cached);
                (*index).rd_amcache = new;
            }
        }
    }
}
