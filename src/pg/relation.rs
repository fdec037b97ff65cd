//! Open relations, and the addresses of their rows.

use nirtree_pages::RowId;
use pgrx::pg_sys::{self, ItemPointerData, Oid};

use super::planner::list::cells;
use super::{Snapshot, catalog, compat, session};

/// A table or index that stays open and locked for as long as this is used.
#[derive(Clone, Copy)]
pub struct Rel(pg_sys::Relation);

impl Rel {
    /// # Safety
    /// `relation` stays open and locked for as long as the result, or any copy of it, is used.
    #[inline]
    pub unsafe fn new(relation: pg_sys::Relation) -> Self {
        Self(relation)
    }

    /// For the server's functions.
    #[inline]
    pub fn raw(self) -> pg_sys::Relation {
        self.0
    }

    /// Its cache entry. The server may rebuild that in any call, so take what you need at once.
    #[inline]
    pub fn data(&self) -> &pg_sys::RelationData {
        // SAFETY: the relation is open.
        unsafe { &*self.0 }
    }

    /// Its row of `pg_class`. The server may rebuild that in any call.
    #[inline]
    pub fn class(&self) -> &pg_sys::FormData_pg_class {
        // SAFETY: an open relation has one.
        unsafe { &*self.data().rd_rel }
    }

    /// Its columns. A table's may be rebuilt in any call. An open index keeps its own, since the
    /// server reloads it in place.
    pub fn attributes(&self) -> &[pg_sys::FormData_pg_attribute] {
        // SAFETY: an open relation has a descriptor.
        unsafe { compat::attributes(self.data().rd_att) }
    }

    /// Its OID.
    #[inline]
    pub fn oid(self) -> Oid {
        self.data().rd_id
    }

    /// Its name, for messages.
    pub fn name(self) -> String {
        catalog::text_of(&self.class().relname)
    }

    /// Whether it is a temporary relation of another session, whose pages this one cannot read.
    pub fn is_of_other_session(self) -> bool {
        self.class().relpersistence as u8 == pg_sys::RELPERSISTENCE_TEMP
            && !self.data().rd_islocaltemp
    }

    /// Whether it is unlogged and this is a standby, which has none of its pages.
    pub fn is_missing_on_standby(self) -> bool {
        self.class().relpersistence as u8 == pg_sys::RELPERSISTENCE_UNLOGGED
            && session::is_in_recovery()
    }

    /// How many pages its main fork has.
    pub fn page_count(self) -> pg_sys::BlockNumber {
        // SAFETY: the relation is open.
        unsafe { pg_sys::RelationGetNumberOfBlocksInFork(self.0, pg_sys::ForkNumber::MAIN_FORKNUM) }
    }

    /// `effective_io_concurrency`, as its tablespace has it.
    pub fn io_concurrency(self) -> usize {
        // SAFETY: it takes any tablespace.
        unsafe { pg_sys::get_tablespace_io_concurrency(self.class().reltablespace) as usize }
    }
}

/// These panic if the relation is no index.
impl Rel {
    /// Its row of `pg_index`. The server may rebuild that in any call.
    #[inline]
    pub fn index_row(&self) -> &pg_sys::FormData_pg_index {
        // SAFETY: it is null, or lives as long as the relation is open.
        unsafe { self.data().rd_index.as_ref() }.expect("the relation is an index")
    }

    /// How many of its columns are keys. The others are `INCLUDE` columns.
    #[inline]
    pub fn key_count(self) -> usize {
        self.index_row().indnkeyatts as usize
    }

    /// A key column's operator family.
    pub fn family(self, column: usize) -> Oid {
        assert!(column < self.key_count());
        // SAFETY: an open index has one for each key column.
        unsafe { *self.data().rd_opfamily.add(column) }
    }

    /// The type that a key column's class takes.
    #[inline]
    pub fn input_type(self, column: usize) -> Oid {
        assert!(column < self.key_count());
        // SAFETY: an open index has one for each key column.
        unsafe { *self.data().rd_opcintype.add(column) }
    }

    /// The address of its method's `ambeginscan`, if it is an index.
    #[inline]
    pub fn scan_function(self) -> Option<*const ()> {
        // SAFETY: the routine is null, or lives as long as the relation is open.
        Some(unsafe { self.data().rd_indam.as_ref() }?.ambeginscan? as *const ())
    }

    /// Whether it has an expression for a column.
    pub fn has_expressions(self) -> bool {
        let index = self.index_row();
        // SAFETY: the row is stored whole, with a table column's number, or 0, for each column.
        unsafe { index.indkey.values.as_slice(index.indnatts as usize) }.contains(&0)
    }

    /// The number of the table's column that is a key column, unless that is an expression.
    pub fn table_column(self, column: usize) -> Option<pg_sys::AttrNumber> {
        // SAFETY: the row is stored whole, with a table column's number, or 0, for each column.
        let number = unsafe { self.index_row().indkey.values.as_slice(self.key_count()) }[column];
        (number != 0).then_some(number)
    }

    /// Whether it has a predicate.
    pub fn is_partial(self) -> bool {
        // SAFETY: the index is open.
        !unsafe { pg_sys::RelationGetIndexPredicate(self.0) }.is_null()
    }

    /// The types of the values that it indexes. Its own attributes have the types that its classes store.
    pub fn key_types(self) -> Vec<KeyType> {
        let table = self.index_row().indrelid;
        // SAFETY: the index is open, and has a collation for each key column and an expression for
        // each that is no column of its table.
        unsafe {
            let mut expressions = cells(pg_sys::RelationGetIndexExpressions(self.0)).iter();
            let key_type = |column| {
                let (mut own, mut typmod, mut unused) = (Oid::INVALID, -1, Oid::INVALID);
                if let Some(number) = self.table_column(column) {
                    pg_sys::get_atttypetypmodcoll(
                        table,
                        number,
                        &mut own,
                        &mut typmod,
                        &mut unused,
                    );
                } else {
                    let expression = expressions.next().expect("it has one").ptr_value.cast();
                    (own, typmod) = (pg_sys::exprType(expression), pg_sys::exprTypmod(expression));
                }
                let base = pg_sys::getBaseTypeAndTypmod(own, &mut typmod);
                KeyType { base, typmod, collation: *self.data().rd_indcollation.add(column) }
            };
            (0..self.key_count()).map(key_type).collect()
        }
    }

    /// Whether it was built over broken HOT chains after `snapshot` was taken, and so may lack rows
    /// that the snapshot sees.
    pub fn is_too_new_for(self, snapshot: Snapshot) -> bool {
        self.index_row().indcheckxmin
            && session::has_isolation(pg_sys::XACT_REPEATABLE_READ)
            // SAFETY: an open index has its row of `pg_index`, and the snapshot is in use.
            && unsafe {
                let made = pg_sys::HeapTupleHeaderGetXmin((*self.data().rd_indextuple).t_data);
                !pg_sys::TransactionIdPrecedes(made, (*snapshot.raw()).xmin)
            }
    }
}

/// The type of a key column's values, looking through any domain.
#[derive(Clone, Copy)]
pub struct KeyType {
    pub base: Oid,
    pub typmod: i32,
    pub collation: Oid,
}

/// A relation that we opened. Dropping it closes it, and releases the lock that we took.
pub struct Opened(Rel, pg_sys::LOCKMODE);

impl Opened {
    /// Opens any relation for reading.
    pub fn new(oid: Oid) -> Self {
        // SAFETY: it takes a lock.
        unsafe { Self::with_lock(oid, pg_sys::AccessShareLock as _) }
    }

    /// # Safety
    /// With `NoLock`, the transaction has the relation locked already.
    pub(super) unsafe fn with_lock(oid: Oid, lock: pg_sys::LOCKMODE) -> Self {
        // SAFETY: the server raises an error if there is no such relation.
        Self(Rel(unsafe { pg_sys::relation_open(oid, lock) }), lock)
    }

    /// The relation, which must not be used after this is dropped.
    pub fn rel(&self) -> Rel {
        self.0
    }
}

impl Drop for Opened {
    fn drop(&mut self) {
        // An aborting transaction closes it.
        if !std::thread::panicking() {
            // SAFETY: we opened it, with this lock.
            unsafe { pg_sys::relation_close(self.0.0, self.1) }
        }
    }
}

/// A TID as the trees know it.
#[inline]
pub fn row_id(tid: ItemPointerData) -> RowId {
    let block = u32::from(tid.ip_blkid.bi_hi) << 16 | u32::from(tid.ip_blkid.bi_lo);
    RowId { block, offset: tid.ip_posid }
}

/// A row's address as the server knows it.
#[inline]
pub fn tid(row: RowId) -> ItemPointerData {
    let ip_blkid = pg_sys::BlockIdData { bi_hi: (row.block >> 16) as u16, bi_lo: row.block as u16 };
    ItemPointerData { ip_blkid, ip_posid: row.offset }
}
