//! What the classes of plain values share: the five comparisons of a B-tree and `<>`, as ranges.
//!
//! A strategy number's last digit is the B-tree's own, or 6 for `<>`. Its tens tell the argument's type.

use nirtree_geometry::{Coord, Interval, coord};

use super::{Condition, Fit, unknown_strategy};
use crate::pg::SqlResult;

/// The highest code that a value can have.
pub const TOP: Coord = coord::NULL - 1;
/// The codes of all values.
pub const VALUES: Interval = Interval { lo: Coord::MIN, hi: TOP };

/// An operator, with the column on its left.
#[derive(Clone, Copy)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
    Unequal,
}

impl Comparison {
    /// A condition's operator, and which of its family's `types` the argument has.
    #[inline]
    pub fn of<T: Copy>(condition: Condition<'_>, types: &[T]) -> SqlResult<(Self, T)> {
        let comparison = match condition.strategy % 10 {
            1 => Self::Less,
            2 => Self::AtMost,
            3 => Self::Equal,
            4 => Self::AtLeast,
            5 => Self::Greater,
            6 => Self::Unequal,
            _ => return Err(unknown_strategy(condition)),
        };
        let argument = types.get(usize::from(condition.strategy / 10));
        Ok((comparison, *argument.ok_or_else(|| unknown_strategy(condition))?))
    }

    /// Whether a condition is `=` rather than `<>`, for a class that has only those.
    #[inline]
    pub fn is_equality(condition: Condition<'_>) -> SqlResult<bool> {
        match Self::of(condition, &[()])?.0 {
            Self::Equal => Ok(true),
            Self::Unequal => Ok(false),
            _ => Err(unknown_strategy(condition)),
        }
    }

    /// How well [`Comparison::range`] describes it. No range leaves out just one value.
    #[inline]
    pub fn fit(self) -> Fit {
        if matches!(self, Self::Unequal) { Fit::Lossy } else { Fit::Exact }
    }

    /// All that pass, given those that are `equal` to the argument. For an argument that lies
    /// between two neighbours, `equal.hi` is the lower one and `equal.lo` the higher.
    #[inline]
    pub fn range(self, equal: Interval) -> Interval {
        let up_to = |hi| Interval { hi, ..Interval::ALL };
        let from = |lo| Interval { lo, ..Interval::ALL };
        match self {
            Self::Less => equal.lo.checked_sub(1).map_or(Interval::EMPTY, up_to),
            Self::AtMost => up_to(equal.hi),
            Self::Equal => equal,
            Self::AtLeast => from(equal.lo),
            Self::Greater => equal.hi.checked_add(1).map_or(Interval::EMPTY, from),
            Self::Unequal => Interval::ALL,
        }
    }

    /// The same, but that equality passes too.
    pub fn or_equal(self) -> Self {
        match self {
            Self::Less => Self::AtMost,
            Self::Greater => Self::AtLeast,
            other => other,
        }
    }
}
