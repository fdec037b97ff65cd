//! The operators that compare two geometries' boxes.
//!
//! How they treat an empty geometry or a NaN depends on the release of PostGIS. So the operator itself
//! is asked, with an example in place of the column.

use std::sync::OnceLock;

use nirtree_geometry::{Form, Interval};
use nirtree_postgis::{Bounds, Edges, Extent, Relation, write_box, write_point};

use super::read;
use crate::classes::plane::*;
use crate::classes::{Condition, Fit, narrow, unknown_strategy};
use crate::pg::{Operand, Operator, SqlResult};

/// What the operator of this number asks of two boxes.
#[inline]
pub(super) fn relation(strategy: u16) -> Option<Relation> {
    Some(match strategy {
        OVERLAPS => Relation::Overlaps,
        SAME => Relation::Same,
        CONTAINS => Relation::Contains,
        WITHIN => Relation::Within,
        LEFT => Relation::Before(0),
        BELOW => Relation::Before(1),
        OVER_LEFT => Relation::NotBeyond(0),
        OVER_BELOW => Relation::NotBeyond(1),
        RIGHT => Relation::After(0),
        ABOVE => Relation::After(1),
        OVER_RIGHT => Relation::NotShortOf(0),
        OVER_ABOVE => Relation::NotShortOf(1),
        _ => return None,
    })
}

#[inline]
pub(super) fn restrict(
    form: Form,
    condition: Condition<'_>,
    ranges: &mut [Interval],
) -> SqlResult<Fit> {
    let relation = relation(condition.strategy).ok_or_else(|| unknown_strategy(condition))?;
    match read(condition.argument, |stored| stored.extent())? {
        Extent::Within(bounds) => {
            narrow_to(form, ranges, Edges::new(relation, bounds));
            Ok(Fit::Exact)
        }
        _ => restrict_without_box(form, relation, condition, ranges).map(|()| Fit::Lossy),
    }
}

#[inline(always)]
pub(super) fn narrow_to(form: Form, ranges: &mut [Interval], edges: Edges) {
    match form {
        Form::Box => narrow(ranges, edges.of_boxes()),
        Form::Point => narrow(ranges, edges.of_points()),
    }
}

/// For an argument that is empty or has a NaN. An operator is then false for every box, or true for
/// every box, or compares as usual on the axes that have numbers.
#[cold]
fn restrict_without_box(
    form: Form,
    relation: Relation,
    condition: Condition<'_>,
    ranges: &mut [Interval],
) -> SqlResult<()> {
    let (srid, partial) = read(condition.argument, |it| Ok((it.srid(), it.partial_bounds()?)))?;
    let Some(partial) = partial else { return Ok(()) };
    let passes = |bounds: Bounds| holds(condition, &write_box(srid, bounds));
    if !passes(relation.example(partial.bounds)) {
        narrow(ranges, [Interval::EMPTY]);
    } else {
        let is_compared = !passes(relation.counterexample());
        let edges = Edges::new(relation, partial.bounds);
        narrow_to(
            form,
            ranges,
            edges.only_on(partial.is_sure.map(|is_sure| is_sure && is_compared)),
        );
    }
    Ok(())
}

/// Whether this condition can match an empty geometry. `fit` is what [`restrict`] gave for it.
#[inline]
pub(super) fn passes_empty(condition: Condition<'_>, fit: Fit) -> bool {
    if fit == Fit::Exact {
        return containment_passes_empties(condition.strategy, condition.operator);
    }
    let (empty, length) = write_point(0, None);
    holds(condition, &empty[..length])
}

/// Whether an operator is `~` or `@`, and can be true between an empty geometry and another. That
/// is so in PostGIS 3.5 and 3.6, and not in 3.3. It is tried once in a connection.
#[inline]
pub fn containment_passes_empties(strategy: u16, operator: Operator) -> bool {
    static PASSES: OnceLock<bool> = OnceLock::new();
    let ask = || {
        let [empty, point] = [None, Some([0.0; 2])].map(|at| write_point(0, at));
        let [empty, point] =
            [&empty, &point].map(|(bytes, length)| Operand::Body(&bytes[..*length]));
        let holds = |operands| operator.call_on_varlenas(operands).is_some_and(|it| it != 0);
        holds([empty, point]) || holds([point, empty])
    };
    // Each is the other's commutator.
    matches!(strategy, CONTAINS | WITHIN) && *PASSES.get_or_init(ask)
}

/// Calls a condition's operator on the stored geometry `value`.
#[cold]
fn holds(condition: Condition<'_>, value: &[u8]) -> bool {
    let operands = [Operand::Body(value), Operand::Value(condition.argument)];
    condition.operator.call_on_varlenas(operands).is_some_and(|it| it != 0)
}
