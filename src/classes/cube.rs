//! The class of `cube`, for the extension `nirtree_cube`. Every entry found is tested with the operator.
//!
//! As a box, a key spans the whole of an axis on which its cube has a NaN, since that passes every test of
//! `cube`'s. It does the same on an axis that its cube lacks: most operators read a 0 there, but
//! `<@` asks nothing of such an axis. So no range can rule out a key for being too wide, and `<@`
//! searches as `&&` does, and `=` as `@>`.
//!
//! A column that a build finds full of points is stored as points. Wherever a cube is not at one
//! place on an axis, its key then has a NaN, and every search looks at it.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock};

use nirtree_geometry::coord::{NEG_INFINITY, from_float, to_float};
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_kernels::{Norm, Term};
use nirtree_trees::{Metric, sort_code};
use pgrx::PgSqlErrorCode::ERRCODE_DATA_CORRUPTED;

use super::{Condition, Dims, Fit, KeyClass, Support};
use super::{append_varlena, distance_code, narrow, unknown_strategy};
use crate::pg::{Operand, Operator, SqlError, SqlResult, Value, Varlena, sql_functions};

const OVERLAPS: u16 = 3;
const EQUALS: u16 = 6;
const CONTAINS: u16 = 7;
const WITHIN: u16 = 8;
/// With an `integer` on the right.
const COORDINATE: u16 = 15;
const TAXICAB: u16 = 16;
const EUCLIDEAN: u16 = 17;
const CHEBYSHEV: u16 = 18;

const WHOLE_AXIS: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

#[derive(Clone, Copy)]
struct CubeClass {
    form: Form,
    /// A bit for each axis that a key has, unless those are a cube's first ones.
    chosen_axes: Option<u128>,
}

const BOXES: CubeClass = CubeClass { form: Form::Box, chosen_axes: None };
const POINTS: CubeClass = CubeClass { form: Form::Point, ..BOXES };

sql_functions! {
    fn nirtree_cube_support(_) {
        Ok(const { &Support::new(&BOXES) }.datum())
    }
}

/// Two opposite corners of a stored cube.
#[derive(Clone, Copy)]
struct Cube<'a>([&'a [[u8; 8]]; 2]);

impl<'a> Cube<'a> {
    /// A cube is its number of dimensions, a corner, and another unless this bit of the number is set.
    const IS_POINT: u32 = 1 << 31;

    fn read(value: &'a Varlena<'_>) -> SqlResult<Self> {
        let corners = value.body().split_first_chunk().and_then(|(&header, numbers)| {
            let (header, numbers) = (u32::from_ne_bytes(header), numbers.as_chunks().0);
            let dims = (header & !Self::IS_POINT) as usize;
            let (first, rest) = numbers.split_at_checked(dims)?;
            Some([first, if header & Self::IS_POINT == 0 { rest.get(..dims)? } else { first }])
        });
        corners.map(Self).ok_or_else(|| {
            SqlError::new(ERRCODE_DATA_CORRUPTED, "cube value is too short for its dimensions")
        })
    }

    /// The lower and upper end on each axis.
    fn axes(self) -> impl Iterator<Item = (f64, f64)> + Clone {
        (0..self.dims()).map_while(move |axis| self.axis(axis))
    }

    fn dims(self) -> usize {
        self.0[0].len()
    }

    /// The lower and upper end on one axis, if it has that.
    #[inline]
    fn axis(self, axis: usize) -> Option<(f64, f64)> {
        let [a, b] = [*self.0[0].get(axis)?, self.0[1][axis]].map(f64::from_ne_bytes);
        Some(if a.is_nan() || b.is_nan() { WHOLE_AXIS } else { (a.min(b), a.max(b)) })
    }

    /// Whether it is stored as one corner.
    fn is_point(self) -> bool {
        std::ptr::eq(self.0[0], self.0[1])
    }

    /// As [`Cube::axis`], with zeros for an axis that it lacks.
    fn axis_or_zero(self, axis: usize) -> (f64, f64) {
        self.axis(axis).unwrap_or((0.0, 0.0))
    }
}

impl CubeClass {
    /// The axes of a cube that a key of `dims` dimensions has, in rising order.
    #[inline]
    fn kept_axes(self, dims: usize) -> impl Iterator<Item = usize> + Clone {
        let is_kept =
            move |&axis: &usize| self.chosen_axes.is_none_or(|bits| bits >> axis & 1 == 1);
        (0..self.chosen_axes.map_or(dims, |bits| bits.ilog2() as usize + 1)).filter(is_kept)
    }
}

impl KeyClass for CubeClass {
    fn form(&self) -> Form {
        self.form
    }

    fn dims(&self) -> Dims {
        Dims::Mixed
    }

    fn variant(&self, form: Form, has_carried_values: bool) -> Option<&'static dyn KeyClass> {
        has_carried_values.then_some(match form {
            Form::Point => &POINTS,
            Form::Box => &BOXES,
        })
    }

    fn on_axes(&self, axes: u128) -> Option<&'static dyn KeyClass> {
        static MADE: Mutex<BTreeMap<(bool, u128), &CubeClass>> = Mutex::new(BTreeMap::new());
        let mut made = MADE.lock().expect("nothing panics with the lock");
        let make = || &*Box::leak(Box::new(Self { chosen_axes: Some(axes), ..*self }));
        Some(*made.entry((self.form == Form::Point, axes)).or_insert_with(make))
    }

    fn chosen_axes(&self) -> Option<u128> {
        self.chosen_axes
    }

    fn missing_axis(&self) -> [Coord; 2] {
        if self.form == Form::Point { [f64::NAN; 2] } else { WHOLE_AXIS.into() }.map(from_float)
    }

    fn key(&self, value: Value<'_>, key: &mut Vec<Coord>) -> SqlResult<()> {
        let value = value.varlena();
        let cube = Cube::read(&value)?;
        // A cube may have no dimension, but a key may not.
        let axes =
            self.kept_axes(cube.dims().max(1)).map(|axis| cube.axis(axis).unwrap_or(WHOLE_AXIS));
        if self.form == Form::Point {
            key.extend(axes.map(|(lo, hi)| from_float(if lo == hi { lo } else { f64::NAN })));
        } else {
            key.extend(axes.clone().map(|(lo, _)| from_float(lo)));
            key.extend(axes.map(|(_, hi)| from_float(hi)));
        }
        Ok(())
    }

    fn restrict(&self, condition: Condition<'_>, ranges: &mut [Interval]) -> SqlResult<Fit> {
        let covers = match condition.strategy {
            OVERLAPS | WITHIN => false,
            CONTAINS | EQUALS => true,
            _ => return Err(unknown_strategy(condition)),
        };
        let value = condition.argument.varlena();
        let cube = Cube::read(&value)?;
        let upper = if self.form == Form::Point { 0 } else { ranges.len() / 2 };
        // The highest that a key's lower end can be, and the lowest for its upper end.
        let axes =
            self.kept_axes(ranges.len() - upper).filter(|&axis| !covers || axis < cube.dims());
        let limits = axes.map(|axis| cube.axis_or_zero(axis)).map(|(lo, hi)| {
            // A whole axis may stand for a NaN, which anything contains.
            if covers && (lo, hi) != WHOLE_AXIS { (lo, hi) } else { (hi, lo) }
        });
        narrow(ranges, limits.clone().map(|(highest, _)| Interval::at_most(highest)));
        narrow(&mut ranges[upper..], limits.map(|(_, lowest)| Interval::at_least(lowest)));
        Ok(if self.form == Form::Point { Fit::LossyOrNan } else { Fit::Lossy })
    }

    fn metric(&self, condition: Condition<'_>, dims: usize, metric: &mut Metric) -> SqlResult<()> {
        metric.nan_is_near = self.form == Form::Point;
        let upper = if self.form == Form::Point { 0 } else { dims };
        metric.norm = match condition.strategy {
            COORDINATE => {
                coordinate(condition.argument.word() as i32, self.kept_axes(dims), upper, metric);
                return Ok(());
            }
            TAXICAB => Norm::Taxicab,
            EUCLIDEAN => Norm::Euclidean,
            CHEBYSHEV => Norm::Chebyshev,
            _ => return Err(unknown_strategy(condition)),
        };
        let value = condition.argument.varlena();
        let cube = Cube::read(&value)?;
        let axes = self.kept_axes(dims).map(|axis| cube.axis_or_zero(axis)).enumerate();
        metric.terms.extend(axes.map(|(lo, (min, max))| Term { lo, hi: upper + lo, min, max }));
        if metric.norm == Norm::Euclidean && !rounds_as_the_kernels(condition.operator) {
            metric.slack.relative = 64.0 * f64::EPSILON;
        }
        Ok(())
    }

    fn can_restore(&self) -> bool {
        true
    }

    fn restore(&self, key: &[Coord], value: &mut Vec<u8>) {
        let (lower, upper) =
            if self.form == Form::Point { (key, key) } else { key.split_at(key.len() / 2) };
        let (flag, numbers) = if lower == upper { (Cube::IS_POINT, lower) } else { (0, key) };
        append_varlena(value, |body| {
            body.extend((lower.len() as u32 | flag).to_ne_bytes());
            numbers.iter().for_each(|&code| body.extend(to_float(code).to_ne_bytes()));
        });
    }

    fn has_carried_values(&self) -> bool {
        true
    }

    /// A cube keeps its corners in the order given, and may have two that are the same.
    fn is_carried(&self, value: Value<'_>) -> bool {
        let value = value.varlena();
        let Ok(cube @ Cube([first, second])) = Cube::read(&value) else { return true };
        first.is_empty()
            || self.chosen_axes.is_some()
            || !cube.is_point() && (self.form == Form::Point || first == second)
            || cube
                .axes()
                .zip(first.iter().zip(second))
                .any(|((lo, hi), (a, b))| (lo.to_ne_bytes(), hi.to_ne_bytes()) != (*a, *b))
    }
}

/// `cube ~> number`: the lower end on axis n for 2n - 1, the upper for 2n, and negated for a
/// negative number. The bound is the lesser that either end gives, as it must be for a whole axis.
fn coordinate(
    number: i32,
    mut axes: impl Iterator<Item = usize>,
    upper: usize,
    metric: &mut Metric,
) {
    metric.slack.floor = NEG_INFINITY;
    let wanted = (number.unsigned_abs() as usize).checked_sub(1).map(|end| end / 2);
    match axes.position(|axis| Some(axis) == wanted) {
        Some(lo) => {
            metric.norm = if number > 0 { Norm::Ascending } else { Norm::Descending };
            metric.terms.push(Term { lo, hi: upper + lo, min: 0.0, max: 0.0 });
        }
        None => metric.slack.absolute = f64::INFINITY,
    }
}

/// Whether `cube` rounds each square before it adds it. A compiler may have fused the two steps,
/// which changes about one result in six. This tries it once in a connection.
fn rounds_as_the_kernels(distance: Operator) -> bool {
    static ROUNDS: OnceLock<bool> = OnceLock::new();
    let point = |at: [f64; 2]| {
        [&(2 | Cube::IS_POINT).to_ne_bytes(), at.map(f64::to_ne_bytes).as_flattened()].concat()
    };
    let fusing_shows = |&[x, y]: &[f64; 2]| y.mul_add(y, x * x).sqrt() != (x * x + y * y).sqrt();
    let agrees = |at @ [x, y]: [f64; 2]| {
        let cubes = [point(at), point([0.0; 2])];
        let result = distance.call_on_varlenas(cubes.each_ref().map(|cube| Operand::Body(cube)));
        distance_code(result) == sort_code((x * x + y * y).sqrt())
    };
    let samples = (1..).map(|n| [0.1, 0.7].map(|share| share * f64::from(n)));
    *ROUNDS.get_or_init(|| samples.filter(fusing_shows).take(3).all(agrees))
}
