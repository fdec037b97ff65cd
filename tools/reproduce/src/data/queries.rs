//! Windows with a given number of answers.

use std::ops::RangeInclusive;

use fastrand::Rng;
use nirtree_geometry::Form;

use super::{Boxes, around, dither};
use crate::shipped::Shipped;

/// The centres of `count` of the objects.
pub fn centres(objects: &Boxes, count: usize, rng: &mut Rng) -> Boxes {
    let sample = objects.sample(count, rng);
    Boxes::points(objects.dims(), count, |number, axis| sample.get(number).middle(axis))
}

/// Cubes that just reach a number of `answers`. Each lies around one of `centres`, dithered by the
/// distance to the next object. `tree` has the objects.
pub fn by_answers(
    tree: &Shipped,
    centres: &Boxes,
    answers: RangeInclusive<usize>,
    rng: &mut Rng,
) -> Boxes {
    let mut windows = Boxes::new(Form::Box, centres.dims());
    for centre in centres.iter() {
        let spacing = tree.reach(centre.lo, 2);
        let centre: Vec<f64> = centre.lo.iter().map(|at| at + dither(rng, spacing)).collect();
        // The last answer must not be lost to rounding.
        let reach = tree.reach(&centre, rng.usize(answers.clone())) + f64::EPSILON;
        windows.push_with(|axis| around(centre[axis], 2.0 * reach));
    }
    windows
}

/// Boxes anywhere in the unit cube, that each take about `share` of it. Their sides vary by up to
/// `spread` of their length.
pub fn by_volume(dims: usize, count: usize, share: f64, spread: f64, rng: &mut Rng) -> Boxes {
    let side = share.powf(1.0 / dims as f64);
    Boxes::from_sides(dims, count, |_, _| around(rng.f64(), side * (1.0 + dither(rng, spread))))
}
