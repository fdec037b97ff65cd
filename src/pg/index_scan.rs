//! The descriptor of an index scan, through which the executor gives keys and gets rows.

use std::ffi::c_int;
use std::marker::PhantomData;

use nirtree_pages::RowId;
use pgrx::pg_sys::{self, Datum, IndexScanDesc, IndexScanDescData, ScanKeyData};

use super::operator::{self, Operator};
use super::{Layout, Rel, Snapshot, Value, catalog, tid};

/// In the flags of a scan's first key: only the number of its rows is wanted. The server leaves the upper
/// 16 bits to an access method.
pub const COUNT_ONLY: c_int = 1 << 16;

/// A scan of an index, for the time of one callback.
#[derive(Clone, Copy)]
pub struct IndexScan<'a>(IndexScanDesc, PhantomData<&'a IndexScanDescData>);

impl<'a> IndexScan<'a> {
    /// Makes the descriptor of a scan with so many keys and `ORDER BY` operators.
    ///
    /// # Safety
    /// `index` stays open for the scan. The result's keys are not used before [`Self::set_keys`].
    pub unsafe fn begin(index: Rel, keys: c_int, order_bys: c_int) -> Self {
        let count = order_bys as usize;
        // SAFETY: both arrays live as long as the descriptor, in the same memory context.
        unsafe {
            let scan = pg_sys::RelationGetIndexScan(index.raw(), keys, order_bys);
            (*scan).xs_itupdesc = index.data().rd_att;
            if count > 0 {
                (*scan).xs_orderbyvals = pg_sys::palloc0(count * size_of::<Datum>()).cast();
                (*scan).xs_orderbynulls = pg_sys::palloc0(count).cast();
            }
            Self::new(scan)
        }
    }

    /// # Safety
    /// [`Self::begin`] made `scan`, and the server has passed it to a callback that runs for `'a`.
    #[inline(always)]
    pub unsafe fn new(scan: IndexScanDesc) -> Self {
        Self(scan, PhantomData)
    }

    /// Copies the keys of a new search. A null array leaves the old ones.
    ///
    /// # Safety
    /// Each array is null, or has as many keys as the scan began with. No older key is in use.
    pub unsafe fn set_keys(self, keys: *const ScanKeyData, order_bys: *const ScanKeyData) {
        let scan = self.data();
        for (from, to, count) in [
            (keys, scan.keyData, scan.numberOfKeys),
            (order_bys, scan.orderByData, scan.numberOfOrderBys),
        ] {
            if !from.is_null() && count > 0 {
                // SAFETY: both arrays have so many keys.
                unsafe { from.copy_to(to, count as usize) };
            }
        }
    }

    /// For the server's functions.
    #[inline(always)]
    pub fn raw(self) -> IndexScanDesc {
        self.0
    }

    /// Its fields. Take what you need at once, since the setters here change them.
    #[inline(always)]
    pub(super) fn data(&self) -> &IndexScanDescData {
        // SAFETY: the descriptor lives for the whole scan.
        unsafe { &*self.0 }
    }

    #[inline(always)]
    fn change(self, change: impl FnOnce(&mut IndexScanDescData)) {
        // SAFETY: the descriptor lives for the whole scan, and no reference to it is kept.
        change(unsafe { &mut *self.0 });
    }

    /// The index.
    #[inline]
    pub fn index(self) -> Rel {
        // SAFETY: a scan has its index open.
        unsafe { Rel::new(self.data().indexRelation) }
    }

    /// The table, which a bitmap scan does not have open.
    #[inline]
    pub fn table(self) -> Option<Rel> {
        let table = self.data().heapRelation;
        // SAFETY: a scan that names its table has it open.
        (!table.is_null()).then(|| unsafe { Rel::new(table) })
    }

    /// The snapshot of a scan that has been asked for rows.
    #[inline]
    pub fn snapshot(self) -> Snapshot {
        assert!(!self.data().xs_snapshot.is_null());
        // SAFETY: the executor keeps it for as long as the scan runs.
        unsafe { Snapshot::new(self.data().xs_snapshot) }
    }

    /// The conditions of the `WHERE` clause.
    #[inline]
    pub fn keys(self) -> impl ExactSizeIterator<Item = ScanKey<'a>> {
        (0..self.data().numberOfKeys as usize).map(move |place| self.key(place))
    }

    /// One of [`Self::keys`].
    #[inline]
    pub fn key(self, place: usize) -> ScanKey<'a> {
        assert!(place < self.data().numberOfKeys as usize);
        ScanKey { key: self.data().keyData.wrapping_add(place), scan: self }
    }

    /// The operators of the `ORDER BY` clause.
    #[inline]
    pub fn order_bys(self) -> impl ExactSizeIterator<Item = ScanKey<'a>> {
        (0..self.data().numberOfOrderBys as usize).map(move |place| self.order_by(place))
    }

    /// One of [`Self::order_bys`].
    #[inline]
    pub fn order_by(self, place: usize) -> ScanKey<'a> {
        assert!(place < self.data().numberOfOrderBys as usize);
        ScanKey { key: self.data().orderByData.wrapping_add(place), scan: self }
    }

    /// Whether it is an index-only scan, which wants a tuple with each row.
    #[inline(always)]
    pub fn is_index_only(self) -> bool {
        self.data().xs_want_itup
    }

    /// Whether the row returned last has turned out dead to every transaction.
    #[inline(always)]
    pub fn is_last_row_dead(self) -> bool {
        self.data().kill_prior_tuple
    }

    /// Whether the server was a standby when the transaction began.
    #[inline]
    pub fn began_in_recovery(self) -> bool {
        self.data().xactStartedInRecovery
    }

    /// Whether entries that are flagged dead may be skipped, which is not so on a standby.
    #[inline]
    pub fn skips_dead(self) -> bool {
        self.data().ignore_killed_tuples
    }

    /// Sets whether the executor takes the next row's distances for lower bounds, and measures it.
    #[inline]
    pub fn set_reordered(self, is_reordered: bool) {
        self.change(|scan| scan.xs_recheckorderby = is_reordered);
    }

    /// Sets the row to return.
    #[inline(always)]
    pub fn set_row(self, row: RowId) {
        self.change(|scan| scan.xs_heaptid = tid(row));
    }

    /// Sets the row's tuple in an index-only scan. The executor reads it before its next call.
    #[inline(always)]
    pub fn set_tuple(self, tuple: pg_sys::IndexTuple) {
        self.change(|scan| scan.xs_itup = tuple);
    }

    /// Says whether the executor has to test the conditions on the row.
    #[inline(always)]
    pub fn set_recheck(self, needs_recheck: bool) {
        self.change(|scan| scan.xs_recheck = needs_recheck);
    }

    /// Sets the row's result for each of [`Self::order_bys`]. `None` is NULL.
    #[inline]
    pub fn set_distances(self, distances: impl IntoIterator<Item = Option<f64>>) {
        for (place, distance) in (0..self.data().numberOfOrderBys as usize).zip(distances) {
            let bits = distance.unwrap_or_default().to_bits();
            // SAFETY: `begin` made a place for each. A float8 is passed by value.
            unsafe {
                *self.data().xs_orderbyvals.add(place) = bits.into();
                *self.data().xs_orderbynulls.add(place) = distance.is_none();
            }
        }
    }
}

/// `column operator argument`, or a NULL test.
#[derive(Clone, Copy)]
pub struct ScanKey<'a> {
    key: *mut ScanKeyData,
    scan: IndexScan<'a>,
}

impl<'a> ScanKey<'a> {
    #[inline]
    fn data(&self) -> &ScanKeyData {
        // SAFETY: the key is one of the scan's, which stay as they are during a search.
        unsafe { &*self.key }
    }

    #[inline]
    fn has_flag(self, flag: u32) -> bool {
        self.data().sk_flags as u32 & flag != 0
    }

    /// Its column in the index, counted from 0.
    #[inline]
    pub fn column(self) -> usize {
        self.data().sk_attno as usize - 1
    }

    /// Whether it has [`COUNT_ONLY`].
    #[inline]
    pub fn asks_for_count(self) -> bool {
        self.has_flag(COUNT_ONLY as u32)
    }

    /// Whether it is `IS NULL`.
    #[inline]
    pub fn seeks_null(self) -> bool {
        self.has_flag(pg_sys::SK_SEARCHNULL)
    }

    /// Whether it is `IS NOT NULL`.
    #[inline]
    pub fn seeks_not_null(self) -> bool {
        self.has_flag(pg_sys::SK_SEARCHNOTNULL)
    }

    /// Whether it has an operator, and an argument that is not NULL.
    #[inline]
    pub fn has_argument(self) -> bool {
        !self.has_flag(pg_sys::SK_ISNULL)
    }

    /// The operator's number in the column's class.
    #[inline]
    pub fn strategy(self) -> u16 {
        self.data().sk_strategy
    }

    /// Its operator and argument, if it [has one](Self::has_argument).
    #[inline]
    pub fn operation(self) -> Option<(Operator, Value<'a>)> {
        self.has_argument().then(|| {
            let (key, left) = (self.data(), self.scan.index().input_type(self.column()));
            let right = match key.sk_subtype {
                pg_sys::InvalidOid => left,
                // The other polymorphic types are laid out as the types that they stand for.
                pg_sys::ANYELEMENTOID => {
                    catalog::element_type(&self.scan.index().attributes()[self.column()])
                }
                declared => declared,
            };
            let operator = Operator { function: key.sk_func.fn_oid, types: [left, right] };
            // SAFETY: the argument is of that type, and the executor keeps it during the search.
            (operator, unsafe { Value::new(key.sk_argument, Layout::of_type(right)) })
        })
    }

    /// The bits of the operator's result for a value of the column. It is `None` if an operand or
    /// the result is NULL.
    #[inline]
    pub fn call(self, value: Option<Value<'_>>) -> Option<usize> {
        let layout = Layout::of_attribute(&self.scan.index().attributes()[self.column()]);
        let value = value.filter(|_| self.has_argument())?.datum_for(layout);
        let (collation, argument) = (self.data().sk_collation, self.data().sk_argument);
        // SAFETY: a key with an argument has its operator's function, which takes these values.
        unsafe { operator::call(&raw mut (*self.key).sk_func, collation, [value, argument]) }
    }
}
