//! A common measure for columns whose units are unrelated, such as degrees and microseconds.

use crate::coord::Coord;
use crate::frame::EXTREME;
use crate::space::{MAX_COLUMNS, Space};

/// A weight is stored as `-log2(weight)`, in fixed point with so many steps to the unit.
const STEPS: f64 = 65536.0;
/// The greatest `-log2(weight)`. A smaller weight could make lengths underflow to zero.
const MOST_HALVINGS: f64 = 900.0;
/// How many equal shares a sample is divided into.
const QUANTILES: usize = 16;
/// The spread of a column that has had only one value, as a share of that value. Whatever differs
/// from it is rare, and worth telling apart.
const SPREAD_OF_CONSTANT: f64 = 1e-6;

/// The weight that gives each column of a key the same spread, as `-log2(weight)` in 65,536ths. Any
/// numbers are valid, and the default weighs all columns alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Units(pub [u32; MAX_COLUMNS]);

impl Units {
    /// Measures a sample of keys, given one after another.
    pub fn measure(space: &Space, keys: &[Coord]) -> Self {
        let mut spreads = [0.0_f64; MAX_COLUMNS];
        let mut magnitudes = [0.0_f64; MAX_COLUMNS];
        for c in 0..space.coords() {
            let (axis, codes) = (space.axis_of(c), keys.iter().skip(c).step_by(space.coords()));
            let values = codes.map(|&code| space.value(axis, code));
            let mut values: Vec<f64> = values.filter(|value| value.abs() < EXTREME).collect();
            values.sort_unstable_by(f64::total_cmp);
            let column = space.column_of(axis);
            spreads[column] = spreads[column].max(spread(&values));
            magnitudes[column] = magnitudes[column].max(values.first().map_or(0.0, |v| v.abs()));
        }
        if space.leads_with_hash() {
            // Two hashes are then at least as far apart as the other columns reach.
            spreads[0] = 1.0;
        }
        let size = |column: usize| {
            let choices = [spreads[column], magnitudes[column] * SPREAD_OF_CONSTANT];
            choices.into_iter().find(|&size| size > 0.0).unwrap_or(SPREAD_OF_CONSTANT).log2()
        };
        let least = (0..space.columns()).map(size).fold(f64::INFINITY, f64::min);
        let mut units = Self::default();
        for column in 0..space.columns() {
            units.0[column] = ((size(column) - least) * STEPS).round() as u32;
        }
        units
    }

    /// What a column's lengths are multiplied by. It is above 0, and at most 1.
    #[inline]
    pub(crate) fn weight(&self, column: usize) -> f64 {
        match self.0[column] {
            0 => 1.0,
            steps => (-(f64::from(steps) / STEPS).min(MOST_HALVINGS)).exp2(),
        }
    }
}

/// How far sorted values would reach if all lay as close together as the typical ones do. Unlike
/// their range, this ignores outliers, placeholders such as the year 9999, and gaps between
/// clusters.
fn spread(values: &[f64]) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    let quantile = |index: usize| values[index * last / QUANTILES];
    let gaps = (0..QUANTILES).map(|index| quantile(index + 1) - quantile(index));
    let mut gaps: Vec<f64> = gaps.filter(|&gap| gap > 0.0).collect();
    gaps.sort_unstable_by(f64::total_cmp);
    let typical = gaps.get(gaps.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
    (typical * gaps.len() as f64).min(f64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Column, Form, Number, coord};

    /// The weight of a second column, beside a first that runs from 0 to 1,000.
    fn weight(second: impl Fn(i64) -> Coord) -> f64 {
        let column = Column { form: Form::Point, number: Number::Integer, dims: 1 };
        let space = Space::new(&[column; 2], false).unwrap();
        let keys: Vec<Coord> = (0..=1000).flat_map(|n| [n, second(n)]).collect();
        let units = Units::measure(&space, &keys);
        units.weight(1) / units.weight(0)
    }

    #[test]
    fn a_weight_undoes_a_change_of_unit() {
        assert!((weight(|n| n * 3_600_000 + 7) * 3_600_000.0 - 1.0).abs() < 1e-4);
    }

    #[test]
    fn outliers_placeholders_and_nulls_leave_a_weight_nearly_alone() {
        for (every, value) in [(500, 1 << 60), (3, 1 << 60), (2, coord::NULL), (2, Coord::MIN)] {
            let weight = weight(|n| if n % every == 0 { value } else { n });
            assert!((0.8..1.25).contains(&weight), "{value} in every {every}: {weight}");
        }
    }

    #[test]
    fn only_a_leading_hash_outweighs_the_other_columns() {
        let column = |number| Column { form: Form::Point, number, dims: 1 };
        let keys: Vec<Coord> = (0..=1000).flat_map(|n| [n, n]).collect();
        let ratio = |numbers: [Number; 2]| {
            let units = Units::measure(&Space::new(&numbers.map(column), false).unwrap(), &keys);
            units.weight(0) / units.weight(1)
        };
        assert!(ratio([Number::Hash, Number::Integer]) > 900.0);
        assert_eq!(ratio([Number::Integer, Number::Hash]), 1.0);
    }

    #[test]
    fn any_stored_number_gives_a_usable_weight() {
        assert!(Units([u32::MAX; MAX_COLUMNS]).weight(0).is_normal());
    }
}
