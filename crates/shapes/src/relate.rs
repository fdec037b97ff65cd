//! Classifies a whole small shape, whose box was *ask*, by its own vertices and edges.

use crate::path::{Edge, Path, Role, Vertices};
use crate::prepare::IndexedPath;
use crate::{Rectangle, Shape, Verdict};

/// The shortest piece of an edge is 2^-14 of it.
const MOST_HALVINGS: u32 = 14;
/// The most boxes that one edge may take. An edge that runs beside another would need thousands.
const MOST_BOXES: u32 = 64;

/// How many more tests may end as *ask*. Shapes that share a border would spend thousands, in vain.
pub(crate) struct Budget(usize);

impl Budget {
    /// A small part of the time that the query's function takes to read a shape of so many vertices.
    pub fn for_vertices(vertices: usize) -> Self {
        Self(8 + vertices / 16)
    }

    /// Gives `None` once it is used up.
    pub fn spend(&mut self, tests: u32) -> Option<()> {
        self.0 = self.0.checked_sub(tests as usize)?;
        Some(())
    }
}

/// What is asked of a small shape and a large one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// They share a point.
    Intersects,
    /// The small one lies in the large one.
    Within,
}

impl Shape<'_> {
    /// Whether `small` stands in a relation to this shape. Both have a distance of 0. `between_tests`
    /// runs before each test, any of which can take a pass over all edges. It may unwind, to cancel.
    pub fn relate(
        &self,
        small: &Shape<'_>,
        relation: Relation,
        between_tests: impl Fn(),
    ) -> Verdict {
        relate(self, small, relation, between_tests)
    }

    /// At least the number of its vertices.
    fn vertex_count(&self) -> usize {
        self.vertices.bytes.len() / self.vertices.stride
    }
}

/// The large shape of a relation: one that is prepared, or an outline.
pub(crate) trait Large {
    /// As [`Shape::classify`], at a distance of 0.
    fn classify(&self, bounds: Rectangle) -> Verdict;

    /// What may be spent on one small shape.
    fn budget(&self) -> Budget;

    /// Whether a point is known to be exactly a vertex of a path that [`is_solid`].
    fn has_vertex(&self, _at: [f64; 2]) -> bool {
        false
    }

    /// Shows `each` a box around every vertex that may lie in `area`, until it gives `None`.
    fn each_vertex(
        &self,
        area: &Rectangle,
        each: impl FnMut(Rectangle) -> Option<()>,
    ) -> Option<()>;

    /// Whether `passes` holds for a box around the first vertex of each path that may meet `area`.
    fn all_starts(&self, area: &Rectangle, passes: impl Fn(Rectangle) -> bool) -> bool;
}

impl Large for Shape<'_> {
    #[inline]
    fn classify(&self, bounds: Rectangle) -> Verdict {
        Shape::classify(self, bounds)
    }

    fn budget(&self) -> Budget {
        Budget::for_vertices(self.vertex_count())
    }

    fn has_vertex(&self, at: [f64; 2]) -> bool {
        let (prepared, area) = (self.prepared, &Rectangle::point(at));
        let lacks_it = |indexed: &IndexedPath| {
            let (path, tree) = (indexed.path(), prepared.edge_tree(*indexed));
            let searched = tree.search::<false>(&prepared.nodes, area, |_, edges| {
                self.vertices.each_edge(path, edges, |[from, _]| (from != at).then_some(()))
            });
            searched.is_some() || !is_solid(self.vertices, path)
        };
        let searched = prepared.path_tree.search::<false>(&prepared.nodes, area, |_, run| {
            prepared.paths[run].iter().all(lacks_it).then_some(())
        });
        searched.is_none()
    }

    fn each_vertex(
        &self,
        area: &Rectangle,
        mut each: impl FnMut(Rectangle) -> Option<()>,
    ) -> Option<()> {
        let prepared = self.prepared;
        let mut test = |[from, _]: Edge| {
            Some(Rectangle::point(from)).filter(|it| it.meets(*area)).map_or(Some(()), &mut each)
        };
        prepared.path_tree.search::<false>(&prepared.nodes, area, |_, run| {
            prepared.paths[run].iter().try_for_each(|&indexed| {
                prepared.edge_tree(indexed).search::<false>(&prepared.nodes, area, |_, edges| {
                    self.vertices.each_edge(indexed.path(), edges, &mut test)
                })
            })
        })
    }

    fn all_starts(&self, area: &Rectangle, passes: impl Fn(Rectangle) -> bool) -> bool {
        let prepared = self.prepared;
        let searched = prepared.path_tree.search::<false>(&prepared.nodes, area, |_, run| {
            let mut starts = prepared.paths[run].iter().map(|it| self.vertices.get(it.path(), 0));
            starts.all(|start| passes(Rectangle::point(start))).then_some(())
        });
        searched.is_some()
    }
}

/// Whether a path is a line or a shell, and has not collapsed. Each of its vertices is then part of its shape.
fn is_solid(vertices: Vertices<'_>, path: Path) -> bool {
    let steps = vertices.of(path).zip(vertices.of(path).skip(1));
    let mut moves = steps.filter(|(from, to)| from != to);
    match path.role {
        Role::Line => moves.next().is_some(),
        Role::Shell => moves.nth(2).is_some(),
        Role::Hole => false,
    }
}

/// Whether no vertex of `large` is found near an edge of a small shape, which lies in `frame`, has so many
/// `vertices`, and is tested by `classify`.
///
/// That a shape reaches outside another is a *no* only if their borders cross cleanly or not at all. Where they
/// touch, GEOS goes by the sides of the edges there, which in an invalid polygon can be the wrong way round.
pub(crate) fn has_no_vertex_near(
    large: &impl Large,
    (frame, vertices): (&Rectangle, usize),
    classify: impl Fn(Rectangle) -> Verdict,
) -> bool {
    let mut budget = Budget(32 * large.budget().0 + 4 * vertices);
    let test = |vertex| budget.spend(1).filter(|()| classify(vertex) != Verdict::Ask);
    large.each_vertex(frame, test).is_some()
}

pub(crate) fn relate(
    large: &impl Large,
    small: &Shape<'_>,
    relation: Relation,
    between_tests: impl Fn(),
) -> Verdict {
    // One vertex, or one piece of an edge, settles it one way. The other way takes all of the shape.
    let (by_one, by_all) = match relation {
        Relation::Intersects => (Verdict::Yes, Verdict::No),
        Relation::Within => (Verdict::No, Verdict::Yes),
    };
    // The halves of an edge stray from it by rounding, which the small shape's own margin covers.
    let classify = |bounds: Rectangle| {
        between_tests();
        large.classify(bounds.grown(small.margin))
    };
    let paths = || small.prepared.paths.iter().map(|indexed| indexed.path());
    let (mut budget, mut is_settled) = (large.budget(), false);
    for path in paths() {
        for vertex in small.vertices.of(path) {
            let is_shared = || large.has_vertex(vertex) && is_solid(small.vertices, path);
            match (classify(Rectangle::point(vertex)), relation) {
                (Verdict::Ask, Relation::Within) => return Verdict::Ask,
                (Verdict::Ask, _) if is_shared() => return Verdict::Yes,
                (Verdict::Ask, _) if budget.spend(1).is_none() => return Verdict::Ask,
                (found, _) => is_settled |= found == by_one && path.role != Role::Hole,
            }
            if is_settled && relation == Relation::Intersects {
                return Verdict::Yes;
            }
        }
    }
    let mut are_edges_clear = true;
    let is_whole = !is_settled
        && paths().all(|path| {
            let test = |edge| {
                let (mut boxes, mut is_clear) = (MOST_BOXES, true);
                classify_pieces(edge, MOST_HALVINGS, &mut boxes, &classify, &mut |found| {
                    is_clear &= found == by_all;
                    is_settled = found == by_one && path.role != Role::Hole;
                    (!is_settled).then_some(())
                })?;
                are_edges_clear &= is_clear;
                if is_clear { Some(()) } else { budget.spend(MOST_BOXES - boxes) }
            };
            small.vertices.each_edge(path, 0..path.len as usize, test).is_some()
        });
    let in_small = |bounds| {
        between_tests();
        small.classify(bounds)
    };
    let crosses_cleanly =
        || has_no_vertex_near(large, (&small.frame, small.vertex_count()), in_small);
    // A path that meets no edge of the small shape can still lie inside it.
    let holds_no_path = || large.all_starts(&small.frame, |start| in_small(start) == Verdict::No);
    match is_settled {
        true if relation == Relation::Intersects || crosses_cleanly() => by_one,
        false if is_whole && are_edges_clear && holds_no_path() => by_all,
        _ => Verdict::Ask,
    }
}

/// Gives `each` the verdicts on pieces that make up an edge, until it gives `None`. A piece whose box is
/// *ask* is halved, while `halvings` and `boxes` last.
fn classify_pieces(
    [from, to]: Edge,
    halvings: u32,
    boxes: &mut u32,
    classify: &impl Fn(Rectangle) -> Verdict,
    each: &mut impl FnMut(Verdict) -> Option<()>,
) -> Option<()> {
    *boxes = boxes.saturating_sub(1);
    match classify(Rectangle::point(from).hull(Rectangle::point(to))) {
        Verdict::Ask if halvings > 0 && *boxes > 0 => {
            let middle = [0, 1].map(|axis| from[axis].midpoint(to[axis]));
            let mut halves = [[from, middle], [middle, to]].into_iter();
            halves.try_for_each(|half| classify_pieces(half, halvings - 1, boxes, classify, each))
        }
        found => each(found),
    }
}
