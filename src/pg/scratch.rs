//! Memory for calls that may leak what they allocate.

use pgrx::pg_sys::{self, MemoryContext};

/// A memory context that is emptied after each use, and made at the first.
pub struct Scratch {
    parent: MemoryContext,
    own: Option<MemoryContext>,
}

impl Scratch {
    /// # Safety
    /// `parent` outlives the result.
    pub unsafe fn new(parent: MemoryContext) -> Self {
        Self { parent, own: None }
    }

    /// Runs `work`, and frees all that it allocated from the server.
    #[inline]
    pub fn run<T>(&mut self, work: impl FnOnce() -> T) -> T {
        // SAFETY: our context lives as long as its parent. After an error the server resets the
        // current context itself.
        unsafe {
            let own = *self.own.get_or_insert_with(|| {
                let (first, most) =
                    (pg_sys::ALLOCSET_SMALL_INITSIZE, pg_sys::ALLOCSET_DEFAULT_MAXSIZE);
                let name = c"nirtree operator calls".as_ptr();
                pg_sys::AllocSetContextCreateInternal(self.parent, name, 0, first as _, most as _)
            });
            let outer = pg_sys::MemoryContextSwitchTo(own);
            let result = work();
            pg_sys::MemoryContextSwitchTo(outer);
            if !(*own).isReset {
                pg_sys::MemoryContextReset(own);
            }
            result
        }
    }

    /// Frees the context itself, ahead of its parent.
    pub fn delete(self) {
        // SAFETY: the context is ours, and is not the current one.
        self.own.into_iter().for_each(|own| unsafe { pg_sys::MemoryContextDelete(own) });
    }
}
