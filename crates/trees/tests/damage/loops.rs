//! Links that would keep a careless traversal going for ever.

use fastrand::Rng;
use nirtree_geometry::{Line, Polygon, Rect};
use nirtree_pages::{
    BlockNumber, Content, Header, MAX_LEVEL, Meta, Method, Node, Pending, ROOT, Slot, Slots,
};

use crate::specimen::{METHODS, Specimen};

/// The tallest tree there can be, with two pages at each level that are both parents of the two
/// below: 2^40 paths.
fn ladder(method: Method) -> Specimen {
    let mut specimen = Specimen::plain(method);
    let leaf = specimen.node(specimen.first_at(0)).unwrap();
    let (layout, mut content) = (*specimen.layout(&leaf.header), leaf.content);
    for level in 0..=MAX_LEVEL {
        let node = Node::new(&layout.space, Header::new(level, 0), content, &Polygon::all(2));
        let (image, next) = (node.image(&layout), specimen.pages.len() as BlockNumber);
        specimen.pages[ROOT as usize] = image.clone();
        specimen.pages.extend([image.clone(), image]);
        let slots = [next, next + 1].map(|child| Slot::new(Rect::all(2), child));
        content = Content::Inner(Slots(slots.into()));
    }
    specimen
}

fn assert_refused(specimen: &Specimen) {
    assert_ne!(specimen.findings(), []);
    for seed in 0..4 {
        assert!(specimen.exercise(&mut Rng::with_seed(seed)).iter().any(Result::is_err));
    }
}

#[test]
fn shared_children_cause_no_exponential_walk() {
    METHODS.into_iter().for_each(|method| assert_refused(&ladder(method)));
}

#[test]
fn shared_children_cause_no_exponential_downward_split() {
    for last_left in [0, nirtree_geometry::coord::from_float(0.5)] {
        let mut specimen = ladder(Method::Nir);
        specimen.edit(ROOT, |node| node.header.set_cut(Some(Line { axis: 0, last_left })));
        specimen.patch_meta(&Meta::set_pending(Some(Pending { node: ROOT, parent: None })));
        assert_refused(&specimen);
    }
}

#[test]
fn a_leaf_that_is_its_own_right_sibling_is_refused() {
    for method in METHODS {
        let mut specimen = Specimen::plain(method);
        let leaf = specimen.first_at(0);
        specimen.edit(leaf, |node| (node.header.split, node.header.right) = (u64::MAX, leaf));
        assert_refused(&specimen);
    }
}

#[test]
fn a_right_link_to_an_older_leaf_gives_no_row_twice() {
    for method in METHODS {
        let mut specimen = Specimen::plain(method);
        let siblings = specimen.slots(specimen.first_at(1)).0;
        let leaf = siblings[0].child;
        let other = siblings.iter().find(|slot| slot.child != leaf).unwrap().child;
        specimen.edit(leaf, |node| (node.header.split, node.header.right) = (u64::MAX, other));
        assert!(specimen.search_all().is_err());
        assert_refused(&specimen);
    }
}

/// No damage, but what VACUUM's pass can come upon: `last` split into `first`, and `first` into
/// `second`. The pass emptied `second`, a downward split retired it, and the next split of `last`
/// reused it.
#[test]
fn vacuum_follows_no_right_link_through_a_page_reused_under_it() {
    let mut specimen = Specimen::plain(Method::Nir);
    let began = specimen.meta().unwrap().clock;
    let mut free = specimen.node(specimen.first_at(0)).unwrap();
    free.header.retire(0);
    let [first, second, last] = [0, 1, 2].map(|index| specimen.pages.len() as BlockNumber + index);
    for (born, split, right) in [(1, 2, second), (3, 1, first), (0, 3, second)] {
        (free.header.born, free.header.split) = (began + born, began + split);
        free.header.right = right;
        specimen.pages.push(free.image(specimen.layout(&free.header)));
    }
    assert_eq!(specimen.node(last).unwrap().header.right, second);
    assert_eq!(specimen.vacuum(), Ok(()));
}
