//! The metapage: what the index is, its clock, its units, and the split or merge under way.

use bincode::config::{Config, standard};
use bytemuck::{Pod, Zeroable};
use memoffset::offset_of;
use nirtree_geometry::{Column, MAX_COLUMNS, Units};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::header::Stamp;
use crate::patch::{Image, PREFIX, Patch, hole};
use crate::store::{Block, META, Page};

/// The version of the format that this code writes and reads.
pub const FORMAT_VERSION: u32 = 1;
const MAGIC: [u8; 4] = *b"NIRT";
const DESCRIPTION: usize = PREFIX + size_of::<Meta>();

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

/// What an index holds. Once every column has its dimension, it never changes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Description {
    /// The kind of tree.
    pub method: Method,
    /// The key's columns. One of 0 dimensions is waiting for its first value.
    pub columns: Vec<Column>,
    /// Whether the entries of both trees carry payloads.
    pub payloads: bool,
    /// A bit for each column that can have values which their keys do not hold whole. If there is
    /// any, the keyed tree's entries carry payloads, for such values.
    pub misfits: u32,
}

impl Description {
    /// An index whose keys hold all that it knows of their columns.
    pub fn new(method: Method, columns: Vec<Column>, payloads: bool) -> Self {
        Self { method, columns, payloads, misfits: 0 }
    }
}

/// An inner page whose children are being cut, ahead of its split; or a leaf that is being split
/// up among its siblings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pending {
    /// The page.
    pub node: Block,
    /// Its parent, unless it is a root.
    pub parent: Option<Block>,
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
    pending: [Block; 2],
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
    standard().with_limit::<1024>()
}

impl Meta {
    /// Reads and checks the fixed fields.
    pub fn of(page: &impl Page) -> Result<Self> {
        let meta: Self = *bytemuck::from_bytes(&page.bytes()[PREFIX..DESCRIPTION]);
        if meta.magic != MAGIC {
            return Err(Error::corrupt(META, "metapage lacks its signature"));
        }
        if meta.version != FORMAT_VERSION {
            return Err(Error::Version { found: meta.version });
        }
        let hole = hole(page.bytes());
        if hole.start < DESCRIPTION || hole.start > hole.end || hole.end != page.bytes().len() {
            return Err(Error::corrupt(META, "metapage's free space is out of place"));
        }
        if meta.clock > Stamp::MAX / 2 {
            return Err(Error::corrupt(META, "the index's clock is impossibly far on"));
        }
        Ok(meta)
    }

    /// Reads the description.
    pub fn description(page: &impl Page) -> Result<Description> {
        Self::of(page)?;
        let bytes = &page.bytes()[DESCRIPTION..hole(page.bytes()).start];
        match bincode::serde::decode_from_slice(bytes, encoding()) {
            Ok((description, used)) if used == bytes.len() => Ok(description),
            _ => Err(Error::corrupt(META, "metapage's description cannot be read")),
        }
    }

    /// The fields of a new index. A bulk load stamps its pages 0, which is thus in the past.
    pub fn initial() -> Self {
        Self { magic: MAGIC, version: FORMAT_VERSION, clock: 1, ..Self::zeroed() }
    }

    /// A metapage with these fields.
    pub fn image(&self, page_size: usize, description: &Description) -> Image {
        let bytes = bincode::serde::encode_to_vec(description, encoding())
            .expect("a description is plain data");
        let mut image = Image::with_hole(page_size, DESCRIPTION + bytes.len()..page_size);
        image.put(PREFIX, self);
        image.array(DESCRIPTION, bytes.len()).copy_from_slice(&bytes);
        image
    }

    /// The split or merge that must be settled before any other change of structure.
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
