//! The header of a tree page, which follows PostgreSQL's own.

use bytemuck::{Pod, Zeroable};
use memoffset::offset_of;
use nirtree_geometry::Line;

use crate::error::{Error, Result};
use crate::growth::GrowthLog;
use crate::patch::{PREFIX, Patch, hole};
use crate::store::{BlockNumber, Horizon, KEYLESS_ROOT, Page};

/// A reading of the index's clock: a counter in the metapage, which each split, merge or shrinking
/// of a region advances. It does the job of GiST's NSN.
pub type Stamp = u64;

/// No sound tree is taller: with two children a node, it would need more pages than there are.
pub const MAX_LEVEL: u8 = 40;

const LEAF: u8 = b'L';
const INNER: u8 = b'I';
const OUTLINES: u8 = b'O';
const RETIRED: u8 = 1;
const CUTTING: u8 = 2;

/// Where a page's own content starts.
pub(crate) const BODY: usize = PREFIX + size_of::<Header>();
const _: () = assert!(BODY == 88 && offset_of!(Header, born) == 16);

/// What a page holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Keys and rows.
    Leaf,
    /// Rectangles and children.
    Inner,
}

/// The fields that leaves and inner pages share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    kind: u8,
    /// 0 for a leaf.
    pub level: u8,
    flags: u8,
    /// The axis of [`Header::cut`]; or in an eR-tree, which has no cuts, the ellipsoids that the page lists.
    pub(crate) axis_or_ellipsoids: u8,
    /// Entries in a leaf, rectangles in an inner page, or slots in an outline page.
    pub(crate) count: u16,
    /// Coordinates in a key of the page's tree, or 0 in the tree of keyless rows.
    pub(crate) coords: u16,
    /// The right link: the new page that this page's last split made.
    pub right: BlockNumber,
    /// Advances whenever entries change places, so that a slot number can be trusted later.
    pub version: u32,
    /// When the page was allocated, or last reused.
    pub born: Stamp,
    /// When the page last split, and so moved content to `right`.
    pub split: Stamp,
    /// When the page's region last shrank, or may have.
    pub shrunk: Stamp,
    /// Inner: the last change to a child that this page reflects. Leaf: the last merge into it.
    pub clock: Stamp,
    /// In a retired page, the horizon that must pass before reuse. In a live leaf, the one that
    /// must pass before it takes in another merge. In a live inner page, its [`GrowthLog`].
    pub horizon: Horizon,
    /// Inner: the position of [`Header::cut`]. Leaf: [`Header::forgotten_merge`].
    mark: u64,
}

impl Header {
    /// The header of a new page.
    pub fn new(level: u8, born: Stamp) -> Self {
        let (kind, clock) = if level == 0 { (LEAF, 0) } else { (INNER, born) };
        Self { kind, level, born, shrunk: born, clock, ..Self::zeroed() }
    }

    /// The header of a new outline page. Of the fields, it uses only `count`, `version` and `born`.
    pub(crate) fn for_outlines(born: Stamp) -> Self {
        Self { kind: OUTLINES, born, ..Self::zeroed() }
    }

    /// The header of a page, if that holds outlines.
    #[inline]
    pub(crate) fn of_outlines(page: &[u8]) -> Option<&Self> {
        Some(Self::unchecked(page)).filter(|header| header.kind == OUTLINES)
    }

    /// Reads and checks the header of a tree page. A page that now holds outlines has been reused,
    /// which a root never is.
    #[inline]
    pub fn of(page: &impl Page) -> Result<&Self> {
        let header = Self::unchecked(page.bytes());
        let (kind, level) = (header.kind, header.level);
        let fits = match kind {
            LEAF => level == 0 && header.flags & !RETIRED == 0,
            INNER => (1..=MAX_LEVEL).contains(&level) && header.flags & !(RETIRED | CUTTING) == 0,
            OUTLINES if page.block() <= KEYLESS_ROOT => {
                return Err(Error::corrupt(page.block(), "a root is marked as an outline page"));
            }
            OUTLINES => return Err(Error::Reused { block: page.block() }),
            _ => return Err(Error::corrupt(page.block(), format!("unknown page kind {kind}"))),
        };
        if !fits {
            let problem =
                format!("level {level} or flags {} do not fit the page's kind", header.flags);
            return Err(Error::corrupt(page.block(), problem));
        }
        Ok(header)
    }

    #[inline]
    fn unchecked(page: &[u8]) -> &Self {
        bytemuck::from_bytes(&page[PREFIX..BODY])
    }

    /// Whether a page was added to the file and never written. A crash can leave one.
    pub fn is_blank(page: &[u8]) -> bool {
        // With no early exit, the loop takes many bytes at a step.
        hole(page).end == 0 && page.iter().fold(0, |all, byte| all | byte) == 0
    }

    /// Whether a page is in no tree and out of the reach of every scan, or is an outline page with no piece.
    pub fn is_reusable(page: &[u8], has_passed: impl Fn(Horizon) -> bool) -> bool {
        let header = Self::unchecked(page);
        match header.kind {
            LEAF | INNER => header.is_retired() && has_passed(header.horizon),
            OUTLINES => header.count == 0,
            _ => Self::is_blank(page),
        }
    }

    /// Leaf or inner.
    #[inline]
    pub fn kind(&self) -> Kind {
        if self.kind == LEAF { Kind::Leaf } else { Kind::Inner }
    }

    /// Entries in a leaf, or rectangles in an inner page.
    #[inline]
    pub fn count(&self) -> usize {
        self.count.into()
    }

    /// Whether the page belongs to the tree of keyless rows.
    pub fn is_keyless(&self) -> bool {
        self.coords == 0
    }

    /// Whether the page has left the tree. It keeps its content for scans still on their way.
    #[inline]
    pub fn is_retired(&self) -> bool {
        self.flags & RETIRED != 0
    }

    /// Takes the page out of the tree.
    pub fn retire(&mut self, horizon: Horizon) {
        self.flags |= RETIRED;
        self.horizon = horizon;
    }

    /// The line of the downward split that this inner page is part of, if one is under way. The
    /// children that straddle it are split before the page itself.
    #[inline]
    pub fn cut(&self) -> Option<Line> {
        let line = Line { axis: self.axis_or_ellipsoids.into(), last_left: self.mark as i64 };
        (self.flags & CUTTING != 0).then_some(line)
    }

    /// Starts or ends the cutting of an inner page's children.
    pub fn set_cut(&mut self, line: Option<Line>) {
        if self.kind == INNER && line != self.cut() {
            self.flags = self.flags & !CUTTING | if line.is_some() { CUTTING } else { 0 };
            (self.axis_or_ellipsoids, self.mark) =
                line.map_or((0, 0), |line| (line.axis as u8, line.last_left as u64));
        }
    }

    /// The stamp of the last merge but one into this leaf. The entries of that merge have lost
    /// their [`crate::RowWord::MOVED`] flag, so a scan that read the parent before it cannot go on.
    #[inline]
    pub fn forgotten_merge(&self) -> Stamp {
        self.mark
    }

    /// Records a merge into this leaf.
    pub fn note_merge(&mut self, now: Stamp, horizon: Horizon) {
        (self.mark, self.clock, self.horizon) = (self.clock, now, horizon);
    }

    /// Takes back [`Header::note_merge`]. [`Header::forgotten_merge`] keeps its value.
    pub fn undo_merge(&mut self) {
        self.clock = self.mark;
    }

    /// Which children of this inner page grew last. In a retired page it means nothing.
    #[inline]
    pub fn growth(&self) -> GrowthLog {
        GrowthLog(self.horizon)
    }

    /// Replaces the log of an inner page that is in use.
    pub fn set_growth(&mut self, log: GrowthLog) {
        self.horizon = log.0;
    }

    /// Adds to `patch` a new log for an inner page that is in use.
    pub fn put_growth(patch: &mut Patch, log: GrowthLog) {
        patch.put(PREFIX + offset_of!(Header, horizon), &log.0);
    }

    /// Writes this header, and nothing else.
    pub fn patch(&self) -> Patch {
        let mut patch = Patch::default();
        self.put(&mut patch);
        patch
    }

    /// Adds this header to `patch`, over any that it has.
    pub fn put(&self, patch: &mut Patch) {
        patch.put(PREFIX, self);
    }

    #[inline]
    pub(crate) fn put_count(patch: &mut Patch, count: usize) {
        patch.put(PREFIX + offset_of!(Header, count), &(count as u16));
    }

    /// Checks that the page has this kind and width of key, and a count of at most `most`.
    #[inline]
    pub(crate) fn expect(
        &self,
        block: BlockNumber,
        kind: Kind,
        coords: usize,
        most: usize,
    ) -> Result<()> {
        let problem = if self.kind() != kind {
            format!("page is of kind {:?}, where {kind:?} was expected", self.kind())
        } else if usize::from(self.coords) != coords {
            format!("page has keys of {} coordinates, its tree of {coords}", self.coords)
        } else if self.count() > most {
            format!("count {} exceeds the page's capacity of {most}", self.count)
        } else {
            return Ok(());
        };
        Err(Error::corrupt(block, problem))
    }
}
