//! The server's table of predicate locks, and the check that no conflict is missed: a serializable
//! search either finds a serializable insert's row, or that insert runs into one of its locks.

use std::collections::BTreeMap;

use nirtree_pages::{LockTarget, RowId};

use crate::table::{Question, Table, Time};

/// A bit for each of the latest searches.
pub type Searches = u32;

struct Search {
    question: Question,
    /// The rows that it found, in order, once it has ended.
    found: Option<Vec<RowId>>,
    /// Rows whose inserts met none of its locks while it ran, and when each was added.
    owed: Vec<(RowId, Time)>,
}

#[derive(Default)]
pub struct Predicates {
    locks: BTreeMap<LockTarget, Searches>,
    searches: [Option<Search>; Searches::BITS as usize],
    begun: usize,
}

impl Predicates {
    /// Begins a search in the place of an old one that has ended, and gives its bit.
    pub fn begin(&mut self, question: &Question) -> Searches {
        let place = loop {
            self.begun += 1;
            let place = self.begun % self.searches.len();
            if self.searches[place].as_ref().is_none_or(|search| search.found.is_some()) {
                break place;
            }
        };
        self.locks.values_mut().for_each(|holders| *holders &= !(1 << place));
        self.searches[place] =
            Some(Search { question: question.clone(), found: None, owed: Vec::new() });
        1 << place
    }

    pub fn holders(&self, target: LockTarget) -> Searches {
        self.locks.get(&target).copied().unwrap_or(0)
    }

    pub fn lock(&mut self, target: LockTarget, searches: Searches) {
        *self.locks.entry(target).or_default() |= searches;
    }

    /// Ends a search, whose locks stay.
    pub fn end(&mut self, search: Searches, table: &Table, mut found: Vec<RowId>) {
        let search = self.searches[search.ilog2() as usize].as_mut().unwrap();
        found.sort_unstable();
        for (id, added) in search.owed.drain(..) {
            let is_found = found.binary_search(&id).is_ok();
            assert!(
                is_found || !table.lasts_since(id, added),
                "the conflict with {id:?} is missed"
            );
        }
        search.found = Some(found);
    }

    /// Checks an insert that has just ended, and met the locks of `met`. Says whether a search
    /// that would have found its row was among those.
    pub fn inserted(&mut self, table: &mut Table, id: RowId, met: Searches) -> bool {
        let (now, values, mut is_needed) =
            (table.next_stamp(), &table.get(id).unwrap().values, false);
        for (place, search) in self.searches.iter_mut().enumerate() {
            let Some(search) = search.as_mut().filter(|it| it.question.matches(values)) else {
                continue;
            };
            match &search.found {
                _ if met >> place & 1 == 1 => is_needed = true,
                Some(found) => assert!(found.contains(&id), "the conflict with {id:?} is missed"),
                None => search.owed.push((id, now)),
            }
        }
        is_needed
    }
}
