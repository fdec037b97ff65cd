//! The selectivity of a predicate, as a restriction and as a join.

use std::rc::Rc;

use nirtree_estimates::{Matches, Predicate, Span};
use pgrx::pg_sys::{self, Oid};

use super::cache::{Cache, fingerprint};
use super::column::Column;
use super::index_sample::IndexSample;
use super::radius;
use super::spans::{BuiltIn, spans};
use super::table_sample::Effort;
use crate::pg::planner::{Constant, Expr, Join, Operands, Planner};
use crate::pg::{Value, catalog, session, typed_functions};

/// What the server guesses for containment. It is small enough to favour an index.
pub const DEFAULT: f64 = 0.001;
/// What the server guesses for the share of rows that a semi-join keeps.
const DEFAULT_SEMI: f64 = 0.5;
/// How many values of one side of a join are tried on the other's summary.
const PROBES: usize = 1024;
/// The same number where each try takes longer, or the result is less likely to be used again.
const FEW_PROBES: usize = 256;

thread_local! {
    static JOINS: Cache<Matches> = Cache::new(1 << 20, Matches::size);
}

/// Defines an operator's estimators for a restriction and for a join.
macro_rules! estimators {
    ($($restriction:ident $join:ident: $predicate:expr;)*) => {
        typed_functions! {$(
            fn $restriction(planner: Planner, operator: Oid, operands: Operands, table_number: i32) -> f64 {
                let clause = Clause::of(planner, operator, operands, $predicate);
                Ok(clause.and_then(|clause| clause.restriction(table_number)).unwrap_or(DEFAULT))
            }

            fn $join(planner: Planner, operator: Oid, operands: Operands, _kind: i16, join: Join) -> f64 {
                let clause = Clause::of(planner, operator, operands, $predicate);
                Ok(clause.map_or(DEFAULT, |clause| clause.join(join)))
            }
        )*}
    };
}

estimators! {
    nd_overlaps_sel nd_overlaps_joinsel: Predicate::Overlaps;
    nd_within_sel nd_within_joinsel: Predicate::Within;
    nd_contains_sel nd_contains_joinsel: Predicate::Contains;
}

/// `left predicate right`, in a query that is being planned.
#[derive(Clone, Copy)]
pub struct Clause<'a> {
    planner: Planner<'a>,
    operands: [Expr<'a>; 2],
    predicate: Predicate,
    /// `None` for a function.
    operator: Option<Oid>,
}

impl<'a> Clause<'a> {
    fn of(
        planner: Planner<'a>,
        operator: Oid,
        operands: Operands<'a>,
        predicate: Predicate,
    ) -> Option<Self> {
        Some(Self { planner, operands: operands.0?, predicate, operator: Some(operator) })
    }

    /// That two points are within a distance, if that is known while planning.
    pub fn near(planner: Planner<'a>, [a, b, distance]: [Expr<'a>; 3]) -> Option<Self> {
        let distance = planner.constant(distance)?.value;
        let radius = distance.map_or(-1.0, Value::float8);
        Some(Self { planner, operands: [a, b], predicate: Predicate::Near(radius), operator: None })
    }

    fn commuted(self) -> Self {
        let commutator = self.operator.map(|operator| catalog::operator_row(operator).oprcom);
        let operator = commutator.filter(|&operator| operator != pg_sys::InvalidOid);
        let [left, right] = self.operands;
        Self { operands: [right, left], predicate: self.predicate.commuted(), operator, ..self }
    }

    fn examine(self, table_number: i32) -> [Column<'a>; 2] {
        self.operands.map(|operand| Column::examine(self.planner, operand, table_number))
    }

    /// The share of a table's rows that pass. If `table_number` is 0, the clause has only one.
    pub fn restriction(self, table_number: i32) -> Option<f64> {
        let [left, right] = self.examine(table_number);
        match (left.table(), right.table()) {
            (Some(_), None) => self.restrict_left(&left),
            (None, Some(_)) => self.commuted().restrict_left(&right),
            _ => None,
        }
    }

    fn restrict_left(self, column: &Column) -> Option<f64> {
        let [left, right] = self.operands;
        if let Some(value) = self.planner.constant(right) {
            return self.against(column, value);
        }
        if let Some([centre, distance]) = radius::box_arguments(right) {
            return Self::near(self.planner, [left, centre, distance])?.restrict_left(column);
        }
        // The value comes from the outer side of a join, or is a parameter.
        let [_, outer] = self.examine(0);
        self.pairs(column, &outer)
    }

    fn against(self, column: &Column, constant: Constant<'_>) -> Option<f64> {
        let Some(value) = constant.value else { return Some(0.0) };
        match self.index_on(column) {
            Some(index) => index.selectivity(&[(0, self.operator?, value)]),
            None => {
                let summary = column.summary(column.effort_for_restriction())?;
                summary.selectivity(self.predicate, &spans(constant.type_oid, value)?)
            }
        }
    }

    /// The index that stands in for a summary of the left operand.
    fn index_on(self, column: &Column) -> Option<IndexSample> {
        column.built_in().and_then(|_| IndexSample::of(column, self.operator?))
    }

    /// The share of pairs that pass or, in a semi-join or anti-join, of outer rows that have any.
    pub fn join(self, join: Join<'a>) -> f64 {
        let [left, right] = self.examine(0);
        if !join.is_semi_or_anti() {
            return self.pairs(&left, &right).unwrap_or(DEFAULT);
        }
        let share = if left.table().is_some_and(|table| join.has_inner(table)) {
            self.any(&left, &right)
        } else {
            self.commuted().any(&right, &left)
        };
        share.unwrap_or(DEFAULT_SEMI)
    }

    /// The share of the right operand's rows that match any row on the left.
    fn any(self, left: &Column, right: &Column) -> Option<f64> {
        Some(self.matches(left, right)?.any_of(left.table()?.passing_rows()))
    }

    fn pairs(self, left: &Column, right: &Column) -> Option<f64> {
        if let Predicate::Near(_) = self.predicate {
            // A centre of which nothing is known is taken to lie where the rows do.
            let tries = [(left, right), (left, left), (right, right)];
            return Some(tries.into_iter().find_map(|(a, b)| self.matches(a, b))?.pairs());
        }
        // Boxes differ far more in what they match than points do, so it is they that are tried,
        // and of two sets of boxes the smaller, of which fewer are left out.
        let rank = |column: &Column| match column.built_in() {
            Some(kind) => Some((kind == BuiltIn::Point, 0)),
            None => column.summary(Effort::Full).map(|of| (!of.has_boxes(), of.keys())),
        };
        let matches = if rank(right)? <= rank(left)? {
            self.matches(left, right)
        } else {
            self.commuted().matches(right, left)
        };
        Some(matches?.pairs())
    }

    /// Tries values of the right operand on the left.
    fn matches(self, left: &Column, right: &Column) -> Option<Rc<Matches>> {
        let identities = [left.identity()?, right.identity()?];
        let [(left_key, _), (right_key, _)] = identities;
        let (radius, probes) = match self.predicate {
            Predicate::Near(radius) => (radius.to_bits(), FEW_PROBES),
            _ => (0, PROBES),
        };
        // In a join of a column with itself each row finds itself, which a sample cannot show.
        let rows = left.table()?.all_rows();
        let least = if left_key == right_key && rows >= 1.0 { 1.0 / rows } else { 0.0 };
        let make = || {
            let values = right.summary(Effort::Small)?;
            if let (Some(index), Some(kind)) = (self.index_on(left), right.built_in()) {
                return values.probe(FEW_PROBES, |value| self.try_on(&index, kind, value));
            }
            let summary = left.summary(Effort::Full)?;
            values
                .probe(probes, |value| Some(summary.selectivity(self.predicate, value)?.max(least)))
        };
        let key = fingerprint((left_key, right_key, self.operator, radius));
        JOINS.with(|cache| cache.get(key, fingerprint(identities), make))
    }

    fn try_on(self, index: &IndexSample, kind: BuiltIn, value: &[Span]) -> Option<f64> {
        let &[x, y] = value else { return None };
        let [low, high] = [0, 1].map(|end| pg_sys::Point { x: x[end], y: y[end] });
        let bounds = pg_sys::BOX { high, low };
        let argument = match kind {
            BuiltIn::Point => Value::of(&low),
            BuiltIn::Box => Value::of(&bounds),
        };
        session::check_for_interrupts();
        index.selectivity(&[(0, self.operator?, argument)])
    }
}
