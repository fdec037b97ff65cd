//! The table that the index is on, with its whole history: the oracle.
//!
//! A deleted row may be vacuumed at once, whoever is scanning. That is harsher than a primary, and
//! is what a standby sees.

use std::rc::Rc;

use fastrand::Rng;
use nirtree_geometry::{Coord, Interval};
use nirtree_pages::RowId;
use nirtree_trees::Part;

use crate::chains::Outline;

pub type Time = u64;
const NEVER: Time = Time::MAX;
const ROWS_PER_PAGE: usize = 8;

/// What an entry says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Values {
    pub key: Option<Vec<Coord>>,
    pub payload: Vec<u8>,
}

/// One use of a row's address.
#[derive(Clone, Debug)]
pub struct Row {
    pub id: RowId,
    pub values: Values,
    /// Empty if it has none, or while it is being written.
    pub outline: Rc<Outline>,
    /// Whether its outline may be freed. Only worlds with outlines record this.
    pub is_pruned: bool,
    /// When its insert into the index returned.
    indexed: Time,
    deleted: Time,
    /// When vacuum gave up its address.
    purged: Time,
}

/// What a scan asks for.
#[derive(Clone, Debug)]
pub struct Question {
    pub part: Part,
    pub ranges: Vec<Interval>,
}

impl Question {
    pub fn all(part: Part) -> Self {
        Self { part, ranges: Vec::new() }
    }

    pub fn matches(&self, values: &Values) -> bool {
        let inside = |(&code, range): (_, &Interval)| range.contains(Interval::point(code));
        match &values.key {
            None => self.part == Part::Keyless,
            Some(key) => self.part == Part::Keyed && key.iter().zip(&self.ranges).all(inside),
        }
    }
}

#[derive(Clone, Default)]
pub struct Table {
    /// The rows that each address has had, oldest first.
    addresses: Vec<Vec<Row>>,
    free: Vec<RowId>,
    now: Time,
    /// Rows that are indexed and not deleted.
    pub live: usize,
}

fn address(id: RowId) -> usize {
    id.block as usize * ROWS_PER_PAGE + usize::from(id.offset) - 1
}

/// What tells a vacuum that these rows, which are in order, are dead.
pub fn dead_among(doomed: &[RowId]) -> impl FnMut(&[RowId], &mut [bool]) {
    |rows, dead| {
        rows.iter().zip(dead).for_each(|(id, dead)| *dead = doomed.binary_search(id).is_ok());
    }
}

impl Row {
    pub fn is_live(&self) -> bool {
        self.indexed != NEVER && self.deleted == NEVER
    }

    pub fn is_deleted(&self) -> bool {
        self.deleted != NEVER
    }

    /// Whether it has been there from `began` until now.
    fn lasts_since(&self, began: Time) -> bool {
        self.indexed < began && self.deleted == NEVER
    }
}

impl Table {
    pub fn next_stamp(&mut self) -> Time {
        self.now += 1;
        self.now
    }

    pub fn has_free_address(&self) -> bool {
        !self.free.is_empty()
    }

    /// Adds a row that the index does not have yet.
    pub fn add(&mut self, values: Values) -> RowId {
        let id = self.free.pop().unwrap_or_else(|| {
            let next = self.addresses.len();
            self.addresses.push(Vec::new());
            RowId {
                block: (next / ROWS_PER_PAGE) as u32,
                offset: (next % ROWS_PER_PAGE + 1) as u16,
            }
        });
        let row = Row {
            id,
            values,
            outline: Rc::default(),
            is_pruned: false,
            indexed: NEVER,
            deleted: NEVER,
            purged: NEVER,
        };
        self.addresses[address(id)].push(row);
        id
    }

    fn latest(&mut self, id: RowId) -> &mut Row {
        self.addresses[address(id)].last_mut().unwrap()
    }

    /// Records a row's outline, and the `values` that refer to it.
    pub fn note_outline(&mut self, id: RowId, values: &Values, outline: Outline) {
        let row = self.latest(id);
        (row.values, row.outline) = (values.clone(), outline.into());
    }

    pub fn note_pruned(&mut self, id: RowId) {
        self.latest(id).is_pruned = true;
    }

    pub fn note_indexed(&mut self, id: RowId) {
        self.latest(id).indexed = self.next_stamp();
        self.live += 1;
    }

    /// Deletes a row, or aborts its insert.
    pub fn delete(&mut self, id: RowId) {
        self.live -= usize::from(self.latest(id).is_live());
        self.latest(id).deleted = self.next_stamp();
    }

    pub fn purge(&mut self, id: RowId) {
        self.latest(id).purged = self.next_stamp();
        self.free.push(id);
    }

    /// The row that has this address now.
    pub fn get(&self, id: RowId) -> Option<&Row> {
        self.addresses[address(id)].last().filter(|row| row.purged == NEVER)
    }

    /// The rows that have an address now, in its order.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.addresses.iter().filter_map(|rows| rows.last()).filter(|row| row.purged == NEVER)
    }

    pub fn deleted(&self) -> Vec<RowId> {
        self.rows().filter(|row| row.is_deleted()).map(|row| row.id).collect()
    }

    /// Whether the row at an address has been there from `began` until now.
    pub fn lasts_since(&self, id: RowId, began: Time) -> bool {
        self.get(id).is_some_and(|row| row.lasts_since(began))
    }

    /// The row at an address, if it was indexed before `began` and some snapshot may still see it.
    pub fn visible_since(&self, id: RowId, began: Time) -> Option<&Row> {
        self.get(id).filter(|row| row.indexed < began && !row.is_pruned)
    }

    /// Whether an address has been given up since `then`.
    pub fn purged_since(&self, id: RowId, then: Time) -> bool {
        self.addresses[address(id)].iter().any(|row| (then..NEVER).contains(&row.purged))
    }

    /// A whole tree, or a window whose edges are those of two rows.
    pub fn question(&self, rng: &mut Rng) -> Question {
        let keys: Vec<&Vec<Coord>> = self.rows().flat_map(|row| &row.values.key).collect();
        match (rng.u8(..8), rng.choice(&keys), rng.choice(&keys)) {
            (0, ..) => Question::all(Part::Keyless),
            (4.., Some(a), Some(b)) => {
                let range = |(&a, &b): (&Coord, &Coord)| match rng.u8(..4) {
                    0 => Interval::ALL,
                    _ => Interval { lo: a.min(b), hi: a.max(b) },
                };
                Question { part: Part::Keyed, ranges: a.iter().zip(*b).map(range).collect() }
            }
            _ => Question::all(Part::Keyed),
        }
    }

    /// Checks what a scan found between `began` and now.
    pub fn check(&self, question: &Question, began: Time, mut found: Vec<(RowId, Values)>) {
        found.sort_unstable_by_key(|(id, _)| *id);
        for hits in found.chunk_by(|a, b| a.0 == b.0) {
            for hit @ (id, values) in hits {
                assert!(question.matches(values), "{hit:?} does not match {question:?}");
                let rows = self.addresses[address(*id)].iter();
                let existed =
                    rows.filter(|row| row.purged > began && row.values == *values).count();
                assert!(existed > 0, "a scan found {hit:?}, which was not in the table");
                let times = hits.iter().filter(|other| *other == hit).count();
                assert!(times <= existed, "a scan found {id:?} {times} times");
            }
        }
        for row in self.rows().filter(|row| row.lasts_since(began)) {
            let is_found = || found.binary_search_by_key(&row.id, |(id, _)| *id).is_ok();
            assert!(!question.matches(&row.values) || is_found(), "a scan missed {row:?}");
        }
    }
}
