//! Errors on their way to the client.

use std::ffi::CString;

use pgrx::pg_sys::Datum;
use pgrx::pg_sys::panic::ErrorReport;
use pgrx::{PgLogLevel, PgSqlErrorCode};

use super::{Call, compat};

/// An error in PostgreSQL's message style.
#[derive(Debug)]
pub struct SqlError {
    code: PgSqlErrorCode,
    message: String,
    detail: Option<String>,
    hint: Option<String>,
}

/// The result of anything that can fail with a message for the client.
pub type SqlResult<T> = Result<T, Box<SqlError>>;

impl SqlError {
    /// An error with its SQLSTATE and primary message.
    pub fn new(code: PgSqlErrorCode, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { code, message: message.into(), detail: None, hint: None })
    }

    /// The error for memory that the system has refused.
    pub fn out_of_memory() -> Box<Self> {
        Self::new(PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY, "out of memory")
            .detail("Failed on a request in extension \"nirtree\".")
    }

    /// Its primary message.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Adds the particulars, as whole sentences.
    pub fn detail(mut self: Box<Self>, detail: impl Into<String>) -> Box<Self> {
        self.detail = Some(detail.into());
        self
    }

    /// Adds what the user can do about it.
    pub fn hint(mut self: Box<Self>, hint: impl Into<String>) -> Box<Self> {
        self.hint = Some(hint.into());
        self
    }

    /// Ends an input function. It returns if its caller takes the error and goes on.
    #[cold]
    pub fn soften(self: Box<Self>, call: &Call) -> SqlResult<Datum> {
        let c_string = |text: &str| CString::new(text).unwrap_or_default();
        let notes = [&self.detail, &self.hint].map(|note| note.as_deref().map(c_string));
        let (message, notes) = (c_string(&self.message), notes.each_ref().map(Option::as_deref));
        // SAFETY: the call is running.
        let is_saved = unsafe { compat::save_error(call.info(), self.code, &message, notes) };
        if is_saved { Ok(Datum::null()) } else { Err(self) }
    }

    /// Unwinds to the nearest `pg_guard`, which aborts the transaction with this error.
    #[cold]
    #[track_caller]
    pub fn raise(self) -> ! {
        let mut report = ErrorReport::new(self.code, self.message, "nirtree");
        if let Some(detail) = self.detail {
            report = report.set_detail(detail);
        }
        if let Some(hint) = self.hint {
            report = report.set_hint(hint);
        }
        report.report(PgLogLevel::ERROR);
        unreachable!("an ERROR report does not return")
    }
}

/// Ends a callback: the value, or the error raised.
#[inline]
#[track_caller]
pub fn or_raise<T>(result: SqlResult<T>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => error.raise(),
    }
}
