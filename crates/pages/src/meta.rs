//! The metapage: what the index is, its clock, its units, and the split or merge under way.

use bincode::config::{Config, standard};
use bytemuck::{Pod, Zeroable};
use memoffset::offset_of;
use nirtree_geometry::{Column, MAX_COLUMNS, Units};
use nirtree_kernels::all_of;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::header::Stamp;
use crate::layout::EntryFormat;
use crate::patch::{Image, PREFIX, Patch, hole};
use crate::store::{BlockNumber, META, Page};

/// The version of the format of a new index. An index of an earlier one keeps to that.
pub const FORMAT_VERSION: u32 = 2;
const MAGIC: [u8; 4] = *b"NIRT";
/// Where the fields that every version has end.
const FIXED_END: usize = PREFIX + size_of::<Meta>();

/// The most by which the distance to a value can fall below that to its key: from a point, and from
/// any other shape.
pub type DistanceError = [f64; 2];

/// From version 2 on, each column's [`DistanceError`] follows, in a byte for each number. That is 0
/// for 0, infinite for 255, and else this power of two.
fn distance_error_of(byte: u8) -> f64 {
    match byte {
        0 => 0.0,
        u8::MAX => f64::INFINITY,
        _ => 2_f64.powi(i32::from(byte) - 128),
    }
}

/// Bits that say something of a value, by a rule of its column's type. From version 2 on, the metapage
/// has the union of each column's, after the description and from the last column down. No bit is ever cleared.
pub type ValueFlags = u64;

/// The flag of a value that has an outline. The others are its type's to define.
pub const HAS_OUTLINE: ValueFlags = 1 << 63;

const FLAGS_SIZE: usize = size_of::<ValueFlags>();

fn value_flags_at(page: &impl Page, column: usize) -> usize {
    hole(page.bytes()).start - (column + 1) * FLAGS_SIZE
}

/// A kind of tree. The metapage stores its position here, so only append.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    /// The NIR-Tree.
    Nir,
    /// The RR*-Tree.
    RrStar,
    /// The eR-tree.
    Er,
}

/// What an index holds. Once every column has its dimensions, it never changes. The fields are
/// stored by position, so their order is part of the format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Description {
    /// The kind of tree.
    pub method: Method,
    /// The key's columns. One of 0 dimensions is waiting for its first value.
    pub columns: Vec<Column>,
    /// Whether the entries of both trees carry payloads.
    pub payloads: bool,
    /// A bit for each column that can have carried values: those that their keys cannot give back.
    /// If any is set, the keyed tree's entries have payloads, to carry such values.
    pub carried_columns: u32,
    /// From version 2 on, this is stored after the rest. It is `None` in version 1.
    #[serde(skip)]
    pub storage: Option<Storage>,
}

/// How an index stores its columns, where version 1 had no choice.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Storage {
    /// The columns whose keys are not made of their values' first axes, each with a bit for the
    /// axes that it has instead.
    pub chosen_axes: Vec<(u8, u128)>,
    /// A bit for each column whose coordinates take four bytes in a leaf.
    pub narrow_columns: u32,
    /// The column whose values can have outlines.
    pub outlined_column: Option<u8>,
}

impl Description {
    /// An index whose keys hold all that it knows of their columns.
    pub fn new(method: Method, columns: Vec<Column>, payloads: bool) -> Self {
        Self { method, columns, payloads, carried_columns: 0, storage: Some(Storage::default()) }
    }

    /// What the entries of its keyed tree hold. The columns must have their dimensions, and no more
    /// than 64 coordinates.
    pub fn entry_format(&self) -> EntryFormat {
        let narrow_columns = self.storage.as_ref().map_or(0, |it| it.narrow_columns);
        let add = |bits: u64, (number, column): (usize, &Column)| {
            let own = if narrow_columns >> number & 1 == 1 { all_of(column.coords()) } else { 0 };
            bits.unbounded_shl(column.coords() as u32) | own
        };
        EntryFormat {
            narrow_coords: self.columns.iter().enumerate().rev().fold(0, add),
            has_values: self.payloads || self.carried_columns != 0,
            has_outlines: self.storage.as_ref().is_some_and(|it| it.outlined_column.is_some()),
        }
    }
}

/// A change that takes several WAL records, and is under way: the downward split of an inner page,
/// or the merge of a leaf into several siblings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pending {
    /// The page.
    pub node: BlockNumber,
    /// Its parent, unless it is a root.
    pub parent: Option<BlockNumber>,
}

/// The metapage's fixed fields. The description follows them.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Meta {
    magic: [u8; 4],
    version: u32,
    /// The last stamp given out.
    pub clock: Stamp,
    /// The node and parent of the pending split or merge, each [`META`] for none.
    pending: [BlockNumber; 2],
    /// The clock when the units were last measured, or 0.
    pub measured: Stamp,
    units: [u32; MAX_COLUMNS],
    /// The dimensions that arrived after the description was settled.
    pub late_dims: LateDims,
}

/// For each column that the description gave dimensions before it had a value, those of its
/// values, or 0 while it has none. The trees make no use of them.
pub type LateDims = [u8; MAX_COLUMNS];

fn encoding() -> impl Config {
    standard().with_limit::<2048>()
}

impl Meta {
    /// Reads and checks the fixed fields.
    pub fn of(page: &impl Page) -> Result<Self> {
        let meta: Self = *bytemuck::from_bytes(&page.bytes()[PREFIX..FIXED_END]);
        if meta.magic != MAGIC {
            return Err(Error::corrupt(META, "metapage lacks its signature"));
        }
        if !(1..=FORMAT_VERSION).contains(&meta.version) {
            return Err(Error::Version { found: meta.version });
        }
        let hole = hole(page.bytes());
        if !(meta.description_start()..=hole.end).contains(&hole.start)
            || hole.end != page.bytes().len()
        {
            return Err(Error::corrupt(META, "metapage's free space is out of place"));
        }
        if meta.clock > Stamp::MAX / 2 {
            return Err(Error::corrupt(META, "the index's clock is impossibly far on"));
        }
        Ok(meta)
    }

    fn description_start(&self) -> usize {
        FIXED_END + if self.version == 1 { 0 } else { 2 * MAX_COLUMNS }
    }

    fn flags_size(&self, description: &Description) -> usize {
        if self.version == 1 { 0 } else { description.columns.len() * FLAGS_SIZE }
    }

    /// Reads the description.
    pub fn description(page: &impl Page) -> Result<Description> {
        let meta = Self::of(page)?;
        let bytes = &page.bytes()[meta.description_start()..hole(page.bytes()).start];
        let decoded = match meta.version {
            1 => bincode::serde::decode_from_slice(bytes, encoding()),
            _ => bincode::serde::decode_from_slice(bytes, encoding()).map(
                |((rest, storage), used)| (Description { storage: Some(storage), ..rest }, used),
            ),
        };
        match decoded {
            Ok((description, used)) if used + meta.flags_size(&description) == bytes.len() => {
                Ok(description)
            }
            _ => Err(Error::corrupt(META, "metapage's description cannot be read")),
        }
    }

    /// The greatest [`DistanceError`] among the values of `column`. Version 1 does not record it.
    pub fn distance_error(page: &impl Page, column: usize) -> Result<Option<DistanceError>> {
        let stored = [0, 1].map(|from| page.bytes()[FIXED_END + 2 * column + from]);
        Ok((Self::of(page)?.version > 1).then(|| stored.map(distance_error_of)))
    }

    /// Sets a column's distance error to `error` or a little more, in a metapage that records it.
    pub fn set_distance_error(column: usize, error: DistanceError) -> Patch {
        let byte =
            |error| (0..u8::MAX).find(|&byte| distance_error_of(byte) >= error).unwrap_or(u8::MAX);
        let mut patch = Patch::default();
        patch.put(FIXED_END + 2 * column, &error.map(byte));
        patch
    }

    /// The union of the flags of a column's values. Version 1 does not record it, and gives all of the type's.
    pub fn value_flags(page: &impl Page, column: usize) -> Result<ValueFlags> {
        Ok(match Self::of(page)?.version {
            1 => !HAS_OUTLINE,
            _ => bytemuck::pod_read_unaligned(
                &page.bytes()[value_flags_at(page, column)..][..FLAGS_SIZE],
            ),
        })
    }

    /// Sets that union, in a metapage that has given it.
    pub fn set_value_flags(page: &impl Page, column: usize, flags: ValueFlags) -> Patch {
        let mut patch = Patch::default();
        patch.put_bytes(value_flags_at(page, column), &flags.to_ne_bytes());
        patch
    }

    /// The fields of a new index. A bulk load stamps its pages 0, which is thus in the past.
    pub fn initial() -> Self {
        Self { magic: MAGIC, version: FORMAT_VERSION, clock: 1, ..Self::zeroed() }
    }

    /// A metapage with these fields, for an index that has no key yet.
    pub fn image(&self, page_size: usize, description: &Description) -> Image {
        assert_eq!(self.version > 1, description.storage.is_some());
        let bytes = match &description.storage {
            None => bincode::serde::encode_to_vec(description, encoding()),
            Some(storage) => bincode::serde::encode_to_vec((description, storage), encoding()),
        };
        let (bytes, start) =
            (bytes.expect("a description is plain data"), self.description_start());
        let mut image = Image::with_hole(
            page_size,
            start + bytes.len() + self.flags_size(description)..page_size,
        );
        image.put(PREFIX, self);
        image.array(start, bytes.len()).copy_from_slice(&bytes);
        image
    }

    /// The split or merge that must be finished or undone before any other change of structure.
    pub fn pending(&self) -> Option<Pending> {
        let [node, parent] = self.pending.map(|block| (block != META).then_some(block));
        Some(Pending { node: node?, parent })
    }

    /// How the key's columns weigh against each other.
    pub fn units(&self) -> Units {
        Units(self.units)
    }

    /// Sets the units, as measured now.
    pub fn set_units(&self, units: Units) -> Patch {
        let mut patch = Patch::default();
        patch.put(PREFIX + offset_of!(Meta, measured), &self.clock);
        patch.put(PREFIX + offset_of!(Meta, units), &units.0);
        patch
    }

    /// Sets the late dimensions.
    pub fn set_late_dims(dims: &LateDims) -> Patch {
        let mut patch = Patch::default();
        patch.put(PREFIX + offset_of!(Meta, late_dims), dims);
        patch
    }

    /// Sets the clock.
    pub fn set_clock(clock: Stamp) -> Patch {
        let mut patch = Patch::default();
        patch.put(PREFIX + offset_of!(Meta, clock), &clock);
        patch
    }

    /// Sets or clears the pending split or merge.
    pub fn set_pending(split: Option<Pending>) -> Patch {
        let blocks = split.map_or([META; 2], |split| [split.node, split.parent.unwrap_or(META)]);
        let mut patch = Patch::default();
        patch.put(PREFIX + offset_of!(Meta, pending), &blocks);
        patch
    }
}
