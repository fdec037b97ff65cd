//! What a backend keeps from one plan to the next.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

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
    entries: BTreeMap<u64, Entry<T>>,
    bytes: usize,
    clock: u64,
}

struct Entry<T> {
    version: u64,
    value: Option<Rc<T>>,
    bytes: usize,
    used: u64,
}

impl<T> Cache<T> {
    pub const fn new(budget: usize, size_of: fn(&T) -> usize) -> Self {
        let state = State { entries: BTreeMap::new(), bytes: 0, clock: 0 };
        Self { budget, size_of, state: RefCell::new(state) }
    }

    /// The value kept, else that of `make`, which may fail or use the cache itself. That there is
    /// no value is remembered too.
    pub fn get(&self, key: u64, version: u64, make: impl FnOnce() -> Option<T>) -> Option<Rc<T>> {
        {
            let State { entries, clock, .. } = &mut *self.state.borrow_mut();
            *clock += 1;
            if let Some(entry) = entries.get_mut(&key).filter(|entry| entry.version == version) {
                entry.used = *clock;
                return entry.value.clone();
            }
        }
        let value = make().map(Rc::new);
        let size = ENTRY_BYTES + value.as_deref().map_or(0, self.size_of);
        let State { entries, bytes, clock } = &mut *self.state.borrow_mut();
        *bytes -= entries.remove(&key).map_or(0, |entry| entry.bytes);
        while *bytes + size > self.budget
            && let Some((&oldest, _)) = entries.iter().min_by_key(|(_, entry)| entry.used)
        {
            *bytes -= entries.remove(&oldest).map_or(0, |entry| entry.bytes);
        }
        *bytes += size;
        entries.insert(key, Entry { version, value: value.clone(), bytes: size, used: *clock });
        value
    }
}
