//! The generated data and queries are what the papers describe.

use fastrand::Rng;
use nirtree_pages::{Capacity, Method};
use nirtree_reproduce::data::queries::{by_answers, centres};
use nirtree_reproduce::data::testbed::Distribution;
use nirtree_reproduce::shipped::Shipped;
use nirtree_reproduce::tree::Tree;

use crate::trees::brute_force;

#[test]
fn a_window_has_the_answers_asked_for() {
    for distribution in Distribution::ALL {
        let rng = &mut Rng::with_seed(1);
        let objects = distribution.objects(3, 2000, rng);
        let tree = Shipped::grown(Method::RrStar, &objects, Capacity::new(20, 20));
        for window in by_answers(&tree, &centres(&objects, 30, rng), 50..=50, rng).iter() {
            assert_eq!(brute_force(&objects, window).len(), 50, "{distribution:?}: {window:?}");
        }
    }
}

#[test]
fn boxes_have_the_published_density() {
    for (distribution, density) in [(Distribution::Absolute, 0.7), (Distribution::Parcel, 0.5)] {
        let boxes = distribution.objects(3, 8000, &mut Rng::with_seed(1));
        let volume: f64 = boxes.iter().map(|b| (0..3).map(|a| b.length(a)).product::<f64>()).sum();
        assert!((volume - density).abs() < 0.01, "{distribution:?}: {volume}");
    }
}

#[test]
fn the_squares_of_diagonal_overlap_as_published() {
    for (dims, published) in [(2, 1.26), (3, 1.06), (9, 1.0)] {
        let rng = &mut Rng::with_seed(1);
        let squares = Distribution::Diagonal.objects(dims, 5000, rng);
        let mut tree = Shipped::grown(Method::RrStar, &squares, Capacity::new(20, 20));
        let answers = tree.cost(&centres(&squares, 5000, rng)).answers;
        assert!((answers - published).abs() < 0.04, "{dims}-D: {answers}");
    }
}
