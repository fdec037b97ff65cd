//! `ORDER BY column <-> value`.
//!
//! The tree gives entries in the order of a lower bound. If the class can restore a value, the
//! operator itself is called on it, and the entry waits here until nothing can come before it. So
//! the order is the operator's own, and an index-only scan can give it. Otherwise the bound goes
//! to the executor, which does the same with the table's rows.
//!
//! A lower bound has some slack, which keeps it just below the distance of an entry that it ties with.
//! So where an entry has to wait, the class is asked for bounds without slack.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nirtree_geometry::{Coord, Interval, coord};
use nirtree_pages::{DistanceError, META, MakeRoom, RowId, Store};
use nirtree_trees::{Metric, Nearest, Neighbour, Part};
use pgrx::pg_sys::{self, Datum, IndexScanDescData, ScanKeyData};
use smallvec::SmallVec;

use super::conditions::{column_number, condition};
use super::unordered::Unordered;
use super::{Context, keys};
use crate::classes::{Condition, KeyClass, distance_code};
use crate::error::SqlResult;
use crate::pg::{Verdict, call_operator, tid};

/// A result for each ordering operator, as codes that sort as `ORDER BY` does.
type Distances = SmallVec<[Coord; 2]>;

/// Asks a class for bounds without slack on the first operator, and remembers the last answer.
#[derive(Default)]
struct TieBreaker {
    operator: Option<(&'static dyn KeyClass, Condition)>,
    ranges: Vec<Interval>,
    least: Option<Coord>,
}

impl TieBreaker {
    fn least_in(&mut self, ranges: &[Interval]) -> Option<Coord> {
        let (class, condition) = self.operator?;
        if self.ranges != ranges {
            ranges.clone_into(&mut self.ranges);
            // SAFETY: the condition is of an ordering operator in the class, for the running search.
            self.least = unsafe { class.least_distance(condition, ranges) };
        }
        self.least
    }
}

#[derive(Default)]
struct Candidate {
    found: Option<Neighbour>,
    key: Vec<Coord>,
    payload: Vec<u8>,
}

#[derive(Default)]
pub struct Ordered {
    nearest: Nearest,
    metric: Metric,
    ties: TieBreaker,
    /// What the metapage says of the first operator's column, once the scan has looked. As with
    /// strays, that holds for as long as the snapshot does.
    distance_error: Option<Option<DistanceError>>,
    /// Entries by their distances, or by lower bounds if the executor reorders. Each has a place in `candidates`.
    waiting: BinaryHeap<Reverse<(Distances, RowId, usize)>>,
    candidates: Vec<Candidate>,
    spare: Vec<usize>,
    /// The last entry returned.
    last: Option<Neighbour>,
    /// The rows whose distances are all NULL, which come last.
    nulls: Unordered,
    is_on_nulls: bool,
}

impl Ordered {
    /// # Safety
    /// `descriptor` is a new scan.
    pub unsafe fn new(descriptor: &mut IndexScanDescData) -> Self {
        let count = descriptor.numberOfOrderBys as usize;
        // SAFETY: both arrays live as long as the descriptor, in the same context.
        unsafe {
            descriptor.xs_orderbyvals = pg_sys::palloc0(count * size_of::<Datum>()).cast();
            descriptor.xs_orderbynulls = pg_sys::palloc0(count).cast();
        }
        let mut ordered = Self::default();
        ordered.nulls.is_unpinned = true;
        ordered
    }

    pub fn start(
        &mut self,
        context: &mut Context,
        descriptor: &mut IndexScanDescData,
    ) -> SqlResult<()> {
        let (open, orders) = (&context.open, &*orders(descriptor));
        let column = &open.columns()[column_number(&orders[0])];
        self.spare.extend(self.waiting.drain().map(|Reverse((.., place))| place));
        (self.last, self.is_on_nulls, self.nearest.skip_dead) = (None, false, context.kills);
        descriptor.xs_recheckorderby =
            orders.iter().any(|order| !open.columns()[column_number(order)].can_restore);
        if open.columns().len() > 1 && orders.iter().all(|o| o.sk_attno == orders[0].sk_attno) {
            context.conditions.set_nulls_aside(column);
        }
        let Some((tree, query)) =
            open.index().tree(Part::Keyed).zip(context.conditions.query(Part::Keyed))
        else {
            self.nearest.stop();
            return Ok(());
        };
        self.set_metric(context, &orders[0])?;
        self.nearest.start(&tree, query, &self.metric);
        Ok(())
    }

    #[inline]
    fn set_metric(&mut self, context: &Context, order: &ScanKeyData) -> SqlResult<()> {
        let (open, metric) = (&context.open, &mut self.metric);
        let column = &open.columns()[column_number(order)];
        metric.terms.clear();
        *metric = Metric { terms: std::mem::take(&mut metric.terms), ..Metric::default() };
        self.ties.operator = None;
        let Some(condition) = condition(order) else {
            metric.slack.floor = coord::NULL;
            return Ok(());
        };
        // SAFETY: the key is of an ordering operator in its column's class.
        unsafe { column.class.metric(condition, column.dims(), metric)? };
        metric.nan_is_near |= context.conditions.has_strays(order);
        if !metric.terms.is_empty() && column.class.has_distance_error(condition.strategy) {
            let read = || {
                // A row with a greater error could be nearest from any leaf.
                open.store.predicate_lock(META);
                open.check(open.index().distance_error(column_number(order)))
            };
            let error = self.distance_error.map_or_else(read, Ok)?;
            self.distance_error = Some(error);
            // SAFETY: the key is of an ordering operator in its column's class.
            unsafe { column.class.allow_for_error(condition, error, metric)? };
        }
        let first = column.coords().start;
        metric
            .terms
            .iter_mut()
            .for_each(|term| (term.lo, term.hi) = (first + term.lo, first + term.hi));
        metric.shown = first + metric.shown.start..first + metric.shown.end;
        self.ties.operator = (!metric.shown.is_empty()).then_some((column.class, condition));
        self.ties.ranges.clear();
        Ok(())
    }

    /// Lets go of whatever the scan holds.
    pub fn stop(&mut self, context: &Context) -> SqlResult<()> {
        self.nulls.leave_leaf(context)
    }

    pub fn next(
        &mut self,
        context: &mut Context,
        descriptor: &mut IndexScanDescData,
    ) -> SqlResult<bool> {
        if let Some(dead) = self.last.take().filter(|_| descriptor.kill_prior_tuple) {
            mark_dead(context, dead)?;
        }
        while !self.is_on_nulls {
            let still_to_come = self.nearest.least();
            let is_due = |Reverse((distances, ..)): &Reverse<(Distances, RowId, usize)>| {
                // A tie on the first operator leaves the order to the next, unless that is a mere bound.
                let is_settled = distances.len() == 1 || descriptor.xs_recheckorderby;
                still_to_come
                    .is_none_or(|least| distances[0] < least || distances[0] == least && is_settled)
            };
            if self.waiting.peek().is_some_and(is_due) {
                if self.emit(context, descriptor)? {
                    return Ok(true);
                }
            } else if still_to_come.is_some() {
                self.step(context, descriptor)?;
            } else {
                self.is_on_nulls = true;
                context.conditions.take_up_nulls();
                self.nulls.start(context, descriptor);
                set_distances(descriptor, std::iter::repeat(coord::NULL));
            }
        }
        self.nulls.next(context, descriptor)
    }

    /// Takes one step in the tree, and queues the entry that it reaches, if any.
    fn step(&mut self, context: &mut Context, descriptor: &IndexScanDescData) -> SqlResult<()> {
        let Context { open, visibility, scratch, .. } = context;
        if !self.waiting.is_empty() {
            let raised =
                self.nearest.raise_next(|ranges| scratch.run(|| self.ties.least_in(ranges)));
            if open.check(raised)? {
                return Ok(());
            }
        }
        let Some(tree) = open.index().tree(Part::Keyed) else { return Ok(()) };
        let mut vouch = |row: RowId| visibility.is_all_visible(descriptor, row);
        let reached = self.nearest.step(&tree, descriptor.xs_want_itup.then_some(&mut vouch));
        let Some(found) = open.check(reached)? else { return Ok(()) };
        if !context.passes(
            descriptor,
            (&self.nearest.key, &self.nearest.payload),
            found.leaf.block,
        )? {
            return Ok(());
        }
        if context.needs_table(&self.nearest.key) {
            let Some(payload) = context.payload_from_table(descriptor, found.hit.row)? else {
                return Ok(());
            };
            self.nearest.payload = payload;
        }
        let distances = if descriptor.xs_recheckorderby {
            self.bounds(context, descriptor, found)
        } else {
            self.distances(context, descriptor, found)?
        };
        context.open.check(self.waiting.make_room(1))?;
        if self.spare.is_empty() {
            context.open.check(self.candidates.make_room(1))?;
            // Every candidate may come to be spare.
            context.open.check(self.spare.make_room(self.candidates.len() + 1))?;
        }
        let place = self.spare.pop().unwrap_or_else(|| {
            self.candidates.push(Candidate::default());
            self.candidates.len() - 1
        });
        let candidate = &mut self.candidates[place];
        candidate.found = Some(found);
        std::mem::swap(&mut candidate.key, &mut self.nearest.key);
        std::mem::swap(&mut candidate.payload, &mut self.nearest.payload);
        self.waiting.push(Reverse((distances, found.hit.row, place)));
        Ok(())
    }

    /// Each operator's result for the entry just reached.
    #[inline]
    fn distances(
        &self,
        context: &mut Context,
        descriptor: &IndexScanDescData,
        found: Neighbour,
    ) -> SqlResult<Distances> {
        let (entry, mut distances) =
            ((&self.nearest.key[..], &self.nearest.payload[..]), Distances::new());
        for order in orders(descriptor) {
            let has_argument = condition(order).is_some();
            let value = context.output.value(
                &context.open,
                column_number(order),
                entry,
                found.leaf.block,
            )?;
            // SAFETY: the value is of the operator's column, and neither it nor the argument is NULL.
            let call = |value| context.scratch.run(|| unsafe { call_operator(order, value) });
            distances.push(distance_code(has_argument.then_some(value).flatten().and_then(call)));
        }
        Ok(distances)
    }

    /// A lower bound on each operator's result for the entry just reached. The executor holds a row
    /// until a later bound reaches its distance, so among ties the first has to be exact.
    #[inline]
    fn bounds(
        &mut self,
        context: &mut Context,
        descriptor: &IndexScanDescData,
        found: Neighbour,
    ) -> Distances {
        let mut first = found.least;
        if !self.waiting.is_empty() || self.nearest.least() == Some(first) {
            let key = self.nearest.key[self.metric.shown.clone()].iter();
            let ranges: SmallVec<[Interval; 4]> = key.map(|&code| Interval::point(code)).collect();
            first = context
                .scratch
                .run(|| self.ties.least_in(&ranges))
                .map_or(first, |it| it.max(first));
        }
        let further =
            |order: &ScanKeyData| condition(order).map_or(coord::NULL, |_| coord::NEG_INFINITY);
        [first].into_iter().chain(orders(descriptor)[1..].iter().map(further)).collect()
    }

    /// Hands the first waiting entry to the executor, unless its row is known to be invisible.
    fn emit(
        &mut self,
        context: &mut Context,
        descriptor: &mut IndexScanDescData,
    ) -> SqlResult<bool> {
        let Some(Reverse((distances, _, place))) = self.waiting.pop() else { return Ok(false) };
        self.spare.push(place);
        let Candidate { found: Some(found), key, payload } = &self.candidates[place] else {
            return Ok(false);
        };
        if descriptor.xs_want_itup {
            match if found.vouched {
                Verdict::Visible
            } else {
                context.fetcher.verdict(descriptor, found.hit.row)
            } {
                Verdict::Visible => {}
                Verdict::Invisible => return Ok(false),
                Verdict::Dead => return mark_dead(context, *found).map(|()| false),
            }
            let entry = (Some(&key[..]), &payload[..]);
            descriptor.xs_itup = context.output.tuple(&context.open, entry, found.leaf.block)?;
        }
        descriptor.xs_heaptid = tid(found.hit.row);
        descriptor.xs_recheck = context.conditions.needs_recheck || found.hit.is_exception;
        set_distances(descriptor, distances);
        self.last = Some(*found);
        Ok(true)
    }
}

fn mark_dead(context: &Context, entry: Neighbour) -> SqlResult<()> {
    let tree = context.open.index().tree(Part::Keyed).filter(|_| context.kills);
    tree.map_or(Ok(()), |tree| context.open.check(tree.mark_dead(entry.leaf, &[entry.hit.slot])))
}

fn orders<'a>(descriptor: &IndexScanDescData) -> &'a mut [ScanKeyData] {
    // SAFETY: the descriptor has so many, in an allocation of their own, for the whole scan.
    unsafe { keys(descriptor.orderByData, descriptor.numberOfOrderBys) }
}

fn set_distances(descriptor: &mut IndexScanDescData, distances: impl IntoIterator<Item = Coord>) {
    for (index, code) in (0..descriptor.numberOfOrderBys as usize).zip(distances) {
        // SAFETY: `Ordered::new` made a place for each. A float8 is passed by value.
        unsafe {
            *descriptor.xs_orderbyvals.add(index) = coord::to_float(code).to_bits().into();
            *descriptor.xs_orderbynulls.add(index) = code == coord::NULL;
        }
    }
}
