//! The cost of a scan of an index of several columns: the share of each column that the conditions
//! pass, and from that the leaves and table pages read.

use super::index_sample::IndexSample;
use crate::pg::planner::{IndexPath, PlannedIndex, Planner, Variable};

/// A key column that has conditions.
struct Limited {
    /// Its number in the index.
    column: usize,
    /// The share of the table's rows that its conditions pass.
    share: f64,
    /// Whether the scan is repeated for each member of an array.
    has_array: bool,
}

/// A path on one of our indexes, column by column.
pub struct Window<'a> {
    planner: Planner<'a>,
    index: PlannedIndex<'a>,
    limited: Vec<Limited>,
}

impl<'a> Window<'a> {
    /// `None` for an index of one column, which the server's generic costs describe.
    pub fn of(path: &IndexPath<'a>) -> Option<Self> {
        let index = Some(path.index()).filter(|index| index.key_count() > 1)?;
        let limit = |column: usize| {
            let conditions: Vec<_> = path.conditions().filter(|it| it.column == column).collect();
            let has_array = conditions.iter().any(|it| it.expr.is_array_comparison());
            let share = (!conditions.is_empty()).then(|| path.selectivity(&conditions))?;
            Some(Limited { column, share, has_array })
        };
        let limited = (0..index.key_count()).filter_map(limit).collect();
        Some(Self { planner: path.planner, index, limited })
    }

    /// The leaves that each of so many `scans`, one for each member of an array, touches. Leaves
    /// are about equally wide on every axis, and a thin window still cuts through a layer of them.
    ///
    /// After a first column of hashes, that holds within the leaves of each of its values.
    pub fn leaves(&self, mut scans: f64) -> Option<f64> {
        let sample = IndexSample::open(self.index)?;
        let (dims, first) = (sample.dims(), usize::from(sample.leads_with_hash()));
        let mut share_of = |limited: &Limited| {
            limited.share / if limited.has_array { std::mem::replace(&mut scans, 1.0) } else { 1.0 }
        };
        let (hashed, others) =
            self.limited.split_at(self.limited.partition_point(|it| it.column < first));
        let share = hashed.first().map_or(1.0, &mut share_of);
        let leaves = (share * f64::from(self.index.pages())).max(1.0);
        let values = match self.index.operand(0).filter(|_| first == 1) {
            Some(operand) => share * Variable::examine(self.planner, operand, 0).distinct_values(),
            None => 1.0,
        };
        let width =
            (leaves / values.clamp(1.0, leaves)).powf(-1.0 / dims[first..].iter().sum::<f64>());
        let touched = |limited: &Limited| {
            let dims = dims[limited.column];
            (share_of(limited).powf(1.0 / dims) + width).min(1.0).powf(dims)
        };
        Some(leaves * others.iter().map(touched).product::<f64>())
    }

    /// The correlation at which the server charges for the table pages that hold a `share` of the
    /// rows. If the table is in the order of a column, as it often is of a time, the range on that
    /// column confines them to one stretch of pages. Within it they come in any order.
    pub fn correlation(&self, share: f64) -> f64 {
        let table = self.index.table();
        let (rows, pages) = ((share * table.all_rows()).max(1.0), f64::from(table.pages()));
        let fetched =
            |among: f64| self.planner.pages_fetched(rows, among.ceil() as _, self.index.pages());
        // The server's cost goes from `scattered` to `in_order` with the square of the correlation.
        let [random, sequential] = table.page_costs();
        let scattered = fetched(pages) * random;
        let in_order = random + ((share * pages).ceil() - 1.0).max(0.0) * sequential;
        let saving = |limited: &Limited| {
            let operand = self.index.operand(limited.column)?;
            let correlation = Variable::examine(self.planner, operand, 0).correlation()?;
            Some(correlation.powi(2) * (scattered - fetched(limited.share * pages) * random))
        };
        let saving = self.limited.iter().filter_map(saving).fold(0.0, f64::max);
        if scattered > in_order { (saving / (scattered - in_order)).min(1.0).sqrt() } else { 0.0 }
    }
}
