//! The thesis's NIR-Tree keeps its invariant, and follows its algorithms on small examples.

use fastrand::Rng;
use nirtree_geometry::Form;
use nirtree_reproduce::data::{Boxes, Corners, points};
use nirtree_reproduce::rivals::{NirPolygon, NirTree};
use nirtree_reproduce::tree::Tree;

use crate::trees::data_sets;

fn grown<const D: usize>(points: &Boxes, most: usize) -> NirTree<D> {
    let mut tree = NirTree::new(most);
    tree.insert_all(points);
    tree
}

/// Definition 16: a polygon lies within its parent's, and shares no volume within its level.
fn assert_invariant<const D: usize>() {
    let share_volume = |a: Corners<'_>, b: Corners<'_>| {
        (0..D).all(|axis| a.lo[axis].max(b.lo[axis]) < a.hi[axis].min(b.hi[axis]))
    };
    let sets = data_sets(D).into_iter().filter(|(_, set)| set.form() == Form::Point);
    for (name, points) in sets {
        for most in [4, 12] {
            let (polygons, mut depths) = (grown::<D>(&points, most).polygons(), Vec::new());
            for NirPolygon { parent, rects } in &polygons {
                let depth = parent.map_or(0, |parent| depths[parent] + 1);
                let level = polygons.iter().zip(&depths).filter(|&(_, &other)| other == depth);
                for other in level.flat_map(|(polygon, _)| polygon.rects.iter()) {
                    assert!(!rects.iter().any(|rect| share_volume(rect, other)), "{name}, {most}");
                }
                let is_within = |&parent: &usize| {
                    rects.iter().all(|rect| covers(&polygons[parent].rects, 0, rect))
                };
                assert!(parent.iter().all(is_within), "{name}, {most}");
                depths.push(depth);
            }
            assert!(depths.last() > Some(&0), "{name}, {most}: no routing node has split");
        }
    }
}

/// Whether the rectangles of `polygon`, from the `first` on, together cover `rect`.
fn covers(polygon: &Boxes, first: usize, rect: Corners<'_>) -> bool {
    let axes = || 0..polygon.dims();
    let rest = || (first..polygon.len()).map(|at| (at, polygon.get(at)));
    let shares_interior = |other: &Corners<'_>| {
        axes().all(|a| match rect.length(a) {
            0.0 => other.lo[a] <= rect.lo[a] && rect.lo[a] <= other.hi[a],
            _ => rect.lo[a].max(other.lo[a]) < rect.hi[a].min(other.hi[a]),
        })
    };
    let Some((at, other)) = rest().find(|(_, other)| shares_interior(other)) else { return false };
    let mut edges = axes().flat_map(|axis| [(axis, other.lo[axis]), (axis, other.hi[axis])]);
    let Some((axis, edge)) = edges.find(|&(a, edge)| rect.lo[a] < edge && edge < rect.hi[a]) else {
        return true;
    };
    let (mut lo, mut hi) = (rect.lo.to_vec(), rect.hi.to_vec());
    (lo[axis], hi[axis]) = (edge, edge);
    covers(polygon, at, Corners { hi: &hi, ..rect })
        && covers(polygon, at, Corners { lo: &lo, ..rect })
}

#[test]
fn polygons_nest_and_do_not_overlap() {
    assert_invariant::<2>();
    assert_invariant::<3>();
    assert_invariant::<5>();
}

/// Each polygon's rectangles, as `[left, bottom, right, top]`.
fn polygons_after(points: &[[f64; 2]], most: usize) -> Vec<Vec<[f64; 4]>> {
    let points = Boxes::points(2, points.len(), |number, axis| points[number][axis]);
    let corners = |rect: Corners<'_>| [rect.lo[0], rect.lo[1], rect.hi[0], rect.hi[1]];
    let polygons = grown::<2>(&points, most).polygons();
    polygons.iter().map(|polygon| polygon.rects.iter().map(corners).collect()).collect()
}

#[test]
fn a_leaf_is_sliced_at_the_mean_of_the_axis_that_varies_most() {
    let points = [[0., 0.], [1., 2.], [2., 1.], [13., 1.]];
    assert_eq!(polygons_after(&points, 3), [[[0., 0., 4., 2.]], [[4., 0., 13., 2.]]]);
}

#[test]
fn an_expanded_rectangle_is_fragmented_around_its_sibling() {
    // The leaves meet at x = 4. The right one grows to y = 8. The last point then adds 8 to its
    // area, and would add 24 to the left one's.
    let points = [[0., 0.], [1., 2.], [2., 1.], [13., 1.], [13., 8.], [3., 8.]];
    let polygons = polygons_after(&points, 3);
    assert_eq!(polygons[0], [[0., 0., 4., 2.]]);
    // A ceiling on each axis, and a flat floor along the bottom edge that the two have in line.
    assert_eq!(polygons[1], [[4., 0., 13., 8.], [3., 2., 4., 8.], [3., 0., 4., 0.]]);
}

#[test]
fn a_copy_has_the_same_answers_and_reads_the_same_nodes() {
    let rng = &mut Rng::with_seed(1);
    let points = points::uniform(2, 2000, rng);
    let windows = Boxes::from_sides(2, 50, |_, _| [0.5 * rng.f64(), 0.5 + 0.5 * rng.f64()]);
    let mut tree = grown::<2>(&points, 8);
    let copy = NirTree::<2>::copy_of(&tree.polygons(), &points).cost(&windows);
    let original = tree.cost(&windows);
    assert_eq!((copy.checksum, copy.nodes), (original.checksum, original.nodes));
}
