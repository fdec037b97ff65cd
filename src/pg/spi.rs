//! Queries in SQL from within a function.
//!
//! A string here has a `char` for each byte of the server's text, so that a name in any encoding
//! comes back as it went. [`server_bytes`] gives those bytes.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString};
use std::ptr::null;

use pgrx::pg_sys::{self, Oid};

use super::varlena_datum;

/// A row of a result, as text. Its methods panic if the query has no such column.
pub struct Record(BTreeMap<String, Option<String>>);

impl Record {
    /// A column that can be NULL.
    pub fn optional(&self, column: &str) -> Option<String> {
        self.0[column].clone()
    }

    /// A column that is never NULL.
    pub fn text(&self, column: &str) -> String {
        self.optional(column).unwrap_or_else(|| panic!("column {column} is NULL"))
    }

    /// Whether a `bool` is true.
    pub fn is(&self, column: &str) -> bool {
        self.0[column].as_deref() == Some("t")
    }

    /// An `oid`, which is invalid for NULL.
    pub fn oid(&self, column: &str) -> Oid {
        self.optional(column).map_or(0, |it| it.parse::<u32>().expect("it is an OID")).into()
    }
}

/// A string of this module, in the server's encoding.
pub fn server_bytes(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).expect("each char stands for a byte")).collect()
}

fn c_string(text: &str) -> CString {
    CString::new(server_bytes(text)).expect("the server's text has no zero byte")
}

/// Runs a query that changes nothing. Its parameters are of type `text`.
pub fn query(sql: &str, parameters: &[&str]) -> Vec<Record> {
    let (sql, mut types) = (c_string(sql), vec![pg_sys::TEXTOID; parameters.len()]);
    // SAFETY: each parameter has a type and a value. The result is copied before `SPI_finish` frees
    // it, and a name or a value in it is null or a C string. After an error, the abort disconnects.
    unsafe {
        let copy = |text: *mut std::ffi::c_char| {
            let bytes = text.as_ref().map(|start| CStr::from_ptr(start).to_bytes());
            bytes.map(|bytes| bytes.iter().copied().map(char::from).collect::<String>())
        };
        pg_sys::SPI_connect();
        let mut values: Vec<_> =
            parameters.iter().map(|it| varlena_datum(&server_bytes(it))).collect();
        let (count, types, values) = (types.len() as i32, types.as_mut_ptr(), values.as_mut_ptr());
        let status =
            pg_sys::SPI_execute_with_args(sql.as_ptr(), count, types, values, null(), true, 0);
        assert_eq!(status, pg_sys::SPI_OK_SELECT as i32);
        let (columns, rows) = ((*pg_sys::SPI_tuptable).tupdesc, (*pg_sys::SPI_tuptable).vals);
        let record = |row| {
            let field = |number| {
                let name = copy(pg_sys::SPI_fname(columns, number)).expect("the column exists");
                (name, copy(pg_sys::SPI_getvalue(*rows.add(row), columns, number)))
            };
            Record((1..=(*columns).natts).map(field).collect())
        };
        let records = (0..pg_sys::SPI_processed as usize).map(record).collect();
        pg_sys::SPI_finish();
        records
    }
}

/// Runs `work` with other values for some settings.
pub fn with_settings<T>(settings: &[(&CStr, &str)], work: impl FnOnce() -> T) -> T {
    // SAFETY: names and values are C strings. After an error, the abort restores the settings.
    unsafe {
        let level = pg_sys::NewGUCNestLevel();
        for (name, value) in settings {
            pg_sys::set_config_option(
                name.as_ptr(),
                c_string(value).as_ptr(),
                pg_sys::GucContext::PGC_USERSET,
                pg_sys::GucSource::PGC_S_SESSION,
                pg_sys::GucAction::GUC_ACTION_SAVE,
                true,
                0,
                false,
            );
        }
        let result = work();
        pg_sys::AtEOXact_GUC(true, level);
        result
    }
}
