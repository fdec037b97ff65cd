//! A search that one process divides, and another takes up.

use nirtree_geometry::coord::from_float;
use nirtree_geometry::{Form, Interval};
use nirtree_pages::MemoryStore;
use nirtree_trees::{Hits, Query, Search};

use crate::model::{METHODS, Model, column};

/// The first process has seen a NaN, which VACUUM removes before the second looks for one.
#[test]
fn an_empty_query_finds_nothing_in_the_pieces_of_one_that_wanted_nans() {
    for method in METHODS {
        let mut model = Model::new(MemoryStore::new(8192), method, column(Form::Point, 2), false);
        let row = |y: f64| (Some(vec![from_float(1.0), from_float(y)]), Vec::new());
        model.load((0..5000).map(f64::from).chain([f64::NAN]).map(row), 0.9, usize::MAX);
        let (tree, ranges) = (model.keyed(), vec![Interval::ALL, Interval::EMPTY]);
        let mut first = Search::default();
        first.start(&tree, &Query { ranges: ranges.clone(), or_nan: 0b11, or_empty: 0 });
        let pieces = first.divide(&tree, 128).unwrap();
        assert!(!pieces.is_empty());

        let (mut second, mut hits) = (Search::default(), Hits::default());
        second.start(&tree, &Query { ranges, ..Query::default() });
        for piece in pieces {
            second.resume(piece);
            assert!(second.next_leaf(&tree, &mut hits).unwrap().is_none(), "{method:?}");
        }
    }
}
