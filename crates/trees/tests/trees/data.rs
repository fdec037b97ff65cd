//! Seeded keys in the distributions and orders that are hard on a tree.

use fastrand::Rng;
use nirtree_geometry::coord::from_float;
use nirtree_geometry::{Column, Coord, Form};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Data {
    Uniform,
    Clustered,
    /// Few distinct values on each axis, so that keys and edges tie.
    Grid,
    /// Half of all keys are one key.
    Duplicates,
    /// All but the first axis are constant.
    Flat,
    Diagonal,
    Ascending,
    Spiral,
    Exponential,
    /// A random walk, as a drawn line is.
    Drawn,
    /// Uniform, with infinities, NaNs and the like mixed in.
    Extremes,
}

impl Data {
    pub const ALL: [Self; 11] = [
        Self::Uniform,
        Self::Clustered,
        Self::Grid,
        Self::Duplicates,
        Self::Flat,
        Self::Diagonal,
        Self::Ascending,
        Self::Spiral,
        Self::Exponential,
        Self::Drawn,
        Self::Extremes,
    ];
}

const EXTREMES: [f64; 8] =
    [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e308, -1e308, 5e-324, -0.0, 0.0];

pub struct Keys {
    data: Data,
    column: Column,
    rng: Rng,
    made: u32,
    last: Vec<f64>,
    is_narrow: bool,
}

impl Keys {
    pub fn new(data: Data, column: Column, seed: u64) -> Self {
        let last = vec![0.0; column.dims.into()];
        Self { data, column, rng: Rng::with_seed(seed), made: 0, last, is_narrow: false }
    }

    /// Sets whether the keys are for a narrow column.
    pub fn narrowed(self, is_narrow: bool) -> Self {
        Self { is_narrow, ..self }
    }

    pub fn next(&mut self) -> Vec<Coord> {
        let point = self.point();
        let mut key: Vec<Coord> = point.iter().map(|&value| from_float(value)).collect();
        if self.column.form == Form::Box {
            let size = [0.0, 0.001, 0.001, 0.01, 0.5][self.rng.usize(..5)];
            key.extend(point.iter().map(|value| from_float(value + size * self.rng.f64())));
        }
        if self.is_narrow {
            key.iter_mut().for_each(|code| *code = self.column.number.round_to_narrow(*code));
        }
        key
    }

    fn point(&mut self) -> Vec<f64> {
        self.made += 1;
        let (rng, n) = (&mut self.rng, f64::from(self.made));
        let (shared, mut cluster) = (rng.f64(), Rng::with_seed(rng.u64(..12)));
        for (axis, value) in self.last.iter_mut().enumerate() {
            *value = match self.data {
                Data::Clustered => cluster.f64() + (rng.f64() - 0.5).powi(3) * 0.2,
                Data::Grid => f64::from(rng.u8(..6)),
                Data::Duplicates if shared < 0.5 => 0.5,
                Data::Flat if axis > 0 => 7.0,
                Data::Diagonal => shared,
                Data::Ascending if axis == 0 => n / 1000.0,
                Data::Spiral => n / 1000.0 * (n / 50.0 + axis as f64 * 1.57).sin(),
                Data::Exponential => 1.001_f64.powf(n),
                Data::Drawn => *value + (rng.f64() - 0.5) / 100.0,
                Data::Extremes if shared < 0.02 && rng.bool() => EXTREMES[rng.usize(..8)],
                _ => rng.f64(),
            };
        }
        self.last.clone()
    }
}
