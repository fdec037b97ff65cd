//! The summary of an `ndpoint` or `ndbox` column in `pg_statistic`, beside the standard slots.
//!
//! The slot's one value is a `bytea` with the summary. Its numbers are a fingerprint of that, by
//! which a backend knows that it has decoded it before.

use nirtree_estimates::{Row, Sample, Span, Summary};
use nirtree_values::{Kind, MAX_DIMS, Stored};
use pgrx::pg_sys;

use super::cache::fingerprint;
use crate::pg::planner::{StatisticsRow, StatisticsSlot};
use crate::pg::{Analysis, AnalyzeRequest, Value, compat, typed_functions};

/// From the range that the server leaves for private use.
const SLOT_KIND: i16 = 20_054;
/// In an array of one dimension and no NULL, the bytes between its length and its first element.
const ARRAY_HEADER: usize = 20;

typed_functions! {
    fn ndpoint_typanalyze(request: AnalyzeRequest) -> bool {
        Ok(request.standard_and(|analysis| add_summary(analysis, Kind::Point)))
    }

    fn ndbox_typanalyze(request: AnalyzeRequest) -> bool {
        Ok(request.standard_and(|analysis| add_summary(analysis, Kind::Box)))
    }
}

fn add_summary(analysis: &mut Analysis, kind: Kind) {
    if let Some(summary) =
        sample(analysis, kind).and_then(|it| it.summarize(analysis.is_whole_table()))
    {
        let stored = summary.to_stored();
        analysis.add_slot(
            SLOT_KIND,
            &fingerprint(&stored[..]).to_le_bytes().map(f32::from),
            &stored,
        );
    }
}

/// Samples the values of the most common dimensions. The others count as matching nothing.
fn sample(analysis: &Analysis, kind: Kind) -> Option<Sample> {
    let value = |row| analysis.value(row).map(Value::varlena);
    let mut counts = [0; MAX_DIMS + 1];
    for value in (0..analysis.rows()).filter_map(value) {
        compat::Maintenance::Analyze.delay_point();
        counts[Stored::read(kind, value.body()).map_or(0, |value| value.dims())] += 1;
    }
    let dims = (1..=MAX_DIMS).max_by_key(|&dims| counts[dims])?;
    let mut sample = Sample::new(dims, kind == Kind::Box, analysis.target());
    for row in 0..analysis.rows() {
        sample.offer(|spans| {
            match value(row).as_ref().map(|value| Stored::read(kind, value.body())) {
                Some(Ok(value)) if value.dims() == dims => {
                    spans
                        .iter_mut()
                        .zip(value.axes())
                        .for_each(|(span, axis)| *span = Span::from(axis));
                    Row::Keyed
                }
                _ => Row::Keyless,
            }
        });
    }
    Some(sample)
}

/// Our slot in a row of `pg_statistic`.
pub struct Slot<'a>(StatisticsSlot<'a>);

impl<'a> Slot<'a> {
    pub fn find(row: StatisticsRow<'a>) -> Option<Self> {
        row.slot(SLOT_KIND).map(Self)
    }

    /// A number that changes with the summary.
    pub fn version(&self) -> Option<u64> {
        Some(fingerprint(self.0.numbers()?.body()))
    }

    /// Decodes the summary, unless it is damaged.
    pub fn summary(&self) -> Option<Summary> {
        let values = self.0.values()?;
        let element = values.body().get(ARRAY_HEADER..)?;
        // Padding may follow the element. Its header keeps two flag bits in its first byte.
        let header = u32::from_ne_bytes(*element.first_chunk()?);
        let size = if cfg!(target_endian = "little") { header >> 2 } else { header };
        Summary::from_stored(element.get(pg_sys::VARHDRSZ..size as usize)?)
    }
}
