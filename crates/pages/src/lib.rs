//! The page format, and the stores that hold pages. `docs/design.md` draws each kind of page.
//!
//! A view ([`LeafView`], [`InnerView`], [`OutlineView`]) reads a locked page in place, after checks that make any
//! content safe to read. A [`Node`] is a page's content, decoded for a split. A page changes only
//! through a [`Patch`], which is also its WAL record.

#![forbid(unsafe_code)]

mod allocation;
mod chunk;
mod entries;
mod error;
mod growth;
mod header;
mod inner;
mod layout;
mod leaf;
mod memory;
mod meta;
mod node;
mod outline;
mod patch;
mod reference;
mod store;

pub use allocation::{MakeRoom, allocation_may_fail};
pub use chunk::LeafChunk;
pub use entries::{Entries, Entry, RowId, RowWord};
pub use error::{Error, Result};
pub use growth::GrowthLog;
pub use header::{Header, Kind, MAX_LEVEL, Stamp};
pub use inner::{InnerView, Slot, Slots};
pub use layout::{CHUNK_ROWS, Capacity, EntryFormat, KeyPlace, Layout};
pub use leaf::LeafView;
pub use memory::{MemoryRead, MemoryStore, MemoryWrite};
pub use meta::{
    Description, DistanceError, FORMAT_VERSION, HAS_OUTLINE, LateDims, Meta, Method, Pending,
    Storage, ValueFlags,
};
pub use node::{Content, Node};
pub use outline::{OutlinePiece, OutlineView};
pub use patch::{Image, Patch};
pub use reference::PieceAddress;
pub use store::{BlockNumber, FRONT, Horizon, KEYLESS_ROOT, LockTarget, META, Page, ROOT, Store};
