//! What an access method keeps from one row of a statement to the next: `ii_AmCache`.

use std::marker::PhantomData;

use pgrx::PgMemoryContexts;
use pgrx::pg_sys::IndexInfo;

use super::SqlResult;

/// The place for a `T` that is dropped when the statement ends.
pub struct StatementCache<'a, T>(Option<&'a mut IndexInfo>, PhantomData<T>);

impl<'a, T> StatementCache<'a, T> {
    /// # Safety
    /// `info` is null, or the executor's for an index whose method uses its cache with this `T` only.
    #[inline]
    pub unsafe fn new(info: *mut IndexInfo) -> Self {
        // SAFETY: it is null or live, and the executor does not use it during the callback.
        Self(unsafe { info.as_mut() }, PhantomData)
    }

    /// Gives `None` for a statement's first `ROWS` rows. After those it keeps what `make` gives.
    #[inline]
    pub fn after_rows<const ROWS: usize>(
        self,
        make: impl FnOnce() -> SqlResult<T>,
    ) -> SqlResult<Option<&'a mut T>> {
        // No address is that low, so the pointer itself can count the rows.
        const { assert!(ROWS < 4096) };
        let Some(info) = self.0 else { return Ok(None) };
        if info.ii_AmCache.addr() < ROWS {
            info.ii_AmCache = info.ii_AmCache.wrapping_byte_add(1);
            return Ok(None);
        }
        if info.ii_AmCache.addr() < 4096 {
            let mut memory = PgMemoryContexts::For(info.ii_Context);
            info.ii_AmCache = memory.leak_and_drop_on_delete(make()?).cast();
        }
        // SAFETY: only this function sets the cache, to a count or to a `T` in `ii_Context`.
        Ok(unsafe { info.ii_AmCache.cast::<T>().as_mut() })
    }
}
