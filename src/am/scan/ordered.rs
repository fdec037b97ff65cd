//! `ORDER BY column <-> value`.
//!
//! The tree gives entries in the order of a lower bound. If the class can restore a value, the
//! operator itself is called on it, and the entry waits here until nothing can come before it. So
//! the order is the operator's own, and an index-only scan can give it. Otherwise the bound goes
//! to the executor, which does the same with the table's rows.
//!
//! A lower bound has some slack, which keeps it just below the distance of an entry that it ties with.
//! So where an entry has to wait, the class is asked for bounds without slack.
//!
//! An outline bounds its row's distance closely from both sides. Where that settles the row's place,
//! the executor is spared from measuring it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nirtree_geometry::{Coord, Interval, coord};
use nirtree_pages::{DistanceError, HAS_OUTLINE, META, MakeRoom, RowId, Store, ValueFlags};
use nirtree_shapes::Outline;
use nirtree_trees::{Metric, Nearest, Neighbour, Part, sort_code};
use smallvec::SmallVec;

use super::Context;
use super::conditions::condition;
use super::unordered::Unordered;
use crate::classes::{KeyClass, distance_code};
use crate::pg::{IndexScan, RowVisibility, ScanKey, SqlResult};
use crate::settings;

/// A result for each ordering operator, as codes that sort as `ORDER BY` does.
type Distances = SmallVec<[Coord; 2]>;

/// Asks a class for bounds without slack on the first operator, and remembers the last answer.
#[derive(Default)]
struct TieBreaker {
    /// `None` if the class has no such bounds for this search.
    class: Option<&'static dyn KeyClass>,
    ranges: Vec<Interval>,
    least: Option<Coord>,
}

impl TieBreaker {
    fn least_in(&mut self, scan: IndexScan<'_>, ranges: &[Interval]) -> Option<Coord> {
        let class = self.class?;
        if self.ranges != ranges {
            ranges.clone_into(&mut self.ranges);
            self.least = class.least_distance(condition(scan.order_by(0))?, ranges);
        }
        self.least
    }
}

/// An entry that the tree has given, and that waits until nothing can come before it.
#[derive(Default)]
struct Candidate {
    found: Option<Neighbour>,
    /// The code of a distance that its row is not beyond, if its outline gives one.
    most: Option<Coord>,
    key: Vec<Coord>,
    payload: Vec<u8>,
}

/// The state of a scan with `ORDER BY` operators.
#[derive(Default)]
pub struct Ordered {
    nearest: Nearest,
    metric: Metric,
    ties: TieBreaker,
    /// The distance error of the first operator's column, once the scan has looked. It covers every
    /// row that the snapshot sees, so one look is enough.
    distance_error: Option<Option<(DistanceError, ValueFlags)>>,
    /// Entries by their distances, or by lower bounds if the executor reorders. Each has a place in `candidates`.
    waiting: BinaryHeap<Reverse<(Distances, RowId, usize)>>,
    candidates: Vec<Candidate>,
    spare: Vec<usize>,
    /// Whether the entries wait by lower bounds, and the executor measures their rows.
    is_reordered: bool,
    /// The SRID and the place of the point that the first operator measures to, if rows have outlines.
    outline_point: Option<(u32, [f64; 2])>,
    /// The code of a distance that no row which the executor has had to measure is beyond.
    most_reordered: Coord,
    /// The last entry returned.
    last: Option<Neighbour>,
    /// The rows whose distances are all NULL, which come last.
    nulls: Unordered,
    is_on_nulls: bool,
}

impl Ordered {
    pub fn new() -> Self {
        let mut ordered = Self::default();
        ordered.nulls.is_unpinned = true;
        ordered
    }

    pub fn start(&mut self, context: &mut Context, scan: IndexScan<'_>) -> SqlResult<()> {
        let (open, first) = (&context.open, scan.order_by(0));
        let column = &open.columns()[first.column()];
        self.spare.extend(self.waiting.drain().map(|Reverse((.., place))| place));
        (self.last, self.is_on_nulls, self.nearest.skip_dead) =
            (None, false, context.uses_dead_flags);
        self.is_reordered =
            scan.order_bys().any(|order| !open.columns()[order.column()].can_restore);
        (self.outline_point, self.most_reordered) = (None, Coord::MIN);
        if open.columns().len() > 1 && scan.order_bys().all(|o| o.column() == first.column()) {
            context.conditions.set_nulls_aside(column);
        }
        let Some((tree, query)) =
            open.index().tree(Part::Keyed).zip(context.conditions.query(Part::Keyed))
        else {
            self.nearest.stop();
            return Ok(());
        };
        self.set_metric(context, first, scan.snapshot().is_mvcc())?;
        self.nearest.start(&tree, query, &self.metric);
        Ok(())
    }

    #[inline]
    fn set_metric(
        &mut self,
        context: &Context,
        order: ScanKey<'_>,
        is_mvcc: bool,
    ) -> SqlResult<()> {
        let (open, metric) = (&context.open, &mut self.metric);
        let column = &open.columns()[order.column()];
        metric.terms.clear();
        *metric = Metric { terms: std::mem::take(&mut metric.terms), ..Metric::default() };
        self.ties.class = None;
        let Some(condition) = condition(order) else {
            metric.slack.floor = coord::NULL;
            return Ok(());
        };
        column.class.metric(condition, column.dims(), metric)?;
        metric.nan_is_near |= context.conditions.has_wildcards(order);
        if !metric.terms.is_empty() && column.class.has_distance_error(condition.strategy) {
            let read = || {
                // A row with a greater error could be nearest from any leaf.
                open.store.predicate_lock(META);
                open.check(open.index().distance_error(order.column()))
            };
            let error = self.distance_error.map_or_else(read, Ok)?;
            self.distance_error = Some(error);
            column.class.allow_for_error(condition, error, metric)?;
            if error.is_some_and(|(_, flags)| flags & HAS_OUTLINE != 0)
                && settings::is_exact_enabled()
                && is_mvcc
            {
                self.outline_point = column.class.ordering_point(condition)?;
            }
        }
        let first = column.coords().start;
        metric
            .terms
            .iter_mut()
            .for_each(|term| (term.lo, term.hi) = (first + term.lo, first + term.hi));
        metric.tie_coords = first + metric.tie_coords.start..first + metric.tie_coords.end;
        self.ties.class = (!metric.tie_coords.is_empty()).then_some(column.class);
        self.ties.ranges.clear();
        Ok(())
    }

    /// Lets go of whatever the scan holds.
    pub fn stop(&mut self, context: &Context) -> SqlResult<()> {
        self.nulls.leave_leaf(context)
    }

    /// Puts the next nearest row in the descriptor, if there is one.
    pub fn next(&mut self, context: &mut Context, scan: IndexScan<'_>) -> SqlResult<bool> {
        if let Some(dead) = self.last.take().filter(|_| scan.is_last_row_dead()) {
            mark_dead(context, dead)?;
        }
        while !self.is_on_nulls {
            let still_to_come = self.nearest.least();
            let is_due = |Reverse((distances, ..)): &Reverse<(Distances, RowId, usize)>| {
                // A tie on the first operator leaves the order to the next, unless that is a mere bound.
                let is_settled = distances.len() == 1 || self.is_reordered;
                still_to_come
                    .is_none_or(|least| distances[0] < least || distances[0] == least && is_settled)
            };
            if self.waiting.peek().is_some_and(is_due) {
                if self.emit(context, scan)? {
                    return Ok(true);
                }
            } else if still_to_come.is_some() {
                self.step(context, scan)?;
            } else {
                self.is_on_nulls = true;
                context.conditions.take_up_nulls();
                self.nulls.start(context, scan);
                scan.set_reordered(self.is_reordered);
                set_distances(scan, std::iter::repeat(coord::NULL));
            }
        }
        self.nulls.next(context, scan)
    }

    /// Takes one step in the tree, and queues the entry that it reaches, if any.
    fn step(&mut self, context: &mut Context, scan: IndexScan<'_>) -> SqlResult<()> {
        let Context { open, visibility, scratch, .. } = context;
        if !self.waiting.is_empty() {
            let raised =
                self.nearest.raise_next(|ranges| scratch.run(|| self.ties.least_in(scan, ranges)));
            if open.check(raised)? {
                return Ok(());
            }
        }
        let Some(tree) = open.index().tree(Part::Keyed) else { return Ok(()) };
        let mut is_all_visible = |row: RowId| visibility.is_all_visible(scan, row);
        let reached = self.nearest.step(&tree, scan.is_index_only().then_some(&mut is_all_visible));
        let Some(mut found) = open.check(reached)? else { return Ok(()) };
        if !context.test_hit(
            scan,
            &mut found.hit,
            (&self.nearest.key, &self.nearest.payload),
            found.leaf.block,
        )? {
            return Ok(());
        }
        if context.needs_table(&self.nearest.key) {
            let Some(payload) = context.payload_from_table(scan, found.hit.row)? else {
                return Ok(());
            };
            self.nearest.payload = payload;
        }
        let by_outline = self.bounds_by_outline(context, found.hit.row)?;
        let distances = if self.is_reordered {
            self.bounds(context, scan, found, by_outline.map(|[least, _]| least))
        } else {
            self.distances(context, scan, found)?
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
        (candidate.found, candidate.most) = (Some(found), by_outline.map(|[_, most]| most));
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
        scan: IndexScan<'_>,
        found: Neighbour,
    ) -> SqlResult<Distances> {
        let (entry, mut distances) =
            ((&self.nearest.key[..], &self.nearest.payload[..]), Distances::new());
        for order in scan.order_bys() {
            let value =
                context.output.value(&context.open, order.column(), entry, found.leaf.block)?;
            distances.push(distance_code(context.scratch.run(|| order.call(value))));
        }
        Ok(distances)
    }

    /// The codes of the least and the greatest result of the first operator, for the entry just reached.
    #[inline]
    fn bounds_by_outline(&self, context: &Context, row: RowId) -> SqlResult<Option<[Coord; 2]>> {
        let Some((srid, point)) = self.outline_point else { return Ok(None) };
        let measure =
            |outline: &Outline<'_>| (outline.srid() == srid).then(|| outline.distance(point))?;
        let bounds =
            context.pieces.with_outline(&context.open, row, &self.nearest.payload, measure)?;
        Ok(bounds.flatten().map(|bounds| bounds.map(sort_code)))
    }

    /// A lower bound on each operator's result for the entry just reached. The executor holds a row
    /// until a later bound reaches its distance, so among ties the first has to be exact.
    #[inline]
    fn bounds(
        &mut self,
        context: &mut Context,
        scan: IndexScan<'_>,
        found: Neighbour,
        by_outline: Option<Coord>,
    ) -> Distances {
        let mut first = found.least.max(by_outline.unwrap_or(Coord::MIN));
        if first == found.least && (!self.waiting.is_empty() || self.nearest.least() == Some(first))
        {
            let key = self.nearest.key[self.metric.tie_coords.clone()].iter();
            let ranges: SmallVec<[Interval; 4]> = key.map(|&code| Interval::point(code)).collect();
            first = context
                .scratch
                .run(|| self.ties.least_in(scan, &ranges))
                .map_or(first, |it| it.max(first));
        }
        let further = |order: ScanKey<'_>| {
            if order.has_argument() { coord::NEG_INFINITY } else { coord::NULL }
        };
        [first].into_iter().chain(scan.order_bys().skip(1).map(further)).collect()
    }

    /// Hands the first waiting entry to the executor, unless its row is known to be invisible.
    fn emit(&mut self, context: &mut Context, scan: IndexScan<'_>) -> SqlResult<bool> {
        let Some(Reverse((distances, _, place))) = self.waiting.pop() else { return Ok(false) };
        self.spare.push(place);
        let Candidate { found: Some(found), most, key, payload } = &self.candidates[place] else {
            return Ok(false);
        };
        if scan.is_index_only() {
            match if found.all_visible {
                RowVisibility::Visible
            } else {
                context.fetcher.visibility(scan, found.hit.row)
            } {
                RowVisibility::Visible => {}
                RowVisibility::Invisible => return Ok(false),
                RowVisibility::Dead => return mark_dead(context, *found).map(|()| false),
            }
            let entry = (Some(&key[..]), &payload[..]);
            scan.set_tuple(context.output.tuple(&context.open, entry, found.leaf.block)?);
        }
        scan.set_row(found.hit.row);
        scan.set_recheck(context.conditions.needs_recheck || found.hit.is_exception);
        let next_waiting = self.waiting.peek().map(|Reverse((distances, ..))| distances[0]);
        let next = next_waiting.into_iter().chain(self.nearest.least()).min();
        let is_in_place = distances.len() == 1
            && self.most_reordered <= distances[0]
            && most.is_some_and(|most| next.is_none_or(|next| most <= next));
        if !is_in_place {
            self.most_reordered = self.most_reordered.max(most.unwrap_or(coord::NULL));
        }
        scan.set_reordered(self.is_reordered && !is_in_place);
        set_distances(scan, distances);
        self.last = Some(*found);
        Ok(true)
    }
}

fn mark_dead(context: &Context, entry: Neighbour) -> SqlResult<()> {
    let tree = context.open.index().tree(Part::Keyed).filter(|_| context.uses_dead_flags);
    tree.map_or(Ok(()), |tree| context.open.check(tree.mark_dead(entry.leaf, &[entry.hit.slot])))
}

fn set_distances(scan: IndexScan<'_>, codes: impl IntoIterator<Item = Coord>) {
    scan.set_distances(
        codes.into_iter().map(|code| (code != coord::NULL).then(|| coord::to_float(code))),
    );
}
