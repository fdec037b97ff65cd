//! What the index can prove of each of PostGIS's functions: by a row's key, its outline or its vertices.

use nirtree_geometry::coord::to_float;
use nirtree_geometry::{Coord, Form};
use nirtree_pages::{HAS_OUTLINE, ValueFlags};
use nirtree_postgis::{Bounds, Regularity, Stored};
use nirtree_shapes::{Ball, LARGEST, Path, Relation, Tolerance, Vertices};

use super::exact::{Function, Predicate};
use super::{flags, read};
use crate::classes::Condition;
use crate::classes::shape_test::{OutlineTest, PathFormat, Question, ShapeTest, Target};
use crate::pg::{SqlResult, Value, Varlena};

/// PostGIS's `FP_TOLERANCE`, below which it may take a distance for 0.
pub(super) const LEAST_DISTANCE: f64 = 1e-12;

/// An argument of more bytes is not tested against outlines.
const LARGEST_ARGUMENT: usize = 256 << 10;

/// A function's argument other than the column.
#[derive(Clone, Copy)]
struct Argument<'a> {
    shape: Value<'a>,
    distance: f64,
    srid: u32,
    /// Its place, if it is a point.
    point: Option<[f64; 2]>,
}

impl Argument<'_> {
    fn paths(self, distance: f64) -> Target {
        let (bytes, tolerance) = (self.shape.plain_size(), Tolerance::default());
        Target::Paths { format: &StoredGeometry, bytes, distance, tolerance }
    }

    fn ball(self, centre: [f64; 2]) -> Option<Target> {
        Ball::new(centre, self.distance, LEAST_DISTANCE).map(Target::Ball)
    }

    /// Whether it is what its paths say, and the distance is in range. This reads all of it.
    fn is_usual(self) -> SqlResult<bool> {
        Ok((0.0..LARGEST).contains(&self.distance) && read(self.shape, |it| it.is_simple())?)
    }
}

impl Predicate {
    /// What can be proved of rows with these flags.
    pub(super) fn shape_test(
        self,
        form: Form,
        argument: Value<'_>,
        flags: ValueFlags,
    ) -> SqlResult<Option<ShapeTest>> {
        let Some((shape, distance)) = self.argument(argument) else { return Ok(None) };
        let (srid, point) = read(shape, |stored| Ok((stored.srid(), stored.point()?.flatten())))?;
        let argument = Argument { shape, distance, srid, point };
        let question = if flags & HAS_OUTLINE == 0 { None } else { self.question(argument)? };
        let by_outline = question.map(|question| OutlineTest { srid, question });
        let by_nothing_else = || {
            by_outline?;
            let target = point.map_or_else(|| Some(argument.paths(0.0)), |at| argument.ball(at))?;
            Some(ShapeTest { allows_yes: false, allows_no: false, ..ShapeTest::of_points(target) })
        };
        let test = self.by_keys_and_vertices(form, argument, flags)?.or_else(by_nothing_else);
        Ok(test.map(|test| ShapeTest { by_outline, ..test }))
    }

    /// What the boxes of rows with these flags say, for this function.
    #[inline]
    fn regularity(self, flags: ValueFlags) -> Regularity {
        let of_collapsed = match self.function {
            // PostGIS measures to what is left of such a row. GEOS may drop it, and then finds nothing.
            Function::DWithin | Function::Intersects => Regularity::Simple,
            _ => Regularity::Unbounded,
        };
        flags::regularity(flags, of_collapsed)
    }

    #[inline(always)]
    fn by_keys_and_vertices(
        self,
        form: Form,
        argument: Argument<'_>,
        flags: ValueFlags,
    ) -> SqlResult<Option<ShapeTest>> {
        let rows = self.regularity(flags);
        // For a row of another SRID, PostGIS has to raise its error.
        let goes_by_keys = rows < Regularity::Unbounded && flags::all_have(flags, argument.srid);
        let (allows_yes, allows_no) = (goes_by_keys && rows <= Regularity::Simple, goes_by_keys);
        let doubts_yes = (self.function == Function::Intersects && flags::has_collapsed(flags))
            .then_some(is_tiny as fn(&[Coord]) -> bool);
        let by_keys = |target| ShapeTest {
            allows_yes,
            doubts_yes,
            allows_no,
            ..ShapeTest::of_points(target)
        };
        Ok(match (self.function, argument.point) {
            (Function::DWithin, _) if !goes_by_keys => None,
            (Function::DWithin, Some(at)) => argument.ball(at).map(by_keys),
            (Function::DWithin, None) if rows == Regularity::Point => {
                Some(by_keys(argument.paths(argument.distance)))
            }
            // Rounding can make PostGIS see a crossing of two edges on one line, however far apart.
            // And which rings it measures between depends on their first vertices and stored boxes.
            (Function::DWithin, None) => (allows_yes && argument.is_usual()?)
                .then(|| ShapeTest { allows_no: false, ..by_keys(argument.paths(0.0)) }),
            // The boxes say all that can be said of a point, or of a row that has to contain the argument.
            _ if argument.point.is_some() || self.is_containing() => None,
            _ if goes_by_keys && form == Form::Point => Some(by_keys(argument.paths(0.0))),
            (function, _) => {
                let relation = if function == Function::Intersects {
                    Relation::Intersects
                } else {
                    Relation::Within
                };
                Some(ShapeTest { by_vertices: Some(relation), ..by_keys(argument.paths(0.0)) })
            }
        })
    }

    #[inline(always)]
    fn question(self, argument: Argument<'_>) -> SqlResult<Option<Question>> {
        let is_contained = !self.is_containing() && self.function != Function::Intersects;
        Ok(match (self.function, argument.point) {
            (Function::DWithin, Some(at)) => Some(Question::IsNear(at, argument.distance)),
            (_, Some(at)) => (!is_contained).then_some(Question::Holds(at)),
            // Beside so large an argument, it is the row that is small.
            _ if argument.shape.plain_size() > LARGEST_ARGUMENT || !argument.is_usual()? => None,
            (Function::DWithin, _) => Some(Question::HoldsBox),
            (Function::Intersects, _) => Some(Question::Relates(Relation::Intersects)),
            _ if is_contained => Some(Question::LiesIn),
            _ => Some(Question::Relates(Relation::Within)),
        })
    }
}

/// Whether a box's key can be that of a collapsed row.
fn is_tiny(key: &[Coord]) -> bool {
    let [lo, hi] = [0, 2].map(|corner| [0, 1].map(|axis| to_float(key[corner + axis]) as f32));
    Bounds { lo, hi }.is_tiny()
}

/// About what share of a search's candidates will be *ask*, among rows with these flags. `widths` gives
/// the usual sizes of a row's value and of the argument. `is_planar` is false for `geography` and n-D classes.
pub fn share_of_asks(
    predicate: Predicate,
    is_planar: bool,
    flags: ValueFlags,
    widths: impl FnOnce() -> [Option<f64>; 2],
) -> f64 {
    const OF_POINTS: f64 = 0.001;
    /// A spheroid leaves the distance uncertain by 1%.
    const IN_RING: f64 = 0.02;
    /// The most bytes of a point.
    const POINT: f64 = 48.0;
    /// Those of a polygon of some thirty vertices.
    const UNKNOWN_WIDTH: f64 = 512.0;
    let rows = if flags::share_an_srid(flags) {
        predicate.regularity(flags)
    } else {
        Regularity::Unbounded
    };
    if !is_planar {
        let is_radius =
            matches!(predicate.function, Function::GeodeticDWithin | Function::DWithin3d);
        // The centre of a radius is nearly always a point.
        return if is_radius && rows == Regularity::Point && widths()[1].is_none_or(|it| it <= POINT)
        {
            IN_RING
        } else {
            1.0
        };
    }
    if rows == Regularity::Point && !predicate.is_containing() {
        return OF_POINTS;
    }
    // The work is in the smaller shapes on the larger one's border. More vertices mostly mean a wider shape.
    let [row, argument] = widths().map(|width| width.unwrap_or(UNKNOWN_WIDTH));
    let on_border = |ratio: f64| ratio.sqrt().clamp(OF_POINTS, 1.0);
    let is_distance = predicate.function == Function::DWithin;
    let by_keys = match rows {
        _ if predicate.is_containing() => 1.0,
        Regularity::Bounded | Regularity::Unbounded if is_distance => 1.0,
        _ => on_border(row / argument),
    };
    // The rows without an outline are small, and cost PostGIS little.
    by_keys.min(match flags & HAS_OUTLINE {
        0 => 1.0,
        _ if argument <= POINT => OF_POINTS,
        _ if is_distance => 1.0,
        _ => on_border(argument / row),
    })
}

pub struct StoredGeometry;

impl PathFormat for StoredGeometry {
    fn stored<'a>(&self, condition: Condition<'a>) -> Option<Varlena<'a>> {
        Some(Predicate::of_strategy(condition.strategy)?.argument(condition.argument)?.0.varlena())
    }

    fn vertices<'a>(&self, body: &'a [u8]) -> Option<Vertices<'a>> {
        Some(Stored::read(body).ok()?.vertex_store())
    }

    fn paths(&self, body: &[u8], each: &mut dyn FnMut(Path) -> Option<()>) -> Option<()> {
        Stored::read(body).ok()?.paths(each)
    }

    fn srid(&self, body: &[u8]) -> u32 {
        Stored::read(body).map_or(u32::MAX, |it| it.srid())
    }

    fn can_relate(&self, row: &[u8], argument: &[u8]) -> bool {
        let (Ok(row), Ok(argument)) = (Stored::read(row), Stored::read(argument)) else {
            return false;
        };
        row.srid() == argument.srid() && row.is_simple() == Ok(true)
    }
}
