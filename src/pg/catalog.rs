//! Look-ups in the system catalogs. One of an object that has to exist raises an error if it does not.

use std::ffi::{CStr, CString};

use pgrx::pg_sys::SysCacheIdentifier::{self as Cache, Type as CacheId};
use pgrx::pg_sys::{self, AttrNumber, Datum, FormData_pg_amop, NameData, Oid};

use super::find_all_inheritors;
use super::planner::list::cells;

fn valid(oid: Oid) -> Option<Oid> {
    (oid != pg_sys::InvalidOid).then_some(oid)
}

/// The text of a `name`.
pub fn text_of(name: &NameData) -> String {
    let bytes: &[u8] = bytemuck::cast_slice(&name.data);
    CStr::from_bytes_until_nul(bytes).unwrap_or_default().to_string_lossy().into_owned()
}

/// A copy of the fixed part of a row.
///
/// # Safety
/// The one key of `cache` is an OID, and its rows start with a `T`.
unsafe fn row<T: Copy>(cache: CacheId, oid: Oid) -> T {
    // SAFETY: the row is a `T`, and is copied before it is released.
    unsafe {
        let tuple = pg_sys::SearchSysCache1(cache as _, oid.into());
        assert!(!tuple.is_null(), "cache lookup failed for object {oid}");
        let row = *pg_sys::heap_tuple_get_struct(tuple);
        pg_sys::ReleaseSysCache(tuple);
        row
    }
}

/// A type's row of `pg_type`.
pub fn type_row(oid: Oid) -> pg_sys::FormData_pg_type {
    // SAFETY: this cache holds such rows.
    unsafe { row(Cache::TYPEOID, oid) }
}

/// The type and typmod that a column's values have, looking through any domain.
pub fn base_type(column: &pg_sys::FormData_pg_attribute) -> (Oid, i32) {
    let mut typmod = column.atttypmod;
    // SAFETY: it takes any OID, and a place for the typmod.
    (unsafe { pg_sys::getBaseTypeAndTypmod(column.atttypid, &mut typmod) }, typmod)
}

/// The type of the elements of a column of ranges or multiranges.
pub fn element_type(column: &pg_sys::FormData_pg_attribute) -> Oid {
    let (own, _) = base_type(column);
    // SAFETY: both take any OID.
    unsafe { pg_sys::get_range_subtype(valid(pg_sys::get_multirange_range(own)).unwrap_or(own)) }
}

/// Whether strings are equal in a collation only if their bytes are. So they are with none.
pub fn is_deterministic(collation: Oid) -> bool {
    // SAFETY: it raises an error if there is no such collation.
    valid(collation).is_none_or(|oid| unsafe { pg_sys::get_collation_isdeterministic(oid) })
}

/// An operator class's row of `pg_opclass`.
pub fn class_row(oid: Oid) -> pg_sys::FormData_pg_opclass {
    // SAFETY: this cache holds such rows.
    unsafe { row(Cache::CLAOID, oid) }
}

/// An access method's name.
pub fn method_name(oid: Oid) -> String {
    // SAFETY: this cache holds such rows.
    text_of(&unsafe { row::<pg_sys::FormData_pg_am>(Cache::AMOID, oid) }.amname)
}

/// An access method's operator family of this name, in one schema.
pub fn family_named(method: Oid, name: &CStr, schema: Oid) -> Option<Oid> {
    let (cache, column) = (Cache::OPFAMILYAMNAMENSP as _, pg_sys::Anum_pg_opfamily_oid as _);
    let [method, name, schema] = [method.into(), name.as_ptr().into(), schema.into()];
    // SAFETY: those are the keys of this cache.
    valid(unsafe { pg_sys::GetSysCacheOid(cache, column, method, name, schema, Datum::null()) })
}

/// The operators of a family.
pub fn family_operators(family: Oid) -> Vec<FormData_pg_amop> {
    let (cache, none) = (Cache::AMOPSTRATEGY as i32, Datum::null());
    // SAFETY: this cache holds rows of `pg_amop`, which are copied before the list is released.
    unsafe {
        let list = pg_sys::SearchSysCacheList(cache, 1, family.into(), none, none);
        let members = (*list).members.as_slice((*list).n_members as usize);
        let rows = members
            .iter()
            .map(|&member| *pg_sys::heap_tuple_get_struct(&raw mut (*member).tuple))
            .collect();
        pg_sys::ReleaseCatCacheList(list);
        rows
    }
}

/// A family's operator on two types, by its strategy number.
pub fn family_operator(family: Oid, [left, right]: [Oid; 2], strategy: u16) -> Option<Oid> {
    // SAFETY: it takes any OIDs.
    valid(unsafe { pg_sys::get_opfamily_member(family, left, right, strategy as i16) })
}

/// A family's support function for a type.
pub fn family_function(family: Oid, input: Oid, number: u16) -> Option<Oid> {
    // SAFETY: it takes any OIDs.
    valid(unsafe { pg_sys::get_opfamily_proc(family, input, input, number as i16) })
}

/// The strategy number of a search operator in a family, if it is in it.
pub fn strategy(operator: Oid, family: Oid) -> Option<u16> {
    // SAFETY: it takes any OIDs.
    let strategy = unsafe { pg_sys::get_op_opfamily_strategy(operator, family) };
    (strategy > 0).then_some(strategy as u16)
}

/// An operator's row of `pg_operator`.
pub fn operator_row(oid: Oid) -> pg_sys::FormData_pg_operator {
    // SAFETY: this cache holds such rows.
    unsafe { row(Cache::OPEROID, oid) }
}

/// The fixed part of a function's row of `pg_proc`.
pub struct Function {
    pub name: String,
    pub schema: Oid,
    pub argument_count: usize,
    pub result: Oid,
}

/// Looks a function up.
pub fn function(oid: Oid) -> Function {
    // SAFETY: each takes any OID. The first raises an error if there is no such function, and a name
    // is a C string.
    unsafe {
        Function {
            result: pg_sys::get_func_rettype(oid),
            name: CStr::from_ptr(pg_sys::get_func_name(oid)).to_string_lossy().into_owned(),
            schema: pg_sys::get_func_namespace(oid),
            argument_count: pg_sys::get_func_nargs(oid) as usize,
        }
    }
}

/// The types of a function's arguments.
pub fn argument_types(function: Oid) -> Vec<Oid> {
    let (mut types, mut count) = (std::ptr::null_mut(), 0);
    // SAFETY: it gives an array of `count` types, or raises an error if there is no such function.
    unsafe {
        pg_sys::get_func_signature(function, &mut types, &mut count);
        std::slice::from_raw_parts(types, count as usize).to_vec()
    }
}

/// The function with this name and these types of arguments, in one schema.
pub fn function_named(name: &CStr, types: &[Oid], schema: Oid) -> Option<Oid> {
    // SAFETY: the keys are those of this cache: a name, an `oidvector` and a schema.
    valid(unsafe {
        pg_sys::GetSysCacheOid(
            Cache::PROCNAMEARGSNSP as _,
            pg_sys::Anum_pg_proc_oid as _,
            name.as_ptr().into(),
            pg_sys::buildoidvector(types.as_ptr(), types.len() as _).into(),
            schema.into(),
            Datum::null(),
        )
    })
}

/// The table of an index, if `oid` is one.
pub fn table_of_index(oid: Oid) -> Option<Oid> {
    // SAFETY: it takes any OID.
    valid(unsafe { pg_sys::IndexGetRelation(oid, true) })
}

/// A table and all its partitions or children, at any depth. None of them gets locked.
pub fn with_descendants(table: Oid) -> Vec<Oid> {
    // SAFETY: it gives a list of OIDs.
    unsafe {
        let list = find_all_inheritors(table, pg_sys::NoLock as _, std::ptr::null_mut());
        cells(list).iter().map(|cell| cell.oid_value).collect()
    }
}

/// The name of a table's column, if there is one of this number.
pub fn column_name(table: Oid, column: AttrNumber) -> Option<CString> {
    // SAFETY: it gives null or a C string.
    unsafe { pg_sys::get_attname(table, column, true).as_ref().map(|it| CStr::from_ptr(it).into()) }
}

/// The place of a table's column among its attributes, if it has a user's column of this name.
pub fn column_named(table: Oid, name: &CStr) -> Option<usize> {
    // SAFETY: it takes any OID and any C string.
    usize::try_from(unsafe { pg_sys::get_attnum(table, name.as_ptr()) } - 1).ok()
}
