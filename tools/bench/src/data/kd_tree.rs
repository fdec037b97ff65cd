//! Sizes windows to the local density of the data, without help from any index under test.

use std::collections::BinaryHeap;

use super::Coords;

/// Points in k-d order: the middle one of each slice splits it, on the axes in rotation.
pub struct KdTree {
    points: Vec<Coords>,
    axes: usize,
}

impl KdTree {
    pub fn new(mut points: Vec<Coords>, axes: usize) -> Self {
        arrange(&mut points, 0, axes);
        Self { points, axes }
    }

    /// Half the side of a square or cube around `centre` that holds `count` points, ties aside.
    /// The tree must have more points than that.
    pub fn radius_holding(&self, centre: Coords, count: usize) -> f64 {
        let mut search = Search { centre, wanted: count + 1, nearest: BinaryHeap::new() };
        search.visit(&self.points, 0, self.axes);
        let first_outside = search.reach();
        search.nearest.pop();
        f64::midpoint(search.reach(), first_outside)
    }
}

fn arrange(points: &mut [Coords], axis: usize, axes: usize) {
    if points.len() > 1 {
        let (below, _, above) =
            points.select_nth_unstable_by(points.len() / 2, |a, b| a[axis].total_cmp(&b[axis]));
        arrange(below, (axis + 1) % axes, axes);
        arrange(above, (axis + 1) % axes, axes);
    }
}

struct Search {
    centre: Coords,
    wanted: usize,
    /// Distances, as bits: floats that are not negative sort as their bits do.
    nearest: BinaryHeap<u64>,
}

impl Search {
    fn visit(&mut self, points: &[Coords], axis: usize, axes: usize) {
        let (below, [point, above @ ..]) = points.split_at(points.len() / 2) else { return };
        let offset = self.centre[axis] - point[axis];
        let (near, far) = if offset < 0.0 { (below, above) } else { (above, below) };
        self.visit(near, (axis + 1) % axes, axes);
        if self.nearest.len() < self.wanted || offset.abs() < self.reach() {
            let distance = (0..axes).map(|i| (point[i] - self.centre[i]).abs()).fold(0.0, f64::max);
            self.nearest.push(distance.to_bits());
            if self.nearest.len() > self.wanted {
                self.nearest.pop();
            }
            self.visit(far, (axis + 1) % axes, axes);
        }
    }

    fn reach(&self) -> f64 {
        self.nearest.peek().map_or(0.0, |&bits| f64::from_bits(bits))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_holds_the_points_asked_for_on_skewed_data() {
        let mut rng = fastrand::Rng::with_seed(1);
        let points: Vec<Coords> = (0..5000).map(|_| [0; 3].map(|_| rng.f64().powi(4))).collect();
        for axes in [2, 3] {
            let tree = KdTree::new(points.clone(), axes);
            for (&centre, count) in points.iter().zip([1, 10, 100, 1000].repeat(10)) {
                let radius = tree.radius_holding(centre, count);
                let inside = |p: &&Coords| (0..axes).all(|i| (p[i] - centre[i]).abs() <= radius);
                assert_eq!(points.iter().filter(inside).count(), count);
            }
        }
    }
}
