//! What a backend keeps from one plan to the next.

use std::cell::RefCell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

use lru::LruCache;

/// What an entry counts for, besides its value.
const ENTRY_BYTES: usize = 128;

/// A hash that stands for a key or a version.
pub fn fingerprint(of: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    hasher.finish()
}

/// One version of a value for each key. Past its budget it forgets what was used longest ago.
pub struct Cache<T> {
    budget: usize,
    size_of: fn(&T) -> usize,
    state: RefCell<State<T>>,
}

struct State<T> {
    entries: LruCache<u64, Entry<T>>,
    bytes: usize,
}

struct Entry<T> {
    version: u64,
    value: Option<Rc<T>>,
    bytes: usize,
}

impl<T> Cache<T> {
    pub fn new(budget: usize, size_of: fn(&T) -> usize) -> Self {
        let state = State { entries: LruCache::unbounded(), bytes: 0 };
        Self { budget, size_of, state: RefCell::new(state) }
    }

    /// The value kept, else that of `make`, which may fail or use the cache itself. That there is
    /// no value is remembered too.
    pub fn get(&self, key: u64, version: u64, make: impl FnOnce() -> Option<T>) -> Option<Rc<T>> {
        if let Some(entry) = self.state.borrow_mut().entries.get(&key)
            && entry.version == version
        {
            return entry.value.clone();
        }
        let value = make().map(Rc::new);
        let size = ENTRY_BYTES + value.as_deref().map_or(0, self.size_of);
        let State { entries, bytes } = &mut *self.state.borrow_mut();
        *bytes -= entries.pop(&key).map_or(0, |entry| entry.bytes);
        while *bytes + size > self.budget
            && let Some((_, oldest)) = entries.pop_lru()
        {
            *bytes -= oldest.bytes;
        }
        *bytes += size;
        entries.put(key, Entry { version, value: value.clone(), bytes: size });
        value
    }
}
