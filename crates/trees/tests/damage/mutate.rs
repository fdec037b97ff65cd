//! Random damage, from flipped bits to well-formed pages that tell lies.

use fastrand::Rng;
use nirtree_geometry::{Coord, Interval, Line};
use nirtree_pages::{BlockNumber, Header, Image, META, Meta, Pending, PieceAddress, ROOT};

use crate::specimen::Specimen;

/// Offsets of the stored fields that tests name.
pub mod at {
    pub const LOWER: usize = 12;
    pub const UPPER: usize = 14;
    pub const KIND: usize = 24;
    pub const LEVEL: usize = 25;
    pub const FLAGS: usize = 26;
    /// In other trees than the eR-tree, the axis of a cut.
    pub const ELLIPSOIDS: usize = 27;
    pub const COUNT: usize = 28;
    pub const COORDS: usize = 30;
    pub const BODY: usize = 88;
    pub const MAGIC: usize = 24;
    pub const VERSION: usize = 28;
    pub const MARK: usize = 80;
    pub const DESCRIPTION: usize = 280;
}

/// Offsets of the fields in a slot of an outline page.
pub mod piece {
    pub const BLOCK: usize = 0;
    pub const PREVIOUS_BLOCK: usize = 4;
    pub const OFFSET: usize = 8;
    pub const PREVIOUS_SLOT: usize = 10;
    pub const START: usize = 12;
    pub const LEN: usize = 14;

    /// Where a slot's field is in the page.
    pub fn field(slot: u16, field: usize) -> usize {
        super::at::BODY + 16 * usize::from(slot) + field
    }
}

/// The offset and the size of each field of a tree page's header. Those of the metapage line up.
const FIELDS: [(usize, usize); 16] = [
    (at::LOWER, 2),
    (at::UPPER, 2),
    (at::KIND, 1),
    (at::LEVEL, 1),
    (at::FLAGS, 1),
    (at::ELLIPSOIDS, 1),
    (at::COUNT, 2),
    (at::COORDS, 2),
    (32, 4),
    (36, 4),
    (40, 8),
    (48, 8),
    (56, 8),
    (64, 8),
    (72, 8),
    (80, 8),
];

fn any_block(specimen: &Specimen, rng: &mut Rng) -> BlockNumber {
    rng.u32(..specimen.pages.len() as BlockNumber)
}

/// A page to damage. Inner pages are few, and matter most.
fn victim(specimen: &Specimen, rng: &mut Rng) -> BlockNumber {
    match rng.u8(..12) {
        0 => rng.u32(..3),
        1 => {
            let pending = specimen.meta().ok().and_then(|meta| meta.pending());
            pending.map_or(ROOT, |split| split.node.min(specimen.pages.len() as BlockNumber - 1))
        }
        tries => {
            let blocks: Vec<BlockNumber> = (1..tries).map(|_| any_block(specimen, rng)).collect();
            let is_inner =
                |&block: &BlockNumber| specimen.node(block).is_ok_and(|n| n.header.level > 0);
            blocks.iter().copied().find(is_inner).unwrap_or(blocks[0])
        }
    }
}

fn link(specimen: &Specimen, rng: &mut Rng, own: BlockNumber) -> BlockNumber {
    match rng.u8(..10) {
        0 => own,
        1 => rng.u32(..3),
        2 => [specimen.pages.len() as BlockNumber, BlockNumber::MAX][rng.usize(..2)],
        _ => victim(specimen, rng),
    }
}

fn number(rng: &mut Rng, old: u64) -> u64 {
    match rng.u8(..6) {
        0 => old.wrapping_add(1),
        1 => old.wrapping_sub(1),
        2 => rng.u64(..4),
        3 => u64::MAX - rng.u64(..3),
        4 => rng.u64(..700),
        _ => old ^ 1 << rng.u32(..64),
    }
}

fn code(rng: &mut Rng, old: Coord) -> Coord {
    match rng.u8(..4) {
        0 => [Coord::MIN, Coord::MAX][rng.usize(..2)],
        1 => old.wrapping_add(rng.i64(-1 << 52..1 << 52)),
        _ => number(rng, old as u64) as Coord,
    }
}

pub fn damage(specimen: &mut Specimen, rng: &mut Rng) {
    if specimen.index_layout.outlined_column.is_some() && rng.bool() {
        return outline(specimen, rng);
    }
    let block = victim(specimen, rng);
    match rng.u8(..10) {
        0..3 => bytes(specimen, block, rng),
        3 => metapage(specimen, block, rng),
        4..6 => header(specimen, block, rng),
        6 => specimen.edit_entries(block, |key, id| match rng.u8(..12) {
            0..3 => key.iter_mut().for_each(|old| *old = code(rng, *old)),
            3 => id.offset = 0,
            _ => {}
        }),
        _ => slots(specimen, block, rng),
    }
}

/// Damages an entry's reference, the slot of the piece that it names, or that piece's page.
fn outline(specimen: &mut Specimen, rng: &mut Rng) {
    let references = specimen.references();
    let (Some(&(leaf, _, last)), Some(&(.., other))) =
        (rng.choice(&references), rng.choice(&references))
    else {
        return;
    };
    let (size, slot) = (specimen.pages[0].bytes().len(), piece::field(last.slot, 0));
    if last.block as usize >= specimen.pages.len() || piece::field(last.slot, 16) > size {
        return;
    }
    let anywhere = PieceAddress { block: link(specimen, rng, leaf), slot: number(rng, 0) as u16 };
    let target = [last, other, anywhere][rng.usize(..3)];
    match rng.u8(..8) {
        0 => specimen.set_reference(leaf, last, target),
        1 => {
            specimen.put(last.block, slot + piece::PREVIOUS_BLOCK, &target.block.to_ne_bytes());
            specimen.put(last.block, slot + piece::PREVIOUS_SLOT, &target.slot.to_ne_bytes());
        }
        2..5 => {
            let field = slot + 2 * rng.usize(..8);
            let old = specimen.pages[last.block as usize].bytes()[field..].first_chunk().unwrap();
            let new = number(rng, u16::from_ne_bytes(*old).into()) as u16;
            specimen.put(last.block, field, &new.to_ne_bytes());
        }
        5 => bytes(specimen, leaf, rng),
        _ => bytes(specimen, last.block, rng),
    }
}

fn bytes(specimen: &mut Specimen, block: BlockNumber, rng: &mut Rng) {
    let size = specimen.pages[0].bytes().len();
    let other = specimen.pages[victim(specimen, rng) as usize].clone();
    let page = &mut specimen.pages[block as usize];
    let start = rng.usize(..size);
    match rng.u8(..10) {
        0 => *page = Image::zeroed(size),
        1 => *page = other,
        // A torn write.
        2 => page.bytes_mut()[start..].copy_from_slice(&other.bytes()[start..]),
        3 => rng.fill(&mut page.bytes_mut()[start..]),
        4 => rng.fill(&mut page.bytes_mut()[at::BODY..]),
        5 => (0..8).for_each(|_| page.bytes_mut()[rng.usize(..size)] ^= 1 << rng.u8(..8)),
        6 if specimen.pages.len() > 8 => drop(specimen.pages.pop()),
        _ => {
            let (offset, size) = FIELDS[rng.usize(..FIELDS.len())];
            let field = &mut specimen.pages[block as usize].bytes_mut()[offset..][..size];
            let mut old = [0; 8];
            old[..size].copy_from_slice(field);
            field.copy_from_slice(&number(rng, u64::from_le_bytes(old)).to_le_bytes()[..size]);
        }
    }
}

fn metapage(specimen: &mut Specimen, block: BlockNumber, rng: &mut Rng) {
    let clock = specimen.meta().map_or(0, |meta| meta.clock);
    match rng.u8(..4) {
        0 => specimen.patch_meta(&Meta::set_clock(number(rng, clock))),
        1 => {
            let byte = [rng.u8(..4), rng.u8(..)][rng.usize(..2)];
            specimen.put(META, at::DESCRIPTION + rng.usize(..7), &[byte]);
        }
        _ => {
            let is_parent = |&other: &BlockNumber| {
                specimen.node(other).is_ok_and(|node| node.header.level > 0)
                    && specimen.slots(other).children().contains(&block)
            };
            let parent = (1..specimen.pages.len() as BlockNumber).find(is_parent);
            let parent = if rng.bool() { parent } else { Some(link(specimen, rng, block)) };
            specimen.patch_meta(&Meta::set_pending(Some(Pending { node: block, parent })));
            if rng.bool() {
                cut(specimen, block, rng);
            }
        }
    }
}

fn cut(specimen: &mut Specimen, block: BlockNumber, rng: &mut Rng) {
    let Ok(node) = specimen.node(block) else { return };
    let space = specimen.layout(&node.header).space;
    let rects: Vec<_> = node.content.rects(&space).collect();
    let axis = rng.usize(..space.axes());
    let last_left = rng.choice(&rects).map_or(0, |rect| space.middle(axis, rect[axis]));
    specimen.edit(block, |node| node.header.set_cut(Some(Line { axis, last_left })));
}

fn header(specimen: &mut Specimen, block: BlockNumber, rng: &mut Rng) {
    let (right, clock) = (link(specimen, rng, block), specimen.meta().map_or(0, |meta| meta.clock));
    let stamp = number(rng, clock);
    let change: fn(&mut Header, BlockNumber, u64) = match rng.u8(..7) {
        0 => return cut(specimen, block, rng),
        1 => |header, _, stamp| header.retire(stamp),
        2 => |header, _, stamp| header.clock = stamp,
        3 => |header, _, stamp| header.shrunk = stamp,
        4 => |header, _, stamp| header.born = stamp,
        _ => |header, right, stamp| (header.right, header.split) = (right, stamp),
    };
    specimen.edit(block, |node| change(&mut node.header, right, stamp));
}

fn slots(specimen: &mut Specimen, block: BlockNumber, rng: &mut Rng) {
    let Ok(node) = specimen.node(block) else { return };
    if let Some(place) = rng.choice(specimen.ellipsoid_list(block)).filter(|_| rng.u8(..4) == 0) {
        let slot = [rng.u32(..=node.content.len() as u32), rng.u32(..)][rng.usize(..4) / 3];
        return specimen.put(block, place, &slot.to_ne_bytes());
    }
    let (target, room) =
        (link(specimen, rng, block), specimen.layout(&node.header).capacity_at(node.header.level));
    let has_twins = specimen.description.method == nirtree_pages::Method::Nir;
    specimen.edit_slots(block, |slots| {
        let slots = &mut slots.0;
        if slots.is_empty() {
            return;
        }
        let (one, other) = (rng.usize(..slots.len()), slots[rng.usize(..slots.len())].clone());
        if let Some(ellipsoid) = slots[one].ellipsoid.as_mut().filter(|_| rng.u8(..3) == 0) {
            let odd = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, -1.0, 0.0, 1e-45];
            let word = rng.choice(odd).filter(|_| rng.bool()).map_or(rng.u32(..), f32::to_bits);
            ellipsoid.0[rng.usize(..ellipsoid.0.len())] = word;
            return;
        }
        let axis = rng.usize(..other.rect.len());
        let side = slots[one].rect[axis];
        match rng.u8(..13) {
            0 | 1 => slots[one].child = target,
            2 => slots[one].child = other.child,
            3 => slots[one].twin = has_twins.then_some(target),
            4 => slots[one].rect = other.rect,
            5 => slots[one].rect[axis] = Interval { lo: side.hi, hi: side.lo },
            6 => slots[one].rect[axis] = Interval { lo: code(rng, side.lo), ..side },
            7 => slots[one].rect[axis] = Interval { hi: code(rng, side.hi), ..side },
            8 => slots[one].rect.fill([Interval::ALL, Interval::EMPTY][rng.usize(..2)]),
            9 => slots.truncate(one),
            10 => slots.resize(room, other),
            11 => slots.iter_mut().for_each(|slot| slot.child = other.child),
            _ => slots.iter_mut().for_each(|slot| slot.rect = other.rect.clone()),
        }
    });
}
