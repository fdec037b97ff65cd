//! An operand's statistics, as the server finds them.

use std::ffi::c_int;
use std::marker::PhantomData;

use pgrx::pg_sys::{self, FormData_pg_statistic, HeapTupleData, Oid, VariableStatData};

use super::{Expr, PlannedTable, Planner};
use crate::pg::{Varlena, row_id};

/// A column or an expression, as the server's `examine_variable` has found it.
pub struct Variable<'a>(VariableStatData, PhantomData<Planner<'a>>);

impl<'a> Variable<'a> {
    /// Unless `table_number` is 0, the columns of other tables count as parameters.
    pub fn examine(planner: Planner<'a>, operand: Expr<'a>, table_number: i32) -> Self {
        let mut data = VariableStatData::default();
        // SAFETY: the operand is of the planner's query.
        unsafe { pg_sys::examine_variable(planner.0, operand.0, table_number, &mut data) };
        Self(data, PhantomData)
    }

    /// The operand, without any cast that changes nothing.
    pub fn expr(&self) -> Expr<'a> {
        // SAFETY: it is a part of the expression that was examined.
        unsafe { Expr::new(self.0.var) }
    }

    /// Its type.
    pub fn type_oid(&self) -> Oid {
        self.0.vartype
    }

    /// The table that it is computed from, if any.
    pub fn table(&self) -> Option<PlannedTable<'a>> {
        // SAFETY: it is null, or one of the planner's.
        (!self.0.rel.is_null()).then(|| unsafe { PlannedTable::new(self.0.rel) })
    }

    /// Its statistics, if it has been analyzed and the user may read it in every row. That is the
    /// server's own check of privileges, views and row-level security.
    pub fn statistics(&self) -> Option<StatisticsRow<'_>> {
        // SAFETY: the row is null, or is held until we are dropped.
        unsafe { self.0.statsTuple.as_ref() }.filter(|_| self.0.acl_ok).map(StatisticsRow)
    }

    /// How many distinct values it has, or the server's guess.
    pub fn distinct_values(&mut self) -> f64 {
        // SAFETY: the server has filled the data in, and the flag has its place.
        unsafe { pg_sys::get_variable_numdistinct(&mut self.0, &mut false) }
    }

    /// How closely the table's order follows it, from -1 to 1. This tells nothing of the values, so
    /// the server's own indexes use it whatever the user's privileges.
    pub fn correlation(&self) -> Option<f64> {
        let (row, mut slot) = (self.0.statsTuple, pg_sys::AttStatsSlot::default());
        let (kind, flags) = (pg_sys::STATISTIC_KIND_CORRELATION, pg_sys::ATTSTATSSLOT_NUMBERS);
        // SAFETY: the row is of `pg_statistic`, and a slot that is found has `nnumbers` numbers.
        unsafe {
            let is_found = !row.is_null()
                && pg_sys::get_attstatsslot(&mut slot, row, kind as _, Oid::INVALID, flags as _);
            let correlation = (is_found && slot.nnumbers > 0).then(|| f64::from(*slot.numbers));
            pg_sys::free_attstatsslot(&mut slot);
            correlation
        }
    }
}

impl Drop for Variable<'_> {
    fn drop(&mut self) {
        let row = self.0.statsTuple;
        // An aborting transaction releases it.
        if let Some(free) = self.0.freefunc.filter(|_| !row.is_null() && !std::thread::panicking())
        {
            // SAFETY: this is the server's `ReleaseVariableStats`.
            unsafe { pg_sys::ffi::pg_guard_ffi_boundary(|| free(row)) }
        }
    }
}

/// A row of `pg_statistic`.
#[derive(Clone, Copy)]
pub struct StatisticsRow<'a>(&'a HeapTupleData);

impl<'a> StatisticsRow<'a> {
    fn raw(self) -> pg_sys::HeapTuple {
        std::ptr::from_ref(self.0).cast_mut()
    }

    /// Its columns of fixed size.
    pub fn fields(self) -> &'a FormData_pg_statistic {
        // SAFETY: a row of this catalog starts with them.
        unsafe { &*pg_sys::heap_tuple_get_struct(self.raw()) }
    }

    /// The transaction that wrote it, and where. Each `ANALYZE` writes a new row.
    pub fn version(self) -> impl std::hash::Hash {
        // SAFETY: a row has a header.
        let writer = unsafe { pg_sys::HeapTupleHeaderGetRawXmin(self.0.t_data) };
        (writer.into_inner(), row_id(self.0.t_self))
    }

    /// Its slot of this kind. Unlike `get_attstatsslot`, that raises no error for a damaged one.
    pub fn slot(self, kind: i16) -> Option<StatisticsSlot<'a>> {
        let it = self.fields();
        let kinds = [it.stakind1, it.stakind2, it.stakind3, it.stakind4, it.stakind5];
        Some(StatisticsSlot { row: self, place: kinds.iter().position(|&its| its == kind)? as u32 })
    }
}

/// One kind of statistics in such a row.
pub struct StatisticsSlot<'a> {
    row: StatisticsRow<'a>,
    place: u32,
}

impl<'a> StatisticsSlot<'a> {
    /// The array of its numbers, as it is stored.
    pub fn numbers(&self) -> Option<Varlena<'a>> {
        self.array(pg_sys::Anum_pg_statistic_stanumbers1)
    }

    /// The array of its values, as it is stored.
    pub fn values(&self) -> Option<Varlena<'a>> {
        self.array(pg_sys::Anum_pg_statistic_stavalues1)
    }

    fn array(&self, first_column: u32) -> Option<Varlena<'a>> {
        let (cache, mut is_null) = (pg_sys::SysCacheIdentifier::STATRELATTINH as c_int, false);
        let column = (first_column + self.place) as pg_sys::AttrNumber;
        // SAFETY: the row is live, and both sets of columns hold arrays.
        unsafe {
            let datum = pg_sys::SysCacheGetAttr(cache, self.row.raw(), column, &mut is_null);
            (!is_null).then(|| Varlena::new(datum, None))
        }
    }
}
