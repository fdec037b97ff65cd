//! The planner's descriptions of tables, indexes and joins.

use std::marker::PhantomData;

use pgrx::pg_sys::{self, Datum, IndexOptInfo, JoinType, Oid, RelOptInfo, SpecialJoinInfo};

use super::list::members;
use super::{Expr, Planner};
use crate::pg::{FromDatum, Opened};

/// A table of the query, or anything else that it reads rows from.
#[derive(Clone, Copy)]
pub struct PlannedTable<'a>(pub(super) *mut RelOptInfo, PhantomData<&'a RelOptInfo>);

impl<'a> PlannedTable<'a> {
    /// # Safety
    /// `table` is one of the planner's relations, for all of `'a`.
    pub unsafe fn new(table: *mut RelOptInfo) -> Self {
        Self(table, PhantomData)
    }

    pub(super) fn data(&self) -> &RelOptInfo {
        // SAFETY: it lasts as long as the planning.
        unsafe { &*self.0 }
    }

    /// How many rows it has.
    pub fn all_rows(self) -> f64 {
        self.data().tuples
    }

    /// How many of them pass the query's conditions on it.
    pub fn passing_rows(self) -> f64 {
        self.data().rows
    }

    /// How many pages it has.
    pub fn pages(self) -> u32 {
        self.data().pages
    }

    /// What one of its pages costs, read at random and read in sequence.
    pub fn page_costs(self) -> [f64; 2] {
        let [mut random, mut sequential] = [0.0; 2];
        let tablespace = self.data().reltablespace;
        // SAFETY: it takes any tablespace, and a place for each result.
        unsafe { pg_sys::get_tablespace_page_costs(tablespace, &mut random, &mut sequential) };
        [random, sequential]
    }

    /// Its usable indexes.
    pub fn indexes(self) -> impl Iterator<Item = PlannedIndex<'a>> {
        // SAFETY: that is what the list holds, and the planner has completed it.
        unsafe { members(self.data().indexlist).map(|index| PlannedIndex::new(index)) }
    }
}

/// An index that the planner considers.
#[derive(Clone, Copy)]
pub struct PlannedIndex<'a>(pub(super) *mut IndexOptInfo, PhantomData<&'a IndexOptInfo>);

impl<'a> PlannedIndex<'a> {
    /// # Safety
    /// `index` is one of the planner's indexes, for all of `'a`.
    pub(super) unsafe fn new(index: *mut IndexOptInfo) -> Self {
        Self(index, PhantomData)
    }

    fn data(&self) -> &IndexOptInfo {
        // SAFETY: it lasts as long as the planning.
        unsafe { &*self.0 }
    }

    /// The place of a key column in one of the index's arrays, each of which has one for all.
    fn of_column<T>(self, array: *mut T, column: usize) -> *mut T {
        assert!(column < self.key_count());
        array.wrapping_add(column)
    }

    /// Its OID, unless it is hypothetical and so cannot be opened.
    pub fn oid(self) -> Option<Oid> {
        (!self.data().hypothetical).then_some(self.data().indexoid)
    }

    /// Opens it, unless it is hypothetical.
    pub fn open(self) -> Option<Opened> {
        // SAFETY: the planner locks each index that it describes, until the transaction ends.
        Some(unsafe { Opened::with_lock(self.oid()?, pg_sys::NoLock as _) })
    }

    /// Its table.
    pub fn table(self) -> PlannedTable<'a> {
        // SAFETY: an index has one.
        unsafe { PlannedTable::new(self.data().rel) }
    }

    /// The address of its method's `amcostestimate`.
    pub fn cost_estimator(self) -> Option<*const ()> {
        self.data().amcostestimate.map(|function| function as *const ())
    }

    /// How many pages it has.
    pub fn pages(self) -> u32 {
        self.data().pages
    }

    /// Sets how many pages the planner takes it to have.
    pub fn set_pages(self, pages: u32) {
        // SAFETY: the description is the planner's own, and no reference to it is kept.
        unsafe { (*self.0).pages = pages }
    }

    /// Whether it has a `WHERE` clause.
    pub fn is_partial(self) -> bool {
        !self.data().indpred.is_null()
    }

    /// Whether it has all the rows that the query needs.
    pub fn covers_query(self) -> bool {
        !self.is_partial() || self.data().predOK
    }

    /// Whether it is of one of those two methods.
    pub fn is_gist_or_spgist(self) -> bool {
        [pg_sys::GIST_AM_OID, pg_sys::SPGIST_AM_OID].contains(&self.data().relam)
    }

    /// Whether it has the same columns and predicate as another index of its table.
    pub fn has_same_contents(self, other: Self) -> bool {
        let (own, its) = (self.data(), other.data());
        // SAFETY: it takes any nodes, and empty lists.
        self.key_count() == other.key_count()
            && unsafe {
                pg_sys::equal(own.indextlist.cast(), its.indextlist.cast())
                    && pg_sys::equal(own.indpred.cast(), its.indpred.cast())
            }
    }

    /// How many key columns it has.
    pub fn key_count(self) -> usize {
        self.data().nkeycolumns as usize
    }

    /// A key column's operator family.
    pub fn family(self, column: usize) -> Oid {
        // SAFETY: the array has this member.
        unsafe { *self.of_column(self.data().opfamily, column) }
    }

    /// Makes the planner go by another family, for this query alone.
    pub fn set_family(self, column: usize, family: Oid) {
        // SAFETY: the array has this member, and is the planner's own copy.
        unsafe { *self.of_column(self.data().opfamily, column) = family }
    }

    /// The type that a key column's class takes.
    pub fn input_type(self, column: usize) -> Oid {
        // SAFETY: the array has this member.
        unsafe { *self.of_column(self.data().opcintype, column) }
    }

    /// Whether an index-only scan can return a key column.
    pub fn can_return(self, column: usize) -> bool {
        // SAFETY: the array has this member.
        unsafe { *self.of_column(self.data().canreturn, column) }
    }

    /// What a column holds, as an expression of the query.
    pub fn operand(self, column: usize) -> Option<Expr<'a>> {
        // SAFETY: the list has an entry for each column.
        unsafe {
            let entry = members::<pg_sys::TargetEntry>(self.data().indextlist).nth(column)?;
            Some(Expr::new((*entry).expr.cast()))
        }
    }

    /// Whether a key column holds `operand`.
    pub fn holds(self, column: usize, operand: Expr<'a>) -> bool {
        assert!(column < self.key_count());
        // SAFETY: the index has this column, and the expression is of its query.
        unsafe { pg_sys::match_index_to_operand(operand.0, column as i32, self.0) }
    }

    /// Whether an expression keeps its value during a scan of the index.
    pub fn can_search_by(self, planner: Planner<'a>, value: Expr<'a>) -> bool {
        // SAFETY: all three are of one query.
        unsafe { pg_sys::is_pseudo_constant_for_index(planner.0, value.0, self.0) }
    }
}

/// The join whose selectivity is asked for, if the planner has described it.
#[derive(Clone, Copy)]
pub struct Join<'a>(pub(super) Option<&'a SpecialJoinInfo>);

impl FromDatum for Join<'_> {
    unsafe fn from_datum(datum: Datum) -> Self {
        // SAFETY: the datum is null, or the planner's description of a join.
        Self(unsafe { datum.cast_mut_ptr::<SpecialJoinInfo>().as_ref() })
    }
}

impl<'a> Join<'a> {
    /// Whether it asks only if an outer row has any match.
    pub fn is_semi_or_anti(self) -> bool {
        self.0.is_some_and(|it| matches!(it.jointype, JoinType::JOIN_SEMI | JoinType::JOIN_ANTI))
    }

    /// Whether a table is on its inner side.
    pub fn has_inner(self, table: PlannedTable<'a>) -> bool {
        // SAFETY: both are the planner's sets of relations.
        self.0.is_some_and(|it| unsafe {
            pg_sys::bms_is_subset(table.data().relids, it.syn_righthand)
        })
    }
}
