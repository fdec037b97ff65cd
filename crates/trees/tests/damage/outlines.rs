//! Damaged outline pages, and references that lead to no whole outline.

use fastrand::Rng;
use nirtree_pages::{
    BlockNumber, Description, Image, KEYLESS_ROOT, META, Meta, OutlineView, Pending, PieceAddress,
    ROOT, RowId, Store,
};

use crate::chains::with_outlines;
use crate::data::Data;
use crate::mutate::{at, piece};
use crate::specimen::{METHODS, PLANE, Specimen};

/// An entry whose outline has several pieces.
struct Target {
    leaf: BlockNumber,
    row: RowId,
    first: PieceAddress,
    last: PieceAddress,
}

fn target(specimen: &Specimen) -> Target {
    let with_pieces = |(leaf, row, last)| {
        let first = specimen.outline_pieces(row, last)[0];
        let store = specimen.store();
        let page = store.read(last.block).unwrap();
        let shares_its_page = OutlineView::new(&page).unwrap().unwrap().piece(0).unwrap().is_some();
        (first != last && last.slot > 0 && shares_its_page).then_some(Target {
            leaf,
            row,
            first,
            last,
        })
    };
    specimen.references().into_iter().find_map(with_pieces).unwrap()
}

/// `damage` gives the page that must be named. Every operation must then end cleanly, too.
#[track_caller]
fn assert_found(problem: &str, damage: impl Fn(&mut Specimen, &Target) -> BlockNumber) {
    for (method, has_values) in METHODS.into_iter().flat_map(|m| [(m, false), (m, true)]) {
        let description = with_outlines(Description::new(method, vec![PLANE], has_values), true);
        let mut specimen = Specimen::new(description, Data::Uniform, 0, 96);
        assert_eq!(specimen.findings(), []);
        let target = target(&specimen);
        let block = damage(&mut specimen, &target);
        let findings = specimen.findings();
        let found = findings.iter().any(|it| it.block == block && it.problem.contains(problem));
        assert!(found, "{method:?}: {findings:?} lacks {problem:?} in block {block}");
        (0..2).for_each(|seed| drop(specimen.exercise(&mut Rng::with_seed(seed))));
    }
}

fn put_field(specimen: &mut Specimen, address: PieceAddress, field: usize, bytes: &[u8]) {
    specimen.put(address.block, piece::field(address.slot, field), bytes);
}

fn set_previous(specimen: &mut Specimen, address: PieceAddress, previous: PieceAddress) {
    put_field(specimen, address, piece::PREVIOUS_BLOCK, &previous.block.to_ne_bytes());
    put_field(specimen, address, piece::PREVIOUS_SLOT, &previous.slot.to_ne_bytes());
}

#[test]
fn a_damaged_outline_page_is_found() {
    let header = [
        ("unknown page kind", at::KIND, &b"X"[..]),
        ("free space", at::COUNT, &[0xff; 2]),
        ("free space", at::COUNT, &[0; 2]),
        ("free space", at::LOWER, &[1, 0]),
        ("free space", at::UPPER, &[0xff; 2]),
    ];
    for (problem, offset, bytes) in header {
        assert_found(problem, |it, Target { last, .. }| {
            it.put(last.block, offset, bytes);
            last.block
        });
    }
}

#[test]
fn a_piece_out_of_place_or_of_no_row_is_found() {
    for (field, value) in [
        (piece::START, 0),
        (piece::START, u16::MAX),
        (piece::LEN, u16::MAX),
        (piece::OFFSET, u16::MAX),
    ] {
        assert_found("out of place, or of no row", |it, &Target { last, .. }| {
            put_field(it, last, field, &value.to_ne_bytes());
            last.block
        });
    }
}

#[test]
fn overlapping_pieces_are_found() {
    assert_found("pieces overlap", |it, &Target { last, .. }| {
        let place =
            it.pages[last.block as usize].bytes()[piece::field(0, piece::START)..][..4].to_vec();
        put_field(it, last, piece::START, &place);
        last.block
    });
}

#[test]
fn a_missing_piece_is_found_in_the_leaf_that_needs_it() {
    let losses: [fn(&mut Specimen, &Target); 5] = [
        |it, target| put_field(it, target.last, piece::OFFSET, &[0; 2]),
        |it, target| put_field(it, target.first, piece::OFFSET, &[0; 2]),
        |it, target| {
            put_field(it, target.first, piece::BLOCK, &(target.row.block + 1).to_ne_bytes())
        },
        |it, target| set_previous(it, target.last, PieceAddress { slot: u16::MAX, ..target.first }),
        |it, target| set_previous(it, target.last, PieceAddress { block: target.leaf, slot: 0 }),
    ];
    for lose in losses {
        assert_found("lacks a piece", |it, target| {
            lose(it, target);
            target.leaf
        });
    }
    assert_found("lacks a piece", |it, target| {
        it.pages[target.last.block as usize] = Image::zeroed(it.pages[0].bytes().len());
        target.leaf
    });
}

#[test]
fn pieces_that_form_a_cycle_are_found() {
    for is_own_previous in [true, false] {
        assert_found("lacks a piece", |it, &Target { leaf, first, last, .. }| {
            set_previous(it, first, if is_own_previous { first } else { last });
            leaf
        });
    }
}

#[test]
fn a_reference_to_a_page_that_cannot_hold_outlines_is_found() {
    let pages = [META, ROOT, KEYLESS_ROOT].map(|block| (block, "said to be here"));
    for (block, problem) in pages.into_iter().chain([(BlockNumber::MAX, "past the end")]) {
        assert_found(problem, |it, target| {
            it.set_reference(target.leaf, target.last, PieceAddress { block, slot: 0 });
            block
        });
    }
}

#[test]
fn a_link_from_the_tree_to_an_outline_page_is_found() {
    assert_found("newer than the link", |it, target| {
        it.edit_slots(it.first_at(1), |slots| slots.0[0].child = target.last.block);
        target.last.block
    });
}

#[test]
fn an_outline_page_in_the_place_of_a_root_is_damage_and_no_reuse() {
    for root in [ROOT, KEYLESS_ROOT] {
        assert_found("root is marked as an outline page", |it, target| {
            it.pages[root as usize] = it.pages[target.last.block as usize].clone();
            assert_eq!(it.vacuum().unwrap_err().block(), Some(root));
            root
        });
    }
}

#[test]
fn a_split_pending_in_an_outline_page_is_found() {
    assert_found("not a tree page", |it, target| {
        it.patch_meta(&Meta::set_pending(Some(Pending { node: target.last.block, parent: None })));
        META
    });
}
