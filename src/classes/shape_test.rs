//! What a class says can be proved of a condition, by the shapes of its argument and of a row.

use nirtree_geometry::Coord;
use nirtree_shapes::{Ball, Path, Relation, Tolerance, Vertices};

use super::Condition;
use crate::pg::Varlena;

/// How a type stores a shape with edges.
pub trait PathFormat: Sync {
    /// The stored shape in a condition's argument.
    fn stored<'a>(&self, condition: Condition<'a>) -> Option<Varlena<'a>>;

    /// Where the vertices are in the body of that.
    fn vertices<'a>(&self, body: &'a [u8]) -> Option<Vertices<'a>>;

    /// Lists its paths. Gives `None` if it is not made of just those, and as soon as `each` does.
    fn paths(&self, body: &[u8], each: &mut dyn FnMut(Path) -> Option<()>) -> Option<()>;

    /// The SRID in a body, if the type has one.
    fn srid(&self, _body: &[u8]) -> u32 {
        0
    }

    /// Whether the paths of a row and of the argument are all that decides between them.
    fn can_relate(&self, _row: &[u8], _argument: &[u8]) -> bool {
        false
    }
}

/// The points that pass a condition.
pub enum Target {
    Ball(Ball),
    /// Those within `distance` of the argument, which takes `bytes`.
    Paths {
        format: &'static dyn PathFormat,
        bytes: usize,
        distance: f64,
        tolerance: Tolerance,
    },
}

/// What a class can prove of a condition.
pub struct ShapeTest {
    pub target: Target,
    /// Whether a row passes if all the points of its key do.
    pub allows_yes: bool,
    /// Tells the keys for which that does not hold after all.
    pub doubts_yes: Option<fn(&[Coord]) -> bool>,
    /// Whether a row fails if all the points of its key do.
    pub allows_no: bool,
    /// How a row's own vertices can decide it, if its key is *ask*.
    pub by_vertices: Option<Relation>,
    /// How its outline can, before that.
    pub by_outline: Option<OutlineTest>,
}

impl ShapeTest {
    /// For keys that are the rows' own points.
    pub fn of_points(target: Target) -> Self {
        Self {
            target,
            allows_yes: true,
            doubts_yes: None,
            allows_no: true,
            by_vertices: None,
            by_outline: None,
        }
    }
}

/// How a row's outline can decide it.
#[derive(Clone, Copy)]
pub struct OutlineTest {
    /// An outline of another SRID decides nothing.
    pub srid: u32,
    pub question: Question,
}

/// What is asked of an outline. But for a point, the argument is the test's [`Target::Paths`].
#[derive(Clone, Copy)]
pub enum Question {
    /// Whether a point lies in it.
    Holds([f64; 2]),
    /// Whether a point lies within a distance of it.
    IsNear([f64; 2], f64),
    /// Whether the argument stands in a relation to it.
    Relates(Relation),
    /// Whether it lies in the argument.
    LiesIn,
    /// Whether the argument's box lies in it, which gives *yes*.
    HoldsBox,
}
