//! The papers' data and queries, from fixed seeds.

pub mod points;
pub mod queries;
pub mod testbed;

use fastrand::Rng;
use nirtree_geometry::Form;

/// A closed box. A point has the same two corners.
#[derive(Clone, Copy, Debug)]
pub struct Corners<'a> {
    /// The lower corner.
    pub lo: &'a [f64],
    /// The upper corner.
    pub hi: &'a [f64],
}

impl Corners<'_> {
    /// The coordinate of its centre on one axis.
    pub fn middle(&self, axis: usize) -> f64 {
        self.lo[axis].midpoint(self.hi[axis])
    }

    /// Its extent on one axis.
    pub fn length(&self, axis: usize) -> f64 {
        self.hi[axis] - self.lo[axis]
    }
}

/// A list of points or of boxes.
#[derive(Clone, Debug)]
pub struct Boxes {
    form: Form,
    dims: usize,
    /// One object after another: a point's coordinates, or a box's two corners.
    ends: Vec<f64>,
}

impl Boxes {
    /// An empty list.
    pub fn new(form: Form, dims: usize) -> Self {
        Self { form, dims, ends: Vec::new() }
    }

    /// Points, each coordinate of which comes from `at(number, axis)`.
    pub fn points(dims: usize, count: usize, mut at: impl FnMut(usize, usize) -> f64) -> Self {
        let ends = (0..count * dims).map(|index| at(index / dims, index % dims)).collect();
        Self { form: Form::Point, dims, ends }
    }

    /// Boxes, the two ends of which on each axis come from `side(number, axis)`.
    pub fn from_sides(
        dims: usize,
        count: usize,
        mut side: impl FnMut(usize, usize) -> [f64; 2],
    ) -> Self {
        let mut boxes = Self::new(Form::Box, dims);
        (0..count).for_each(|number| boxes.push_with(|axis| side(number, axis)));
        boxes
    }

    /// Adds a box, given its two ends on each axis.
    pub fn push_with(&mut self, mut side: impl FnMut(usize) -> [f64; 2]) {
        assert_eq!(self.form, Form::Box);
        let first = self.ends.len();
        self.ends.resize(first + self.width(), 0.0);
        for axis in 0..self.dims {
            [self.ends[first + axis], self.ends[first + self.dims + axis]] = side(axis);
        }
    }

    /// Whether these are points or boxes.
    pub fn form(&self) -> Form {
        self.form
    }

    /// Their dimensions.
    pub fn dims(&self) -> usize {
        self.dims
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.ends.len() / self.width()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// One of them.
    #[inline]
    pub fn get(&self, number: usize) -> Corners<'_> {
        let ends = &self.ends[number * self.width()..][..self.width()];
        Corners { lo: &ends[..self.dims], hi: &ends[ends.len() - self.dims..] }
    }

    /// Each in turn.
    pub fn iter(&self) -> impl Iterator<Item = Corners<'_>> {
        (0..self.len()).map(|number| self.get(number))
    }

    /// The objects with these numbers, in this order.
    pub fn pick(&self, numbers: impl IntoIterator<Item = usize>) -> Self {
        let ends = |number: usize| &self.ends[number * self.width()..][..self.width()];
        Self { ends: numbers.into_iter().flat_map(ends).copied().collect(), ..*self }
    }

    /// `count` objects, drawn at random.
    pub fn sample(&self, count: usize, rng: &mut Rng) -> Self {
        self.pick((0..count).map(|_| rng.usize(..self.len())))
    }

    #[inline]
    fn width(&self) -> usize {
        if self.form == Form::Box { 2 * self.dims } else { self.dims }
    }
}

/// A number between `-intensity` and `intensity`.
fn dither(rng: &mut Rng, intensity: f64) -> f64 {
    (2.0 * rng.f64() - 1.0) * intensity
}

/// A standard normal variate, by the Box-Muller transform.
fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

fn around(centre: f64, length: f64) -> [f64; 2] {
    [centre - length / 2.0, centre + length / 2.0]
}

/// The cell of a point in the unit cube, in a grid whose cells a 64-bit number can tell apart.
/// Gives the cell's place on each axis, and the bits in each of those.
pub(crate) fn grid_cell(object: Corners<'_>) -> (Vec<u64>, u32) {
    let bits = (u64::BITS / object.lo.len() as u32).min(32);
    let cells = 1u64 << bits;
    let place = |axis| ((object.middle(axis) * cells as f64) as u64).min(cells - 1);
    ((0..object.lo.len()).map(place).collect(), bits)
}

/// The lowest `bits` bits of each number, taken in turn from the top: a cell's place in Z-order.
pub(crate) fn interleave(numbers: &[u64], bits: u32) -> u64 {
    let digits = (0..bits).rev().flat_map(|bit| numbers.iter().map(move |n| n >> bit & 1));
    digits.fold(0, |code, digit| code << 1 | digit)
}
