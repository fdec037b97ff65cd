//! Every tree finds what a scan of the list finds.

use fastrand::Rng;
use nirtree_geometry::Form;
use nirtree_pages::{Capacity, Method};
use nirtree_reproduce::data::testbed::Distribution;
use nirtree_reproduce::data::{Boxes, Corners, points};
use nirtree_reproduce::rivals::{Fanout, Rival, hilbert_value};
use nirtree_reproduce::shipped::Shipped;
use nirtree_reproduce::tree::{Tree, Visits};

const COUNT: usize = 700;

pub fn brute_force(objects: &Boxes, window: Corners<'_>) -> Vec<u32> {
    let meets = |object: &Corners<'_>| {
        (0..objects.dims()).all(|a| object.lo[a] <= window.hi[a] && window.lo[a] <= object.hi[a])
    };
    objects.iter().zip(0..).filter(|(object, _)| meets(object)).map(|(_, id)| id).collect()
}

/// The papers' distributions, and those in which coordinates tie.
pub fn data_sets(dims: usize) -> Vec<(String, Boxes)> {
    let rng = &mut Rng::with_seed(dims as u64);
    let first = |objects: Boxes| objects.pick(0..COUNT);
    let mut sets: Vec<_> =
        Distribution::ALL.map(|d| (d.label(dims), first(d.objects(dims, COUNT, rng)))).into();
    let mut add = |name: &str, at: &mut dyn FnMut(usize, usize) -> f64| {
        sets.push((format!("{name} in {dims}-D"), Boxes::points(dims, COUNT, at)));
    };
    add("grid", &mut |_, _| f64::from(rng.u8(..5)) / 4.0);
    add("duplicates", &mut |number, _| if number % 2 == 0 { 0.5 } else { rng.f64() });
    add("line", &mut |number, axis| if axis == 0 { number as f64 - 300.0 } else { 0.0 });
    sets
}

/// Compares the empty tree, and then the full one, on windows whose edges are those of objects.
fn assert_finds(tree: &mut dyn Tree, objects: &Boxes, context: &str) {
    let (rng, mut found) = (&mut Rng::with_seed(1), Vec::new());
    tree.search(objects.get(0), &mut found);
    assert_eq!(found, [], "{context}");
    tree.insert_all(objects);
    let (a, b) = (objects.sample(40, rng), objects.sample(40, rng));
    let spans = Boxes::from_sides(objects.dims(), 40, |number, axis| match number {
        0 => [f64::NEG_INFINITY, f64::INFINITY],
        _ => {
            let (a, b) = (a.get(number).hi[axis], b.get(number).lo[axis]);
            [a.min(b), a.max(b)]
        }
    });
    for window in spans.iter().chain(a.iter()) {
        found.clear();
        tree.trace(window, &mut found);
        found.sort_unstable();
        assert!(found == brute_force(objects, window), "{context}: {window:?}");
    }
}

#[test]
fn each_rival_finds_what_brute_force_does() {
    for (name, objects) in [2, 3, 5, 9].into_iter().flat_map(data_sets) {
        let takes = |rival: &Rival| {
            objects.form() == Form::Point
                || ![Rival::RPlus, Rival::Quad, Rival::Nir].contains(rival)
        };
        for rival in Rival::ALL.into_iter().filter(takes) {
            for fanout in [Fanout::new(4, 0.5), Fanout { leaf: 9, inner: 40, least: 0.2 }] {
                let context = format!("{rival:?} on {name}, {fanout:?}");
                assert_finds(&mut *rival.empty(objects.dims(), fanout), &objects, &context);
            }
        }
    }
}

#[test]
fn a_shipped_tree_with_capped_nodes_is_sound_and_keeps_to_the_cap() {
    let capacity = Capacity { leaf: 10, lowest: 8, inner: 12 };
    for (name, objects) in data_sets(3) {
        for method in [Method::Nir, Method::RrStar, Method::Er] {
            if method == Method::Er && objects.form() == Form::Box {
                continue;
            }
            let (mut tree, context) =
                (Shipped::with_capacity(method, &objects, capacity), format!("{method:?} {name}"));
            assert_finds(&mut tree, &objects, &context);
            assert_eq!(tree.index().verify().unwrap(), [], "{context}");
            let largest = |level| {
                let nodes =
                    tree.plain_nodes().into_iter().filter(|node| node.level.min(2) == level);
                nodes.map(|node| node.ids.len()).max().unwrap()
            };
            if method != Method::Nir {
                assert!(largest(0) <= 10 && largest(1) <= 8 && largest(2) <= 12, "{context}");
                assert!(name != "uni03" || (largest(0), largest(1)) == (10, 8), "{context}");
            }
        }
    }
}

#[test]
fn a_search_of_everything_counts_every_node_of_a_shipped_tree() {
    let points = points::uniform(2, COUNT, &mut Rng::with_seed(1));
    let mut tree = Shipped::grown(Method::RrStar, &points, Capacity::new(8, 8));
    let nodes: Vec<usize> = tree.levels().iter().map(|level| level.nodes as usize).collect();
    let visits = tree.trace(Corners { lo: &[0.0; 2], hi: &[1.0; 2] }, &mut Vec::new());
    assert_eq!(visits, Visits { leaves: nodes[0], inner: nodes[1..].iter().sum() });
}

#[test]
fn the_r_plus_tree_finds_a_point_in_one_leaf() {
    for (name, points) in data_sets(3).into_iter().filter(|(_, set)| set.form() == Form::Point) {
        let mut tree = Rival::RPlus.empty(3, Fanout::new(8, 0.5));
        tree.insert_all(&points);
        assert_eq!(tree.cost(&points).leaves, 1.0, "{name}");
    }
}

#[test]
fn the_hilbert_curve_steps_from_each_cell_to_a_neighbour() {
    for (dims, bits) in [(2, 5), (3, 3), (5, 2), (9, 1)] {
        let cell =
            |number: u64| (0..dims).map(|a| number >> (a * bits) & ((1 << bits) - 1)).collect();
        let cells = (0..1 << (dims * bits)).map(cell);
        let mut curve: Vec<(u64, Vec<u64>)> =
            cells.map(|cell: Vec<u64>| (hilbert_value(cell.clone(), bits), cell)).collect();
        curve.sort();
        for [(a, from), (b, to)] in curve.array_windows() {
            let distance: u64 = from.iter().zip(to).map(|(from, to)| from.abs_diff(*to)).sum();
            assert_eq!((b - a, distance), (1, 1), "from {from:?} to {to:?}");
        }
    }
}
