//! Each kind of damage gives a finding that names the page and the problem.

use fastrand::Rng;
use nirtree_geometry::{Coord, Interval, Line};
use nirtree_pages::{
    BlockNumber, Image, KEYLESS_ROOT, META, Meta, Method, Node, Pending, ROOT, Slot,
};
use nirtree_trees::Part;

use crate::mutate::at;
use crate::specimen::{METHODS, Specimen};

const LINE: Line = Line { axis: 0, last_left: 0 };

/// `damage` gives the page that must be named. Every operation must then end cleanly, too.
#[track_caller]
fn assert_found_in(
    methods: &[Method],
    problem: &str,
    damage: impl Fn(&mut Specimen) -> BlockNumber,
) {
    for &method in methods {
        let mut specimen = Specimen::plain(method);
        assert_eq!(specimen.findings(), []);
        let block = damage(&mut specimen);
        let findings = specimen.findings();
        let found = findings.iter().any(|it| it.block == block && it.problem.contains(problem));
        assert!(found, "{method:?}: {findings:?} lacks {problem:?} in block {block}");
        (0..8).for_each(|seed| drop(specimen.exercise(&mut Rng::with_seed(seed))));
    }
}

#[track_caller]
fn assert_found(problem: &str, damage: impl Fn(&mut Specimen) -> BlockNumber) {
    assert_found_in(&METHODS, problem, damage);
}

/// Damages the first page at `level`, which is the one that must be named.
fn page(
    level: u8,
    damage: impl Fn(&mut Specimen, BlockNumber),
) -> impl Fn(&mut Specimen) -> BlockNumber {
    move |specimen| {
        let block = specimen.first_at(level);
        damage(specimen, block);
        block
    }
}

fn metapage(damage: impl Fn(&mut Specimen)) -> impl Fn(&mut Specimen) -> BlockNumber {
    move |specimen| {
        damage(specimen);
        META
    }
}

/// Points the first slot above the leaves at the page that `target` picks, and gives that page.
fn relink(
    target: impl Fn(&Specimen, BlockNumber) -> BlockNumber,
) -> impl Fn(&mut Specimen) -> BlockNumber {
    move |specimen| {
        let parent = specimen.first_at(1);
        let child = target(specimen, parent);
        specimen.edit_slots(parent, |slots| slots.0[0].child = child);
        child
    }
}

fn first_retired(specimen: &Specimen) -> BlockNumber {
    (ROOT..).find(|&block| specimen.node(block).unwrap().header.is_retired()).unwrap()
}

#[test]
fn a_damaged_metapage_is_found() {
    assert_found("signature", metapage(|it| it.put(META, at::MAGIC, b"GIST")));
    assert_found("format version", metapage(|it| it.put(META, at::VERSION, &[9])));
    assert_found("free space", metapage(|it| it.put(META, at::LOWER, &[0xff; 2])));
    assert_found("impossibly far", metapage(|it| it.patch_meta(&Meta::set_clock(u64::MAX))));
}

/// A root has no parent's clock to be held against, but its halves inherit the stamp.
#[test]
fn a_forgotten_merge_in_the_future_of_a_root_is_found() {
    assert_found("merges are out of order", |specimen| {
        let empty = Node::empty_leaf(specimen.index_layout.layout(Part::Keyless).unwrap());
        specimen.pages[KEYLESS_ROOT as usize] =
            empty.image(specimen.index_layout.layout(Part::Keyless).unwrap());
        specimen.put(KEYLESS_ROOT, at::MARK, &[0x86, 2]);
        KEYLESS_ROOT
    });
}

#[test]
fn a_damaged_description_is_found_though_the_layout_is_cached() {
    let dims = at::DESCRIPTION + 4;
    assert_found("cannot be read", metapage(|it| it.put(META, at::DESCRIPTION, &[9])));
    assert_found("impossible keys", metapage(|it| it.put(META, dims, &[200])));
    assert_found("has changed", metapage(|it| it.put(META, dims, &[1])));
}

#[test]
fn a_split_pending_in_no_page_is_found() {
    let pending = Meta::set_pending(Some(Pending { node: 9999, parent: None }));
    assert_found("not a tree page", metapage(|it| it.patch_meta(&pending)));
}

#[test]
fn a_damaged_header_is_found() {
    for level in [0, 1] {
        let put =
            |offset, bytes: &'static [u8]| page(level, move |it, at| it.put(at, offset, bytes));
        assert_found("unknown page kind", put(at::KIND, b"X"));
        assert_found("do not fit", put(at::LEVEL, &[200]));
        assert_found("do not fit", put(at::FLAGS, &[0x80]));
        assert_found("capacity", put(at::COUNT, &[0xff; 2]));
        assert_found("coordinates", put(at::COORDS, &[9]));
        assert_found("free space", put(at::LOWER, &[1, 0]));
        assert_found("free space", put(at::UPPER, &[0xff; 2]));
    }
}

#[test]
fn a_zeroed_page_is_found() {
    let zero = |it: &mut Specimen, block| {
        it.pages[block as usize] = Image::zeroed(it.pages[0].bytes().len());
    };
    assert_found("unknown page kind", page(0, zero));
}

#[test]
fn payloads_that_do_not_meet_the_free_space_are_found() {
    let shift = |by: i16| {
        page(0, move |it, block| {
            let upper = it.pages[block as usize].bytes()[at::UPPER..].first_chunk().unwrap();
            let upper = i16::from_ne_bytes(*upper) + by;
            it.put(block, at::UPPER, &upper.to_ne_bytes());
        })
    };
    assert_found("out of place", shift(1));
    assert_found("does not match the payloads", shift(-1));
}

#[test]
fn an_impossible_row_is_found() {
    assert_found("cannot exist", page(0, |it, at| it.edit_entries(at, |_, id| id.offset = 0)));
}

#[test]
fn an_entry_outside_its_chunks_box_is_found() {
    let lowest_x = at::BODY + 16;
    assert_found("chunk's box", page(0, |it, at| it.put(at, lowest_x, &Coord::MAX.to_ne_bytes())));
}

#[test]
fn content_outside_its_region_is_found() {
    let problem = "outside the page's region";
    assert_found(problem, page(0, |it, at| it.edit_entries(at, |key, _| key[0] = Coord::MIN)));
    let far = Interval::point(Coord::MIN);
    assert_found(problem, page(1, |it, at| it.edit_slots(at, |slots| slots.0[0].rect[0] = far)));
}

#[test]
fn an_entry_outside_its_leafs_ellipsoid_is_found() {
    // The radius, the high word of a centre, and a factor.
    let nan = f32::from_bits(u32::MAX);
    for (word, value) in [(0, 0.5), (0, -1.0), (0, nan), (2, 9.0), (2, nan), (5, f32::INFINITY)] {
        assert_found_in(&[Method::Er], "outside the page's ellipsoid", |it| {
            let parent = parent_with_ellipsoids(it);
            let slot = it.slots(parent).0.iter().position(|slot| slot.ellipsoid.is_some()).unwrap();
            it.edit_slots(parent, |slots| {
                slots.0[slot].ellipsoid.as_mut().unwrap().0[word] = value.to_bits();
            });
            it.slots(parent).0[slot].child
        });
    }
}

/// Makes `specimen` a slanted one, and gives a page of it that has several ellipsoids.
fn parent_with_ellipsoids(specimen: &mut Specimen) -> BlockNumber {
    *specimen = Specimen::slanted();
    let is_in_use = |block| !specimen.node(block).unwrap().header.is_retired();
    (ROOT..).find(|&block| specimen.ellipsoid_list(block).len() > 1 && is_in_use(block)).unwrap()
}

#[test]
fn a_wrong_list_of_ellipsoids_is_found() {
    // The last slot in the list comes before the others, or is past the page's.
    for slot in [0, 200_u32] {
        assert_found_in(&[Method::Er], "list of ellipsoids is out of order", |it| {
            let parent = parent_with_ellipsoids(it);
            it.put(parent, it.ellipsoid_list(parent).pop().unwrap(), &slot.to_ne_bytes());
            parent
        });
    }
    assert_found_in(
        &[Method::Er],
        "more ellipsoids than room",
        page(1, |it, at| it.put(at, at::ELLIPSOIDS, &[200])),
    );
}

#[test]
fn an_inverted_rectangle_is_found() {
    let invert = |slot: &mut Slot| slot.rect[1] = Interval::EMPTY;
    assert_found("inverted", page(1, |it, at| it.edit_slots(at, |slots| invert(&mut slots.0[0]))));
}

#[test]
fn overlapping_siblings_are_found_in_a_nir_tree() {
    assert_found_in(&[Method::Nir], "overlap", |it| {
        it.edit_slots(ROOT, |slots| slots.0[0].rect.fill(Interval::ALL));
        ROOT
    });
}

#[test]
fn a_region_of_too_many_rectangles_is_found() {
    assert_found("too many rectangles", |it| {
        it.edit_slots(ROOT, |slots| {
            slots.0 = vec![slots.0[0].clone(); 3];
            (0..).zip(&mut slots.0).for_each(|(x, slot)| slot.rect[0] = Interval::point(x));
        });
        ROOT
    });
}

#[test]
fn a_link_to_the_wrong_page_is_found() {
    assert_found("past the end", relink(|it, _| it.pages.len() as BlockNumber));
    assert_found("past the end", relink(|_, _| BlockNumber::MAX));
    assert_found("is linked as level", relink(|_, parent| parent));
    for child in [META, ROOT, KEYLESS_ROOT] {
        let link = page(1, |it, at| it.edit_slots(at, |slots| slots.0[0].child = child));
        assert_found("cannot be a child", link);
    }
}

#[test]
fn a_page_with_two_parents_is_found() {
    assert_found("more than one link", |it| {
        let parents = it.slots(it.first_at(2)).children();
        let leaf = it.slots(parents[0]).0[0].child;
        let clock = it.meta().unwrap().clock;
        it.edit_slots(parents[1], |slots| slots.0[0].child = leaf);
        it.edit(parents[1], |node| node.header.clock = clock);
        leaf
    });
}

#[test]
fn a_page_that_no_link_leads_to_is_found() {
    assert_found("no link leads", |it| {
        let parent = it.first_at(1);
        let leaf = it.slots(parent).0[0].child;
        it.edit_slots(parent, |slots| slots.0.retain(|slot| slot.child != leaf));
        leaf
    });
}

#[test]
fn a_free_page_in_the_tree_is_found() {
    assert_found("still linked", page(0, |it, at| it.edit(at, |node| node.header.retire(0))));
    assert_found("root is marked free", |it| {
        it.edit(ROOT, |node| node.header.retire(0));
        ROOT
    });
}

#[test]
fn a_damaged_free_page_is_found() {
    assert_found("right sibling", |it| {
        let (block, clock) = (first_retired(it), it.meta().unwrap().clock);
        it.edit(block, |node| (node.header.split, node.header.right) = (clock, META));
        block
    });
}

#[test]
fn stamps_out_of_order_are_found() {
    let later = "later than the index's clock";
    assert_found(later, page(0, |it, at| it.edit(at, |node| node.header.shrunk = 1 << 40)));
    assert_found("newer than the link", page(0, |it, at| it.edit(at, |n| n.header.born = 1 << 40)));
    let outrun_parent = |it: &mut Specimen, block| {
        let clock = it.meta().unwrap().clock + 1;
        it.patch_meta(&Meta::set_clock(clock));
        it.edit(block, |node| node.header.shrunk = clock);
    };
    assert_found("later than its parent", page(0, outrun_parent));
}

#[test]
fn a_cut_that_nobody_would_finish_is_found() {
    let cut = |it: &mut Specimen, block| it.edit(block, |node| node.header.set_cut(Some(LINE)));
    assert_found_in(&[Method::RrStar, Method::Er], "line is impossible", page(1, cut));
    assert_found_in(&[Method::Nir], "not for a pending split", page(1, cut));
    let with_wrong_parent = page(1, |it, node| {
        cut(it, node);
        it.patch_meta(&Meta::set_pending(Some(Pending { node, parent: None })));
    });
    assert_found_in(&[Method::Nir], "not for a pending split", with_wrong_parent);
}

#[test]
fn a_cut_in_a_child_that_the_line_does_not_cross_is_found() {
    assert_found_in(&[Method::Nir], "not for a pending split", |it| {
        let cut =
            |node: &mut Node| node.header.set_cut(Some(Line { last_left: Coord::MAX, ..LINE }));
        let child = it.slots(ROOT).0[0].child;
        it.edit(ROOT, cut);
        it.patch_meta(&Meta::set_pending(Some(Pending { node: ROOT, parent: None })));
        assert_eq!(it.findings(), []);
        it.edit(child, cut);
        child
    });
}

#[test]
fn a_linked_free_page_with_a_reused_child_is_a_finding_and_no_conflict() {
    let free_with_newer_child = page(1, |it, block| {
        it.edit(it.slots(block).0[0].child, |child| child.header.born = 1 << 40);
        it.edit(block, |node| node.header.retire(0));
    });
    assert_found("still linked", free_with_newer_child);
}

#[test]
fn a_twin_with_no_region_is_found() {
    assert_found_in(&[Method::Nir], "has no region", |it| {
        it.edit(ROOT, |node| node.header.set_cut(Some(Line { axis: 0, last_left: Coord::MAX })));
        it.edit_slots(ROOT, |slots| slots.0[0].twin = Some(KEYLESS_ROOT));
        it.patch_meta(&Meta::set_pending(Some(Pending { node: ROOT, parent: None })));
        ROOT
    });
}

#[test]
fn a_twin_in_a_page_with_no_cut_is_found() {
    let twin = page(1, |it, at| it.edit_slots(at, |slots| slots.0[0].twin = Some(ROOT)));
    assert_found_in(&[Method::Nir], "not being cut", twin);
}

#[test]
fn a_twin_that_is_also_a_child_is_found() {
    assert_found_in(&[Method::Nir], "is not child", |it| {
        it.edit(ROOT, |node| node.header.set_cut(Some(LINE)));
        it.edit_slots(ROOT, |slots| slots.0[0].twin = slots.children().pop());
        it.patch_meta(&Meta::set_pending(Some(Pending { node: ROOT, parent: None })));
        ROOT
    });
}

#[test]
fn a_split_pending_under_a_parent_with_no_room_is_found() {
    assert_found_in(&[Method::Nir], "not for a pending split", |it| {
        let (parent, mut far) = (it.first_at(2), Coord::MIN..);
        let room = it.layout(&it.node(parent).unwrap().header).capacity_at(2);
        let node = it.slots(parent).0[0].child;
        it.edit(node, |node| node.header.set_cut(Some(LINE)));
        it.patch_meta(&Meta::set_pending(Some(Pending { node, parent: Some(parent) })));
        assert_eq!(it.findings(), []);
        it.edit_slots(parent, |slots| {
            while slots.0.len() < room {
                let (mut slot, number) = (slots.0[0].clone(), far.next().unwrap());
                slot.child = 9000 + slots.0.len() as BlockNumber;
                slot.rect.fill(Interval::point(number));
                slots.0.push(slot);
            }
        });
        node
    });
}

#[test]
fn a_leaf_ahead_of_its_parent_is_excused_by_a_pending_merge_of_a_leaf_only() {
    assert_found("later than its parent", |it| {
        let (parent, clock) = (it.first_at(1), it.meta().unwrap().clock + 1);
        let leaf = it.slots(parent).0[0].child;
        let pending = |node| Meta::set_pending(Some(Pending { node, parent: Some(parent) }));
        it.patch_meta(&Meta::set_clock(clock));
        it.edit(leaf, |node| node.header.note_merge(clock, 0));
        it.patch_meta(&pending(leaf));
        assert_eq!(it.findings(), []);
        it.patch_meta(&pending(ROOT));
        leaf
    });
}
