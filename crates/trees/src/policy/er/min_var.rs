//! Algorithm 3: the MinVar split.

use nirtree_geometry::{Coord, Frame, Side, Space};
use nirtree_pages::Entries;

use crate::policy::ordered_insert_bias;

/// The least share of the entries that either half gets.
const MIN_OCCUPATION: f64 = 0.2;

/// Cuts the axis of the highest variance in the middle of its range, or near the end at which
/// entries arrive in order, since the part behind will get no more.
pub(super) fn split(space: &Space, entries: &Entries) -> Vec<Side> {
    let codes = |axis: usize| entries.iter().map(move |entry| entry.key[axis]);
    let (frame, count) = (Frame::new(space, codes), entries.len());
    let variance = |axis: usize| {
        let origin = frame.place(axis, entries.get(0).key[axis]);
        let offsets = codes(axis).map(|code| frame.place(axis, code) - origin);
        let mean = offsets.clone().sum::<f64>() / count as f64;
        offsets.map(|offset| (offset - mean).powi(2)).sum::<f64>()
    };
    let variances = (0..space.axes()).map(|axis| (variance(axis), axis));
    let axis = variances.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, axis)| axis);

    let mut order: Vec<(Coord, usize)> = codes(axis).zip(0..).collect();
    order.sort_unstable();
    let least = ((count as f64 * MIN_OCCUPATION) as usize).max(1);
    let has_newest = |end: &[(Coord, usize)]| end.iter().any(|&(_, entry)| entry == count - 1);
    let share = match ordered_insert_bias(entries, axis) {
        Some(bias) if bias > 0.0 && has_newest(&order[count - least..]) => 1.0 - MIN_OCCUPATION,
        Some(bias) if bias < 0.0 && has_newest(&order[..least]) => MIN_OCCUPATION,
        _ => 0.5,
    };
    let [lowest, highest] = [0, count - 1].map(|rank| frame.place(axis, order[rank].0));
    let cut = lowest * (1.0 - share) + highest * share;
    let below = order.partition_point(|&(code, _)| frame.place(axis, code) <= cut);
    let mut sides = vec![Side::Right; count];
    for &(_, entry) in &order[..below.clamp(least, count - least)] {
        sides[entry] = Side::Left;
    }
    sides
}

#[cfg(test)]
mod tests {
    use nirtree_geometry::coord::from_float;
    use nirtree_geometry::{Column, Form, Number};
    use nirtree_pages::{Entry, Layout, RowId};

    use super::*;

    /// How many points, from the first, go left. The others must go right.
    fn cut(points: impl Iterator<Item = [f64; 2]>) -> usize {
        let column = Column { form: Form::Point, number: Number::Float, dims: 2 };
        let layout =
            Layout::new(8192, Space::new(&[column], true).unwrap(), Default::default(), false)
                .unwrap();
        let (mut entries, row) = (Entries::new(&layout), RowId { block: 0, offset: 1 }.into());
        points.for_each(|at| entries.push(Entry { key: &at.map(from_float), row, payload: &[] }));
        let sides = split(&layout.space, &entries);
        assert!(sides.is_sorted_by_key(|&side| side == Side::Right));
        sides.iter().filter(|&&side| side == Side::Left).count()
    }

    #[test]
    fn the_cut_halves_the_range_of_the_axis_that_varies_most() {
        // The first axis is the longer, by one outlier.
        let point = |i: u32| [if i == 50 { 15.0 } else { 0.0 }, if i < 30 { 0.0 } else { 10.0 }];
        assert_eq!(cut((0..100).map(point)), 30);
    }

    #[test]
    fn the_cut_follows_points_that_arrive_in_order() {
        assert_eq!(cut((0..200).map(|i| [f64::from(i), 0.0])), 160);
    }

    #[test]
    fn each_half_gets_a_fifth() {
        assert_eq!(cut((0..100).map(|i| [0.0, 2.0_f64.powi(i)])), 80);
    }
}
