//! Lets a type add a slot to the statistics that `ANALYZE` computes by default.

use std::ffi::{c_int, c_void};

use pgrx::pg_sys::{self, AnalyzeAttrFetchFunc, Datum, VacAttrStats, ffi::pg_guard_ffi_boundary};
use pgrx::{PgMemoryContexts, pg_guard};

use super::{FromDatum, Layout, Value, compat, varlena_datum};

/// The argument of a `typanalyze` function.
pub struct AnalyzeRequest(*mut VacAttrStats);

impl FromDatum for AnalyzeRequest {
    unsafe fn from_datum(datum: Datum) -> Self {
        Self(datum.cast_mut_ptr())
    }
}

/// What the standard analysis has set up, and what follows it.
#[derive(Clone, Copy)]
struct Steps {
    standard: pg_sys::AnalyzeAttrComputeStatsFunc,
    standard_data: *mut c_void,
    further: fn(&mut Analysis),
}

impl AnalyzeRequest {
    /// Asks for the standard analysis, and then `further`. Gives the function's result.
    pub fn standard_and(self, further: fn(&mut Analysis)) -> bool {
        let stats = self.0;
        // SAFETY: ANALYZE passes the column's record, in a memory context that outlasts its use.
        unsafe {
            if !pg_sys::std_typanalyze(stats) {
                return false;
            }
            let steps = pg_sys::palloc(size_of::<Steps>()).cast::<Steps>();
            let VacAttrStats { compute_stats, extra_data, .. } = *stats;
            steps.write(Steps { standard: compute_stats, standard_data: extra_data, further });
            (*stats).extra_data = steps.cast();
            (*stats).compute_stats = Some(compute);
        }
        true
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn compute(
    stats: *mut VacAttrStats,
    fetch: AnalyzeAttrFetchFunc,
    rows: c_int,
    table_rows: f64,
) {
    // SAFETY: `standard_and` set up the record. The guarded closure holds nothing to drop.
    let further = unsafe {
        let ours = (*stats).extra_data;
        let Steps { standard, standard_data, further } = *ours.cast();
        let Some(standard) = standard else { return };
        (*stats).extra_data = standard_data;
        pg_guard_ffi_boundary(|| standard(stats, fetch, rows, table_rows));
        (*stats).extra_data = ours;
        further
    };
    further(&mut Analysis { stats, fetch, rows, table_rows });
}

/// A column whose standard statistics have just been computed, and the rows that were sampled.
pub struct Analysis {
    stats: *mut VacAttrStats,
    fetch: AnalyzeAttrFetchFunc,
    rows: c_int,
    table_rows: f64,
}

impl Analysis {
    /// The column's statistics target.
    pub fn target(&self) -> usize {
        // SAFETY: the record is that of a running ANALYZE.
        unsafe { compat::analyze_target(self.stats) }
    }

    /// How many rows the sample has.
    pub fn rows(&self) -> usize {
        self.rows as usize
    }

    /// Whether those are all that the table has.
    pub fn is_whole_table(&self) -> bool {
        f64::from(self.rows) >= self.table_rows
    }

    /// The column's value in a row of the sample, unless it is NULL.
    pub fn value(&self, row: usize) -> Option<Value<'_>> {
        assert!(row < self.rows());
        let (fetch, mut is_null) = (self.fetch?, false);
        // SAFETY: the sample has this row, whose value is of the record's type and lasts as long as
        // the sample. The guarded closure holds nothing to drop.
        unsafe {
            let datum = pg_guard_ffi_boundary(|| fetch(self.stats, row as c_int, &mut is_null));
            let of_type = &*(*self.stats).attrtype;
            (!is_null).then(|| Value::new(datum, Layout::new(of_type.typlen, of_type.typbyval)))
        }
    }

    /// Fills a free slot, if there is one, with some numbers and one `bytea` for its values.
    pub fn add_slot(&mut self, kind: i16, numbers: &[f32], value: &[u8]) {
        // SAFETY: ANALYZE does not use the record until we return.
        let stats = unsafe { &mut *self.stats };
        let free = stats.stakind.iter().position(|&kind| kind == 0);
        let Some(slot) = free.filter(|_| stats.stats_valid) else { return };
        // SAFETY: ANALYZE wants its results in this context. Each allocation fits what is put in it.
        unsafe {
            PgMemoryContexts::For(stats.anl_context).switch_to(|_| {
                stats.stanumbers[slot] = pg_sys::palloc(size_of_val(numbers)).cast();
                stats.stanumbers[slot].copy_from(numbers.as_ptr(), numbers.len());
                stats.stavalues[slot] = pg_sys::palloc(size_of::<Datum>()).cast();
                stats.stavalues[slot].write(varlena_datum(value));
            });
        }
        stats.stakind[slot] = kind;
        (stats.numnumbers[slot], stats.numvalues[slot]) = (numbers.len() as c_int, 1);
        (stats.statypid[slot], stats.statyplen[slot]) = (pg_sys::BYTEAOID, -1);
        (stats.statypbyval[slot], stats.statypalign[slot]) = (false, pg_sys::TYPALIGN_INT as _);
    }
}
