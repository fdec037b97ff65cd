//! The index options `fillfactor` and `outlines`.

use std::ffi::CStr;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use memoffset::offset_of;
use pgrx::{pg_guard, pg_sys};

use crate::pg::Rel;

const DEFAULT_FILLFACTOR: i32 = 90;

#[derive(Clone, Copy)]
#[repr(C)]
struct Options {
    varlena_header: i32,
    fillfactor: i32,
    outlines: bool,
}

static KIND: AtomicU32 = AtomicU32::new(0);

pub fn define() {
    // SAFETY: the server copies the strings.
    unsafe {
        KIND.store(pg_sys::add_reloption_kind(), Relaxed);
        pg_sys::add_int_reloption(
            KIND.load(Relaxed),
            c"fillfactor".as_ptr(),
            c"Percentage of each leaf page that a build fills".as_ptr(),
            DEFAULT_FILLFACTOR,
            10,
            100,
            pg_sys::ShareUpdateExclusiveLock as _,
        );
        pg_sys::add_bool_reloption(
            KIND.load(Relaxed),
            c"outlines".as_ptr(),
            c"Stores the outlines of large shapes".as_ptr(),
            true,
            pg_sys::ShareUpdateExclusiveLock as _,
        );
    }
}

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn parse(
    options: pg_sys::Datum,
    validate: bool,
) -> *mut pg_sys::bytea {
    #[allow(clippy::needless_update, reason = "later servers have more fields")]
    let field = |name: &CStr, opttype, offset: usize| pg_sys::relopt_parse_elt {
        optname: name.as_ptr(),
        opttype,
        offset: offset as i32,
        ..Default::default()
    };
    let table = [
        field(c"fillfactor", pg_sys::relopt_type::RELOPT_TYPE_INT, offset_of!(Options, fillfactor)),
        field(c"outlines", pg_sys::relopt_type::RELOPT_TYPE_BOOL, offset_of!(Options, outlines)),
    ];
    // SAFETY: the table describes `Options`.
    unsafe {
        pg_sys::build_reloptions(
            options,
            validate,
            KIND.load(Relaxed),
            size_of::<Options>(),
            table.as_ptr(),
            table.len() as i32,
        )
        .cast()
    }
}

/// Those of one of our indexes, if it has been given any.
fn of(index: Rel) -> Option<Options> {
    // SAFETY: the options are null, or what `parse` made.
    unsafe { index.data().rd_options.cast::<Options>().as_ref().copied() }
}

/// The share of each leaf that a build of one of our indexes fills.
pub(super) fn fill(index: Rel) -> f64 {
    f64::from(of(index).map_or(DEFAULT_FILLFACTOR, |options| options.fillfactor)) / 100.0
}

/// Whether one of our indexes gives new rows outlines.
pub(super) fn has_outlines(index: Rel) -> bool {
    of(index).is_none_or(|options| options.outlines)
}
